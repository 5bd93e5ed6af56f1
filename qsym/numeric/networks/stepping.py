"""The fluid model in small steps of time, for any mixture of priorities and order of arrival.

A line is a queue of layers, each the fluid of several stages that came in one step. In a step,
each station serves what its lines held at the start, so a visit takes at least one step: the
error is proportional to the step.
"""

from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np

from qsym.numeric.networks.arrays import Arrays

STEPS = 20_000
_CORNERS = 2000


class Stepping:
    """``groups`` lists the stages that are added up in each level."""

    def __init__(
        self, net: Arrays, start: Sequence[float], groups: Sequence[Sequence[int]]
    ) -> None:
        self.net, self.start, self.groups = net, np.array(start, dtype=float), groups
        self._work = 1 / (net.service * net.servers[net.station])

    def _run(self, until: float) -> Any:
        net, step = self.net, until / STEPS
        masks = [
            [
                (net.station == i) & (net.rank == rank)
                for rank in np.unique(net.rank[net.station == i])
            ]
            for i in range(len(net.servers))
        ]
        stations: list[list[tuple[Any, deque[Any]]]] = [
            [(x, deque()) for x in row] for row in masks
        ]
        levels = np.empty((STEPS + 1, len(self.start)))
        levels[0] = incoming = self.start
        for k in range(STEPS):
            served = np.zeros(len(incoming))
            for lines in stations:
                time = step
                for mask, line in lines:
                    if (layer := incoming * mask).any():
                        line.append((layer, layer @ self._work))
                    time = _serve(line, time, served)
            incoming = net.arrival * step + served @ net.routing
            levels[k + 1] = levels[k] - served + incoming
        return np.column_stack([np.maximum(levels[:, list(x)], 0).sum(axis=1) for x in self.groups])

    def at(self, times: Any) -> Any:
        until = float(times.max(initial=0)) or 1.0
        grid = np.linspace(0, until, STEPS + 1)
        return np.stack([np.interp(times, grid, x) for x in self._run(until).T], axis=-1)

    def horizon(self, cycles: int) -> float:
        """A few times what the busiest station would need to catch up."""
        passes = np.linalg.inv(np.eye(len(self.start)) - self.net.routing)
        backlog, load = (
            np.bincount(self.net.station, x @ passes * self._work)
            for x in (self.start, self.net.arrival)
        )
        return float(cycles * (backlog / np.maximum(abs(1 - load), 0.05)).max()) or 1.0

    def corners(self, until: float) -> tuple[Any, Any]:
        times = np.linspace(0, until, _CORNERS + 1)
        return times, self.at(times)


def _serve(line: deque[Any], time: float, served: Any) -> float:
    """Work on a line for so long, and give back the time that is left."""
    while line and time > 0:
        layer, work = line.popleft()
        if work > time:
            served += layer * (time / work)
            line.appendleft((layer * (1 - time / work), work - time))
            return 0.0
        served += layer
        time -= work
    return time
