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
_ATTEMPTS, _DOUBLINGS = 16, 6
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
        self, read: Callable[[Joint], float], tolerance: float, reach: float = 1, noise: float = 0
    ) -> Estimate:
        """Raise the level until the value moves by less than ``tolerance`` times its size.

        The error at a level is proportional to the flow that is cut off there. That flow usually
        falls some hundredfold from one level to the next, and the last move of the value is then
        a generous estimate of the error; where it falls slowly, the estimate is scaled up.
        ``reach`` is the highest level whose probability the value needs with all its digits, and
        ``noise`` the absolute error of ``read`` itself.
        """
        depth, last = _FIRST_MARGIN - math.log(tolerance), self.station.last_level
        coarse = self.level_for(depth, reach)
        wanted = max(self.level_for(depth + _STRIDE, reach), 1.05 * coarse + 2)
        if wanted < last:
            self._require_room(int(wanted))
            before, cut_before = read(self.at(coarse)), self._cut_off(coarse)
        for _ in range(_ATTEMPTS):
            level = int(min(wanted, last))
            value, cut = read(self.at(level)), self._cut_off(level)
            rounding = 1e-15 * math.sqrt(level + self.station.full + 10) * abs(value) + noise
            if level == last:
                return Estimate(value, rounding, level)
            ratio = min(cut / cut_before, 1 - 1e-9) if cut_before else 0.0
            change = abs(value - before)
            error = max(change, rounding) * max(1, 10 * ratio / (1 - ratio))
            allowed = max(tolerance * abs(value), 10 * rounding, 1e-300)
            if error <= allowed:
                return Estimate(value, error + rounding, level)
            pace = -math.log(max(ratio, 1e-300)) / (level - coarse)
            missing = max(math.log(error / allowed) + math.log(max(ratio, 1e-300)), _STRIDE / 2)
            wanted = level + min(max(missing / pace, 0.1 * level), 3 * level) + 2
            coarse, before, cut_before = level, value, cut
        raise LimitExceeded("retrials.unsettled", level=level, error=f"{change:.0e}")

    def whole(self, reach: float = 16) -> Joint:
        """The law, with a tail that floats cannot tell from nothing."""
        level, full = self.level_for(48, reach), self.station.full
        for _ in range(_DOUBLINGS):
            needed = self.at(level).probability(full, min(reach, level))
            if level == self.station.last_level or self._cut_off(level) <= 1e-14 * needed:
                break
            level = int(min(2 * level, self.station.last_level))
        return self.at(level)

    def _cut_off(self, level: int) -> float:
        return (level + 1) * float(self.at(level).table[-1, -1])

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
        j = np.append(_GRID[station.last_level > _GRID], min(station.last_level, _GRID[-1] * 2))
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

    def _require_room(self, level: int) -> None:
        if level > MOST_LEVELS or (level + 1) * (self.station.full + 1) > MOST_STATES:
            raise LimitExceeded(
                "retrials.many_levels", level=level, levels=MOST_LEVELS, states=MOST_STATES
            )

    def _at(self, level: int) -> Joint:
        self._require_room(level)
        joint = truncated(self.station, level)
        if not np.isfinite(joint.table.sum()):
            raise LimitExceeded("retrials.far_apart")
        return joint
