"""A function of time from its Laplace transform, in floats.

The Bromwich integral becomes a Fourier series by the trapezoidal rule, and a smooth window ends
the series. Where the function is smooth a few dozen terms are enough. Near a kink the window must
be wider than the inverse of the distance to it, so the terms are doubled until the sum settles.
At the kink itself the error falls as the inverse of their number, which extrapolation removes.
"""

import bisect
import math
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import erfc

from qsym.errors import LimitExceeded

Transform = Callable[[Any], Any]

# Aliasing is exp(−_DAMPING), and rounding errors grow by exp(_DAMPING / 2).
_DAMPING = 24.0
_SETTLED = 2e-10
_ACCEPTED = 1e-6
MOST_TERMS = 2**17


def invert(image: Transform, t: float, most_terms: int = MOST_TERMS) -> float:
    """The value at ``t > 0`` of a continuous function bounded by 1.

    ``image`` takes an array of complex numbers. The absolute error is about 10⁻⁹, and at most
    10⁻⁶ beside a kink; a series that does not settle that well is refused.

    >>> round(invert(lambda s: 1 / (s + 1), 1.0), 8)
    0.36787944
    """
    terms, sums, count = np.empty(0), [], 64
    while count <= most_terms:
        k = np.arange(len(terms), count)
        values = np.real(image((_DAMPING + 2j * math.pi * k) / (2 * t)))
        terms = np.append(terms, values * np.where(k % 2, -1.0, np.where(k, 1.0, 0.5)))
        sums.append(math.exp(_DAMPING / 2) / t * float((terms * _window(count)).sum()))
        if len(sums) > 1 and abs(sums[-1] - sums[-2]) < _SETTLED:
            return sums[-1]
        if len(sums) > 2 and abs(2 * sums[-1] - 3 * sums[-2] + sums[-3]) < _SETTLED:
            return 2 * sums[-1] - sums[-2]
        if len(sums) > 2 and max(abs(np.diff(sums[-3:]))) < 10 * _SETTLED:
            return sums[-1]
        count *= 2
    if not abs(sums[-1] - sums[-2]) < _ACCEPTED:
        raise LimitExceeded("transforms.no_inversion", time=f"{t:g}")
    return sums[-1]


@cache
def _window(count: int) -> Any:
    return erfc(12 * (np.arange(count) / count - 0.5)) / 2


class Inverted:
    """The tail and the quantiles of a time, from ``drop(s) = 1 − E[exp(−sT)]``.

    ``atoms`` maps the values that the time takes with a positive probability to that probability.
    They are counted exactly, and only the rest is inverted.

    >>> round(Inverted(lambda s: s / (s + 2), {}).quantile(0.5, scale=1), 8)
    0.34657359
    """

    def __init__(
        self, drop: Transform, atoms: Mapping[float, float], most_terms: int = MOST_TERMS
    ) -> None:
        self._drop, self._atoms, self._most_terms = drop, dict(sorted(atoms.items())), most_terms

    def _continuous_image(self, s: Any) -> Any:
        steps = sum(mass * np.expm1(-s * x) for x, mass in self._atoms.items() if x)
        return (self._drop(s) + steps) / s

    def survival(self, t: float) -> float:
        if t < 0 or t == math.inf:
            return float(t < 0)
        if t == 0:
            return 1 - self._atoms.get(0.0, 0.0)
        later = sum(mass for x, mass in self._atoms.items() if x > t * (1 + 1e-12))
        tail = later + invert(self._continuous_image, t, self._most_terms)
        return min(tail, 1.0) if tail > _SETTLED / 2 else 0.0

    def quantile(self, p: float, scale: float) -> float:
        """``scale`` is a rough size of the time."""
        if self.survival(0) <= 1 - p + 1e-15:
            return 0.0
        if p == 1:
            return math.inf
        if 1 - p < 1e-7 * (1 - 1e-6):
            raise LimitExceeded("transforms.far_quantile")
        times = list(self._atoms)
        place = bisect.bisect(times, False, key=lambda x: self.survival(x) <= 1 - p + 1e-10)
        low = times[place - 1] if place else 0.0
        if place < len(times):
            high = times[place]
            if self.survival(high) + self._atoms[high] >= 1 - p - 1e-10:
                return high
        else:
            high = low + scale
            while self.survival(high) > 1 - p:
                low, high = high, 2 * high
        return float(
            brentq(lambda t: self.survival(t) - (1 - p), low, high, xtol=1e-13 * scale, rtol=1e-10)
        )
