"""The measures of a queue, read from the log of a run."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from qsym.queues.question import MEANS, TIMES
from qsym.simulation.batches import Ratio
from qsym.simulation.distributions import of_count, of_law
from qsym.simulation.observation import Observation, Row, require_path, takes, takes_all
from qsym.simulation.path import SamplePath, present, side_by_side
from qsym.simulation.plan import Plan, read_count
from qsym.simulation.stations.recursions import TIE
from qsym.simulation.stations.station import ABANDONED, BLOCKED, SERVED, Log, Spells, Station

_EMBEDDED = ("p_arrival", "p_departure")
_OF_RETRIALS = ("busy", "orbit_variance", "joint")


class QueueObservation(Observation):
    """A customer's times count in the batch in which that customer leaves."""

    measures: tuple[str, ...] = (*MEANS, "p", "pgf", *_EMBEDDED, *TIMES)
    arguments = {"p": ("n",), "pgf": ("z",)} | dict.fromkeys(TIMES, ())
    arguments |= dict.fromkeys(_EMBEDDED, ("n",)) | {"joint": ("busy", "orbit")}

    def __init__(self, queue: Any, plan: Plan, station: Station, whole: Log) -> None:
        super().__init__(queue, plan, len(whole.arrivals) - station.initial, whole.end)
        self.station, self.whole, self.notes = station, whole, station.notes
        self.measures += _OF_RETRIALS if station.orbit else ()
        self.focus = queue._specification.focus
        self.log = whole if self.focus is None else whole.of_class(self.focus)

    @cached_property
    def path(self) -> SamplePath:  # type: ignore[override]
        return present(*self.stays(), self.end, self.plan.unit)

    @cached_property
    def _in_service(self) -> SamplePath:
        return self._count(self.log.held, self.log.broken)

    @cached_property
    def _waiting(self) -> SamplePath:
        if self.log.orbiting is not None:
            return self._count(self.log.orbiting)
        return self._count(Spells(*self.stays()), self.log.held)

    def _count(self, spells: Spells, less: Spells | None = None) -> SamplePath:
        entries, exits = spells[:2]
        if less is not None:
            entries, exits = np.append(entries, less.stops), np.append(exits, less.starts)
        return present(entries, exits, self.end, self.plan.unit)

    @cached_property
    def classes(self) -> tuple["QueueObservation", ...]:  # type: ignore[override]
        queues = self.model.classes if self.focus is None and len(self.station.shares) > 1 else ()
        return tuple(QueueObservation(x, self.plan, self.station, self.whole) for x in queues)

    def path_of(self, name: str) -> SamplePath:
        require_path(name)
        return self.path if name == "present" else getattr(self, f"_{name}")

    @cached_property
    def _admitted(self) -> Any:
        admitted = self.log.fates != BLOCKED
        return slice(None) if admitted.all() else admitted

    def stays(self) -> tuple[Any, Any]:
        return self.log.arrivals[self._admitted], self.log.departures[self._admitted]

    def rows(self) -> list[Row]:
        names = [x for x in MEANS if x not in self._impossible]
        return [Row(x, self.estimate(x, {}), MEANS[x][1]) for x in names] + [
            Row(f"{name}[{rank}]", part.estimate(name, {}), MEANS[name][1])
            for name in ("L", "W", "Wq")
            for rank, part in enumerate(self.classes)
        ]

    @cached_property
    def _impossible(self) -> set[str]:
        """The measures that are 0 by the very make of the queue."""
        station, orbit = self.station, self.station.orbit
        top, prompt = min(station.room, station.population), not station.pauses
        cases = {
            "Lq Wq p_abandon": prompt and top <= station.servers,
            "p_wait": prompt and station.population <= station.servers,
            "p_block": station.room >= station.population and not (orbit and orbit.joins < 1),
            "p_abandon": station.patience is None and not (orbit and orbit.stays < 1),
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
            return of_count(slices, measure, at, self.path.times, self.path.states)
        if measure in _EMBEDDED:
            when, counts = self._found() if measure == "p_arrival" else self._left_behind()
            return slices.per_event(
                when, counts == read_count(takes(measure, at, "n")[1], "n"), most=1
            )
        if measure in _OF_RETRIALS:
            return self._of_retrials(measure, at)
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

    def _found(self) -> tuple[Any, Any]:
        """When each customer came, admitted or not, and how many were there."""
        arrivals, admitted = self.log.arrivals, self.log.fates != BLOCKED
        gone = np.searchsorted(np.sort(self.stays()[1]), arrivals * TIE, side="right")
        return arrivals, np.maximum(np.cumsum(admitted) - admitted - gone, 0)

    def _left_behind(self) -> tuple[Any, Any]:
        """When each service ended, and how many stayed."""
        arrivals, departures = self.stays()
        order = np.argsort(departures, kind="stable")
        stayed = np.searchsorted(arrivals * TIE, departures[order]) - np.arange(len(order)) - 1
        served = self.log.fates[self._admitted][order] == SERVED
        return departures[order][served], np.maximum(stayed[served], 0)

    def _of_retrials(self, measure: str, at: Mapping[str, Any]) -> Ratio:
        if measure != "joint":
            takes(measure, at)
            path = self._in_service if measure == "busy" else self._waiting
            read = self.slices.over_time if measure == "busy" else self.slices.variance
            return read(path.times, path.states)
        takes_all(measure, at, "busy", "orbit")
        both = side_by_side([self.path, self._waiting], ())
        busy, orbit = (read_count(at[x], x) for x in ("busy", "orbit"))
        there = (both.states == [busy + orbit, orbit]).all(axis=1)
        return self.slices.over_time(both.times, there, most=1)

    def _sample(self, measure: str) -> tuple[Any, Any]:
        """When each of these times ended, and how long it was."""
        if measure == "busy_period":
            return self._busy_periods()
        arrivals, departures = self.stays()
        gone = departures <= self.end
        lengths = departures - arrivals if measure == "sojourn" else self.log.waits[self._admitted]
        return departures[gone], lengths[gone]

    def _busy_periods(self) -> tuple[Any, Any]:
        """Each runs from the first start of service in an empty system until it is empty again."""
        log = self.whole
        latest, starts = np.maximum.accumulate(log.departures), np.sort(log.held.starts)
        emptied = latest[latest <= np.append(log.arrivals[1:], self.end) * TIE]
        firsts = np.searchsorted(starts, np.append(0, emptied)[:-1] / TIE)
        began = np.append(starts, math.inf)[firsts]
        return emptied[began < emptied], (emptied - began)[began < emptied]
