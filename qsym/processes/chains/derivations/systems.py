"""The solving of a linear system, on the board."""

from collections.abc import Callable
from typing import Any

import sympy as sp

from qsym.derivation import equation
from qsym.derivation.equation import Equation
from qsym.processes.chains.derivations.lesson import ALL_SHOWN, Lesson
from qsym.processes.chains.solver import ONE, Solved

Unknown = Callable[[int], Any]


def write_elimination(lesson: Lesson, solved: Solved, unknown: Unknown) -> list[Equation]:
    """The triangular system that the solver reached, if it is small enough to be followed."""
    if not len(solved.places) - len(solved.elimination.free) > 1 or len(solved.places) > ALL_SHOWN:
        return []
    lines = [
        equation(
            unknown(i),
            sp.Add(*(x.expression() * (1 if j == ONE else unknown(j)) for j, x in terms.items())),
        )
        for i, terms in solved.elimination.pivots()
    ]
    lesson.write("eliminate", *lines)
    return lines


def write_solution(lesson: Lesson, solved: Solved, unknown: Unknown) -> None:
    def line(i: int) -> Equation:
        return equation(unknown(i), solved.vector[i].expression())

    if not all(line(i) in lesson.board.steps[-1].equations for i in solved.places):
        triangular = write_elimination(lesson, solved, unknown)
        lesson.write_each("substitute" if triangular else "solve", solved.places, line)
