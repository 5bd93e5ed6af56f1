"""Counts of arrivals in floats, for processes whose increments are independent."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.integrate import quad

from qsym.errors import LimitExceeded
from qsym.numeric.laws.base import FloatLaw, Function, integrate
from qsym.numeric.laws.combined import sum_of
from qsym.numeric.laws.counting import Binomial, Poisson, Tabulated

_LARGEST_THINNED = 2000


def slope(f: Function, x: float) -> float:
    """The derivative on the right, from a polynomial through five close points."""
    h = 2e-4 * min(x, 1) or 1e-5
    return float(np.dot([-25, 48, -36, 16, -3], [f(x + k * h) for k in range(5)]) / (12 * h))


class Arrivals:
    kinks: Sequence[float] = ()

    def count(self, start: float, end: float) -> Any:
        raise NotImplementedError

    def outside(self, start: float, end: float, horizon: float) -> FloatLaw:
        return sum_of([self.count(0, start), self.count(end, horizon)])

    def conditional(self, start: float, end: float, n: int, horizon: float, total: float) -> float:
        """P(n arrivals between start and end | total by the horizon), by Bayes's formula."""
        low, high = min(start, horizon), min(end, horizon)
        inside, rest = self.count(low, high), self.outside(low, high, horizon)
        fresh = self.count(max(start, horizon), max(end, horizon))
        joint = np.array([inside.mass(j) * rest.mass(total - j) for j in range(int(total) + 1)])
        if not joint.any():
            raise LimitExceeded("points.too_unlikely")
        return float(joint @ [fresh.mass(n - j) for j in range(len(joint))] / joint.sum())

    def later(self, k: int, time: float, *given: float) -> float:
        """The probability that arrival k comes after this time."""
        if given:
            return math.fsum(self.conditional(0, time, n, *given) for n in range(k))
        return float(self.count(0, time).cdf(k - 1))

    def gap(self, now: float) -> "Gap":
        return Gap(self, now)


@dataclass(frozen=True)
class Gap:
    """The gap around ``now``. Seen from an infinite time, the process must be homogeneous."""

    arrivals: Arrivals
    now: float

    def age(self, x: float) -> float:
        end = x if self.now == math.inf else self.now
        return float(self.arrivals.count(end - x, end).mass(0)) if x < self.now else 0.0

    def left(self, x: float) -> float:
        start = 0.0 if self.now == math.inf else self.now
        return float(self.arrivals.count(start, start + x).mass(0))

    def _mean(self, tail: Function) -> float:
        scale = next((x for k in range(-60, 60) if tail(x := 2.0**k) < 0.3), math.inf)
        edges = [scale, 8 * scale, self.now, *(abs(x - self.now) for x in self.arrivals.kinks)]
        if scale == math.inf or tail(1e4 * scale) > 1e-9:
            return math.inf
        return float(integrate(lambda x: tail(x) if x < 1e4 * scale else 0.0, edges))

    def mean_age(self) -> float:
        return self._mean(self.age)

    def mean_left(self) -> float:
        return self._mean(self.left)

    def mean(self) -> float:
        return self.mean_age() + self.mean_left()


class PoissonSource(Arrivals):
    """``rate`` is a number, or a function of time that is smooth between ``kinks``."""

    def __init__(self, rate: float | Callable[[float], float], kinks: Sequence[float] = ()) -> None:
        self.rate, self.kinks = rate, kinks
        self.count = lru_cache(maxsize=64)(self._count)  # type: ignore[method-assign]

    def _count(self, start: float, end: float) -> Poisson:
        if not callable(self.rate):
            return Poisson(self.rate * (end - start))
        edges = itertools.pairwise(
            sorted({start, end, *(x for x in self.kinks if start < x < end)})
        )
        options = {"epsabs": 0, "epsrel": 1e-12, "limit": 500, "full_output": True}
        return Poisson(sum(quad(self.rate, a, b, **options)[0] for a, b in edges))


class Superposed(Arrivals):
    def __init__(self, parts: Sequence[Arrivals]) -> None:
        self.parts, self.kinks = parts, [x for part in parts for x in part.kinks]

    def count(self, start: float, end: float) -> Any:
        counts = [x.count(start, end) for x in self.parts]
        mean = sum(x.moment(1) for x in counts)
        return sum_of(counts) if mean < _LARGEST_THINNED else Poisson(mean)


class Thinned(Arrivals):
    def __init__(self, whole: Arrivals, p: float) -> None:
        self.whole, self.p, self.kinks = whole, p, whole.kinks

    def count(self, start: float, end: float) -> Any:
        whole = self.whole.count(start, end)
        if (mean := whole.moment(1)) >= _LARGEST_THINNED:
            return Poisson(self.p * mean)
        masses = np.zeros(1)
        for weight in np.bincount(*whole.table)[::-1]:
            masses = np.convolve(masses, [1 - self.p, self.p])
            masses[0] += weight
        return Tabulated(masses)


class Trials(Arrivals):
    def __init__(self, p: float) -> None:
        self.p = p

    @classmethod
    def either(cls, parts: Sequence["Trials"]) -> "Trials":
        return cls(sum_of([x.count(0, 1) for x in parts]).survival(0))

    def count(self, start: float, end: float) -> Any:
        if end - start > 64:
            return Binomial(end - start, self.p)
        masses = np.ones(1)
        for _ in range(int(end - start)):
            masses = np.convolve(masses, [1 - self.p, self.p])
        return Tabulated(masses)
