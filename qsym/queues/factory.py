"""``queue``: from a notation and its data to the family that solves it."""

from importlib import import_module
from typing import Any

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
    batch: Any = None,
    time_unit: str | None = None,
) -> Queue:
    """A queue. What is not given stays a symbol.

    A rate or a time is a number, an expression, or text with a unit. A ``…_time`` or ``patience``
    is a mean or a law. ``capacity`` counts everyone in the system. With a ``population``, the
    arrival rate is that of one idle source. Results are in ``time_unit``, by default that of the
    arrivals.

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
    kendall = specification.kendall
    if specification.retrial_rate is not None:
        return "retrials"
    if kendall.arrival.kind != "M":
        return "general_arrivals"
    if kendall.service.kind != "M" or not specification.is_plain:
        return "general_service"
    return "markovian"
