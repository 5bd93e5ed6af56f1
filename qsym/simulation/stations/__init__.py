"""A single station: by a direct recursion where order of arrival decides, else event by event."""

from typing import Any

from qsym.simulation.plan import Request
from qsym.simulation.stations.events import by_events
from qsym.simulation.stations.measures import QueueObservation
from qsym.simulation.stations.recursions import in_order
from qsym.simulation.stations.station import station_of


def observe(queue: Any, request: Request) -> QueueObservation:
    given = queue._specification
    plan = request.plan(given.symbols, given.unit, "customers")
    station = station_of(given, plan)
    is_direct = set(given.variants) <= {"batch"} and station.orbit is None
    is_direct &= station.batch is None or not station.has_losses
    return QueueObservation(
        queue, plan, station, (in_order if is_direct else by_events)(station, plan)
    )
