"""M/G/1 with retrials in floats: the orbit at the ends of services, and its moments."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.linalg import solve, toeplitz

from qsym.errors import LimitExceeded
from qsym.numeric.retrials.accuracy import Orbit
from qsym.numeric.retrials.station import Joint, Station
from qsym.numeric.single_server.durations import Duration, coefficients

MOST_LEVELS = 50_000
_LEVELS_FOLLOWED = 1500


@dataclass(frozen=True)
class GeneralStation(Station):
    """``service`` is the inverse of the mean of ``duration``."""

    duration: Any = None

    @classmethod
    def like(cls, station: Station, duration: Duration) -> "GeneralStation":
        return replace(cls(**vars(station)), duration=duration)

    def tails(self, count: int) -> Any:
        """The probability of more than k arrivals during a service."""
        duration: Duration = self.duration
        found = duration.tails(self.arrival, count)
        if found is None:
            return coefficients(lambda gap: duration.drop(self.arrival * gap) / gap, count)
        return found


class GeneralOrbit(Orbit):
    station: GeneralStation

    def level_for(self, depth: float, reach: float) -> int:
        """A service more variable than an exponential one stretches the tail."""
        spread = self.station.duration.moment(2) * self.station.service**2 / 2
        return int(super().level_for(depth, reach) * (min(spread, 100) if spread > 1 else 1))

    def _require_room(self, level: int) -> None:
        if level > MOST_LEVELS:
            raise LimitExceeded("retrials.many_levels_general", level=level, levels=MOST_LEVELS)

    def _at(self, level: int) -> Joint:
        """The orbit left by a departure falls by one at most, so each cut gives the next term.

        ``idle[j]`` and ``busy[j]`` are also the rates, over λ, at which a service starts with j
        left in orbit, for a new customer and for one from the orbit.
        """
        self._require_room(level)
        station = self.station
        tails = np.trim_zeros(station.tails(level + 2), "b")[::-1]
        nobody, ratio = (
            station.duration.law.laplace(station.arrival),
            station.arrival / station.retrial,
        )
        table, starts = np.zeros((level + 1, 2)), np.zeros(level + 1)
        for j in range(level + 1):
            starts[j] = table[j, 0] = table[j - 1, 1] * ratio / j if j else 1
            span = min(j + 1, len(tails))
            table[j, 1] = starts[j + 1 - span : j + 1] @ tails[len(tails) - span :] / nobody
            starts[j] += table[j, 1]
            if starts[j] > 1e100:
                table[: j + 1] /= starts[j]
                starts[: j + 1] /= starts[j]
        return Joint(station, table / table.sum())


def orbit_of(station: Station) -> Orbit:
    return GeneralOrbit(station) if isinstance(station, GeneralStation) else Orbit(station)


def remaining_waits(station: GeneralStation, level: int) -> Any:
    """The mean wait left to one of j customers in orbit when the server is idle, for j ≥ 1.

    Arrivals that would take the orbit past the level are dropped.
    """
    j = np.arange(1.0, min(level, _LEVELS_FOLLOWED) + 1)
    arrivals = -np.diff(np.append(1, station.tails(len(j))))
    grown = np.triu(toeplitz(arrivals))
    grown[:, -1] += 1 - grown.sum(axis=1)
    others = (j - 1) * station.retrial
    moves = station.arrival * grown + others[:, None] * np.roll(grown, 1, axis=0)
    leaving = np.diag(station.arrival + j * station.retrial)
    return solve(leaving - moves, 1 + (station.arrival + others) / station.service)


def one_server_measure(name: str, order: int, station: Station) -> float:
    """A mean or a moment, from the series at z = 1 of the generating function of the orbit.

    With T = (1 − A)/(1 − z), where A counts the arrivals in a service, that function is a
    multiple of exp(∫ λT/(θ(1 − T)))/(1 − T). All the terms of these series are positive.
    """
    rate, load = station.arrival, station.arrival / station.service
    highest = max(order, 2 if name == "orbit_variance" else 1)
    tail = [load ** (k + 1) for k in range(highest + 1)]
    if isinstance(station, GeneralStation):
        moment = station.duration.moment
        tail[1:] = [rate**k * moment(k) / math.factorial(k) for k in range(2, highest + 2)]
    idle, inverse, growth = (station.service - rate) / station.service, [1.0], [1.0]
    for k in range(1, highest + 1):
        inverse.append(np.dot(tail[k:0:-1], inverse) / idle)
        slopes = rate / station.retrial / idle * np.array([load, *inverse[1:k]])
        growth.append(np.dot(slopes[::-1], growth) / k)
    moments = [
        math.factorial(k) * np.dot(inverse[k::-1], growth[: k + 1]) for k in range(highest + 1)
    ]
    orbit = moments[1]
    found = {"Lq": orbit, "L": orbit + load, "Wq": orbit / rate, "W": (orbit + load) / rate}
    found |= dict.fromkeys(("busy", "utilization", "p_wait"), load) | {"throughput": rate}
    found |= {"p_block": 0.0, "p_abandon": 0.0, "orbit_moment": moments[order]}
    if name == "orbit_variance":
        return float(moments[2] if moments[2] == np.inf else moments[2] + orbit - orbit**2)
    return float(found[name])
