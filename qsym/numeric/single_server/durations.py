"""A service, a vacation or a set-up: its transform, and the arrivals that it sees.

A transform is handled as its drop from 1, which keeps its digits near the origin.
"""

import itertools
import math
from collections.abc import Callable
from functools import cache, cached_property
from typing import Any

import numpy as np
from scipy import special

from qsym.numeric import laws
from qsym.numeric.laws.combined import Sum
from qsym.numeric.laws.continuous import Lomax
from qsym.numeric.single_server.jets import Jet

Atoms = dict[float, float]

# Stands for an infinite moment, since 0 × ∞ would spoil the lower terms of a series.
_HUGE = 1e200
_MOST_ATOMS = 300


class Duration:
    def __init__(self, law: laws.FloatLaw) -> None:
        self.law, self.moment = law, cache(law.moment)

    @property
    def mean(self) -> float:
        return self.moment(1)

    @property
    def is_quick(self) -> bool:
        """Whether the transform is computed for a whole array at once."""
        return _is_quick(self.law)

    def drop(self, s: Any) -> Any:
        """1 − E[exp(−sH)], for a number, an array, or a series that vanishes at 0."""
        if not isinstance(s, Jet):
            return _drop(self.law, np.asarray(s))
        orders = range(1, len(s.terms))
        terms = (-((-1) ** k) * min(self.moment(k), _HUGE) / math.factorial(k) for k in orders)
        return s.into([0, *terms])

    def tails(self, rate: float, count: int) -> Any:
        """P(more than k Poisson arrivals), to full relative accuracy, or ``None``."""
        return _tails(self.law, rate, np.arange(count))

    @cached_property
    def atoms(self) -> Atoms:
        masses = {float(x): self.law.mass(x) for x in {0.0, *self.law.kinks}}
        return {x: mass for x, mass in masses.items() if mass > 1e-12}


class Interrupted(Duration):
    """A service together with the repairs of the breakdowns that fall in it."""

    def __init__(self, service: Duration, rate: float, repair: Duration) -> None:
        self.service, self.rate, self.repair = service, rate, repair
        self.law = laws.FloatLaw()
        self.moment = cache(self._moment)

    def _moment(self, order: Any) -> float:
        term = self.drop(Jet.variable(order + 1)).terms[order]
        return float(abs(term) * math.factorial(order)) if abs(term) < 1e150 else math.inf

    @property
    def is_quick(self) -> bool:
        return self.service.is_quick and self.repair.is_quick

    def drop(self, s: Any) -> Any:
        return self.service.drop(s + self.rate * self.repair.drop(s))

    @cached_property
    def atoms(self) -> Atoms:
        found: Atoms = {}
        for x, mass in self.service.atoms.items():
            failures = laws.Poisson(self.rate * x)
            weights = [mass * failures.mass(k) for k in range(_MOST_ATOMS)]
            found = merged(found, convolved({x: 1.0}, repeated(self.repair.atoms, weights)))
        return found


def either(one: Any, other: Any) -> Any:
    """The drop of a product of transforms, from their drops."""
    return one + other - one * other


def merged(one: Atoms, other: Atoms) -> Atoms:
    return {x: one.get(x, 0.0) + other.get(x, 0.0) for x in one | other}


def convolved(one: Atoms, other: Atoms) -> Atoms:
    """The heaviest atoms of a sum."""
    found: Atoms = {}
    for (x, p), (y, q) in itertools.product(one.items(), other.items()):
        place = float(f"{x + y:.14g}")
        found[place] = found.get(place, 0.0) + p * q
    heaviest = sorted(found.items(), key=lambda pair: -pair[1])[:_MOST_ATOMS]
    return {x: mass for x, mass in heaviest if mass > 1e-12}


def repeated(atoms: Atoms, weights: Any) -> Atoms:
    """The atoms of a sum of k copies, where k has these weights."""
    found: Atoms = {}
    power = {0.0: 1.0}
    for weight in weights[:_MOST_ATOMS]:
        found, power = merged(found, convolved(power, {0.0: weight})), convolved(power, atoms)
    return found


def coefficients(function: Callable[[Any], Any], count: int) -> Any:
    """The first Taylor coefficients of a function of 1 − z, to about 10⁻¹³, by Cauchy's formula."""
    points = 6 * count
    radius = 1e-14 ** (1 / points)
    circle = radius * np.exp(-2j * np.pi * np.arange(points // 2 + 1) / points)
    found = np.fft.irfft(function(1 - circle), points)[:count] / radius ** np.arange(count)
    return np.where(found > 2e-13 * found.max(), found, 0)


def _parts(law: Any) -> list[Any]:
    if isinstance(law, laws.Mixture):
        return [part for _, part in law.weighted]
    return [law.first, law.rest] if isinstance(law, Sum) else []


def _is_quick(law: Any) -> bool:
    simple = isinstance(law, laws.Gamma | laws.Constant | laws.Uniform | laws.PhaseType)
    return all(map(_is_quick, _parts(law))) if _parts(law) else simple


def _drop(law: Any, s: Any) -> Any:
    if isinstance(law, laws.Gamma):
        return -special.expm1(-law.shape * special.log1p(s / law.rate))
    if isinstance(law, laws.Constant):
        return -special.expm1(-s * law.value)
    if isinstance(law, laws.Uniform):
        x = s * (law.high - law.low)
        near = np.polynomial.polynomial.polyval(-x, 1 / special.factorial(np.arange(2, 12))) * x
        spread = np.where(abs(x) < 0.1, near, 1 + special.expm1(-x) / np.where(x == 0, 1, x))
        return either(-special.expm1(-s * law.low), spread)
    if isinstance(law, laws.Mixture):
        return sum(weight * _drop(part, s) for weight, part in law.weighted)
    if isinstance(law, Sum):
        return either(_drop(law.first, s), _drop(law.rest, s))
    if isinstance(law, Lomax):
        # A gamma mixture of exponential laws, summed over the logarithm of the rate.
        rates = np.exp(np.arange(-45, 5, 0.25))
        weights = rates**law.shape * np.exp(-rates)
        return s * (1 / (s[..., None] + rates / law.scale) @ weights) / weights.sum()
    if isinstance(law, laws.PhaseType):
        size = len(law.initial)
        shifted = s[..., None, None] * np.eye(size) - law.generator
        return s * (np.linalg.solve(shifted, np.ones((*s.shape, size, 1)))[..., 0] @ law.initial)
    return 1 - np.reshape([law.laplace(x) for x in s.ravel().tolist()], s.shape)


def _tails(law: Any, rate: float, k: Any) -> Any:
    if isinstance(law, laws.Gamma):
        return special.betainc(k + 1, law.shape, rate / (rate + law.rate))
    if isinstance(law, laws.Constant):
        return special.gammainc(k + 1, rate * law.value)
    if isinstance(law, laws.Uniform):
        low, high = (
            x * special.gammainc(k + 1, x) - (k + 1) * special.gammainc(k + 2, x)
            for x in (rate * law.low, rate * law.high)
        )
        return np.maximum(high - low, 0) / (rate * (law.high - law.low))
    if isinstance(law, laws.Mixture):
        parts = [(weight, _tails(part, rate, k)) for weight, part in law.weighted]
        return None if any(x is None for _, x in parts) else sum(w * x for w, x in parts)
    if (phases := law.phases()) is None:
        return None
    initial, generator = phases
    arrival_first = rate * np.linalg.inv(rate * np.eye(len(initial)) - generator)
    states = itertools.accumulate(k, lambda state, _: state @ arrival_first, initial=initial)
    return np.array([state.sum() for state in states][1:])
