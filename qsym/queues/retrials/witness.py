"""The numeric solution against which the derivations of a retrial queue are checked."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from qsym.errors import LimitExceeded
from qsym.laws.law import Law
from qsym.queues.markovian import quantities as classic_quantities
from qsym.queues.markovian.scene import Scene as ClassicScene
from qsym.queues.question import MEANS, Question
from qsym.queues.retrials import general_service, limit, stability
from qsym.queues.retrials import quantities as named
from qsym.queues.retrials.question import RetrialQuestion
from qsym.queues.retrials.scene import Scene

_VERY_FAST = 1e14


def witness_of(
    scene: Scene, question: RetrialQuestion, law: Law | None, classic: ClassicScene | None
) -> Callable[[Mapping[Any, Any]], dict[Any, Any]]:
    def solve(point: Mapping[Any, Any]) -> dict[Any, Any]:
        from qsym.numeric.retrials.general import GeneralStation, orbit_of
        from qsym.numeric.single_server.durations import Duration

        station = scene.station(point)
        if question.measure == "stability":
            return _far_out(station)
        if law is not None:
            duration = Duration(law._numeric(point))
            if duration.moment(2) == float("inf"):
                raise LimitExceeded("retrials.no_witness")
            station = GeneralStation.like(station, duration)
        asked = question.at if question.part == "n" and question.at.is_number else 0
        reach = max(16, int(asked), station.orbit if station.orbit < 1000 else 0)
        joint = orbit_of(station).whole(reach)
        values = named.testify(joint)
        if isinstance(station, GeneralStation):
            values |= general_service.testify(station, joint)
        if question.measure != "limit":
            return values
        eager = replace(station, retrial=_VERY_FAST * max(station.arrival, station.service))
        limits = named.testify(orbit_of(eager).whole(reach))
        measures = {x: _name(x) for x in limit.LIMITS}
        if classic is None:
            return values | {limit.limit_of(x): limits[name] for x, name in measures.items()}
        values |= classic_quantities.testify(classic.station(point), question.of)
        # In the classic queue's steps, Lq counts the waiting places too.
        limits[named.Lq] = (
            limits[named.L]() - limits[named.busy]()
            if scene.has_waiting_places
            else limits[named.Lq]
        )
        return (
            values
            | {x: limits[x] for x in measures.values()}
            | {limit.in_the_limit: limits[named.joint]}
        )

    return solve


def _name(measure: str) -> Any:
    quantity = Question(measure).quantity
    return quantity if measure in MEANS else quantity.func


def _far_out(station: Any) -> dict[Any, Any]:
    from qsym.numeric.retrials.accuracy import Orbit

    return {
        named.stable: lambda: station.last_level < float("inf") or Orbit(station).drift() < 0,
        stability.inflow: partial(float, station.entries(station.full, 0)),
        stability.outflow: partial(float, station.departures(station.full)),
        stability.exit_rate: partial(float, station.leaving_orbit(station.full)),
    }
