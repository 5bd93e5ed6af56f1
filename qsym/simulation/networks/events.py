"""Any network, event by event: closed, started full, or with lines that grow without end.

Services are exponential, so one that is interrupted can be drawn afresh when it resumes.
"""

import math
from array import array
from bisect import bisect
from collections import deque
from heapq import heappop, heappush
from typing import Any

import numpy as np

from qsym.numeric.networks.arrays import Arrays
from qsym.simulation.networks.visits import Visits
from qsym.simulation.plan import CHUNK, Plan


def by_events(network: Arrays, initial: list[int], plan: Plan) -> Visits:
    system = _System(network, plan)
    for stage in plan.random("start").permutation(np.repeat(range(len(initial)), initial)).tolist():
        system.admit(stage, 0.0)
    return system.run()


def _choices(weights: Any) -> tuple[list[float], list[int]]:
    """Cumulated probabilities with what each leads to: −1 for what they lack to reach 1."""
    places = np.flatnonzero(weights > 0)
    bounds = np.cumsum(weights[places]).tolist()
    if bounds and bounds[-1] > 1 - 1e-12:
        bounds[-1] = 1.0
    return bounds, [*places.tolist(), -1]


class _System:
    """A visit is known by its number. ``serving`` maps those in service to when they will end."""

    def __init__(self, network: Arrays, plan: Plan) -> None:
        self.network, self.plan = network, plan
        self.station, self.servers = network.station.tolist(), network.servers.tolist()
        self.means = (1 / network.service).tolist()
        self.rank, self.lines = [0] * len(self.station), []
        for station in range(len(self.servers)):
            here = np.flatnonzero(network.station == station)
            ranks, places = np.unique(network.rank[here], return_inverse=True)
            self.lines.append([deque[int]() for _ in ranks])
            for stage, place in zip(here.tolist(), places.tolist(), strict=True):
                self.rank[stage] = place
        self.serving: list[dict[int, float]] = [{} for _ in self.servers]
        self.present = [0] * len(self.servers)
        self.ends: list[tuple[float, int]] = []
        self.work = plan.exponentials("services")
        self.stages, self.owners, self.found = (array("l") for _ in range(3))
        self.arrivals, self.departures, self.entries, self.exits = (array("d") for _ in range(4))

    def run(self) -> Visits:
        plan, ends, rate = self.plan, self.ends, float(self.network.arrival.sum())
        gap, door, turn = (
            plan.exponentials("arrivals"),
            plan.uniforms("doors"),
            plan.uniforms("routes"),
        )
        door_bounds, doors = _choices(self.network.arrival / (rate or 1))
        routes, closed = (
            [_choices(x) for x in self.network.routing],
            self.network.population is not None,
        )
        now, count, events = 0.0, 0, 0
        coming = gap() / rate if rate else math.inf
        while count < plan.count:
            time = ends[0][0] if ends and ends[0][0] < coming else coming
            if time > plan.duration or time == math.inf:
                break
            if (now := time) == coming:
                self.admit(doors[bisect(door_bounds, door())], now)
                coming, count = now + gap() / rate, count + 1
            elif self._finish(visit := heappop(ends)[1], now):
                bounds, targets = routes[self.stages[visit]]
                if (stage := targets[bisect(bounds, turn())]) < 0:
                    self.exits[self.owners[visit]] = now
                else:
                    self._enter(stage, self.owners[visit], now)
                count += closed
            if not (events := events + 1) % CHUNK:
                plan.foresee(len(self.stages) / 2)
                plan.report(count, now)
        columns = "stages arrivals departures found entries exits".split()
        end = now if plan.duration == math.inf else plan.duration
        return Visits(end, count, *(np.array(getattr(self, x)) for x in columns))

    def admit(self, stage: int, now: float) -> None:
        self.entries.append(now)
        self.exits.append(math.inf)
        self._enter(stage, len(self.entries) - 1, now)

    def _enter(self, stage: int, customer: int, now: float) -> None:
        station, visit = self.station[stage], len(self.stages)
        self.stages.append(stage)
        self.owners.append(customer)
        self.arrivals.append(now)
        self.departures.append(math.inf)
        self.found.append(self.present[station])
        self.present[station] += 1
        serving, lines, rank = self.serving[station], self.lines[station], self.rank[stage]
        if len(serving) < self.servers[station]:
            self._start(visit, serving, now)
            return
        if rank < len(lines) - 1:
            lowest, weakest = max((self.rank[self.stages[x]], x) for x in serving)
            if lowest > rank:
                del serving[weakest]
                lines[lowest].appendleft(weakest)
                self._start(visit, serving, now)
                return
        lines[rank].append(visit)

    def _start(self, visit: int, serving: dict[int, float], now: float) -> None:
        serving[visit] = end = now + self.work() * self.means[self.stages[visit]]
        heappush(self.ends, (end, visit))

    def _finish(self, visit: int, now: float) -> bool:
        """False if this service was interrupted since its end was drawn."""
        station = self.station[self.stages[visit]]
        serving = self.serving[station]
        if serving.get(visit) != now:
            return False
        del serving[visit]
        self.departures[visit] = now
        self.present[station] -= 1
        for line in self.lines[station]:
            if line:
                self._start(line.popleft(), serving, now)
                break
        return True
