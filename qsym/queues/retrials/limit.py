"""Ever faster retrials: the orbit becomes a waiting room, and the queue the classic one."""

from dataclasses import replace
from typing import Any

import sympy as sp

from qsym.algebra.symbols import n
from qsym.algebra.tidy import tidy
from qsym.derivation import Board, equation
from qsym.derivation import named as name
from qsym.errors import NoClosedForm
from qsym.queues.markovian.means import Means
from qsym.queues.markovian.scene import Scene as ClassicScene
from qsym.queues.question import MEANS, Question
from qsym.queues.retrials import quantities as named
from qsym.queues.retrials.scene import Scene
from qsym.queues.retrials.solution import Solution
from qsym.queues.specification import Specification

LIMITS = (*MEANS, "p", "pgf")


def limit_of(measure: str) -> Any:
    """The name of the limit of a measure, and for a function, that function."""
    quantity = Question(measure).quantity
    return name(f"lim_{{theta->∞}} {quantity.name}")


def limit_of_formula(solution: Any, measure: str, formula: Any) -> tuple[Any, Any]:
    """For one server, where θ appears only through λ/θ."""
    quantity, variable = limit_of(measure), Question(measure).quantity.args
    quantity = quantity(*variable) if variable else quantity
    value = formula.xreplace({solution.ratio: sp.S.Zero})
    over = (n, 0, sp.oo) if measure == "p" else None
    line = equation(quantity, tidy(value), over=over)
    return quantity, solution.board.write("retrials.limit_of_formula", line, ratio=solution.ratio)


def classic_scene(given: Specification, scene: Scene, measure: str) -> ClassicScene:
    if scene.first != 1 or scene.later != 1 or measure == "Lq" and scene.has_waiting_places:
        raise NoClosedForm("retrials.no_limit")
    kendall = replace(given.kendall, capacity=scene.places + scene.orbit)
    classic = ClassicScene.of(replace(given, kendall=kendall))
    abandon = classic.abandon and scene.abandon
    return replace(classic, arrival=scene.arrival, service=scene.service, abandon=abandon)


def limit_by_cuts(board: Board, scene: Scene, classic: ClassicScene, measure: str) -> Any:
    """The classic queue's own steps, once the limit is shown to be its birth-death process."""
    equations = Solution(board, scene).equations
    i, j, full = equations.i, equations.j, scene.full
    retrials = sp.Sum(j * named.joint(i, j), (j, 1, scene.orbit), (i, 0, full - 1))
    bound = equation(retrials, "≤", scene.calls(0, 0) / scene.retrial)
    board.write("retrials.stranded", bound, state=equations.state)

    up = scene.calls(n, 0) * sp.Sum(named.joint(i, n - i), (i, 0, full))
    leaving = scene.departures(i) + (n + 1 - i) * scene.abandon
    down = sp.Sum(leaving * named.joint(i, n + 1 - i), (i, 0, full))
    board.write(
        "retrials.cut_in_all", equation(up, down, over=(n, 0, classic.top - 1)), n=n, next=n + 1
    )

    seated = sp.Min(n, full)
    line = equation(named.pi(n), in_the_limit(seated, n - seated), over=(n, 0, classic.top))
    board.write("retrials.seated", line, law=named.pi(n))
    means = Means(board, classic)
    if measure in MEANS:
        return getattr(means, measure)
    return means.law.law if measure == "p" else means.law.pgf


in_the_limit = name("lim_{theta->∞} pi_{#,#}")
