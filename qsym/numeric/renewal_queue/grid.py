"""Laws that are neither rational nor on a lattice: three grids, and Richardson's extrapolation.

The mass between two points of a grid is shared between them so as to keep its mean.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import linalg, special

from qsym.errors import LimitExceeded, NoClosedForm
from qsym.numeric import laws
from qsym.numeric.laws import FloatLaw
from qsym.numeric.laws.combined import Sum
from qsym.numeric.laws.counting import Counting
from qsym.numeric.renewal_queue.ladder import along_powers
from qsym.numeric.renewal_queue.lattice import MOST_POINTS, Lattice, OnSteps, convolved
from qsym.numeric.renewal_queue.matrix_law import MatrixLaw
from qsym.numeric.renewal_queue.solution import Solution

_POINTS_PER_SPREAD = 40
# On steps h, h/2 and h/4, these weights cancel the errors in h and in h².
_WEIGHTS = np.array([1, -6, 8]) / 3


def on_grid(gap: FloatLaw, service: FloatLaw) -> Solution:
    """
    >>> round(on_grid(laws.Gamma(1, 1), laws.Constant(0.5)).measure("Wq"), 6)
    0.25
    """
    unit = _common_unit([*gap.kinks, *service.kinks])
    if _is_atomic(gap) and _is_atomic(service):
        if not unit:
            raise LimitExceeded("general_arrivals.fine_grid", most=MOST_POINTS)
        return Lattice(unit, projected(gap, unit), projected(service, unit))
    spread = math.sqrt(gap.variance() + service.variance())
    step = min(spread, service.moment(1)) / _POINTS_PER_SPREAD
    return Extrapolated(gap, service, unit / math.ceil(unit / step) if unit > step / 4 else step)


def _common_unit(times: Sequence[float]) -> float:
    """A time of which all these are multiples, or 0."""
    longest = max(times, default=0.0)
    if not longest:
        return 0.0
    shares = {x / longest: Fraction(x / longest).limit_denominator(10**5) for x in times}
    if any(abs(share - near) > 1e-14 for share, near in shares.items()):
        return 0.0
    return longest / math.lcm(*(x.denominator for x in shares.values()))


def _is_atomic(law: FloatLaw) -> bool:
    if isinstance(law, laws.Mixture):
        return all(_is_atomic(part) for _, part in law.weighted)
    if isinstance(law, Sum):
        return _is_atomic(law.first) and _is_atomic(law.rest)
    return isinstance(law, laws.Constant | Counting)


def projected(law: FloatLaw, step: float) -> Any:
    """The masses at 0, one step, two steps, …"""
    if isinstance(law, laws.Mixture):
        return added([weight * projected(part, step) for weight, part in law.weighted])
    if isinstance(law, Sum):
        return convolved(projected(law.first, step), projected(law.rest, step))
    if isinstance(law, laws.Constant | Counting):
        times, weights = law.table if isinstance(law, Counting) else ([law.value], [1.0])
        places = np.round(np.divide(times, step), 9)
        count, below = _points(places.max()), places.astype(int)
        shares = np.multiply(weights, places - below)
        masses = np.bincount(below, weights - shares, count) + np.bincount(below + 1, shares, count)
        return np.trim_zeros(masses, "b")
    beyond = _mean_excess(law, step)
    cells = np.concatenate([[1.0], np.maximum(-np.diff(beyond) / step, 0), [0.0]])
    return -np.diff(np.minimum.accumulate(cells))


def added(masses: Sequence[Any]) -> Any:
    longest = max(map(len, masses))
    return sum(np.pad(x, (0, longest - len(x))) for x in masses)


def _points(steps: float) -> int:
    if steps > MOST_POINTS / 2:
        raise LimitExceeded("general_arrivals.fine_grid", most=MOST_POINTS)
    return int(steps) + 2


def _mean_excess(law: FloatLaw, step: float) -> Any:
    """E[(X − x)⁺] at each point x of the grid, as far as it matters."""
    matrix = MatrixLaw.of(law)
    if not (matrix or isinstance(law, laws.Gamma | laws.Uniform)):
        raise NoClosedForm("general_arrivals.no_numeric_method")
    x = step * np.arange(_points(law.quantile(1 - 1e-14) / step))
    if isinstance(law, laws.Gamma):
        longer, tail = (special.gammaincc(law.shape + k, law.rate * x) for k in (1, 0))
        return law.moment(1) * longer - x * tail
    if isinstance(law, laws.Uniform):
        inside = (law.high - np.clip(x, law.low, law.high)) ** 2 / (2 * (law.high - law.low))
        return inside + np.maximum(law.low - x, 0)
    assert matrix
    left = np.linalg.solve(-matrix.generator, matrix.closing)
    return along_powers(matrix.initial, linalg.expm(step * matrix.generator), left, len(x))


class _Limit(FloatLaw):
    """The limit of a law as the grid shrinks."""

    def __init__(self, coarse_first: Sequence[OnSteps]) -> None:
        self._laws, self._times = coarse_first, coarse_first[-1].times
        tails = _WEIGHTS @ [np.interp(self._times, x.times, x.tails) for x in coarse_first]
        self._tails = np.minimum.accumulate(np.clip(tails, 0, 1))

    def survival(self, t: float) -> float:
        return float(np.interp(t, self._times, self._tails, left=1, right=0))

    def moment(self, order: float) -> float:
        return max(float(_WEIGHTS @ [x.moment(order) for x in self._laws]), 0.0)

    def laplace(self, s: Any) -> Any:
        return _WEIGHTS @ [x.laplace(s) for x in self._laws]


class Extrapolated(Solution):
    def __init__(self, gap: FloatLaw, service: FloatLaw, step: float) -> None:
        self.rate, self.load = 1 / gap.moment(1), service.moment(1) / gap.moment(1)
        steps = (step / 4, step / 2, step)
        self._grids = [Lattice(h, projected(gap, h), projected(service, h)) for h in steps][::-1]
        self.wait = _Limit([x.wait for x in self._grids])
        # The jumps of a tail would be smoothed by reading it between the points of a grid.
        self.sojourn = (
            Sum(service, self.wait)
            if _is_atomic(service)
            else _Limit([x.sojourn for x in self._grids])
        )

    def at_least(self, count: int) -> float:
        return max(float(_WEIGHTS @ [x.at_least(count) for x in self._grids]), 0.0)

    def finds_at_least(self, count: int) -> float:
        return max(float(_WEIGHTS @ [x.finds_at_least(count) for x in self._grids]), 0.0)


def with_two_moments(gap: tuple[float, float], service: tuple[float, float]) -> Lattice:
    """Some queue on a lattice whose gaps and services have exactly these means and variances."""
    both = (gap, service)
    step = min(math.sqrt(variance) or mean for mean, variance in both)
    step = min(step, gap[0], service[0]) / 2
    for mean, variance in both:
        step = step if variance else mean / math.ceil(mean / step)
    return Lattice(step, _matching(*gap, step), _matching(*service, step))


def _matching(mean: float, variance: float, step: float) -> Any:
    """A mixture of a narrow law and of a wide one, which is mostly at 0."""
    share = mean**2 / (2 * variance + 2 * mean**2)
    narrow = projected(laws.Constant(mean), step)
    wide = added([np.array([1 - share]), share * projected(laws.Constant(mean / share), step)])
    low, high = (OnSteps(step, x).moment(2) for x in (narrow, wide))
    weight = (variance + mean**2 - low) / (high - low) if variance else 0.0
    return added([(1 - weight) * narrow, weight * wide])
