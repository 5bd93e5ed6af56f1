"""v-norms in floats, for v = β to the power of a level.

A matrix is ``tilted`` when its entry (x, y) is multiplied by v(y)/v(x). Its v-norm is then its
largest row sum, and a law times v is found without v itself, which would overflow.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu


def tilted(rows: Any, levels: Any, beta: float) -> Any:
    """``rows`` may have more columns than rows, and ``levels`` has an entry for each column."""
    links = sparse.coo_array(rows)
    with np.errstate(over="ignore"):
        factors = np.exp(np.log(beta) * (levels[links.col] - levels[links.row]))
    return sparse.csr_array(
        (links.data * factors.clip(0, 1e300), (links.row, links.col)), rows.shape
    )


def weighted_law(matrix: Any, levels: Any, beta: float) -> tuple[Any, float]:
    """π v for a tilted matrix whose first state is recurrent, and what leaves its square part.

    >>> P, levels = sparse.csr_array([[0.5, 0.5], [1, 0]]), np.arange(2)
    >>> weighted_law(tilted(P, levels, 4), levels, 4)[0].round(9).tolist()
    [0.666666667, 1.333333333]
    """
    size = matrix.shape[0]
    visits = np.ones(size)
    if size > 1:
        system = sparse.csc_array((sparse.eye_array(size - 1) - matrix[1:, 1:size]).T)
        visits[1:] = splu(system).solve(matrix[[0]].toarray()[0, 1:size])
    law = visits / (visits @ np.exp(-np.log(beta) * (levels[:size] - levels[0])))
    return law, float(law @ matrix[:, size:].sum(axis=1))


def times_v(law: Any, levels: Any, beta: float) -> Any:
    """For a law that was found without tilting."""
    with np.errstate(divide="ignore", over="ignore"):
        return np.exp(np.log(law) + np.log(beta) * (levels[: len(law)] - levels[0]))


def distance_between(one: Any, other: Any) -> float:
    """The sum of the absolute differences, the shorter array being completed with zeros."""
    size = min(len(one), len(other))
    return float(abs(one[:size] - other[:size]).sum() + one[size:].sum() + other[size:].sum())
