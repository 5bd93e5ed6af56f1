"""The time until a Markov chain leaves its transient states, in floats."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse, special
from scipy.sparse.linalg import splu

from qsym.errors import LimitExceeded

MOST_JUMPS = 2_000_000


class Absorption:
    """``initial`` may sum to less than 1: what is missing is an atom at time 0.

    The survival function comes from uniformisation, whose terms are all positive, so that far
    tails keep their relative accuracy.

    >>> round(Absorption([1, 0], [[-2, 2], [0, -2]]).moment(2), 12)
    1.5
    """

    def __init__(self, initial: Any, generator: Any) -> None:
        self.initial = np.asarray(initial, dtype=float)
        self.generator = sparse.csc_array(generator, dtype=float)
        self._pace = float(-self.generator.diagonal().min())
        self._identity = sparse.eye_array(len(self.initial), format="csc")
        self._jump = (self._identity + self.generator / self._pace).T.tocsr()
        self._state, self._masses = self.initial, [self.initial.sum()]

    def moment(self, order: int) -> float:
        solver, vector = splu(-self.generator), np.ones(len(self.initial))
        for k in range(1, order + 1):
            vector = k * solver.solve(vector)
        return float(self.initial @ vector) if order else 1.0

    def laplace(self, s: float) -> float:
        return float(max(1 - self.initial.sum(), 0) + self.discounted(0, s))

    def discounted(self, order: int, s: float) -> float:
        """The mean of T^order·exp(−sT), without the atom at 0."""
        solver = splu((s * self._identity - self.generator).tocsc())
        vector = solver.solve(np.maximum(-self.generator.sum(axis=1), 0))
        for k in range(1, order + 1):
            vector = k * solver.solve(vector)
        return float(self.initial @ vector)

    def density(self, t: float) -> float:
        weights, masses = self._poisson_mixture(t)
        return float(self._pace * weights[:-1] @ -np.diff(masses))

    def survival(self, t: float) -> float:
        if t < 0 or t == math.inf:
            return float(t < 0)
        weights, masses = self._poisson_mixture(t)
        return float(weights @ masses)

    def quantile(self, p: float) -> float:
        return quantile_of(self.survival, p, self.moment(1))

    def _poisson_mixture(self, t: float) -> tuple[Any, Any]:
        mean = self._pace * t
        needed = int(mean + 10 * math.sqrt(mean)) + 40
        while len(self._masses) <= needed and self._masses[-1] > 1e-300:
            if len(self._masses) > MOST_JUMPS or needed > 100 * MOST_JUMPS:
                raise LimitExceeded("errors.too_many_jumps", most=MOST_JUMPS)
            self._state = self._jump @ self._state
            self._masses.append(self._state.sum())
        if mean > 2 * len(self._masses) + 2000:  # every weight underflows
            return np.zeros(1), np.zeros(1)
        k = np.arange(min(needed + 1, len(self._masses)))
        weights = np.exp(special.xlogy(k, mean) - mean - special.gammaln(k + 1))
        return weights, np.array(self._masses[: len(k)])


def quantile_of(survival: Callable[[float], float], p: float, scale: float) -> float:
    """The least time by which the probability is ``p``, given a rough size of the time."""
    from scipy.optimize import brentq

    if survival(0) <= 1 - p:
        return 0.0
    if p == 1:
        return math.inf
    low, high = 0.0, scale
    while survival(high) > 1 - p:
        low, high = high, 2 * high
    return float(brentq(lambda t: survival(t) - (1 - p), low, high, xtol=1e-300, rtol=1e-14))
