"""The fluid limit of a queue or of an open network."""

from dataclasses import replace
from typing import Any

import sympy as sp

from qsym.errors import InvalidModel
from qsym.networks.fluid.course import Endless, follow, pruned
from qsym.networks.fluid.dynamics import joint_load, rivals, shares_a_line
from qsym.networks.fluid.path import FluidPath
from qsym.networks.fluid.problem import read_problem
from qsym.networks.fluid.stepped import SteppedPath
from qsym.networks.layout import Layout
from qsym.networks.open_lesson import load_conditions
from qsym.networks.region import Region, read_assumptions
from qsym.networks.traffic import solve_traffic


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
    if shares_a_line(layout):
        return SteppedPath.of(problem)
    assumed = read_assumptions(assuming, layout.symbols)
    region = Region(layout.symbols, [*layout.domain, *problem.start_conditions, *assumed])
    if not region.points(1):
        raise InvalidModel("networks.contradictory")
    usual = region
    for condition in _usual_case(layout) if layout.symbols else []:
        if usual.narrowed(condition).points(1):
            usual = usual.narrowed(condition)
    try:
        course = follow(layout, problem.start, usual)
    except Endless:
        if layout.symbols:
            raise
        return SteppedPath.of(problem)
    added = [x for x in usual.conditions if x not in region.conditions] + list(course.conditions)
    known = Region(layout.symbols, [*layout.domain, *assumed])
    conditions = (*assumed, *pruned([*problem.start_conditions, *added], known))
    return FluidPath(problem, replace(course, conditions=tuple(dict.fromkeys(conditions))))


def _usual_case(layout: Layout) -> list[Any]:
    """Loads below 1 and, where two stages starve each other, a cycle that dies out."""
    flows = solve_traffic(layout)
    conditions = load_conditions(layout, flows)
    for pair in rivals(layout):
        rates = [x.service_rate for x in layout.stages]
        conditions += [rates[k] < rates[k - 1] for k in pair]
        conditions.append(joint_load(layout, flows, pair) < 1)
    return [x for x in conditions if isinstance(x, sp.Rel)]
