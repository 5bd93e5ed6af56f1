"""What the row of one state must satisfy."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import sympy as sp

from qsym.algebra.tidy import is_zero
from qsym.derivation import worded
from qsym.errors import InvalidModel
from qsym.processes.chains.states import State, brief
from qsym.processes.chains.weights import Weight, Weights, exact_weight
from qsym.wording import Message

ROUNDING = 1e-12


def adds_up_to(total: int, row: Sequence[Weight], weights: Weights) -> bool:
    """Exactly, or to within rounding if the row was typed with floats."""
    if any(isinstance(x, float) for x in row) and all(map(_is_number, row)):
        floats = [float(x) for x in row]
        return abs(math.fsum([*floats, -total])) <= ROUNDING * max(total, *map(abs, floats))
    gap = _gap(total, *row)
    if gap is sp.S.Zero:
        return True
    if not any(isinstance(x, float) or x in weights.rounded for x in row):
        return False
    return _largest_coefficient(gap) <= ROUNDING * max(map(_largest_coefficient, row))


@lru_cache(maxsize=1024, typed=True)
def _gap(total: int, *row: Weight) -> sp.Expr:
    gap = sp.Add(*map(exact_weight, row), -total)
    if gap.is_Rational:
        return gap
    return sp.S.Zero if is_zero(gap) else sp.expand(gap)


def _is_number(weight: Weight) -> bool:
    return isinstance(weight, float) or bool(weight.is_Rational)


def _largest_coefficient(weight: Weight) -> float:
    terms = sp.Add.make_args(sp.expand(exact_weight(weight)))
    return max(abs(float(term.as_coeff_Mul()[0])) for term in terms)


def shown(weight: Weight) -> Message:
    return worded(weight) if not isinstance(weight, float) else worded(f"{weight:.15g}")


def shown_sum(row: Sequence[Weight]) -> Message:
    if any(isinstance(x, float) for x in row) and all(map(_is_number, row)):
        return shown(math.fsum(row))
    return shown(sp.expand(sp.Add(*map(exact_weight, row))))


def require_positive(source: State, target: State, weight: Weight, weights: Weights) -> None:
    if weights.sign(weight) is False:
        key = "chains.negative_probability" if weights.discrete else "chains.negative_rate"
        raise InvalidModel(key, source=brief(source), target=brief(target), value=shown(weight))


def checked_row(state: State, row: dict[State, Weight], weights: Weights) -> dict[State, Weight]:
    """The transitions out of a state, as given by labels or by a rule.

    In continuous time a transition from a state to itself changes nothing, and is dropped. A
    negative one is taken for the diagonal of the generator.
    """
    if not weights.discrete and state in row:
        whole = list(row.values())
        if weights.sign(row.pop(state)) is False and not adds_up_to(0, whole, weights):
            raise InvalidModel("chains.rates_sum", state=brief(state), sum=shown_sum(whole))
    for target, weight in row.items():
        require_positive(state, target, weight, weights)
    if weights.discrete:
        if not row:
            raise InvalidModel("chains.no_way_out", state=brief(state))
        if not adds_up_to(1, list(row.values()), weights):
            total = shown_sum(list(row.values()))
            raise InvalidModel("chains.probabilities_sum", state=brief(state), sum=total)
    return row


def exact_row(row: dict[Any, Weight], discrete: bool) -> dict[Any, sp.Expr]:
    values = (
        exact_probabilities(list(row.values())) if discrete else map(exact_weight, row.values())
    )
    return dict(zip(row, values, strict=True))


def exact_probabilities(row: Sequence[Weight]) -> list[sp.Expr]:
    """The row without floats, one entry taking up what rounding left over.

    >>> exact_probabilities([0.7, 1 - 0.7]), exact_probabilities([1 - 1e-14, 1e-14])[1]
    ([7/10, 3/10], 1/100000000000000)
    """
    entries = [exact_weight(x) for x in row]
    gap = _gap(1, *entries)
    if gap != 0:
        place = max(range(len(row)), key=lambda k: _suspicion(entries[k], gap))
        entries[place] -= gap
    return entries


def _suspicion(entry: Any, gap: Any) -> tuple[bool, bool, float]:
    """The rounded entry is the one that the correction makes far simpler, or else the largest."""
    size = _largest_coefficient(entry)
    slight = _largest_coefficient(gap) < size / 1000
    return slight and 1000 * _height(entry - gap) < _height(entry), slight, size


def _height(entry: Any) -> int:
    return int(max((x.q for x in entry.atoms(sp.Rational)), default=1))
