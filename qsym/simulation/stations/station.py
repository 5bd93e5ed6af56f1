"""A queue in floats, and the log that a run of it leaves."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from qsym.errors import InvalidModel
from qsym.queues.specification import Specification
from qsym.simulation.plan import Plan, read_count
from qsym.simulation.sampling import in_floats
from qsym.wording import Message

SERVED, BLOCKED, ABANDONED = range(3)


class Orbit(NamedTuple):
    """A customer enters it with probability ``joins``, and after each new failure ``stays``."""

    rate: float
    capacity: float
    impatience: float
    joins: float
    stays: float


@dataclass(frozen=True)
class Station:
    """The fields of a ``Specification``, with laws in floats. A size may be infinite.

    ``capacity`` leaves out the orbit. Each class has its entry in ``shares`` and ``services``.
    ``initial`` customers are there at time 0.
    """

    gap: Any
    batch: Any
    shares: tuple[float, ...]
    services: tuple[Any, ...]
    servers: float
    capacity: float
    population: float
    discipline: str
    preemptive: bool
    patience: Any
    orbit: Orbit | None
    vacation: Any
    repeats_vacations: bool
    threshold: float
    setup: Any
    breakdown_rate: float
    repair: Any
    initial: int
    notes: list[Message]

    @property
    def has_losses(self) -> bool:
        return bool(min(self.population, self.capacity) < math.inf or self.patience)

    @property
    def pauses(self) -> bool:
        return bool(self.vacation or self.setup or self.threshold > 1)

    @property
    def room(self) -> float:
        return self.capacity + (self.orbit.capacity if self.orbit else 0)

    def foresee(self, plan: Plan) -> None:
        """Refuse at once a run that is plainly too long."""
        gap, size = self.gap.moment(1), self.batch.moment(1) if self.batch else 1
        if self.population < math.inf:
            plan.foresee(self.population)
            gap = max(gap / self.population, self.services[0].moment(1) / self.servers)
        span = min(plan.duration, plan.count * gap / size)
        work = self.services[0].moment(1) * size / gap
        plan.foresee(span * max(size, 1) / gap * (1 - 1e-9) if plan.count == math.inf else size)
        plan.foresee(span * min(work, self.servers) * self.breakdown_rate)
        if self.repeats_vacations:
            plan.foresee(span * max(1 - work, 0) / self.vacation.moment(1))


class Spells(NamedTuple):
    """Stretches of time, each of which belongs to a customer of some class."""

    starts: Any
    stops: Any
    classes: Any = None

    def of_class(self, rank: int) -> "Spells":
        return Spells(*(x[self.classes == rank] for x in self))


@dataclass(frozen=True)
class Log:
    """One entry for each customer, in order of arrival. A time past ``end`` is not yet known.

    ``delayed`` marks those whose service could not start at once. ``held`` is when a server was
    taken, which an interrupted customer does several times; ``broken`` is the part spent in
    repair, and ``orbiting`` the time in the orbit.
    """

    end: float
    arrivals: Any
    departures: Any
    waits: Any
    fates: Any
    delayed: Any
    held: Spells
    broken: Spells | None = None
    orbiting: Spells | None = None
    classes: Any = None

    def of_class(self, rank: int) -> "Log":
        def part(value: Any) -> Any:
            if isinstance(value, Spells):
                return value.of_class(rank)
            return value[self.classes == rank] if isinstance(value, np.ndarray) else value

        return Log(**{name: part(value) for name, value in vars(self).items()})


def station_of(given: Specification, plan: Plan) -> Station:
    notes: list[Message] = []
    kendall = given.kendall

    def law(exact: Any) -> Any:
        return None if exact is None else in_floats(exact, plan, notes)

    servers, capacity = plan.number(kendall.servers), plan.number(kendall.capacity)
    if capacity < servers < math.inf:
        raise InvalidModel("queues.small_capacity", servers=int(servers), capacity=int(capacity))
    rates = [plan.number(x.arrival_rate) for x in given.classes] or [1.0]
    orbit = None if given.retrial_rate is None else _orbit(given, plan)
    station = Station(
        gap=law(given.interarrival),
        batch=law(given.batch),
        shares=tuple(x / sum(rates) for x in rates),
        services=tuple(law(x.service) for x in given.classes) or (law(given.service),),
        servers=servers,
        capacity=servers if orbit and capacity == math.inf else capacity,
        population=plan.number(kendall.population),
        discipline=kendall.discipline,
        preemptive=given.priority == "preemptive",
        patience=law(given.patience),
        orbit=orbit,
        vacation=law(given.vacation),
        repeats_vacations=given.vacation_policy == "multiple",
        threshold=plan.number(given.threshold),
        setup=law(given.setup),
        breakdown_rate=0.0 if given.repair is None else plan.number(given.breakdown_rate),
        repair=law(given.repair),
        initial=0 if plan.start is None else read_count(plan.start, "start"),
        notes=notes,
    )
    if station.initial > (most := min(station.room, station.population)):
        raise InvalidModel("simulation.start_too_large", start=station.initial, most=int(most))
    if station.threshold > min(station.capacity, station.population):
        raise InvalidModel("variants.threshold", given=f"{station.threshold:g}")
    station.foresee(plan)
    return station


def _orbit(given: Specification, plan: Plan) -> Orbit:
    chances = [plan.number(x) for x in given.persistence] if given.persistence else [1.0, 1.0]
    if not all(0 <= x <= 1 for x in chances):
        raise InvalidModel("queues.bad_persistence", given=", ".join(f"{x:g}" for x in chances))
    numbers = given.retrial_rate, given.orbit_capacity, given.abandon_rate
    return Orbit(*map(plan.number, numbers), *chances)
