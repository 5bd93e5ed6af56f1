"""A queue whose customers share the service equally, with a service that is not exponential."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from qsym.numeric.chains.long_run import stationary

MOST_LEVELS = 60
# A first phase of mean 1/2, then one time in four a second phase of mean 2.
_FIRST, _GOES_ON, _SECOND = 2.0, 0.25, 0.5


def two_phase_law(birth: Callable[[int], float], death: Callable[[int], float], top: int) -> Any:
    """The law of the number present. ``death(n)`` would be their rate of exponential departures.

    >>> two_phase_law(lambda n: 1, lambda n: n, 2).round(9).tolist()
    [0.4, 0.4, 0.2]
    """
    states = [(n - j, j) for n in range(top + 1) for j in range(n + 1)]
    index = {state: k for k, state in enumerate(states)}
    rates = sparse.dok_array((len(states), len(states)))
    for (i, j), here in index.items():
        speed = death(i + j) / (i + j) if i + j else 0.0
        moves = {
            (i + 1, j): birth(i + j),
            (i - 1, j): speed * i * _FIRST * (1 - _GOES_ON),
            (i - 1, j + 1): speed * i * _FIRST * _GOES_ON,
            (i, j - 1): speed * j * _SECOND,
        }
        for state, rate in moves.items():
            if state in index:
                rates[here, index[state]] = rate
    return np.bincount([i + j for i, j in states], weights=stationary(rates.tocsr()))
