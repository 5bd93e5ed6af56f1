"""The lecturer's solutions: which one a notebook answers, and its key."""

import re
import threading
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from qsym.errors import InvalidModel
from qsym.teaching.cells import argument, assigned, checked, opening
from qsym.teaching.grading import Start
from qsym.teaching.nodes import Node
from qsym.teaching.notebooks import naming, notebooks_in, read_notebook, stamp, tags
from qsym.teaching.sheet import Sheet, Solved, is_sheet
from qsym.teaching.solving import Solver
from qsym.teaching.tables import plain_words

_ENOUGH = 0.6
_DATA = re.compile(r"\{\{\s*\w+\s*\}\}|<!--.*?-->|\d")


@dataclass
class Solution:
    """It is run once for each variant that is handed in, by whichever thread asks first."""

    path: Path
    sheet: Sheet
    name: str
    lang: str
    statement: set[str]
    _solved: dict[str | None, Solved] = field(default_factory=dict)
    _locks: dict[str | None, threading.Lock] = field(default_factory=dict)

    @classmethod
    def read(cls, path: Path, notebook: Node) -> "Solution":
        sheet = Sheet.read(notebook)
        name = declared(notebook, "name", 0) or path.stem
        return cls(path, sheet, name, declared(notebook, "lang") or "en", _statement(notebook))

    def solved(self, variant: str | None, start: Start) -> Solved:
        common = None if variant is None else self.solved(None, start)
        with self._locks.setdefault(variant, threading.Lock()), naming(self.path):
            if variant not in self._solved:
                solver = Solver(self.sheet)
                self._solved[variant] = (
                    solver.variant(str(variant), common, start) if common else solver.common(start)
                )
            return self._solved[variant]


def read_solutions(sources: Sequence[Path]) -> dict[str, Solution]:
    """In a folder, notebooks that are not solutions are passed over."""
    solutions: dict[str, Solution] = {}
    for source in sources:
        if not source.exists():
            raise InvalidModel("teaching.no_such_path", path=str(source))
        for path in notebooks_in(source) if source.is_dir() else [source]:
            with naming(path):
                notebook = read_notebook(path)
                if source.is_dir() and not is_sheet(notebook):
                    continue
                solution = Solution.read(path, notebook)
            other = solutions.setdefault(solution.name, solution).path
            if not other.samefile(path):
                raise InvalidModel("grading.same_name", name=solution.name, one=other, other=path)
    if not solutions:
        raise InvalidModel("grading.no_solution", path=str(sources[0]))
    return solutions


def declared(notebook: Node, name: str, place: int | None = None) -> str | None:
    """An argument of the notebook's call to ``Exercise``."""
    calls = (found[1] for cell in notebook.cells if (found := opening(cell)))
    return next(filter(None, (argument(call, name, place) for call in calls)), None)


def stamped(notebook: Node, name: str) -> str | None:
    value: Any = stamp(notebook).get(name)
    return value[:200] if isinstance(value, str) else None


def recognised(notebook: Node, solutions: dict[str, Solution]) -> Solution:
    """By a vote, since any one sign may be lost or stale. The file's name is no sign at all."""
    named, marked = declared(notebook, "name", 0), stamped(notebook, "exercise")
    statement = _statement(notebook)
    variables = {x for cell in notebook.cells for x in (*assigned(cell), *checked(cell))}

    def likeness(solution: Solution) -> float:
        questions = set(solution.sheet.checks.values())
        read = len(statement & solution.statement) / max(len(solution.statement), 1)
        asked = len(variables & questions) / len(questions)
        return read + asked + 0.9 * (named == solution.name) + 0.4 * (marked == solution.name)

    best, *others = sorted(solutions.values(), key=likeness, reverse=True)
    claimed = {named, marked} - {None}
    # Two exercises may well share their questions' names, and much of their wording.
    worded_alike = best.statement and best.statement <= statement
    if claimed and not claimed & solutions.keys() and not worded_alike:
        raise InvalidModel("grading.other_exercise", name=str(named or marked)[:60])
    if likeness(best) < _ENOUGH:
        raise InvalidModel("grading.unknown_exercise")
    if others and likeness(others[0]) == likeness(best):
        raise InvalidModel("grading.either_exercise", one=best.name, other=others[0].name)
    return best


def _statement(notebook: Node) -> set[str]:
    """How each paragraph starts, less the numbers that change with the variant."""
    return {
        start
        for cell in notebook.cells
        if cell.cell_type == "markdown" and not {"solution", "answer"} & set(tags(cell))
        for paragraph in cell.source.split("\n\n")
        if (start := plain_words(_DATA.sub("", paragraph[:2000]))[:80])
    }
