"""The product form put into the global balance equations, for an open or a closed network.

With d_i the rate at which station i works in the state n, the form says that one customer fewer
at i multiplies the probability by d_i/Λ_i. Each jump into n then brings a known multiple of π(n).
"""

from collections.abc import Callable, Mapping
from typing import Any

import sympy as sp

from qsym.algebra.tidy import is_zero
from qsym.derivation import equation, named
from qsym.networks import quantities
from qsym.networks.layout import Layout
from qsym.networks.lesson import SHOWN, Lesson
from qsym.networks.quantities import flow_in, flow_out, generic, pi


def write_balance(lesson: Lesson, measure: str, rates: Mapping[int, Any]) -> None:
    """``rates`` solve the traffic equations, and ``measure`` is what they are called."""
    layout = lesson.layout
    live = [i for i in lesson.stations if rates[i] != 0]
    working, counts, names = lesson.each("working"), quantities.counts(layout), lesson.each(measure)
    lesson.write(
        "networks.working",
        (
            equation(working[i], x.service_rate * sp.Min(counts[i], layout.servers[i]))
            for i, x in enumerate(layout.stages)
        ),
        working=generic("working"),
    )
    outward = _outflow(layout, working, live)
    inward = _inflow(layout, working, live, names)
    solved = _inflow(layout, working, live, [rates[i] for i in lesson.stations])
    if not all(is_zero(solved[x] - outward[x]) for x in outward):
        raise ArithmeticError("the product form does not satisfy the balance equations")
    lesson.board.write("networks.flow_out", equation(flow_out / pi, _gathered(outward)))
    lesson.board.write(
        "networks.flow_in",
        equation(flow_in / pi, _gathered(inward if len(live) <= SHOWN else solved)),
        guess=equation(named("pi(n - e_i)") / pi, generic("working") / generic(measure)),
    )
    simplified = {x: sp.factor(term) for x, term in solved.items()}
    lesson.board.write(
        "networks.balanced", equation(flow_in / pi, _gathered(simplified), flow_out / pi)
    )


def _gathered(terms: Mapping[Any, Any]) -> Any:
    return sp.Add(*(x * coefficient for x, coefficient in terms.items()))


def _outflow(layout: Layout, working: list[Any], live: list[int]) -> dict[Any, Any]:
    """The coefficient of 1 and of each d_i. A customer who loops back changes nothing."""
    terms = {working[i]: 1 - layout.stages[i].onward.get(i, sp.S.Zero) for i in live}
    return terms | {sp.S.One: sp.Add(*(x.arrival_rate for x in layout.stages))}


def _inflow(
    layout: Layout, working: list[Any], live: list[int], rates: list[Any]
) -> dict[Any, Any]:
    stages = layout.stages
    terms = {sp.S.One: sp.Add(*(rates[i] * stages[i].leaving for i in live))}
    for j in live:
        moves = (rates[i] * stages[i].onward.get(j, 0) for i in live if i != j)
        terms[working[j]] = sp.Add(stages[j].arrival_rate, *moves) / rates[j]
    return terms


def balance_testimony(
    layout: Layout, arrays: Any, state: tuple[int, ...], law: Callable[[Any], float]
) -> dict[Any, Any]:
    """One state, its probability, and the flows that the generator gives it."""
    from qsym.numeric.networks.generator import flows_at

    known: dict[Any, Any] = dict(zip(quantities.counts(layout), state, strict=True))
    for i, name in enumerate(quantities.each("working", layout)):
        known[name] = arrays.service[i] * min(state[i], arrays.servers[i])
    known[flow_in], known[flow_out] = flows_at(arrays, state, law)
    return known | {pi: law(state)}
