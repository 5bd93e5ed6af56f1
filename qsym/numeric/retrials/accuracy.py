"""The level at which to cut the orbit for a given accuracy, and the error that is left."""

import math
from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from qsym.errors import LimitExceeded
from qsym.numeric.retrials.levels import truncated
from qsym.numeric.retrials.station import Joint, Station

MOST_LEVELS = 1_000_000
MOST_STATES = 30_000_000
MOST_PLACES = 100_000

_GRID = np.unique(np.round(np.append(np.arange(128), np.geomspace(128, 1e12, 600))))
_UNDERFLOW = 760.0
_ATTEMPTS = 10
_FIRST_MARGIN, _STRIDE = math.log(20), math.log(300)


class Estimate(NamedTuple):
    """A value, an estimate of its absolute error, and the level at which the orbit was cut."""

    value: Any
    error: Any
    level: Any


class Orbit:
    """Solves one station at whatever levels are called for."""

    def __init__(self, station: Station) -> None:
        if station.full > MOST_PLACES:
            raise LimitExceeded("retrials.many_places", most=MOST_PLACES)
        self.station = station
        self.at = lru_cache(maxsize=2)(self._at)

    def estimate(
        self, read: Callable[[Joint], float], tolerance: float, reach: float = 1
    ) -> Estimate:
        """Raise the level until the value moves by less than ``tolerance`` times its size.

        That last move is the error estimate. The tail beyond the second level is some hundreds of
        times lighter than beyond the first, so the estimate errs on the safe side. ``reach`` is
        the highest level whose probability the value needs with all its digits.
        """
        depth, last = _FIRST_MARGIN - math.log(tolerance), self.station.last_level
        coarse = self.level_for(depth, reach)
        before = None
        for attempt in range(1, _ATTEMPTS + 1):
            least = (1.05 if before is None else 1.3) * coarse + 2
            level = int(min(max(self.level_for(depth + attempt * _STRIDE, reach), least), last))
            value = read(self.at(level))
            rounding = 4e-16 * math.sqrt(level + self.station.full + 10) * abs(value)
            if level == last:
                return Estimate(value, rounding, level)
            change = abs(value - (read(self.at(coarse)) if before is None else before))
            if change <= max(tolerance * abs(value), 10 * rounding, 1e-300):
                return Estimate(value, change + rounding, level)
            coarse, before = level, value
        raise LimitExceeded("retrials.unsettled", level=level, error=f"{change:.0e}")

    def whole(self, reach: float = 16) -> Joint:
        """The law, with a tail that floats cannot tell from nothing."""
        return self.at(self.level_for(48, reach))

    def level_for(self, depth: float, reach: float) -> int:
        """A level beyond which the tail should be exp(−depth) times the mass near ``reach``."""
        levels, logs = self._forecast
        if len(levels) == 1:
            return 0
        start = max(int(logs.argmax()), min(int(np.searchsorted(levels, reach)), len(levels) - 1))
        goal = max(logs[start], logs.max() - _UNDERFLOW) - depth
        falling = np.maximum.accumulate(-logs[logs.argmax() :])
        level = np.interp(-goal, falling, levels[logs.argmax() :]) + 2
        return int(min(level, self.station.last_level))

    def drift(self) -> float:
        """The slope of the logarithm of the orbit's law, very far out."""
        return float(np.diff(self._forecast[1][-2:]).sum())

    @cached_property
    def _forecast(self) -> tuple[Any, Any]:
        """Roughly, the logarithm of the mass of some levels.

        The station is taken to be in equilibrium for each size of the orbit, as if retrials were
        more Poisson arrivals, which makes the orbit a birth-death process.
        """
        station = self.station
        j = np.append(_GRID[_GRID < station.last_level], min(station.last_level, _GRID[-1] * 2))
        blocked, free, retrials = np.ones(len(j)), np.zeros(len(j)), j * station.retrial
        offered = station.calls(j) + retrials
        for i, death in enumerate(station.departures(np.arange(1, station.full + 1)).tolist()):
            if station.population < np.inf:
                offered = station.calls(i + j) + retrials
            flow = offered * blocked
            total = flow + death
            blocked, free = flow / total, death / total
        up = station.calls(station.full + j) * station.first * blocked
        down = (j + 1) * (
            station.retrial * (1 - station.later + station.later * free) + station.abandon
        )
        with np.errstate(all="ignore"):
            slopes = np.log(np.clip(np.nan_to_num(up / down), 1e-300, 1e300))
        steps = np.diff(j)
        mean_slopes = slopes[:-1] + np.diff(slopes) * (steps - 1) / (2 * steps)
        return j, np.append(0, np.cumsum(steps * mean_slopes))

    def _at(self, level: int) -> Joint:
        if level > MOST_LEVELS or (level + 1) * (self.station.full + 1) > MOST_STATES:
            raise LimitExceeded(
                "retrials.many_levels", level=level, levels=MOST_LEVELS, states=MOST_STATES
            )
        joint = truncated(self.station, level)
        if not np.isfinite(joint.table.sum()):
            raise LimitExceeded("retrials.far_apart")
        return joint
