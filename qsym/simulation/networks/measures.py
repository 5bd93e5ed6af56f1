"""The measures of a network, read from the log of its visits."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from qsym.errors import NoClosedForm
from qsym.networks.by_station import ByStation
from qsym.networks.reading import per_station, position
from qsym.numeric.networks.arrays import Arrays
from qsym.simulation.batches import Ratio
from qsym.simulation.estimate import Estimate
from qsym.simulation.networks.visits import Visits
from qsym.simulation.observation import Observation, Row, require_path, takes, takes_all
from qsym.simulation.path import SamplePath, present, side_by_side
from qsym.simulation.plan import Plan, read_count

_BY_STATION = {"L": 0, "Lq": 0, "W": 1, "Wq": 1, "throughput": -1, "utilization": 0, "p_wait": 0}
_OPEN = {"total_L": 0, "total_W": 1}
_CLOSED = {"system_throughput": -1, "cycle_time": 1}
_CROWD = 300
_TABULATED = ("L", "W", "throughput", "utilization")


class StationEstimates(ByStation):
    """An estimate for each station, by position or by name."""

    def __repr__(self) -> str:
        return "\n".join(f"{name}: {found}" for name, found in self.items())

    _repr_markdown_: Any = None


class NetworkObservation(Observation):
    arguments = {"p": ("n",), "marginal": ("station", "n")}

    def __init__(self, model: Any, plan: Plan, network: Arrays, visits: Visits) -> None:
        super().__init__(model, plan, visits.count, visits.end)
        self.network, self.visits, self.names = network, visits, model._layout.names
        self.is_closed = network.population is not None
        self._totals = _CLOSED if self.is_closed else _OPEN
        self.measures = (*_BY_STATION, *self._totals, *self.arguments)
        self.counted = "services" if self.is_closed else "customers"
        self._known: dict[str, Any] = {}

    @cached_property
    def _total(self) -> SamplePath:
        return present(self.visits.entries, self.visits.exits, self.end)

    @cached_property
    def _keeps_growing(self) -> bool:
        """For want of a formula: the last quarter of the run is far fuller than its start."""
        if self.is_closed or not isinstance(self._first_answer, NoClosedForm):
            return False
        times, counts = self._total.times, self._total.states
        early, late = counts[times <= self.end / 10], counts[times >= 0.75 * self.end]
        return bool(len(late) and late.min() > max(2 * early.max(), _CROWD))

    @cached_property
    def is_steady(self) -> bool:
        return super().is_steady and not self._keeps_growing

    @property
    def method(self) -> str:
        return "simulation.growing" if self._keeps_growing else super().method

    def _present(self, chosen: Any) -> SamplePath:
        visits = self.visits
        return present(visits.arrivals[chosen], visits.departures[chosen], self.end, self.plan.unit)

    @cached_property
    def _at_station(self) -> list[Any]:
        stations = self.network.station[self.visits.stages]
        return [np.flatnonzero(stations == i) for i in range(len(self.names))]

    @cached_property
    def _paths(self) -> list[SamplePath]:
        return [self._present(chosen) for chosen in self._at_station]

    @cached_property
    def path(self) -> SamplePath:  # type: ignore[override]
        stages = self.model._layout.stages
        paths = [self._present(self.visits.stages == k) for k in range(len(stages))]
        return side_by_side(paths, [x.name for x in stages])

    def path_of(self, name: str) -> SamplePath:
        require_path(name)
        path = side_by_side(self._paths, self.names)
        busy = np.minimum(path.states, self.network.servers).astype(int)
        states = {"present": path.states, "in_service": busy, "waiting": path.states - busy}
        return replace(path, states=states[name])

    def stays(self) -> tuple[Any, Any]:
        return super().stays() if self.is_closed else (self.visits.entries, self.visits.exits)

    def rows(self) -> list[Row]:
        return [
            Row(f"{measure}[{name}]", found, _BY_STATION[measure])
            for measure in _TABULATED
            for (name, found), servers in zip(
                self.estimate(measure, {}).items(), self.network.servers, strict=True
            )
            if measure != "utilization" or servers < math.inf
        ] + [Row(x, self.estimate(x, {}), power) for x, power in self._totals.items()]

    def estimate(self, measure: str, at: Mapping[str, Any]) -> Any:
        if measure not in _BY_STATION:
            return super().estimate(measure, at)
        if at:
            return self._of_station(measure, position(takes(measure, at, "station")[1], self.names))
        stations = range(len(self.names))
        return StationEstimates((self._of_station(measure, i) for i in stations), self.names)

    def _of_station(self, measure: str, station: int) -> Estimate:
        if measure not in self._known:
            self._known[measure] = self.exact(measure, {})
        exact = self._known[measure]
        return self.judged(self._local(measure, station), None if exact is None else exact[station])

    def _local(self, measure: str, station: int) -> Ratio:
        """No server idles while someone waits, so the number present tells how many are busy."""
        slices, visits, servers = self.slices, self.visits, self.network.servers[station]
        path, chosen = self._paths[station], self._at_station[station]
        arrivals, departures = visits.arrivals[chosen], visits.departures[chosen]
        most = math.inf if self.network.population is None else self.network.population
        idle = measure == "utilization" and servers == math.inf
        if idle or measure in ("Lq", "Wq", "p_wait") and servers >= most:
            return Ratio(0 * slices.lengths, slices.lengths, 0, 0)
        if measure == "L":
            return slices.over_time(path.times, path.states)
        if measure == "W":
            return slices.per_event(departures, np.minimum(departures, self.end) - arrivals)
        if measure == "throughput":
            return slices.rate(departures)
        if measure == "utilization":
            return slices.over_time(path.times, np.minimum(path.states / servers, 1), most=1)
        if measure == "p_wait":
            return slices.per_event(arrivals, visits.found[chosen] >= servers, most=1)
        waiting = slices.over_time(path.times, np.maximum(path.states - servers, 0))
        return waiting if measure == "Lq" else Ratio(waiting.top, slices.totals(departures))

    def ratio(self, measure: str, at: Mapping[str, Any]) -> Ratio:
        if measure in self.arguments:
            return self._share(measure, at)
        takes(measure, at)
        slices, visits = self.slices, self.visits
        if self.is_closed:
            return self._cycles(measure)
        if measure == "total_W":
            return slices.per_event(
                visits.exits, np.minimum(visits.exits, self.end) - visits.entries
            )
        return slices.over_time(self._total.times, self._total.states)

    def _cycles(self, measure: str) -> Ratio:
        """A cycle is one visit to the first station, unless the visits were given."""
        each = 1.0 if self.network.visits is None else self.network.visits[0]
        cycles = self.slices.totals(self.visits.departures[self._at_station[0]]) / each
        if measure == "system_throughput":
            return Ratio(cycles, self.slices.lengths)
        return Ratio((self.network.population or 0) * self.slices.lengths, cycles)

    def _share(self, measure: str, at: Mapping[str, Any]) -> Ratio:
        takes_all(measure, at, *self.arguments[measure])
        if measure == "marginal":
            path = self._paths[position(at["station"], self.names)]
            there = path.states == read_count(at["n"], "n")
        else:
            path = self.path_of("present")
            state = [read_count(x, "n") for x in per_station(at["n"], "n", self.names, default=0)]
            there = (path.states == state).all(axis=1)
        return self.slices.over_time(path.times, there, most=1)
