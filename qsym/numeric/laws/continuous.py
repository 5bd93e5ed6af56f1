"""The usual laws of a duration, in floats."""

import cmath
import math
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import mpmath as mp
import numpy as np
from scipy import special

from qsym.numeric.laws.base import FloatLaw, Function, integrate
from qsym.numeric.phase_type import Absorption

_MOST_PHASES = 200


class Gamma(FloatLaw):
    """Also the exponential and Erlang laws.

    >>> Gamma(3, 2).moment(2)
    3.0
    """

    def __init__(self, shape: float, rate: float) -> None:
        self.shape, self.rate = shape, rate

    def survival(self, t: float) -> float:
        return float(special.gammaincc(self.shape, self.rate * max(t, 0)))

    def cdf(self, t: float) -> float:
        return float(special.gammainc(self.shape, self.rate * max(t, 0)))

    def density(self, t: float) -> float:
        if t < 0 or t == math.inf:
            return 0.0
        x = self.rate * t
        return self.rate * math.exp(special.xlogy(self.shape - 1, x) - x - math.lgamma(self.shape))

    def moment(self, order: float) -> float:
        return float(special.poch(self.shape, order) / self.rate**order)

    def variance(self) -> float:
        return self.shape / self.rate**2

    def laplace(self, s: Any) -> Any:
        return (1 + s / self.rate) ** -self.shape

    def quantile(self, p: float) -> float:
        return float(special.gammaincinv(self.shape, p) / self.rate)

    def landmarks(self) -> list[float]:
        spread = math.sqrt(max(self.shape, 1))
        return [(self.shape + k * spread) / self.rate for k in (-8, 0, 8, 40)]

    def phases(self) -> tuple[Any, Any] | None:
        if self.shape % 1 or self.shape > _MOST_PHASES:
            return None
        count = int(self.shape)
        return np.eye(count)[0], self.rate * (np.eye(count, k=1) - np.eye(count))

    def _draw(self, random: Any, size: int) -> Any:
        return random.gamma(self.shape, 1 / self.rate, size)


class Constant(FloatLaw):
    def __init__(self, value: float) -> None:
        self.value, self.kinks = value, (value,)

    def survival(self, t: float) -> float:
        return float(t < self.value)

    def density(self, t: float) -> float:
        return 0.0

    def expectation(self, f: Function, breaks: Iterable[float] = ()) -> Any:
        return f(self.value)

    def mass(self, t: float) -> float:
        return float(t == self.value)

    def quantile(self, p: float) -> float:
        return self.value if p else 0.0

    def _draw(self, random: Any, size: int) -> Any:
        return np.full(size, self.value)


class Uniform(FloatLaw):
    def __init__(self, low: float, high: float) -> None:
        self.low, self.high, self.kinks = low, high, (low, high)

    def survival(self, t: float) -> float:
        return min(max((self.high - t) / (self.high - self.low), 0.0), 1.0)

    def cdf(self, t: float) -> float:
        return min(max((t - self.low) / (self.high - self.low), 0.0), 1.0)

    def density(self, t: float) -> float:
        return (self.low <= t < self.high) / (self.high - self.low)

    def landmarks(self) -> list[float]:
        return []

    def variance(self) -> float:
        return (self.high - self.low) ** 2 / 12

    def laplace(self, s: Any) -> Any:
        x = s * (self.high - self.low)
        value = cmath.exp(-s * self.low) * complex(-special.expm1(-x) / x if x else 1)
        return value if isinstance(s, complex) else value.real

    def _draw(self, random: Any, size: int) -> Any:
        return random.uniform(self.low, self.high, size)


class Lomax(FloatLaw):
    """The tail (1 + t/scale)^(−shape): moments of order ``shape`` and above are infinite."""

    def __init__(self, shape: float, scale: float) -> None:
        self.shape, self.scale = shape, scale

    def survival(self, t: float) -> float:
        return float((1 + max(t, 0) / self.scale) ** -self.shape)

    def density(self, t: float) -> float:
        return self.shape * self.survival(t) / (self.scale + t) if t >= 0 else 0.0

    def moment(self, order: float) -> float:
        if order >= self.shape:
            return math.inf
        return float(self.shape * self.scale**order * special.beta(order + 1, self.shape - order))

    def _draw(self, random: Any, size: int) -> Any:
        return self.scale * random.pareto(self.shape, size)


