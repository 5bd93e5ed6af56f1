"""Whether a chain reaches a set of states, and when. ``targets`` is a mask."""

from typing import Any

import numpy as np
from scipy import sparse

from qsym.numeric.chains.graph import leading_to
from qsym.numeric.chains.sojourn import Sojourn


def hitting_probability(rates: Any, targets: Any) -> Any:
    """The probability of ever being in a target, from each state.

    >>> ruin = sparse.csr_array([[0, 0, 0], [3.0, 0, 1], [0, 0, 0]])
    >>> hitting_probability(ruin, np.array([True, False, False])).tolist()
    [1.0, 0.75, 0.0]
    """
    possible, certain = _prospects(rates, targets)
    probability, doubtful = certain.astype(float), possible & ~certain
    if doubtful.any():
        probability[doubtful] = Sojourn(rates, doubtful).accumulated(rates[doubtful] @ probability)
    return probability


def mean_hitting_time(rates: Any, targets: Any) -> Any:
    """The mean time to reach a target; infinite where that may never happen.

    >>> mean_hitting_time(sparse.csr_array([[0, 4.0], [0, 0]]), np.array([False, True])).tolist()
    [0.25, 0.0]
    """
    mean, inside = np.where(targets, 0, np.inf), _prospects(rates, targets)[1] & ~targets
    if inside.any():
        mean[inside] = Sojourn(rates, inside).accumulated(np.ones(inside.sum()))
    return mean


def hitting_time_variance(rates: Any, targets: Any, stays: Any = None) -> Any:
    """The variance of that time. In discrete time, ``stays`` is the diagonal of the matrix.

    >>> hitting_time_variance(sparse.csr_array([[0, 4.0], [0, 0]]), np.array([False, True]))
    array([0.0625, 0.    ])
    """
    variance, inside = np.where(targets, 0, np.inf), _prospects(rates, targets)[1] & ~targets
    if not inside.any():
        return variance
    sojourn, mean = Sojourn(rates, inside), np.zeros(len(targets))
    mean[inside] = sojourn.accumulated(np.ones(inside.sum()))
    unit = mean.max()
    if unit == np.inf:
        return variance
    # Times are counted in the largest mean, so that their squares do not overflow.
    own, tick = mean[inside] / unit, 1 / unit
    second = sojourn.accumulated((2 * own - (stays is not None) * tick) * tick)
    scaled = second - own**2
    if stays is not None:
        # A number of steps can be nearly certain: then add up the variance of each step instead.
        steps = sparse.coo_array(rates[inside])
        surprise = steps.data * (mean[steps.col] / unit - own[steps.row] + tick) ** 2
        of_a_step = np.bincount(steps.row, surprise) + stays[inside] * tick**2
        scaled = np.where(scaled < second / 100, sojourn.accumulated(of_a_step), scaled)
    with np.errstate(over="ignore"):
        variance[inside] = scaled * unit * unit
    return variance


def stopped_at(rates: Any, targets: Any) -> Any:
    """The chain in which the targets are absorbing."""
    stopped = sparse.csr_array(rates.multiply(~targets[:, None]))
    stopped.eliminate_zeros()
    return stopped


def _prospects(rates: Any, targets: Any) -> tuple[Any, Any]:
    """The states from which a target can be reached, and those from which it must be."""
    stopped = stopped_at(rates, targets)
    possible = leading_to(stopped, targets)
    return possible, ~leading_to(stopped, ~possible)
