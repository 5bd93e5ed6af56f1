"""The fluid limit of a queue or of an open network."""

from dataclasses import replace
from typing import Any

import sympy as sp

from qsym.algebra.conditions import implies
from qsym.errors import InvalidModel
from qsym.networks.fluid.course import Course, Endless, follow, follow_in_floats, pruned
from qsym.networks.fluid.dynamics import joint_load, rivals, shares_a_line
from qsym.networks.fluid.path import FluidPath
from qsym.networks.fluid.problem import Problem, read_problem
from qsym.networks.fluid.stepped import SteppedPath
from qsym.networks.layout import Layout
from qsym.networks.open_lesson import load_conditions
from qsym.networks.quantities import numbers_of
from qsym.networks.region import Region, read_assumptions
from qsym.networks.traffic import routing_bits, solve_traffic, station_loads

_MOST_BITS = 6000


def fluid_limit(model: Any, start: Any = None, *, assuming: Any = None) -> FluidPath:
    """The limit of X(N t)/N, where X counts the customers and starts from N times ``start``.

    ``start`` has a level for each station, or for each step of each class; by default it is 1 for
    the first and 0 for the others. ``assuming`` holds inequalities between the symbols. Where they
    leave the course open, the stable case is taken, and the path's ``conditions`` say so.

    >>> import qsym
    >>> path = fluid_limit(qsym.queue("M/M/1"))
    >>> path(), path.emptying_time, path.conditions
    (Max(0, t*(lambda - mu) + 1), 1/(-lambda + mu), (lambda < mu,))
    """
    problem = read_problem(model, start)
    layout = problem.layout
    assumed = read_assumptions(
        assuming, layout.symbols, None if assuming is None else _loads(layout)
    )
    if shares_a_line(layout):
        return SteppedPath.of(problem)
    if layout.symbols:
        return FluidPath(problem, _under_assumptions(problem, assumed))
    if routing_bits(layout) > _MOST_BITS:
        return FluidPath(problem, follow_in_floats(layout, problem.start))
    try:
        return FluidPath(problem, follow(layout, problem.start, Region((), ())))
    except Endless:
        return SteppedPath.of(problem)


def _loads(layout: Layout) -> dict[str, Any]:
    """An assumption may speak of ρ₁, ρ₂, …, or of ρ if there is one station."""
    loads = station_loads(layout, solve_traffic(layout))
    names = [f"rho_{x}" for x in numbers_of(layout)]
    return dict(zip(names, loads, strict=True)) | ({"rho": loads[0]} if len(loads) == 1 else {})


def _under_assumptions(problem: Problem, assumed: list[Any]) -> Course:
    layout = problem.layout
    given = Region(layout.symbols, [*layout.domain, *assumed])
    if not (points := given.narrowed(*problem.start_conditions).points(1)):
        raise InvalidModel("networks.contradictory")
    region = given.narrowed(*problem.start_conditions, inside=points[0])
    for condition in _usual_case(layout):
        region = region.narrowed_if_possible(condition)
    course = follow(layout, problem.start, region)
    added = pruned([*region.conditions, *course.conditions], given.narrowed(inside=course.inside))
    kept = [x for x in assumed if not any(implies(y, x) for y in added)]
    return replace(course, conditions=tuple(dict.fromkeys([*kept, *added])))


def _usual_case(layout: Layout) -> list[Any]:
    """Loads below 1 and, where two stages starve each other, a cycle that dies out."""
    flows = solve_traffic(layout)
    conditions = load_conditions(layout, flows)
    for pair in rivals(layout):
        rates = [x.service_rate for x in layout.stages]
        conditions += [rates[k] < rates[k - 1] for k in pair]
        conditions.append(joint_load(layout, flows, pair) < 1)
    return [x for x in conditions if isinstance(x, sp.Rel)]
