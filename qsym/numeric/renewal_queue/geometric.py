"""The queues in which an arrival finds a geometric number of customers."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import mpmath as mp
import numpy as np
from numpy.polynomial import polynomial
from scipy.optimize import brentq

from qsym.numeric import laws
from qsym.numeric.inversion import invert
from qsym.numeric.laws import FloatLaw
from qsym.numeric.renewal_queue.solution import Solution

_SERIES_TERMS = 5


class Geometric(Solution):
    """The ratio σ solves σ = E[exp(−xA)], where ``argument`` gives x from 1 − σ.

    Both σ and ``rest``, which is 1 − σ, keep their relative accuracy.
    """

    def __init__(self, gap: FloatLaw, service: float, argument: Callable[[float], float]) -> None:
        self.gap, self.service, self.rate = gap, service, 1 / gap.moment(1)
        self.load = self.rate * service

        def excess(rest: float) -> float:
            return self._fall(argument(rest)) / rest - 1

        low, high = 0.5, 1.0
        while excess(low) <= 0 and low > 1e-200:
            low, high = low / 4, low
        self.rest = float(brentq(excess, low, high, xtol=1e-300, rtol=1e-15))
        self.ratio = 1 - self._fall(argument(self.rest))
        if self.ratio < 0.01:
            for _ in range(3):
                self.ratio = self._transform(argument(1 - self.ratio))

    def _transform(self, x: float) -> float:
        return float(self.gap.laplace(x)) if x < math.inf else self.gap.mass(0)

    def _fall(self, x: float) -> float:
        """1 − E[exp(−xA)], by its series where the difference would lose its digits."""
        if x < 1e-3 * self.rate:
            terms = [-moment * (-x) ** k for k, moment in enumerate(self._moments, 1)]
            if abs(terms[-1]) < 1e-14 * terms[0]:
                return math.fsum(terms)
        return 1 - self._transform(x)

    @cached_property
    def _moments(self) -> list[float]:
        return [self.gap.moment(k) / math.factorial(k) for k in range(1, _SERIES_TERMS + 1)]

    def at_least(self, count: int) -> float:
        return self.load * self.ratio ** (count - 1)

    def finds_at_least(self, count: int) -> float:
        return self.ratio**count

    def p(self, count: int) -> float:
        return self.rest * self.at_least(count) if count > 0 else super().p(count)

    def p_arrival(self, count: int) -> float:
        return self.rest * self.ratio**count if count >= 0 else 0.0

    def pgf(self, z: float) -> float:
        return 1 - (1 - z) * self.load / (1 - z * self.ratio)

    def measure(self, name: str) -> float:
        if name == "p_wait":
            return self.ratio
        time = self.service / self.rest * (self.ratio if name.endswith("q") else 1)
        return time * self.rate if name.startswith("L") else time


class Memoryless(Geometric):
    """G/M/1.

    >>> round(Memoryless(laws.Constant(2), 1).ratio, 9)
    0.20318787
    """

    def __init__(self, gap: FloatLaw, service: float) -> None:
        super().__init__(gap, service, lambda rest: rest / service)
        self.sojourn = laws.Gamma(1, self.rest / service)
        self.wait = laws.Mixture([self.rest, self.ratio], [laws.Constant(0.0), self.sojourn])


class Slotted(Geometric):
    """A constant service, of which each gap is a multiple."""

    def __init__(self, gap: FloatLaw, service: float) -> None:
        super().__init__(
            gap, service, lambda rest: -math.log1p(-rest) / service if rest < 1 else math.inf
        )
        self.wait, self.sojourn = (_Slots(service, self.ratio, self.rest, k) for k in (0, 1))


class _Slots(FloatLaw):
    """``first`` slots, and a geometric number more."""

    def __init__(self, slot: float, ratio: float, rest: float, first: int) -> None:
        self.slot, self.ratio, self.rest, self.first = slot, ratio, rest, first

    def survival(self, t: float) -> float:
        more = np.floor(t / self.slot * (1 + 1e-12)) + 1 - self.first
        return float(self.ratio ** max(more, 0))

    def moment(self, order: float) -> float:
        """Past the first slot the count starts afresh, which gives each moment from the lower."""
        moments = [1.0]
        for k in range(1, int(order) + 1):
            lower = sum(math.comb(k, j) * x for j, x in enumerate(moments))
            moments.append(self.ratio / self.rest * lower)
        shifted = sum(math.comb(int(order), j) * x for j, x in enumerate(moments))
        return self.slot**order * (shifted if self.first else moments[-1])

    def laplace(self, s: Any) -> Any:
        each = math.exp(-s * self.slot)
        return each**self.first * self.rest / (1 - self.ratio * each)

    def quantile(self, p: float) -> float:
        if p in (0, 1):
            return math.inf if p else 0.0
        needed = math.ceil(math.log1p(-p) / math.log(self.ratio) - 1e-12)
        return self.slot * (max(needed, 1) - 1 + self.first)


class BusyPeriod(FloatLaw):
    """That of G/M/1. Its transform is 1 − s/x, where x = s + μ − μ E[exp(−xA)]."""

    def __init__(self, queue: Memoryless) -> None:
        self.gap, self.pace, self.start = queue.gap, 1 / queue.service, queue.rest / queue.service

    def root(self, s: Any) -> Any:
        def image(x: Any) -> Any:
            return s + self.pace * (1 - self.gap.laplace(x))

        x = s + self.pace
        for _ in range(200):
            once = image(x)
            if abs(once - x) <= 1e-15 * abs(x):
                break
            twice = image(once)
            bend = twice - 2 * once + x
            leap = x - (once - x) ** 2 / bend if bend else twice
            x = leap if abs(leap - s - self.pace) < self.pace else twice
        return x

    def laplace(self, s: Any) -> Any:
        return 0.0 if s == math.inf else 1 - s / self.root(s)

    def survival(self, t: float) -> float:
        if t <= 0 or t == math.inf:
            return float(t <= 0)
        tail = invert(lambda points: [1 / self.root(complex(s)) for s in points], t)
        return min(max(tail, 0.0), 1.0)

    def moment(self, order: float) -> float:
        """The series of x in s is found one term at a time, and then that of 1/x."""
        count = int(order)
        slopes = [self.slope(k) for k in range(1, count)]
        x = np.zeros(max(count, 2))
        for k in range(1, count):
            powers = (polynomial.polypow(x, j) for j in range(2, k + 1))
            known = sum(slope * power[k] for slope, power in zip(slopes[1:], powers, strict=False))
            x[k] = ((k == 1) - self.pace * known) / (1 + self.pace * slopes[0])
        inverse = [1 / self.start]
        for k in range(1, count):
            inverse.append(-float(np.dot(x[1 : k + 1], inverse[::-1])) / self.start)
        return math.factorial(count) * abs(inverse[-1]) if count else 1.0

    def slope(self, order: int) -> float:
        """A Taylor coefficient of the transform of the gap, at the root for s = 0."""
        if isinstance(self.gap, laws.Transformed):
            with mp.workdps(30):
                found = mp.re(mp.diff(self.gap.transform, self.start, order))
        else:
            found = self.gap.expectation(lambda t: (-t) ** order * math.exp(-self.start * t))
        return float(found) / math.factorial(order)
