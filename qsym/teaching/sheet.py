"""A lecturer's notebook: the part that each cell plays, and the student copy made from it."""

import ast
import json
import textwrap
from dataclasses import dataclass
from typing import Any

from nbformat import NotebookNode, from_dict

from qsym.errors import InvalidModel
from qsym.teaching.cells import assigned, checked, opening
from qsym.teaching.keys import FORMAT, unseal
from qsym.teaching.notebooks import fingerprint, key_of, tags
from qsym.wording import say

PLAIN_KERNEL = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python"},
}


def is_sheet(notebook: NotebookNode) -> bool:
    """Whether this is a lecturer's notebook, as opposed to a student copy or any other."""
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    return (
        any("qsym" in cell.source for cell in code)
        and key_of(notebook) is None
        and any(opening(cell) for cell in code)
    )


@dataclass(frozen=True)
class Sheet:
    """``holder`` is the variable that holds the Exercise. Cells are known by their id."""

    notebook: NotebookNode
    holder: str
    opening_cell: str
    checks: dict[str, str]
    answers: dict[str, list[str]]

    @classmethod
    def read(cls, notebook: NotebookNode) -> "Sheet":
        if key_of(notebook):
            raise InvalidModel("teaching.already_a_copy")
        openings = [(cell, found[0]) for cell in notebook.cells if (found := opening(cell))]
        if len(openings) != 1:
            raise InvalidModel("teaching.one_exercise")
        first, holder = openings[0]
        if {"answer", "solution"} & set(tags(first)) or checked(first, holder):
            raise InvalidModel("teaching.opening_apart")
        checks = _check_cells(notebook, holder)
        return cls(notebook, holder, first.id, checks, _answer_cells(notebook, checks))

    def student_copy(self, key: str, prompts: dict[str, str]) -> NotebookNode:
        """``prompts`` says, for each question, what form its answer takes."""
        content = unseal(key)
        cells = [
            self._student_cell(cell, key, content, prompts)
            for cell in self.notebook.cells
            if cell.id in self.checks or "answer" in tags(cell) or "solution" not in tags(cell)
        ]
        copy = from_dict({"nbformat": 4, "nbformat_minor": 5, "cells": cells})
        written = {"format": FORMAT, "exercise": content["exercise"], "key": key}
        copy.metadata = PLAIN_KERNEL | {"qsym": written | {"fingerprint": fingerprint(copy)}}
        return copy

    def _student_cell(
        self, cell: NotebookNode, key: str, content: dict[str, Any], prompts: dict[str, str]
    ) -> dict[str, Any]:
        locked = {"deletable": False, "editable": False}
        source: str = cell.source
        metadata: dict[str, Any] = {"tags": tags(cell)} if tags(cell) else {}
        if cell.id == self.opening_cell:
            source = _with_key(cell, key, content)
            metadata |= {"deletable": False}
        elif cell.id in self.checks:
            source = f'{self.holder}.check("{self.checks[cell.id]}")'
            metadata = locked | {"tags": ["check"]}
        elif cell.id in self.answers:
            source = "\n".join(_blank(name, prompts[name]) for name in self.answers[cell.id])
            # With this tag, Run All goes on past an answer that raises.
            metadata = {"deletable": False, "tags": ["answer", "raises-exception"]}
        elif "answer" in tags(cell):
            source = say("teaching.write_here", content["lang"])
            metadata = {"tags": ["answer"]}
        made = {"cell_type": cell.cell_type, "id": cell.id, "metadata": metadata, "source": source}
        if cell.cell_type == "code":
            return made | {"execution_count": None, "outputs": []}
        if cell.get("attachments") and "answer" not in tags(cell):
            return made | {"attachments": cell.attachments}
        return made


def _check_cells(notebook: NotebookNode, holder: str) -> dict[str, str]:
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


def _answer_cells(notebook: NotebookNode, checks: dict[str, str]) -> dict[str, list[str]]:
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


def _with_key(cell: NotebookNode, key: str, content: dict[str, Any]) -> str:
    """The opening cell, its call to Exercise written again with the key."""
    found = opening(cell)
    assert found is not None
    call = found[1]
    # ast counts columns in bytes.
    lines = cell.source.encode().splitlines(keepends=True)
    before = b"".join(lines[: call.lineno - 1]) + lines[call.lineno - 1][: call.col_offset]
    after = b"".join(lines[(call.end_lineno or 1) - 1 :])[call.end_col_offset :]
    name = json.dumps(content["exercise"], ensure_ascii=False)
    arguments = f'\n    {name},\n    lang="{content["lang"]}",\n    key="{key}",\n'
    return f"{before.decode()}{ast.unparse(call.func)}({arguments}){after.decode()}"
