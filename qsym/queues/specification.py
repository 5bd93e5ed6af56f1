"""What a queue was given, checked and brought to exact values in one unit of time."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from qsym import laws
from qsym.algebra.symbols import alpha, lam, mu
from qsym.derivation.parameters import Parameters
from qsym.errors import InvalidModel
from qsym.laws.law import Law
from qsym.notation.kendall import Kendall, read_kendall
from qsym.notation.quantities import Unit
from qsym.queues.clock import Clock
from qsym.queues.letters import law_of
from qsym.queues.sizes import read_sizes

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
}


@dataclass(frozen=True)
class Specification:
    """Every symbol here is positive; ``originals`` maps it back to the user's own.

    ``kendall`` holds the final number of servers, capacity and population. Laws and rates are
    in ``unit``; ``second_unit`` is that in which the service was given.
    """

    kendall: Kendall
    interarrival: Law
    service: Law
    patience: Law | None
    retrial_rate: Any
    orbit_capacity: Any
    persistence: tuple[Any, Any] | None
    vacation: Law | None
    batch: Any
    unit: Unit | None
    second_unit: Unit | None
    symbols: frozenset[Any]
    originals: Mapping[Any, Any]
    given: tuple[Kendall, Mapping[str, Any]]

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
    def is_plain(self) -> bool:
        """Customers come singly and are served in order, by servers that are always there."""
        return self.vacation is None and self.batch is None and self.kendall.discipline == "FIFO"


def specify(notation: str | Kendall, given: Mapping[str, Any]) -> Specification:
    for pair in _ALTERNATIVES:
        if all(name in given for name in pair):
            raise InvalidModel("queues.both", one=pair[0], other=pair[1])
    parameters, written = Parameters(), read_kendall(notation)
    kendall = read_sizes(written, given, parameters)
    timed = {name: (given[name], power) for name, power in _POWERS.items() if name in given}
    clock = Clock(timed, given.get("time_unit"), parameters)
    interarrival = law_of(kendall.arrival, clock.time("arrival_rate", "interarrival_time"), lam)
    service = law_of(kendall.service, clock.time("service_rate", "service_time"), mu)
    patience = _patience(clock.time("patience"), kendall)
    return Specification(
        kendall=replace(kendall, impatient=patience is not None),
        interarrival=clock.adopted(interarrival),
        service=clock.adopted(service),
        patience=patience and clock.adopted(patience),
        retrial_rate=clock.rate("retrial_rate"),
        orbit_capacity=_orbit(given, parameters),
        persistence=_persistence(given, parameters),
        vacation=clock.exponential_or_law("vacation"),
        batch=given.get("batch"),
        unit=clock.unit,
        second_unit=clock.unit_of("service_rate", "service_time"),
        symbols=parameters.symbols,
        originals=parameters.originals,
        given=(written, dict(given)),
    )


def _patience(given: Any, kendall: Kendall) -> Law | None:
    if given is None:
        return laws.Exponential(alpha) if kendall.impatient else None
    if given is sp.oo:
        return None
    if isinstance(given, Law) and not isinstance(given, laws.Exponential):
        raise InvalidModel("queues.patience_law")
    return given if isinstance(given, Law) else laws.Exponential(1 / given)


def _orbit(given: Mapping[str, Any], parameters: Parameters) -> Any:
    for name in ("orbit_capacity", "persistence"):
        if name in given and "retrial_rate" not in given:
            raise InvalidModel("queues.needs", name=name, other="retrial_rate")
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
