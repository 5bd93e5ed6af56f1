"""Truncated power series, with which a formula for a transform also gives the moments."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np


class Jet:
    """The first coefficients of a power series. A quotient may be of two series that vanish at 0.

    >>> x = Jet.variable(4)
    >>> (x / (x - x * x)).terms.tolist()
    [1.0, 1.0, 1.0]
    """

    __array_ufunc__ = None

    def __init__(self, terms: Any) -> None:
        self.terms = np.asarray(terms, dtype=float)

    @classmethod
    def variable(cls, count: int) -> "Jet":
        return cls(np.eye(count)[1])

    def _with(self, other: Any) -> tuple[Any, Any]:
        if not isinstance(other, Jet):
            return self.terms, np.append(other, np.zeros(len(self.terms) - 1))
        count = min(len(self.terms), len(other.terms))
        return self.terms[:count], other.terms[:count]

    def __add__(self, other: Any) -> "Jet":
        return Jet(np.add(*self._with(other)))

    def __sub__(self, other: Any) -> "Jet":
        return Jet(np.subtract(*self._with(other)))

    def __rsub__(self, other: Any) -> "Jet":
        return Jet(-(self - other).terms)

    def __mul__(self, other: Any) -> "Jet":
        a, b = self._with(other)
        return Jet(np.convolve(a, b)[: len(a)])

    __radd__, __rmul__ = __add__, __mul__

    def __truediv__(self, other: Any) -> "Jet":
        above, below = self._with(other)
        if below[0] == 0:
            above, below = above[1:], below[1:]
        found = np.zeros(len(above))
        for k in range(len(above)):
            found[k] = (above[k] - found[:k] @ below[k:0:-1]) / below[0]
        return Jet(found)

    def into(self, coefficients: Sequence[float]) -> "Jet":
        """The power series with these coefficients, at this series, which vanishes at 0."""
        total = self * 0
        for coefficient in reversed(coefficients[: len(self.terms)]):
            total = total * self + coefficient
        return total


def moment_of(transform: Callable[[Any], Any], order: int) -> float:
    """A moment of a time. It is infinite if one of those on which it depends is."""
    with np.errstate(all="ignore"):
        term = transform(Jet.variable(order + 3)).terms[order]
    return float((-1) ** order * math.factorial(order) * term) if abs(term) < 1e150 else math.inf


def generating(weights: Any, drop: Any) -> Any:
    """The sum of ``weights[j] * (1 − drop)**j``, for a number, an array or a series."""
    if not isinstance(drop, Jet):
        return np.polynomial.polynomial.polyval(1 - drop, weights)
    coefficients, column = [], np.asarray(weights, dtype=float)
    for k in range(len(drop.terms)):
        coefficients.append(column.sum())
        column = -column * (np.arange(len(column)) - k) / (k + 1)
    return drop.into(coefficients)
