"""Taylor coefficients of a stationary law in floats: by recursion, and by Cauchy's formula."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from qsym.errors import LimitExceeded
from qsym.numeric.approximation.truncation import generator

_NEGLIGIBLE = 1e-12


class Deviation:
    """Products by the deviation matrix of a chain that has one stationary law.

    >>> Deviation(sparse.csr_array([[0, 1.0], [1, 0]]), np.array([0.5, 0.5])).after([1, -1])
    array([ 0.5, -0.5])
    """

    def __init__(self, rows: Any, law: Any) -> None:
        self._law, self._others = law, np.arange(len(law)) != law.argmax()
        reduced = generator(rows)[self._others][:, self._others]
        self._factors = splu(sparse.csc_array(reduced.T)) if len(law) > 1 else None

    def after(self, row: Any) -> Any:
        """``row`` D."""
        centred, found = row - np.sum(row) * self._law, np.zeros(len(self._law))
        if self._factors is not None:
            found[self._others] = self._factors.solve(-centred[self._others])
        return found - found.sum() * self._law


def law_series(matrices: Sequence[Any], law: Any) -> Any:
    """The coefficients of the law, from those of the matrix and the law at the point."""
    deviation, generators = Deviation(matrices[0], law), list(map(generator, matrices))
    found = [law]
    with np.errstate(all="ignore"):
        for order in range(1, len(matrices)):
            inflow = sum(found[order - k] @ generators[k] for k in range(1, order + 1))
            found.append(deviation.after(inflow))
    return np.array(found)


def mean_series(law: Any, rewards: Sequence[Any]) -> Any:
    """The coefficients of the mean of one reward, or of the quotient of the means of two."""
    orders = range(len(law))
    top, *bottom = (np.array([_total(law[: k + 1] * r[k::-1]) for k in orders]) for r in rewards)
    if not bottom:
        return top
    found = np.zeros(len(law))
    with np.errstate(all="ignore"):
        for k in orders:
            found[k] = (top[k] - found[:k] @ bottom[0][k:0:-1]) / bottom[0][0]
    return found


def _total(terms: Any) -> float:
    """0 if what is left of the terms is only their rounding."""
    total = float(terms.sum())
    return 0.0 if abs(total) < 1e-14 * abs(terms).sum() else total


def complex_law(rows: Any, root: int) -> Any:
    """The solution of the balance equations, for entries that need not be real."""
    rates = sparse.csr_array(rows - sparse.diags_array(rows.diagonal()))
    matrix = rates - sparse.diags_array(rates.sum(axis=1))
    others = np.arange(rows.shape[0]) != root
    if not others.any():
        return np.ones(1)
    inflow = -matrix[[root]][:, others].toarray()[0]
    law = np.insert(splu(sparse.csc_array(matrix[others][:, others].T)).solve(inflow), root, 1)
    return law / law.sum()


def on_a_circle(function: Callable[[complex], Any], at: float, radius: float, count: int) -> Any:
    """The coefficients of a real analytic function, each times that power of the radius.

    They are the Fourier coefficients of its values at ``count`` points of the circle, none real.

    >>> on_a_circle(np.exp, 0, 1, 32)[:4].round(9).tolist()
    [1.0, 1.0, 0.5, 0.166666667]
    """
    angles = np.pi * (2 * np.arange(count // 2) + 1) / count
    values = np.array([function(at + radius * np.exp(1j * angle)) for angle in angles])
    return (np.exp(-1j * np.outer(np.arange(count), angles)) @ values).real * 2 / count


def by_cauchy(function: Callable[[complex], Any], at: float, order: int) -> tuple[float, Any]:
    """A radius well within the disc of convergence, and the coefficients scaled by it."""
    radius, count = 0.9 * abs(at) or 1.0, 64 * (1 + order // 6)
    left = np.inf
    for _ in range(60):
        before = left
        try:
            with np.errstate(all="ignore"):
                scaled = on_a_circle(function, at, radius, count)
            left = abs(scaled[3 * count // 4 :]).max() / abs(scaled[0]).max()
        except (ArithmeticError, RuntimeError):
            left = np.inf
        # What no longer shrinks with the radius is rounding.
        if left < _NEGLIGIBLE or before / 10 < left < 100 * _NEGLIGIBLE:
            return radius, scaled[: order + 1]
        radius *= 0.8 if left < 1e-8 else 0.55
    raise LimitExceeded("expansion.no_circle")
