"""A lecturer's notebook: the part that each cell plays, and the student copy made from it."""

import ast
import json
import re
import textwrap
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

from qsym.errors import InvalidModel
from qsym.teaching.cells import assigned, checked, opening, rewritten, varied
from qsym.teaching.keys import FORMAT, unseal
from qsym.teaching.nodes import Node
from qsym.teaching.notebooks import fingerprint, is_exam, key_of, tags
from qsym.teaching.roster import Student
from qsym.teaching.statements import statement
from qsym.wording import say

PLAIN_KERNEL = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python"},
}

_SECRET_TAGS = ("solution", "answer", "corrigé", "correction", "réponse", "hidden")
_SECRET_MARKER = re.compile(r"BEGIN (?:SOLUTION|HIDDEN TESTS)|# SOLUTION\b")


@dataclass(frozen=True)
class Solved:
    """What a run of the solution gives.

    ``prompts`` and ``forms`` say what form each answer takes, in words and as data. ``failed``
    lists the solution's own wrong answers. ``shapes`` and ``unstable`` serve to judge a variant.
    """

    key: str
    prompts: dict[str, str]
    forms: list[dict[str, Any]]
    drawn: list[Any]
    failed: list[str]
    shapes: dict[str, str]
    unstable: list[str]


def is_sheet(notebook: Node) -> bool:
    """Whether this is a lecturer's notebook, as opposed to a student copy or a lesson."""
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    return (
        any("qsym" in cell.source for cell in code)
        and any("answer" in tags(cell) for cell in code)
        and key_of(notebook) is None
        and not is_exam(notebook)
        and any(opening(cell) for cell in code)
    )


@dataclass(frozen=True)
class Sheet:
    """``holder`` is the variable that holds the Exercise. Cells are known by their id.

    ``data`` names the variables that change from one variant to another.
    """

    notebook: Node
    holder: str
    opening_cell: str
    checks: dict[str, str]
    answers: dict[str, list[str]]
    data: tuple[str, ...]

    @classmethod
    def read(cls, notebook: Node) -> "Sheet":
        if key_of(notebook) or is_exam(notebook):
            raise InvalidModel("teaching.already_a_copy")
        openings = [(cell, found[0]) for cell in notebook.cells if (found := opening(cell))]
        if len(openings) != 1:
            raise InvalidModel("teaching.one_exercise")
        first, holder = openings[0]
        if {"answer", "solution"} & set(tags(first)) or checked(first, holder):
            raise InvalidModel("teaching.opening_apart")
        checks = _check_cells(notebook, holder)
        _require_no_slip(notebook)
        answers = _answer_cells(notebook, checks)
        sheet = cls(notebook, holder, first.id, checks, answers, _data(notebook, holder))
        for cell in notebook.cells:
            if cell.cell_type == "markdown":
                statement(cell.source, dict.fromkeys(sheet.data, 0), "en")
        return sheet

    def values(self, solved: Solved) -> dict[str, Any]:
        return dict(zip(self.data, solved.drawn, strict=True))

    def given(self, solved: Solved) -> dict[str, Any]:
        """The data that a student sees: one drawn in a solution cell may be what is asked for."""
        cells = (cell for cell in self.notebook.cells if "solution" not in tags(cell))
        return {x: self.values(solved)[x] for cell in cells for x, _ in varied(cell, self.holder)}

    def student_copy(
        self, solved: Solved, *, student: Student | None = None, exam: bool = False
    ) -> Node:
        content = unseal(solved.key)
        variant = student and student.id
        arguments = {"name": content["exercise"], "lang": content["lang"], "variant": variant}
        arguments |= {"exam": solved.forms} if exam else {"key": solved.key}
        cells = [
            self._student_cell(cell, solved, arguments)
            for cell in self.notebook.cells
            if cell.id in self.checks or "answer" in tags(cell) or "solution" not in tags(cell)
        ]
        copy = Node.of({"nbformat": 4, "nbformat_minor": 5, "cells": cells})
        written = {"format": FORMAT, "exercise": content["exercise"]}
        written |= {"exam": True} if exam else {"key": solved.key}
        written |= {"variant": student.id, "student": student.name} if student else {}
        written |= {"data": self.given(solved)} if self.data else {}
        copy.metadata = PLAIN_KERNEL | {"qsym": written | {"fingerprint": fingerprint(copy)}}
        return copy

    def _filled(self, cell: Node, solved: Solved, arguments: dict[str, Any]) -> str:
        """The cell with this copy's data, and its key if it creates the Exercise."""
        values = self.values(solved)
        if cell.cell_type != "code":
            return statement(cell.source, values, arguments["lang"])
        changes: list[tuple[ast.expr, str]] = [
            (call, repr(values[name])) for name, call in varied(cell, self.holder)
        ]
        if found := opening(cell):
            changes.append((found[1], _opening_call(found[1], arguments)))
        return rewritten(cell.source, changes)

    def _student_cell(
        self, cell: Node, solved: Solved, arguments: dict[str, Any]
    ) -> dict[str, Any]:
        locked = {"deletable": False, "editable": False}
        source, prompts = self._filled(cell, solved, arguments), solved.prompts
        metadata: dict[str, Any] = {"tags": tags(cell)} if tags(cell) else {}
        if cell.id == self.opening_cell:
            metadata |= {"deletable": False}
        elif cell.id in self.checks:
            source = f'{self.holder}.check("{self.checks[cell.id]}")'
            metadata = locked | {"tags": ["check"]}
        elif cell.id in self.answers:
            source = "\n".join(_blank(name, prompts[name]) for name in self.answers[cell.id])
            # With this tag, Run All goes on past an answer that raises.
            metadata = {"deletable": False, "tags": ["answer", "raises-exception"]}
        elif "answer" in tags(cell):
            source = say("teaching.write_here", arguments["lang"])
            metadata = {"tags": ["answer"]}
        made = {"cell_type": cell.cell_type, "id": cell.id, "metadata": metadata, "source": source}
        if cell.cell_type == "code":
            return made | {"execution_count": None, "outputs": []}
        if cell.get("attachments") and "answer" not in tags(cell):
            return made | {"attachments": cell.attachments}
        return made