class PhaseType(FloatLaw):
    """What ``initial`` lacks to sum to 1 is an atom at time 0."""

    def __init__(self, initial: Any, generator: Any) -> None:
        self.initial = np.asarray(initial, dtype=float)
        self.generator = np.asarray(generator, dtype=float)
        self._exits = np.maximum(-self.generator.sum(axis=1), 0)
        self._atom = max(1 - float(self.initial.sum()), 0.0)
        self._absorption = Absorption(self.initial, self.generator)
        self._decay = -float(np.linalg.eigvals(self.generator).real.max())

    def _has_vanished(self, t: float) -> bool:
        return t * self._decay > 800 + 10 * len(self.initial)

    def survival(self, t: float) -> float:
        return 0.0 if self._has_vanished(t) else self._absorption.survival(t)

    def density(self, t: float) -> float:
        return 0.0 if t < 0 or self._has_vanished(t) else self._absorption.density(t)

    def expectation(self, f: Function, breaks: Iterable[float] = ()) -> Any:
        return super().expectation(f, breaks) + (self._atom * f(0.0) if self._atom > 1e-15 else 0)

    def moment(self, order: float) -> float:
        return super().moment(order) if order % 1 else self._absorption.moment(int(order))

    def laplace(self, s: Any) -> Any:
        shifted = s * np.eye(len(self.initial)) - self.generator
        return self._atom + (self.initial @ np.linalg.solve(shifted, self._exits)).item()

    def landmarks(self) -> list[float]:
        return [-1 / self.generator.diagonal().min(), *super().landmarks(), 40 / self._decay]

    def phases(self) -> tuple[Any, Any]:
        return self.initial, self.generator

    def _draw(self, random: Any, size: int) -> Any:
        count, rates = len(self.initial), -self.generator.diagonal()
        moves = np.cumsum((self.generator + np.diag(rates)) / rates[:, None], axis=1)
        phase = np.searchsorted(np.cumsum(self.initial), random.random(size), side="right")
        times, running = np.zeros(size), np.flatnonzero(phase < count)
        while len(running):
            times[running] += random.exponential(1 / rates[phase[running]])
            phase[running] = (random.random((len(running), 1)) >= moves[phase[running]]).sum(axis=1)
            running = running[phase[running] < count]
        return times


class Transformed(FloatLaw):
    """A law known by its Laplace transform, a function of mpmath numbers.

    The tail comes from de Hoog's inversion, which is accurate away from jumps and kinks.
    """

    def __init__(self, transform: Callable[[Any], Any], digits: int = 16) -> None:
        self.transform, self._digits = transform, digits
        far, farther = self.laplace(1e8), self.laplace(1e11)
        self._atom = farther if farther > 0.999 * far else 0.0

    def laplace(self, s: Any) -> Any:
        with mp.workdps(60):
            value = complex(self.transform(mp.mpmathify(s))) if s else 1 + 0j
        return value if isinstance(s, complex) else value.real

    def moment(self, order: float) -> float:
        def derivative(near: Any) -> Any:
            return (-1) ** int(order) * mp.diff(self.transform, near, int(order), h=near / 10**12)

        with mp.workdps(60 + 80 * int(order)):
            far, close = (mp.re(derivative(mp.mpf(10) ** -k)) for k in (30, 60))
            return math.inf if close > far * (1 + 1e-6) + 1e-25 else float(close)

    def survival(self, t: float) -> float:
        if t <= 0:
            return 1.0 if t < 0 else 1 - self._atom
        return min(max(self._inverse(lambda s: (1 - self.transform(s)) / s, t), 0.0), 1.0)

    def density(self, t: float) -> float:
        atom = self._atom
        return max(self._inverse(lambda s: self.transform(s) - atom, t), 0.0) if t > 0 else 0.0

    def expectation(self, f: Function, breaks: Iterable[float] = ()) -> Any:
        return super().expectation(f, breaks) + (self._atom * f(0.0) if self._atom else 0)

    def _inverse(self, image: Callable[[Any], Any], t: float) -> float:
        with mp.workdps(self._digits):
            try:
                return float(mp.re(mp.invertlaplace(image, t, method="dehoog")))
            except ZeroDivisionError:  # The image has underflowed to a constant.
                return 0.0


def with_moments(mean: float, variance: float) -> FloatLaw:
    """Some law with this mean and this variance.

    >>> with_moments(2, math.inf).moment(2)
    inf
    """
    if variance == 0:
        return Constant(mean)
    if variance == math.inf:
        return Lomax(2, mean)
    return Gamma(mean**2 / variance, mean / variance)


class FromDensity(FloatLaw):
    def __init__(self, density: Function, kinks: Iterable[float], low: float, high: float) -> None:
        self._density, self.low, self.high = density, low, high
        self.kinks = tuple(x for x in (*kinks, low, high) if x < math.inf)

    def density(self, t: float) -> float:
        return float(self._density(t)) if self.low < t < self.high else 0.0

    def landmarks(self) -> list[float]:
        return self._landmarks

    @cached_property
    def _landmarks(self) -> list[float]:
        gaps = 2.0 ** np.arange(-40, 40, 0.25)
        centre = max(gaps, key=lambda x: x * self.density(self.low + x))
        return [self.low + centre * x for x in (1 / 8, 1 / 2, 1, 2, 8, 64)]

    def survival(self, t: float) -> float:
        return float(integrate(self.density, [*self.kinks, *self.landmarks()], max(t, 0)))

    def moment(self, order: float) -> float:
        near, far = (self._landmarks[-1] * x for x in (1e6, 1e7))
        heavy = self.density(far) * 10 ** (order + 1) > 0.9999 * self.density(near) > 0
        return math.inf if heavy else super().moment(order)
