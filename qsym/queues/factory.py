"""``queue``: from a notation and its data to the family that solves it."""

from importlib import import_module
from typing import Any

from qsym.errors import InvalidModel
from qsym.queues.model import Queue
from qsym.queues.specification import Specification, specify


def queue(
    kendall: str,
    *,
    arrival_rate: Any = None,
    interarrival_time: Any = None,
    service_rate: Any = None,
    service_time: Any = None,
    servers: Any = None,
    capacity: Any = None,
    waiting_room: Any = None,
    population: Any = None,
    patience: Any = None,
    retrial_rate: Any = None,
    orbit_capacity: Any = None,
    persistence: Any = None,
    vacation: Any = None,
    vacation_policy: str | None = None,
    setup_time: Any = None,
    threshold: Any = None,
    breakdown_rate: Any = None,
    repair_time: Any = None,
    batch: Any = None,
    priority: str | None = None,
    discipline: str | None = None,
    time_unit: str | None = None,
) -> Queue:
    """A queue. What is not given stays a symbol.

    A rate or a time is a number, an expression, or text with a unit. A ``…_time`` or ``patience``
    is a mean or a law. ``capacity`` counts everyone in the system. With a ``population``, the
    arrival rate is that of one idle source. Results are in ``time_unit``, by default that of the
    arrivals.

    A server that empties the system may leave on ``vacation`` (``vacation_policy`` is
    ``"multiple"``, the default, or ``"single"``), wait for ``threshold`` customers, and need a
    ``setup_time``. While serving it may fail at ``breakdown_rate``, for a ``repair_time``. Each of
    these times is a law, or the mean of an exponential one. ``batch`` is the size of an arrival: a
    whole number, the law of a count, or ``{size: probability}``. With a ``priority``,
    ``"non-preemptive"`` or ``"preemptive"``, arrivals and services are lists with the most urgent
    class first. ``discipline`` is ``"FIFO"``, ``"LIFO"``, ``"SIRO"`` or ``"PS"``.

    >>> queue("M/M/1").W
    1/(-lambda + mu)
    >>> queue("M/M/2", arrival_rate="35/h", service_time="2 min").L
    168/95
    """
    given = {name: value for name, value in locals().items() if value is not None}
    return built(specify(given.pop("kendall"), given))


def built(specification: Specification) -> Queue:
    """Each family is a package with a function ``build``, loaded when it is first needed."""
    return import_module(f"qsym.queues.{_family(specification)}").build(specification)


def _family(specification: Specification) -> str:
    kendall, variants = specification.kendall, specification.variants
    if specification.retrial_rate is not None:
        if variants:
            raise InvalidModel("variants.unsolved", one=variants[0], other="retrial_rate")
        return "retrials"
    if variants == ("discipline",) and (kendall.discipline != "PS" or kendall.service.kind == "M"):
        return "general_service"
    if kendall.arrival.kind != "M":
        if variants:
            raise InvalidModel("variants.needs_poisson", name=variants[0])
        return "general_arrivals"
    if variants:
        return "general_service"
    if kendall.service.kind == "M":
        return "markovian"
    is_solved = kendall.servers == 1 or specification.nobody_waits
    return "general_service" if is_solved else "general_arrivals"
