"""The traffic equations, solved exactly."""

from typing import Any

import sympy as sp

from qsym.algebra.elimination import Elimination
from qsym.algebra.ratios import Field
from qsym.algebra.substitution import MOST_DIGITS, MOST_TERMS
from qsym.errors import LimitExceeded
from qsym.networks.layout import Layout


def too_large() -> LimitExceeded:
    return LimitExceeded("errors.too_large_for_exact", digits=MOST_DIGITS, terms=MOST_TERMS)


def within_limits(value: Any) -> Any:
    """An exact value, unless it is too long to print."""
    if any(max(abs(x.p), x.q).bit_length() > 3.32 * MOST_DIGITS for x in value.atoms(sp.Rational)):
        raise too_large()
    return value


def written(ratio: Any) -> Any:
    """A rational function as a SymPy expression."""
    if ratio.terms > MOST_TERMS or ratio.digits > MOST_DIGITS + 40:
        raise too_large()
    if ratio.numerator.is_constant() and ratio.denominator.is_constant():
        top = ratio.numerator.leading_coefficient() if ratio else 0
        return within_limits(sp.Rational(int(top), int(ratio.denominator.leading_coefficient())))
    return within_limits(ratio.expression())


def inflows(layout: Layout, rates: list[Any]) -> list[Any]:
    """What reaches each stage when the stages pass customers on at these rates."""
    terms = [[stage.arrival_rate] for stage in layout.stages]
    for rate, stage in zip(rates, layout.stages, strict=True):
        for k, probability in stage.onward.items():
            terms[k].append(rate * probability)
    return [sp.Add(*x) for x in terms]


def solve_traffic(layout: Layout) -> list[Any]:
    """The rate through each stage. In a closed network, the visits for one to the first station."""
    if layout.visits:
        return list(layout.visits)
    _refuse_if_hopeless(layout)
    stages = layout.stages
    field = Field([p for x in stages for p in (x.arrival_rate, *x.onward.values())])
    rows: dict[int, dict[Any, Any]] = {
        k: {k: -field.one, "given": field(x.arrival_rate)} for k, x in enumerate(stages)
    }
    for k, stage in enumerate(stages):
        for j, probability in stage.onward.items():
            rows[j][k] = rows[j].get(k, field.zero) + field(probability)
    if layout.population is not None:
        rows[0] = {0: -field.one, "given": field.one}
    solution = Elimination(field, rows).solution("given")
    return [written(solution[k]) for k in rows]


def _refuse_if_hopeless(layout: Layout) -> None:
    """The solution's denominator is about the product of those of the rows that branch."""
    rows = [[p.q for p in x.onward.values() if p.is_Rational] for x in layout.stages]
    if sum(sp.ilcm(1, 1, *row).bit_length() for row in rows if len(row) > 2) > 8 * MOST_DIGITS:
        raise too_large()
