"""The log that a run of a network leaves."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Visits:
    """One entry for each visit to a stage. A visit that is not over has an infinite departure.

    ``found`` is the number that were at the station on arrival. ``entries`` and ``exits`` have one
    entry for each customer instead. ``count`` is the length of the run: arrivals, or in a closed
    network services.
    """

    end: float
    count: int
    stages: Any
    arrivals: Any
    departures: Any
    found: Any
    entries: Any
    exits: Any
