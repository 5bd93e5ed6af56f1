"""What every law can do in floats, given its tail and the expectation of a function."""

import cmath
import itertools
import math
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq

Function = Callable[[float], Any]


class FloatLaw:
    """``kinks`` are the times at which the tail jumps or bends."""

    kinks: tuple[float, ...] = ()

    def survival(self, t: float) -> float:
        raise NotImplementedError

    def density(self, t: float) -> float:
        """The density of the continuous part."""
        raise NotImplementedError

    def expectation(self, f: Function, breaks: Iterable[float] = ()) -> Any:
        """E[f(X)], real or complex. ``breaks`` are the times at which f is not smooth."""
        edges = [*self.kinks, *breaks, *self.landmarks()]
        return integrate(lambda t: weight * f(t) if (weight := self.density(t)) else 0.0, edges)

    def sample(self, seed: Any, size: int) -> Any:
        """An array of draws. ``seed`` is an integer or a NumPy generator."""
        return np.asarray(self._draw(np.random.default_rng(seed), size), dtype=float)

    def _draw(self, random: Any, size: int) -> Any:
        return np.interp(random.random(size), *self._inverse_table)

    @cached_property
    def _inverse_table(self) -> tuple[Any, Any]:
        """The distribution function, refined until a chord is within 10⁻⁵ of it."""
        last = next(x for k in range(200) if self.survival(x := self.moment(1) * 2**k) < 1e-8)
        times = sorted({0.0, *np.linspace(0, last, 17), *(x for x in self.kinks if x < last)})
        levels, pending = {x: self.cdf(x) for x in times}, list(itertools.pairwise(times))
        while pending:
            low, high = pending.pop()
            middle = (low + high) / 2
            levels[middle] = self.cdf(middle)
            bent = abs(levels[low] + levels[high] - 2 * levels[middle]) > 8e-5
            if bent and high - low > 1e-9 * last and len(levels) < 2000:
                pending += [(low, middle), (middle, high)]
        times = sorted(levels)
        return np.maximum.accumulate([levels[x] for x in times]), times

    def phases(self) -> tuple[Any, Any] | None:
        """The initial vector and the generator, if the law is of phase type."""
        return None

    def landmarks(self) -> list[float]:
        """Times between which the density has no feature that a quadrature could miss."""
        mean = self.moment(1)
        return [mean / 8, mean, 4 * mean, 16 * mean, 64 * mean]

    def moment(self, order: float) -> float:
        return float(self.expectation(lambda t: t**order))

    def variance(self) -> float:
        mean, second = self.moment(1), self.moment(2)
        return math.inf if second == math.inf else max(second - mean**2, 0.0)

    def laplace(self, s: Any) -> Any:
        exp: Any = cmath.exp if isinstance(s, complex) else math.exp
        return self.expectation(lambda t: exp(-s * t))

    def cdf(self, t: float) -> float:
        return 1 - self.survival(t)

    def mass(self, t: float) -> float:
        """P(X = t)."""
        if t and t not in self.kinks:
            return 0.0
        before = self.survival(t * (1 - 1e-13)) if t else 1.0
        return jump if (jump := before - self.survival(t)) > 1e-11 * before else 0.0

    def quantile(self, p: float) -> float:
        """The least time by which the probability is ``p``."""

        def reached(t: float) -> bool:
            return self.cdf(t) >= p * (1 - 1e-14) if p < 0.5 else self.survival(t) <= 1 - p

        if p == 1:
            last = max(self.kinks, default=0.0)
            return last if self.kinks and self.survival(last) == 0 else math.inf
        if reached(0.0):
            return 0.0
        low, high = 0.0, 1.0
        while not reached(high):
            low, high = high, 2 * high
        if not any(self.kinks) and p >= 1e-6:
            return float(
                brentq(lambda t: self.survival(t) - (1 - p), low, high, xtol=1e-300, rtol=1e-13)
            )
        while high - low > 1e-15 * high and high > 1e-300:
            middle = (low + high) / 2
            low, high = (low, middle) if reached(middle) else (middle, high)
        return next((x for x in self.kinks if abs(x - high) <= 1e-13 * high), high)


def integrate(f: Function, edges: Iterable[float], start: float = 0.0) -> Any:
    """The integral from ``start`` to infinity, piece by piece."""
    cuts = sorted({start, *(x for x in edges if start < x < math.inf)})
    is_complex = any(isinstance(f((a + b) / 2), complex) for a, b in itertools.pairwise(cuts))
    scale = cuts[-1] or 1.0

    def piece(g: Function, low: float, high: float) -> Any:
        options = {"epsabs": 0, "epsrel": 1e-11, "limit": 100, "full_output": True}
        return quad(g, low, high, complex_func=is_complex, **options)[0]

    tail = scale * piece(lambda u: f(cuts[-1] + scale * u), 0, math.inf)
    return tail + sum(piece(f, a, b) for a, b in itertools.pairwise(cuts))
