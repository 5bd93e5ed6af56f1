"""The traffic equations, solved exactly."""

import math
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
    if routing_bits(layout) > 8 * MOST_DIGITS:
        raise too_large()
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
    try:
        solution = Elimination(field, rows).solution("given")
        return [written(solution[k]) for k in rows]
    except LimitExceeded:
        raise too_large() from None


def routing_bits(layout: Layout) -> int:
    """The size of an exact solution, whose denominator is about the product of the rows'."""
    rows = [[p.q for p in x.onward.values() if p.is_Rational] for x in layout.stages]
    return sum(math.lcm(*row).bit_length() for row in rows if len(row) > 2)


def station_loads(layout: Layout, flows: list[Any]) -> list[Any]:
    work = [x / stage.service_rate for x, stage in zip(flows, layout.stages, strict=True)]
    return [
        sp.Add(*(work[k] for k in layout.stages_at(i))) / servers
        for i, servers in enumerate(layout.servers)
    ]
