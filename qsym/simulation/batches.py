"""Confidence intervals by batch means.

Each measure is a ratio of two totals: area over time, waits over customers. The run is cut into
20 stretches of equal length, whose totals are nearly independent if the run is long, and
Student's interval is applied to the residuals of the ratio. Queues give skewed totals, which
make that interval too short on one side, so it is stretched by Hall's cubic transformation.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import stdtrit

from qsym.simulation.estimate import Estimate
from qsym.simulation.path import integrals

BATCHES = 20
SLICES = 8 * BATCHES
_MOST_CORRELATION = 0.45
_FEWEST_SEEN = 10


@dataclass(frozen=True)
class Ratio:
    """The totals in each slice of a run, and the range in which their ratio must lie."""

    top: Any
    bottom: Any
    least: float = 0.0
    most: float = math.inf


class Slices:
    """The time from ``first`` to ``last``, in equal parts."""

    def __init__(self, first: float, last: float) -> None:
        self.edges = np.linspace(first, last, SLICES + 1)
        self.lengths = np.diff(self.edges)

    def areas(self, times: Any, values: Any) -> Any:
        return np.diff(integrals(times, values, self.edges))

    def totals(self, times: Any, weights: Any = None) -> Any:
        """The number of events in each slice, or the sum of their weights."""
        places = np.searchsorted(self.edges, times)
        return np.bincount(places, weights, SLICES + 2)[1:-1].astype(float)

    def over_time(self, times: Any, values: Any, least: float = 0, most: float = math.inf) -> Ratio:
        return Ratio(self.areas(times, values), self.lengths, least, most)

    def variance(self, times: Any, values: Any) -> Ratio:
        mean = self.areas(times, values).sum() / (self.lengths.sum() or 1)
        return self.over_time(times, (values - mean) ** 2)

    def per_event(self, times: Any, values: Any, most: float = math.inf) -> Ratio:
        return Ratio(self.totals(times, values), self.totals(times), 0, most)

    def rate(self, times: Any) -> Ratio:
        return Ratio(self.totals(times), self.lengths)


def estimated(ratio: Ratio, confidence: float) -> Estimate:
    if not ratio.bottom.sum():
        return Estimate(math.nan, math.nan, math.nan, reliable=False)
    value = float(ratio.top.sum() / ratio.bottom.sum())
    if ratio.least == ratio.most:
        return Estimate(ratio.least, ratio.least, ratio.most)
    if not math.isfinite(value):
        return Estimate(value, math.nan, math.nan, reliable=False)
    if value <= ratio.least or value >= ratio.most * (1 - 1e-12):
        return _never_seen(value, ratio, confidence)
    slices = ratio.top - value * ratio.bottom
    residuals = _merged(slices)
    if residuals.std() <= 1e-12 * np.abs(ratio.top).sum():
        return Estimate(value, value, value, reliable=_is_spread(ratio))
    error = residuals.std(ddof=1) * math.sqrt(BATCHES) / ratio.bottom.sum()
    below, above = _reaches(residuals, float(stdtrit(BATCHES - 1, (1 + confidence) / 2)))
    return Estimate(
        value,
        float(max(value - below * error, ratio.least)),
        float(min(value + above * error, ratio.most)),
        reliable=_is_spread(ratio) and _correlation(slices) < _MOST_CORRELATION,
    )


def _merged(slices: Any) -> Any:
    return slices.reshape(BATCHES, -1).sum(axis=1)


def _reaches(residuals: Any, student: float) -> tuple[float, float]:
    """How many standard errors the interval goes down and up: never fewer than Student's."""
    skew = float(np.mean((residuals / residuals.std()) ** 3)) / (6 * math.sqrt(len(residuals)))
    if abs(skew) < 1e-9:
        return student, student
    below, above = (
        abs(math.cbrt(1 + 6 * skew * (x - skew)) - 1) / abs(2 * skew) for x in (student, -student)
    )
    return max(below, student), max(above, student)


def _correlation(slices: Any) -> float:
    return float(slices[1:] @ slices[:-1] / (slices @ slices))


def _is_spread(ratio: Ratio) -> bool:
    """Whether enough batches saw the thing that is measured, and saw it fail to happen."""
    top, bottom = _merged(ratio.top), _merged(ratio.bottom)
    seen = (bottom > 0) & (top != 0)
    if ratio.most < math.inf:
        seen &= top < ratio.most * bottom * (1 - 1e-12)
    return bool(seen.sum() >= _FEWEST_SEEN)


def _never_seen(value: float, ratio: Ratio, confidence: float) -> Estimate:
    """All that a run can say is that few batches would have shown anything else."""
    reach = (ratio.most - ratio.least) * (1 - (1 - confidence) ** (1 / BATCHES))
    if value <= ratio.least:
        return Estimate(ratio.least, ratio.least, ratio.least + reach, reliable=False)
    return Estimate(ratio.most, ratio.most - reach, ratio.most, reliable=False)
