"""The rates of a birth-death process, and how they are read from what the user gives."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy as sp

from qsym.algebra.pieces import Piece, Pieces, rank
from qsym.algebra.symbols import n
from qsym.derivation import worded
from qsym.derivation.parameters import Parameters
from qsym.errors import InvalidModel, LimitExceeded

LONGEST_LIST = 1000
_STATES_INSPECTED = 30


@dataclass(frozen=True)
class Rates:
    """``births`` runs from state 0 to ``top`` − 1, and ``deaths`` from 1 to ``top``."""

    births: Pieces
    deaths: Pieces

    @property
    def top(self) -> Any:
        return self.deaths.high

    @cached_property
    def ratios(self) -> Pieces:
        """λ(n − 1)/μ(n), by which the weight of state n exceeds that of the one before."""
        return self.births.delayed().times(self.deaths.map(lambda rate: 1 / rate)).merged()


def read_rates(birth: Any, death: Any, capacity: Any, parameters: Parameters) -> Rates:
    top = sp.oo if capacity is None else parameters.count(capacity, "capacity")
    births, deaths = (_read(x, parameters) for x in (birth, death))
    if isinstance(births, list) or isinstance(deaths, list):
        births, deaths, top = _aligned(births, deaths, top)
    births = Pieces.listed(births) if isinstance(births, list) else Pieces.of(births, 0, top - 1)
    top = _first_stop(births)
    if top == 0:
        return Rates(
            Pieces((Piece(sp.S.Zero, sp.S.NegativeOne, sp.S.Zero),)),
            Pieces((Piece(sp.S.One, top, sp.S.One),)),
        )
    deaths = Pieces.listed(deaths, 1) if isinstance(deaths, list) else Pieces.of(deaths, 1, top)
    rates = Rates(births.between(0, top - 1).merged(), deaths.between(1, top).merged())
    for pieces in (rates.births, rates.deaths):
        _refuse_negative(pieces)
    return rates


def _read(rate: Any, parameters: Parameters) -> Any:
    rate = rate.tolist() if hasattr(rate, "shape") and len(rate.shape) == 1 else rate
    if isinstance(rate, list | tuple | range):
        if len(rate) > LONGEST_LIST:
            raise LimitExceeded("birth_death.long_list", most=LONGEST_LIST)
        return [parameters.expression(x) for x in rate]
    return parameters.expression(
        rate(n) if callable(rate) and not isinstance(rate, sp.Expr) else rate, running=[n]
    )


def _aligned(births: Any, deaths: Any, top: Any) -> tuple[Any, Any, Any]:
    """Lists run λ₀…λ(K−1) and μ₁…μ(K); a μ₀ = 0 in front or a λ(K) = 0 behind is dropped."""
    if isinstance(deaths, list) and deaths[:1] == [0]:
        deaths = deaths[1:]
    if isinstance(births, list) and len(births) > 1 and births[-1] == 0:
        births = births[:-1]
    lengths = {len(x) for x in (births, deaths) if isinstance(x, list)}
    if len(lengths) > 1 or 0 in lengths:
        counts = [len(x) if isinstance(x, list) else "∞" for x in (births, deaths)]
        raise InvalidModel("birth_death.lengths", births=counts[0], deaths=counts[1])
    (length,) = lengths
    if top is not sp.oo and not (top.is_Integer and top <= length):
        raise InvalidModel("birth_death.list_too_short", capacity=worded(top), length=length)
    top = min(top, sp.S(length))
    births, deaths = (x[: int(top)] if isinstance(x, list) else x for x in (births, deaths))
    return births, deaths, top


def _first_stop(births: Pieces) -> Any:
    """The first state in which nobody is born."""
    for piece in births:
        if piece.term == 0:
            return piece.low
        bases = [x.as_base_exp()[0] for x in sp.Mul.make_args(sp.numer(sp.factor(piece.term)))]
        lines = [x for x in bases if x.has(n) and not x.diff(n).has(n)]
        roots = [sp.cancel(-line.xreplace({n: 0}) / line.diff(n)) for line in lines]
        stops = [
            x for x in roots if x.is_integer and rank(piece.low) <= rank(x) <= rank(piece.high)
        ]
        if stops:
            return min(stops, key=rank)
    return births.high + 1


def _refuse_negative(pieces: Pieces) -> None:
    for piece in pieces:
        first = [piece.low + k for k in range(_STATES_INSPECTED if piece.term.has(n) else 1)]
        far = [piece.high] if piece.high is not sp.oo else [piece.low + 1000]
        for state in first + far:
            if (state - piece.high).is_nonpositive or piece.high is sp.oo:
                rate = piece.term.xreplace({n: state})
                if (
                    rate.is_extended_negative
                    or rate.has(sp.zoo, sp.nan, sp.oo)
                    or rate.is_real is False
                ):
                    raise InvalidModel(
                        "birth_death.bad_rate", rate=worded(rate), state=worded(state)
                    )
