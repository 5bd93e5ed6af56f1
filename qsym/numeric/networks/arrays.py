"""A network whose every parameter is a number."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Arrays:
    """A stage is a group of customers at one station who are served and routed alike.

    ``arrival``, ``service``, ``station`` and ``rank`` have an entry for each stage, and ``routing``
    a row and a column. ``servers`` has one for each station, infinite at a delay station. At a
    station, a lower rank pre-empts a higher one. Only a closed network has a ``population``, and it
    has ``visits`` if it was given by them.
    """

    arrival: Any
    service: Any
    routing: Any
    station: Any
    rank: Any
    servers: Any
    population: int | None = None
    visits: Any = None
