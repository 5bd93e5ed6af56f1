"""The first steps of any birth-death derivation: rates, generator, Kolmogorov's equations."""

from typing import Any

import sympy as sp

from qsym.algebra.pieces import Pieces, rank
from qsym.algebra.symbols import n, t
from qsym.derivation import Board, equation
from qsym.derivation.equation import Equation
from qsym.processes.birth_death.classification import Criteria
from qsym.processes.birth_death.quantities import Q, birth, death, p, p_slope, pi
from qsym.processes.birth_death.rates import Rates
from qsym.wording import Message

_CORNER = 5
_LARGEST_WHOLE = 8


def write_rates(board: Board, rates: Rates, story: Message | None = None) -> None:
    board.require(*rates.births.order(), *rates.deaths.order())
    lines = [
        equation(name(n), pieces.expression(), over=(n, pieces.pieces[0].low, pieces.high))
        for name, pieces in ((birth, rates.births), (death, rates.deaths))
    ]
    board.write(
        "birth_death.told_rates" if story else "birth_death.rates", *lines, story=story, n=n
    )


def shown_states(rates: Rates) -> int:
    whole = rates.top.is_Integer and rates.top < _LARGEST_WHOLE
    return int(rates.top) + 1 if whole else _CORNER


def write_generator(board: Board, rates: Rates) -> Any:
    """The whole generator if it is small, or else its first rows and columns."""
    count = shown_states(rates)
    bounds = [x.high for pieces in (rates.births, rates.deaths) for x in pieces]
    board.require(*(x >= count - 1 for x in bounds if not x.is_Number))

    def entry(i: int, j: int) -> Any:
        up, down = rates.births.at(i), rates.deaths.at(i)
        return {1: up, -1: down, 0: -up - down}.get(j - i, 0)

    key = "birth_death.generator" if rates.top == count - 1 else "birth_death.generator_corner"
    return board.write(key, equation(Q, sp.ImmutableMatrix(count, count, entry)), count=count)


def write_kolmogorov(board: Board, rates: Rates) -> list[Equation]:
    lines = [
        equation(p_slope(state, t), _net_flow(rates, state, at, lambda k: p(k, t)), over=over)
        for state, at, over in _regimes(rates)
    ]
    board.write(
        "birth_death.kolmogorov", *lines, theorem="theorems.kolmogorov", p=p(n, t), n=n, t=t
    )
    return lines


def write_balance(board: Board, rates: Rates) -> list[Equation]:
    board.require(Criteria(rates).stable)
    lines = [
        equation(0, _net_flow(rates, state, at, pi), over=over)
        for state, at, over in _regimes(rates)
    ]
    board.write("birth_death.balance_by_state", *lines, p=p(n, t), pi=pi(n))
    return lines


def _regimes(rates: Rates) -> list[tuple[Any, Any, Any]]:
    """Each range of states over which the equation keeps one form, with a state in it."""
    starts = {sp.S.Zero, sp.S.One}
    starts |= {x.high + k for x in rates.births for k in (1, 2)}
    starts |= {x.high + k for x in rates.deaths for k in (0, 1)}
    inside = sorted(
        (x for x in starts if x is not sp.oo and 0 <= rank(x) <= rank(rates.top)), key=rank
    )
    ends = [x - 1 for x in inside[1:]] + [rates.top]
    return [
        (a, a, None) if a == b else (n, a, (n, a, b)) for a, b in zip(inside, ends, strict=True)
    ]


def _net_flow(rates: Rates, state: Any, at: Any, probability: Any) -> Any:
    def rate(pieces: Pieces, shift: int) -> Any:
        found = pieces.between(at + shift, at + shift).pieces
        return found[0].term.xreplace({n: state + shift}) if found else sp.S.Zero

    leaving = rate(rates.births, 0) + rate(rates.deaths, 0)
    entering = rate(rates.births, -1) * probability(state - 1) + rate(
        rates.deaths, 1
    ) * probability(state + 1)
    return entering + sp.Mul(-1, leaving, probability(state))
