"""Networks: by Ciw where it has the model, and else by an event loop of our own."""

import math
from typing import Any

import numpy as np

from qsym.errors import InvalidModel
from qsym.networks.reading import per_station
from qsym.simulation.networks.events import by_events
from qsym.simulation.networks.measures import NetworkObservation
from qsym.simulation.networks.with_ciw import by_ciw
from qsym.simulation.plan import USUAL_LENGTH, Plan, Request, read_count

_USUAL_ARRIVALS = 20_000


def observe(network: Any, request: Request) -> NetworkObservation:
    layout = network._layout
    usual = _USUAL_ARRIVALS if layout.population is None else USUAL_LENGTH
    vanishing = [x for x in layout.symbols if network._may_vanish(x)]
    plan = request.plan(layout.symbols, layout.unit, "customers", usual, vanishing)
    arrays = layout.floats(plan.point)
    initial = _initial(layout, arrays, plan)
    if arrays.population is None:
        _foresee(arrays, plan)
    plan.foresee(sum(initial))
    visits = (None if any(initial) else by_ciw(arrays, plan)) or by_events(arrays, initial, plan)
    return NetworkObservation(network, plan, arrays, visits)


def _initial(layout: Any, arrays: Any, plan: Plan) -> list[int]:
    """The number in each stage at time 0. A closed network starts with all at its first station."""
    names, population = tuple(x.name for x in layout.stages), arrays.population
    given = {0: population or 0} if plan.start is None else plan.start
    if len(names) == 1 and not hasattr(given, "__len__"):
        given = [given]
    counts = [read_count(x, "start") for x in per_station(given, "start", names, default=0)]
    if population not in (None, sum(counts)):
        raise InvalidModel("simulation.wrong_population", start=sum(counts), population=population)
    return counts


def _foresee(arrays: Any, plan: Plan) -> None:
    if not (rate := arrays.arrival.sum()) and plan.duration == math.inf:
        raise InvalidModel("simulation.nobody_comes")
    flows = np.linalg.solve(np.eye(len(arrays.arrival)) - arrays.routing.T, arrays.arrival)
    served = np.minimum(flows, arrays.service * arrays.servers[arrays.station]).sum()
    plan.foresee(max(rate, served) * min(plan.duration, plan.count / (rate or 1)) * (1 - 1e-9))
