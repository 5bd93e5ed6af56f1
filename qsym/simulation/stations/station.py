"""A queue in floats, and the log that a run of it leaves."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qsym.errors import InvalidModel
from qsym.queues.specification import Specification
from qsym.simulation.plan import Plan, read_count
from qsym.simulation.renewals import in_floats, renewals
from qsym.wording import Message

SERVED, BLOCKED, ABANDONED = range(3)


@dataclass(frozen=True)
class Station:
    """``initial`` customers are there at time 0. Sizes are whole numbers, or infinite."""

    gap: Any
    service: Any
    servers: float
    capacity: float
    population: float
    patience: Any
    initial: int
    notes: list[Message] = field(default_factory=list)

    def arrivals(self, plan: Plan) -> tuple[Any, float]:
        """When each customer comes from an endless population, and when the run ends."""
        times = renewals(self.gap, plan, "arrivals")
        end = plan.duration if plan.duration < math.inf else float(times[-1])
        return np.concatenate([np.zeros(self.initial), times]), end


@dataclass(frozen=True)
class Log:
    """One entry for each customer, in order of arrival. A time past ``end`` is not yet known.

    ``delayed`` marks those who found no free server. ``spells`` are the beginnings and the ends
    of the stretches of service, of which an interrupted customer has several.
    """

    end: float
    arrivals: Any
    departures: Any
    waits: Any
    fates: Any
    delayed: Any
    spells: tuple[Any, Any]


def station_of(given: Specification, plan: Plan) -> Station:
    notes: list[Message] = []
    kendall = given.kendall
    servers, capacity, population = (
        plan.number(x) for x in (kendall.servers, kendall.capacity, kendall.population)
    )
    if capacity < servers < math.inf:
        raise InvalidModel("queues.small_capacity", servers=int(servers), capacity=int(capacity))
    initial = 0 if plan.start is None else read_count(plan.start, "start")
    if initial > (room := min(capacity, population)):
        raise InvalidModel("simulation.start_too_large", start=initial, most=int(room))
    return Station(
        gap=in_floats(given.interarrival, plan, notes),
        service=in_floats(given.service, plan, notes),
        servers=servers,
        capacity=capacity,
        population=population,
        patience=given.patience and in_floats(given.patience, plan, notes),
        initial=initial,
        notes=notes,
    )