def _check_cells(notebook: Node, holder: str) -> dict[str, str]:
    checks: dict[str, str] = {}
    for place, cell in enumerate(notebook.cells, start=1):
        if not (names := checked(cell, holder)):
            continue
        if len(names) > 1 or names[0] is None or "answer" in tags(cell):
            raise InvalidModel("teaching.check_apart", place=place)
        if names[0] in checks.values():
            raise InvalidModel("teaching.checked_twice", name=names[0])
        checks[cell.id] = names[0]
    if not checks:
        raise InvalidModel("teaching.no_question")
    return checks


def _answer_cells(notebook: Node, checks: dict[str, str]) -> dict[str, list[str]]:
    answers: dict[str, list[str]] = {}
    for place, cell in enumerate(notebook.cells, start=1):
        if cell.cell_type != "code":
            continue
        variables = assigned(cell)
        names = [name for name in checks.values() if name in variables]
        answered = {name for earlier in answers.values() for name in earlier}
        if cell.id in checks:
            if checks[cell.id] not in answered:
                raise InvalidModel("teaching.no_answer_cell", name=checks[cell.id])
        elif "answer" in tags(cell):
            answers[cell.id] = [name for name in names if name not in answered]
            if not answers[cell.id]:
                raise InvalidModel("teaching.unchecked_answer", place=place)
        elif names and "solution" not in tags(cell):
            raise InvalidModel("teaching.untagged_answer", place=place, name=names[0])
    return answers


def _blank(name: str, prompt: str) -> str:
    comments = (f"# {part}" for line in prompt.splitlines() for part in textwrap.wrap(line, 86))
    return "\n".join([*comments, f"{name} = ..."])


def _opening_call(call: ast.Call, arguments: dict[str, Any]) -> str:
    def written(value: Any) -> str:
        if isinstance(value, list):
            return "[\n" + "".join(f"        {x!r},\n" for x in value) + "    ]"
        return json.dumps(value, ensure_ascii=False)

    name, *others = arguments.items()
    lines = [written(name[1]), *(f"{x}={written(value)}" for x, value in others if value)]
    return f"{ast.unparse(call.func)}(\n" + "".join(f"    {line},\n" for line in lines) + ")"


def _require_no_slip(notebook: Node) -> None:
    """A cell that is meant to be hidden, in some other way than ours, would go to students."""
    for place, cell in enumerate(notebook.cells, start=1):
        if {"answer", "solution"} & set(tags(cell)):
            continue
        near = [x for x in tags(cell) if get_close_matches(x, _SECRET_TAGS, cutoff=0.85)]
        marker = _SECRET_MARKER.search(cell.source)
        if near or marker:
            sign = marker[0] if marker else near[0]
            raise InvalidModel("teaching.looks_secret", place=place, sign=sign)


def _data(notebook: Node, holder: str) -> tuple[str, ...]:
    names = [name for cell in notebook.cells for name, _ in varied(cell, holder)]
    hidden = [x for x in notebook.cells if "answer" in tags(x) or checked(x, holder)]
    if len(set(names)) < len(names) or any(varied(cell, holder) for cell in hidden):
        raise InvalidModel("teaching.vary_apart")
    return tuple(names)
