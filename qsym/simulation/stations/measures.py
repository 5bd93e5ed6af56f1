"""The measures of a queue, read from the log of a run."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from qsym.errors import InvalidModel
from qsym.queues.question import MEANS, TIMES
from qsym.simulation.batches import Ratio
from qsym.simulation.distributions import of_count, of_law
from qsym.simulation.observation import Observation, Row, takes
from qsym.simulation.path import SamplePath, present
from qsym.simulation.plan import Plan
from qsym.simulation.stations.station import ABANDONED, BLOCKED, SERVED, Log, Station

PATHS = ("present", "waiting", "in_service")


class QueueObservation(Observation):
    """A customer's times count in the batch in which that customer leaves."""

    measures = (*MEANS, "p", "pgf", *TIMES)
    needing = ("pgf", *TIMES)

    def __init__(self, queue: Any, plan: Plan, station: Station, log: Log) -> None:
        super().__init__(queue, plan, len(log.arrivals) - station.initial, log.end)
        self.station, self.log, self.notes = station, log, station.notes

    @cached_property
    def path(self) -> SamplePath:  # type: ignore[override]
        return present(*self.stays(), self.end, self.plan.unit)

    @cached_property
    def _in_service(self) -> SamplePath:
        return present(*self.log.spells, self.end, self.plan.unit)

    @cached_property
    def _waiting(self) -> SamplePath:
        (arrivals, departures), (starts, stops) = self.stays(), self.log.spells
        entries, exits = np.concatenate([arrivals, stops]), np.concatenate([departures, starts])
        path = present(entries, exits, self.end, self.plan.unit)
        changed = np.append(True, np.diff(path.states) != 0)
        return replace(path, times=path.times[changed], states=path.states[changed])

    def path_of(self, name: str) -> SamplePath:
        if name not in PATHS:
            known = ", ".join(PATHS)
            raise InvalidModel("simulation.unknown_path", name=repr(name)[:60], known=known)
        return self.path if name == "present" else getattr(self, f"_{name}")

    @cached_property
    def _admitted(self) -> Any:
        admitted = self.log.fates != BLOCKED
        return slice(None) if admitted.all() else admitted

    def stays(self) -> tuple[Any, Any]:
        return self.log.arrivals[self._admitted], self.log.departures[self._admitted]

    def rows(self) -> list[Row]:
        return [
            Row(name, self.estimate(name, {}), power)
            for name, (_, power) in MEANS.items()
            if name not in self._impossible
        ]

    @cached_property
    def _impossible(self) -> set[str]:
        """The measures that are 0 by the very make of the queue."""
        station = self.station
        top = min(station.capacity, station.population)
        cases = {
            "Lq Wq p_abandon": top <= station.servers,
            "p_wait": station.population <= station.servers,
            "p_block": station.capacity >= station.population,
            "p_abandon": station.patience is None,
            "utilization": station.servers == math.inf,
        }
        return {name for names, holds in cases.items() if holds for name in names.split()}

    def estimate(self, measure: str, at: Mapping[str, Any]) -> Any:
        if measure in TIMES:
            return of_law(self, measure, at, *self._sample(measure))
        return super().estimate(measure, at)

    def ratio(self, measure: str, at: Mapping[str, Any]) -> Ratio:
        slices, log = self.slices, self.log
        if measure in ("p", "pgf"):
            return of_count(self, measure, at)
        takes(measure, at)
        if measure in self._impossible:
            return Ratio(0 * slices.lengths, slices.lengths, 0, 0)
        if measure in ("L", "Lq"):
            path = self.path if measure == "L" else self._waiting
            return slices.over_time(path.times, path.states)
        if measure in ("W", "Wq"):
            return slices.per_event(*self._sample("sojourn" if measure == "W" else "wait"))
        if measure == "throughput":
            return slices.rate(log.departures[log.fates == SERVED])
        if measure == "utilization":
            busy = self._in_service
            return slices.over_time(busy.times, busy.states / self.station.servers, most=1)
        if measure == "p_wait":
            return slices.per_event(log.arrivals, log.delayed, most=1)
        fate = BLOCKED if measure == "p_block" else ABANDONED
        return slices.per_event(log.departures, log.fates == fate, most=1)

    def _sample(self, measure: str) -> tuple[Any, Any]:
        """When each of these times ended, and how long it was."""
        if measure == "busy_period":
            times, busy = self.path.times, self.path.states > 0
            began, ended = times[1:][busy[1:] > busy[:-1]], times[1:][busy[1:] < busy[:-1]]
            ended = ended[int(busy[0]) :]
            return ended, ended - began[: len(ended)]
        arrivals, departures = self.stays()
        gone = departures <= self.end
        lengths = departures - arrivals if measure == "sojourn" else self.log.waits[self._admitted]
        return departures[gone], lengths[gone]
