"""What a queue was given, checked and brought to exact values in one unit of time."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from qsym import laws
from qsym.algebra.symbols import alpha, lam, mu, symbol
from qsym.derivation.parameters import Parameters
from qsym.errors import InvalidModel
from qsym.laws.law import Law
from qsym.notation.kendall import Kendall, read_kendall
from qsym.notation.quantities import Unit
from qsym.queues.clock import Clock
from qsym.queues.letters import law_of
from qsym.queues.sizes import read_sizes
from qsym.queues.variants import (
    BY_CLASS,
    CustomerClass,
    by_class,
    read_batch,
    read_choice,
    read_classes,
    with_discipline,
)

_ALTERNATIVES = [
    ("arrival_rate", "interarrival_time"),
    ("service_rate", "service_time"),
    ("capacity", "waiting_room"),
]
_POWERS = {
    "arrival_rate": -1,
    "interarrival_time": 1,
    "service_rate": -1,
    "service_time": 1,
    "patience": 1,
    "retrial_rate": -1,
    "vacation": 1,
    "setup_time": 1,
    "breakdown_rate": -1,
    "repair_time": 1,
}
_NEEDS = [
    ("orbit_capacity", "retrial_rate"),
    ("persistence", "retrial_rate"),
    ("vacation_policy", "vacation"),
    ("breakdown_rate", "repair_time"),
    ("repair_time", "breakdown_rate"),
]
# The symbols of the mean and the standard deviation of a time given as ``laws.General()``.
_LEFT_GENERAL = {"vacation": "v sigma_v", "setup_time": "d sigma_d", "repair_time": "r sigma_r"}


@dataclass(frozen=True)
class Specification:
    """Every symbol here is positive; ``originals`` maps it back to the user's own.

    ``kendall`` holds the final number of servers, capacity and population. Laws and rates are
    in ``unit``; ``second_unit`` is that in which the service was given.

    When the system empties, the server takes a ``vacation``: one only if ``vacation_policy`` is
    ``"single"``, and if it is ``"multiple"`` as many as it takes to find someone on returning.
    It stays off until ``threshold`` customers are present (1 by default), then needs a ``setup``
    before it serves. While serving it fails at ``breakdown_rate``; after a ``repair``, the service
    resumes where it stopped. ``batch`` is the law of the size of an arrival, and ``interarrival``
    is then the time between batches.

    ``priority`` is ``"non-preemptive"`` or ``"preemptive"`` (an interrupted service resumes), and
    ``classes`` lists the most urgent first; ``interarrival`` and ``service`` are then those of all
    classes merged. ``focus`` is the index of the class whose measures are wanted, if one is.
    """

    kendall: Kendall
    interarrival: Law
    service: Law
    patience: Law | None
    retrial_rate: Any
    orbit_capacity: Any
    persistence: tuple[Any, Any] | None
    vacation: Law | None
    vacation_policy: str | None
    setup: Law | None
    threshold: Any
    breakdown_rate: Any
    repair: Law | None
    batch: Law | None
    priority: str | None
    classes: tuple[CustomerClass, ...]
    unit: Unit | None
    second_unit: Unit | None
    symbols: frozenset[Any]
    originals: Mapping[Any, Any]
    given: tuple[Kendall, Mapping[str, Any]]
    focus: int | None = None

    @property
    def arrival_rate(self) -> Any:
        return 1 / self.interarrival.mean

    @property
    def service_rate(self) -> Any:
        return 1 / self.service.mean

    @property
    def abandon_rate(self) -> Any:
        return sp.S.Zero if self.patience is None else 1 / self.patience.mean

    @property
    def nobody_waits(self) -> bool:
        """There is a server for everyone who can be present."""
        servers, limits = self.kendall.servers, (self.kendall.capacity, self.kendall.population)
        return servers is sp.oo or any((servers - x).is_extended_nonnegative for x in limits)

    @property
    def variants(self) -> tuple[str, ...]:
        """The keywords that change how customers come, or how the server works."""
        present = {
            "vacation": self.vacation is not None,
            "setup_time": self.setup is not None,
            "threshold": self.threshold != 1,
            "breakdown_rate": self.repair is not None,
            "batch": self.batch is not None,
            "priority": self.priority is not None,
            "discipline": self.kendall.discipline != "FIFO",
        }
        return tuple(name for name, is_given in present.items() if is_given)

    @property
    def is_plain(self) -> bool:
        """Customers come singly and are served in order, by servers that are always there."""
        return not self.variants


def specify(notation: str | Kendall, given: Mapping[str, Any]) -> Specification:
    for pair in _ALTERNATIVES:
        if all(name in given for name in pair):
            raise InvalidModel("queues.both", one=pair[0], other=pair[1])
    for name, other in _NEEDS:
        if name in given and other not in given:
            raise InvalidModel("queues.needs", name=name, other=other)
    parameters, written = Parameters(), read_kendall(notation)
    kendall = with_discipline(read_sizes(written, given, parameters), given.get("discipline"))
    priority, rows = read_choice(given, "priority"), by_class(given)
    clock = Clock(_timed(given, rows), given.get("time_unit"), parameters)
    classes = read_classes(len(rows), kendall, clock)
    if classes:
        total = sp.Add(*(x.arrival_rate for x in classes))
        interarrival: Law = laws.Exponential(total)
        shares = [x.arrival_rate / total for x in classes]
        service: Law = laws.Mixture(shares, [x.service for x in classes])
    else:
        interarrival = law_of(kendall.arrival, clock.time(*BY_CLASS[:2]), lam)
        service = law_of(kendall.service, clock.time(*BY_CLASS[2:]), mu)
    patience = _patience(clock.time("patience"), kendall)
    return Specification(
        kendall=replace(kendall, impatient=patience is not None),
        interarrival=clock.adopted(interarrival),
        service=clock.adopted(service),
        patience=patience and clock.adopted(patience),
        retrial_rate=clock.rate("retrial_rate"),
        orbit_capacity=_orbit(given, parameters),
        persistence=_persistence(given, parameters),
        vacation=_pause(clock, "vacation"),
        vacation_policy=read_choice(given, "vacation_policy")
        or ("multiple" if "vacation" in given else None),
        setup=_pause(clock, "setup_time"),
        threshold=_threshold(given, kendall, parameters),
        breakdown_rate=clock.rate("breakdown_rate"),
        repair=_pause(clock, "repair_time"),
        batch=read_batch(given.get("batch"), parameters),
        priority=priority,
        classes=classes,
        unit=clock.unit,
        second_unit=clock.unit_of(*BY_CLASS[2:], *(f"{x}[0]" for x in BY_CLASS[2:])),
        symbols=parameters.symbols,
        originals=parameters.originals,
        given=(written, dict(given)),
    )


def _timed(given: Mapping[str, Any], rows: list[dict[str, Any]]) -> dict[str, tuple[Any, int]]:
    """Each rate or time, with its power. ``laws.General()`` leaves a law in symbols."""
    values = {name: x for row in rows for name, x in row.items()}
    values |= {x: given[x] for x in _POWERS if x in given and not (rows and x in BY_CLASS)}
    for name in [x for x, v in values.items() if isinstance(v, Law) and v == laws.General()]:
        del values[name]
        if name in _LEFT_GENERAL:
            mean, deviation = map(symbol, _LEFT_GENERAL[name].split())
            values[name] = laws.General(mean=mean, variance=deviation**2)
    return {name: (x, _POWERS[name.partition("[")[0]]) for name, x in values.items()}


def _pause(clock: Clock, name: str) -> Law | None:
    law = clock.exponential_or_law(name)
    if law is not None and (law.mean == 0 or law.mean is sp.oo):
        raise InvalidModel("derivation.not_positive", name=name, given=str(law.mean))
    return law


def _threshold(given: Mapping[str, Any], kendall: Kendall, parameters: Parameters) -> Any:
    threshold = parameters.count(given.get("threshold", 1), "threshold")
    if threshold is sp.oo or (threshold - kendall.capacity).is_extended_positive:
        raise InvalidModel("variants.threshold", given=str(given["threshold"])[:60])
    return threshold


def _patience(given: Any, kendall: Kendall) -> Law | None:
    if given is None:
        return laws.Exponential(alpha) if kendall.impatient else None
    if given is sp.oo:
        return None
    if isinstance(given, Law) and not isinstance(given, laws.Exponential):
        raise InvalidModel("queues.patience_law")
    return given if isinstance(given, Law) else laws.Exponential(1 / given)


def _orbit(given: Mapping[str, Any], parameters: Parameters) -> Any:
    return parameters.count(given.get("orbit_capacity", sp.oo), "orbit_capacity", least=0)


def _persistence(given: Mapping[str, Any], parameters: Parameters) -> tuple[Any, Any] | None:
    """The probabilities of going to the orbit after a first failure, and after a later one."""
    if "persistence" not in given:
        return None
    value = given["persistence"]
    pair = [
        parameters.expression(x)
        for x in (value if isinstance(value, list | tuple) else [value] * 2)
    ]
    if len(pair) != 2 or any(x.is_negative or (x - 1).is_extended_positive for x in pair):
        raise InvalidModel("queues.bad_persistence", given=str(value)[:60])
    return pair[0], pair[1]
