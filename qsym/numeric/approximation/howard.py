"""Howard's equations in floats: r − g + Q v = 0, with v = 0 in the first state."""

import math
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from qsym.errors import InvalidModel, LimitExceeded

_LARGEST_ERROR = 1e-7


class Howard:
    """One factorisation, for any number of rewards.

    ``generator`` has a row for each kept state and a column for every state. ``relations`` has a
    row for each other state: a combination of the values that is 0.

    >>> Q = sparse.csr_array([[-1.0, 1, 0], [2, -3, 1]])
    >>> Howard(Q, sparse.csr_array([[1.0, -2, 1]])).solve(np.array([0, 1]))[0]
    0.5
    """

    def __init__(self, generator: Any, relations: Any) -> None:
        self._kept, size = generator.shape
        gain = sparse.csc_array(-1.0 * (np.arange(size) < self._kept)[:, None])
        system = sparse.vstack([generator, relations], format="csc")
        self._system = sparse.hstack([system[:, 1:], gain], format="csc")
        try:
            self._factors = splu(self._system)
        except RuntimeError:
            raise InvalidModel("extrapolation.singular") from None

    def solve(self, reward: Any) -> tuple[float, Any]:
        """The mean g, and the relative value of every state."""
        right = np.pad(-reward.astype(float), (0, self._system.shape[0] - self._kept))
        found = self._factors.solve(right)
        found += self._factors.solve(right - self._system @ found)
        return float(found[-1]), np.append(0, found[:-1])

    def weights(self) -> Any:
        """The signed weights w such that g = w·r, whatever the reward."""
        right = np.zeros(self._system.shape[0])
        right[-1] = -1
        found = self._factors.solve(right, "T")
        correction = self._factors.solve(right - self._system.T @ found, "T")
        if not abs(correction[: self._kept]).sum() < _LARGEST_ERROR:
            raise LimitExceeded("extrapolation.ill_conditioned")
        return (found + correction)[: self._kept]


def vanishing_difference(points: list[int]) -> Any:
    """The coefficients of the highest divided difference on these points, the first being 1.

    >>> vanishing_difference([5, 4, 3, 2]).tolist()
    [1.0, -3.0, 3.0, -1.0]
    """
    products = [math.prod(x - y for y in points if y != x) for x in points]
    return np.array([products[0] / product for product in products])
