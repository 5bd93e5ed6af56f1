"""The rates of a Markovian retrial queue, and its measures from a law on its states."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse


@dataclass(frozen=True)
class Station:
    """``places`` counts the servers too. ``first`` and ``later`` are the chances of trying again
    after a first failure and after a later one. ``orbit`` and ``population`` may be infinite.
    """

    arrival: float
    service: float
    retrial: float
    servers: int
    places: int
    orbit: float = np.inf
    population: float = np.inf
    first: float = 1.0
    later: float = 1.0
    abandon: float = 0.0

    @property
    def full(self) -> int:
        """The most customers that the station ever holds."""
        return int(min(self.places, self.population))

    @property
    def last_level(self) -> float:
        return min(self.orbit, self.population - self.full) if self.first else 0

    @property
    def is_stable(self) -> bool:
        drained = self.last_level < np.inf or self.later < 1 or self.abandon > 0
        return drained or self.arrival * self.first < self.servers * self.service

    @property
    def is_plain_single(self) -> bool:
        """One server, no waiting place, and nobody is ever lost."""
        whole = self.last_level == np.inf and self.first == self.later == 1 and not self.abandon
        return whole and self.places == 1

    @property
    def is_stiff(self) -> bool:
        """Retrials are so fast that following the chain jump by jump would be slow."""
        return self.retrial > 20 * (self.arrival + self.servers * self.service)

    def calls(self, present: Any) -> Any:
        if self.population == np.inf:
            return np.full(np.shape(present), self.arrival)
        return self.arrival * np.maximum(self.population - present, 0)

    def busy(self, i: Any) -> Any:
        return np.minimum(i, self.servers)

    def departures(self, i: Any) -> Any:
        return self.service * self.busy(i) + self.abandon * (i - self.busy(i))

    def joining(self, j: Any) -> Any:
        """The chance that a new customer who finds the station full goes to the orbit."""
        return self.first * (j < self.orbit)

    def entries(self, i: Any, j: Any) -> Any:
        return self.calls(i + j) * np.where(i < self.full, 1, self.joining(j))

    def leaving_orbit(self, i: Any) -> Any:
        """The rate at which one customer of the orbit leaves it for good without a place."""
        return self.abandon + self.retrial * (1 - self.later) * (i == self.full)

    def rates(self, level: int, in_orbit: Callable[[Any], Any] = lambda j: j) -> Any:
        """The chain up to an orbit of ``level``, state (i, j) being row j·(full + 1) + i.

        Only ``in_orbit(j)`` of the j customers in orbit are taken to move.
        """
        width = self.full + 1
        j, i = np.divmod(np.arange(width * (level + 1)), width)
        has_room = i < self.full
        moves = [
            (1, self.calls(i + j) * has_room),
            (-1, self.departures(i)),
            (width, self.entries(i, j) * ~has_room * (j < level)),
            (1 - width, in_orbit(j) * self.retrial * has_room),
            (-width, in_orbit(j) * self.leaving_orbit(i)),
        ]
        rows = [np.flatnonzero(rate > 0) for _, rate in moves]
        columns = [row + step for row, (step, _) in zip(rows, moves, strict=True)]
        values = [rate[row] for row, (_, rate) in zip(rows, moves, strict=True)]
        where = np.concatenate(rows), np.concatenate(columns)
        return sparse.csr_array((np.concatenate(values), where), shape=(len(i), len(i)))


class Joint:
    """``table[j, i]`` is the probability of state (i, j)."""

    def __init__(self, station: Station, table: Any) -> None:
        self.station, self.table = station, table
        self.j, self.i = np.ogrid[: float(len(table)), : float(table.shape[1])]

    def mean(self, reward: Any) -> float:
        reward = np.atleast_2d(reward).astype(float)
        if len(reward) == 1 and reward.size > 1:
            return float((self.table @ reward[0]).sum())
        return float((self.table * reward).sum())

    def probability(self, i: float, j: float) -> float:
        inside = 0 <= j < len(self.table) and 0 <= i < self.table.shape[1]
        return float(self.table[int(j), int(i)]) if inside else 0.0

    def present(self, n: float) -> float:
        return sum(self.probability(i, n - i) for i in range(self.table.shape[1]))

    def partial(self, i: float, z: float, order: int = 0) -> float:
        """A derivative of the generating function of the orbit, on the states with this i."""
        if not 0 <= i < self.table.shape[1]:
            return 0.0
        return float(self.table[:, int(i)] @ power_slope(self.j[:, 0], z, order))

    def bivariate(self, x: float, z: float, in_x: int = 0, in_z: int = 0) -> float:
        return float(
            power_slope(self.j[:, 0], z, in_z) @ self.table @ power_slope(self.i[0], x, in_x)
        )

    def measure(self, name: str) -> float:
        station, i, j, mean = self.station, self.i, self.j, self.mean
        busy, found = station.busy(i), self.measure

        def share(chance: Any) -> float:
            return mean(station.calls(i + j) * chance) / found("offered")

        formulas: dict[str, Callable[[], float]] = {
            "Lq": lambda: self.bivariate(1, 1, in_z=1),
            "L": lambda: mean(i) + found("Lq"),
            "busy": lambda: mean(busy),
            "orbit_variance": lambda: mean((j - found("Lq")) ** 2),
            "throughput": lambda: station.service * found("busy"),
            "utilization": lambda: found("busy") / station.servers,
            "offered": lambda: mean(station.calls(i + j)),
            "admitted": lambda: mean(station.entries(i, j)),
            "W": lambda: found("L") / found("admitted"),
            "Wq": lambda: (found("Lq") + mean(i - busy)) / found("admitted"),
            "p_wait": lambda: share(i >= station.servers),
            "p_block": lambda: share((i == station.full) * (1 - station.joining(j))),
            "p_abandon": lambda: (
                mean(j * station.leaving_orbit(i) + station.abandon * (i - busy)) / found("offered")
            ),
        }
        return formulas[name]()


def power_slope(powers: Any, z: float, order: int) -> Any:
    """The derivative of that order of z to each of the powers."""
    slope = float(z) ** np.maximum(powers - order, 0)
    for k in range(order):
        slope = slope * np.maximum(powers - k, 0)
    return slope
