"""The law of a chain at a given time, as sums and products of positive numbers."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from qsym.errors import LimitExceeded

MOST_OPERATIONS = 4 * 10**9
LARGEST_DENSE = 2_000
_COST_OF_A_PRODUCT = 4_000
_NEGLIGIBLE = 1e-300


def power(matrix: Any, steps: int) -> Any:
    """A power of a dense stochastic matrix. Rows are rescaled, or their errors would double.

    >>> power(np.array([[0.5, 0.5], [0, 1]]), 2).tolist()
    [[0.25, 0.75], [0.0, 1.0]]
    """
    result = np.eye(len(matrix))
    for bit in f"{steps:b}":
        result = result @ result
        if bit == "1":
            result = result @ matrix
        result /= result.sum(axis=1, keepdims=True)
    return result


def exponential(rates: Any, time: float) -> Any:
    """exp(tQ), by uniformisation over a short time and then squaring.

    >>> float(exponential(sparse.csr_array([[0, 1.0], [0, 0]]), math.log(4))[0, 0].round(14))
    0.25
    """
    matrix, rate = _uniformised(rates)
    halvings = max(0, math.ceil(math.log2(rate) + math.log2(time)) + 1) if time else 0
    short = _poisson_mixture(matrix, np.eye(rates.shape[0]), rate * math.ldexp(time, -halvings))
    return power(short, 2**halvings)


def law_after_steps(matrix: Any, law: Any, steps: int) -> Any:
    """An initial law times a power of a sparse stochastic matrix."""
    if _is_quicker_dense(matrix, steps):
        return law @ power(matrix.toarray(), steps)
    forwards = sparse.csr_array(matrix.T)
    for _ in range(steps):
        law = forwards @ law
    return law / law.sum()


def law_at_time(rates: Any, law: Any, time: float) -> Any:
    """An initial law times exp(tQ)."""
    matrix, rate = _uniformised(rates)
    if _is_quicker_dense(matrix, rate * time + 40 * math.sqrt(rate * time) + 150):
        return law @ exponential(rates, time)
    return _poisson_mixture(matrix, law[None], rate * time)[0]


def _is_quicker_dense(matrix: Any, products: float) -> bool:
    size, stepwise = matrix.shape[0], products * (matrix.nnz + _COST_OF_A_PRODUCT)
    if size <= LARGEST_DENSE and stepwise > min(size**3, MOST_OPERATIONS):
        return True
    if stepwise > MOST_OPERATIONS:
        raise LimitExceeded("chains.too_far_ahead", states=size, operations=MOST_OPERATIONS)
    return False


def _uniformised(rates: Any) -> tuple[Any, float]:
    totals = rates.sum(axis=1)
    # With a margin, no diagonal entry is the difference of two close numbers.
    rate = 1.125 * totals.max() or 1.0
    return sparse.csr_array(rates / rate + sparse.diags_array(1 - totals / rate)), rate


def _poisson_mixture(matrix: Any, laws: Any, mean: float) -> Any:
    """The rows of ``laws`` after a Poisson number of steps."""
    first, weights = _poisson_weights(mean)
    forwards, current = sparse.csr_array(matrix.T), np.ascontiguousarray(laws.T)
    for _ in range(first):
        current = forwards @ current
    total = np.zeros_like(current)
    for weight in weights:
        term = weight * current
        total += term
        if weight < 1e-20 and (term <= 1e-18 * total).all() and total.sum() > 0.5:
            break
        current = forwards @ current
    return (total / total.sum(axis=0)).T


def _poisson_weights(mean: float) -> tuple[int, Any]:
    """The first count whose probability is not negligible, and the probabilities from it on."""
    mode = int(mean)
    above = np.cumprod(mean / np.arange(mode + 1, mode + 200 + 40 * math.isqrt(mode + 1)))
    below = np.cumprod(np.arange(mode, 0, -1) / mean)
    above, below = above[above > _NEGLIGIBLE], below[below > _NEGLIGIBLE]
    weights = np.concatenate([below[::-1], [1], above])
    return mode - len(below), weights / weights.sum()
