"""The busy period: from an arrival in the empty system until it is empty again."""

from typing import Any

import sympy as sp

from qsym.algebra.symbols import n, s
from qsym.algebra.tidy import tidy
from qsym.derivation import equation
from qsym.errors import NoClosedForm
from qsym.processes.birth_death.quantities import birth, death, pi_0
from qsym.queues.markovian.means import Means
from qsym.queues.markovian.quantities import passage
from qsym.queues.question import time_quantity

_MOST_LEVELS = 8


def busy_moment(means: Means, order: int, quantity: Any) -> Any:
    if order == 1:
        empty, first = means.law.probability(0), means.scene.rates.births.at(0)
        shown, value = ((1 - x) / (first * x) for x in (pi_0, empty))
        return means.found("busy_mean", quantity, shown, value, "theorems.renewal_reward")
    derivative = (-1) ** order * busy_transform(means).diff(s, order).xreplace({s: 0})
    value = tidy(_roots_taken(derivative, means))
    return means.board.write("markovian.busy_moment", equation(quantity, value), order=order)


def busy_transform(means: Means) -> Any:
    """A continued fraction, which ends at the capacity or where the rates stop changing."""
    board, scene, rates = means.board, means.scene, means.law.stated
    settles = scene.top is sp.oo and scene.queues and scene.abandon == 0
    last = scene.servers if settles else scene.top
    if not (last.is_Integer and last <= _MOST_LEVELS):
        raise NoClosedForm("markovian.no_busy_transform", most=_MOST_LEVELS)

    def fraction(up: Any, down: Any, above: Any) -> Any:
        return down / (up + down + s - up * above)

    recursion = equation(
        passage(n, s), fraction(birth(n), death(n), passage(n + 1, s)), over=(n, 1, scene.top)
    )
    board.write(
        "markovian.first_step",
        recursion,
        theorem="theorems.markov",
        phi=passage(n, s),
        n=n,
        below=n - 1,
    )
    up, down = rates.births.at(last), rates.deaths.at(last)
    if settles:
        # Of the two fixed points of the recursion, only the smaller stays below 1.
        x = sp.Dummy()
        a, b, c = sp.Poly(x * sp.denom(fraction(up, down, x)) - down, x).all_coeffs()
        value = (b - sp.sqrt(b**2 - 4 * a * c)) / (-2 * a)
        board.write("markovian.fixed_point", equation(passage(last, s), value), state=last)
    else:
        value = board.write(
            "markovian.last_level", equation(passage(last, s), fraction(up, down, 0))
        )
    for state in range(int(last) - 1, 0, -1):
        value = tidy(fraction(rates.births.at(state), rates.deaths.at(state), value))
    return board.write(
        "markovian.busy_transform",
        equation(time_quantity("busy_period", "s")(s), passage(1, s), value),
    )


def _roots_taken(value: Any, means: Means) -> Any:
    """At s = 0 the square root is that of (cμ − λ)², and stability fixes its sign."""
    slack = means.scene.servers * means.scene.service - means.scene.arrival

    def is_root(e: Any) -> bool:
        return bool(
            e.is_Pow and e.exp.is_Rational and e.exp.q == 2 and sp.expand(e.base - slack**2) == 0
        )

    return value.replace(is_root, lambda e: slack ** (2 * e.exp)).xreplace({abs(slack): slack})
