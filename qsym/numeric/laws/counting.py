"""Laws of a whole number, in floats."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from qsym.errors import LimitExceeded
from qsym.numeric.laws.base import FloatLaw, Function

MOST_VALUES = 2_000_000


class Counting(FloatLaw):
    """A subclass gives the masses of an array of counts, and says roughly where they lie."""

    def __init__(self, centre: float, spread: float, top: float = math.inf) -> None:
        self._centre, self._spread, self._top = centre, spread, top
        self.kinks = tuple(map(float, range(int(min(top, centre + 8 * spread + 8, 300)) + 1)))

    def _masses(self, counts: Any) -> Any:
        raise NotImplementedError

    @cached_property
    def table(self) -> tuple[Any, Any]:
        """The counts that matter, and their masses."""
        reach = 80 * self._spread + 200
        low, high = int(max(self._centre - reach, 0)), int(min(self._centre + reach, self._top))
        if high - low > MOST_VALUES:
            raise LimitExceeded("laws.too_many_values", most=MOST_VALUES)
        counts = np.arange(low, high + 1)
        masses = self._masses(counts)
        return counts[masses > 0], masses[masses > 0]

    def mass(self, n: float) -> float:
        inside = 0 <= n <= self._top and n % 1 == 0
        return float(self._masses(np.array([int(n)]))[0]) if inside else 0.0

    def density(self, t: float) -> float:
        return 0.0

    def survival(self, t: float) -> float:
        counts, masses = self.table
        return float(masses[counts > t].sum())

    def cdf(self, t: float) -> float:
        counts, masses = self.table
        return float(masses[counts <= t].sum())

    def expectation(self, f: Function, breaks: Iterable[float] = ()) -> Any:
        return sum(mass * f(n) for n, mass in zip(*(x.tolist() for x in self.table), strict=True))

    def moment(self, order: float) -> float:
        counts, masses = self.table
        return float(masses @ counts.astype(float) ** order)

    def variance(self) -> float:
        counts, masses = self.table
        return float(masses @ (counts - self.moment(1)) ** 2)

    def quantile(self, p: float) -> float:
        if p == 1:
            return float(self.table[0][-1]) if self._top < math.inf else math.inf
        return float(round(super().quantile(p)))

    def _draw(self, random: Any, size: int) -> Any:
        counts, masses = self.table
        return random.choice(counts, size, p=masses / masses.sum())


class Tabulated(Counting):
    """The masses of 0, 1, 2, …

    >>> Tabulated([0.5, 0.25, 0.25]).moment(1)
    0.75
    """

    def __init__(self, masses: Any) -> None:
        self._listed = np.asarray(masses, dtype=float)
        super().__init__(0, len(self._listed), len(self._listed) - 1)

    def _masses(self, counts: Any) -> Any:
        return self._listed[counts]


class Poisson(Counting):
    def __init__(self, mean: float) -> None:
        super().__init__(mean, math.sqrt(mean), math.inf if mean else 0)

    def _masses(self, counts: Any) -> Any:
        return np.exp(
            special.xlogy(counts, self._centre) - self._centre - special.gammaln(counts + 1)
        )


class Binomial(Counting):
    def __init__(self, trials: float, p: float) -> None:
        self.p = p
        super().__init__(trials * p, math.sqrt(trials * p * (1 - p)), trials)

    def _masses(self, counts: Any) -> Any:
        failures = self._top - counts
        chance = special.xlogy(counts, self.p) + special.xlog1py(failures, -self.p)
        return np.exp(_log_choices(self._top, counts) + chance)


class Pascal(Counting):
    """The number of trials up to a success of given rank, less ``shift``."""

    def __init__(self, successes: float, p: float, shift: int = 0) -> None:
        self.successes, self.p, self.shift = successes, p, shift
        top = math.inf if p < 1 else successes - shift
        super().__init__(successes / p, math.sqrt(successes * (1 - p)) / p, top)

    def _masses(self, counts: Any) -> Any:
        trials = np.maximum(counts + self.shift, self.successes)
        chance = self.successes * math.log(self.p) + special.xlog1py(
            trials - self.successes, -self.p
        )
        masses = np.exp(_log_choices(trials - 1, self.successes - 1) + chance)
        return np.where(counts + self.shift >= self.successes, masses, 0.0)


class Hypergeometric(Counting):
    def __init__(self, total: float, marked: float, drawn: float) -> None:
        self.total, self.marked, self.drawn = total, marked, drawn
        super().__init__(drawn * marked / total, math.sqrt(drawn), min(marked, drawn))

    def _masses(self, counts: Any) -> Any:
        others = _log_choices(self.total - self.drawn, self.marked - counts)
        ways = _log_choices(self.drawn, counts) + others
        return np.exp(ways - _log_choices(self.total, self.marked))


def _log_choices(among: Any, chosen: Any) -> Any:
    below = special.gammaln(chosen + 1) + special.gammaln(among - chosen + 1)
    return special.gammaln(among + 1) - below
