"""The chain of M/G/1 at departures, weighted by βⁿ so that nothing underflows."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import toeplitz
from scipy.signal import lfilter

from qsym.errors import LimitExceeded
from qsym.numeric.laws import FloatLaw

_MOST_STATES = 2**22
_MOST_ARRIVALS = 4_096


def weighted_law(first: Any, service: Any, beta: float) -> Any:
    """The πₙ βⁿ, from the bⱼ βʲ and the aⱼ βʲ, by the cut between n − 1 and n.

    >>> a = 2 / 3 * (1 / 3) ** np.arange(60)
    >>> weighted_law(a, a, 1.0)[:3].round(9).tolist()
    [0.5, 0.25, 0.125]
    """
    size = 64 * (1 + len(service) // 32)
    from_empty, from_busy = (_tails(x, beta) / service[0] for x in (first, service))
    while size <= _MOST_STATES and size * len(service) <= 50 * _MOST_STATES:
        feed = np.pad(from_empty, (0, size))[:size]
        with np.errstate(all="ignore"):
            law = np.append(1, lfilter([1], np.append(1, -from_busy[1:] / beta), feed))
        if not np.isfinite(law).all():
            break
        if law[size // 2 :].sum() < 1e-14 * law.sum():
            return law / (law @ np.exp(-math.log(beta) * np.arange(len(law))))
        size *= 2
    raise LimitExceeded("approximation.no_reference", states=size // 2)


def _tails(weighted: Any, beta: float) -> Any:
    """For each k from 1, βᵏ times the probability of k arrivals or more."""
    return lfilter([1], [1, -1 / beta], weighted[::-1])[::-1][1:]


def weighted_arrivals(law: FloatLaw, rate: float, beta: float) -> Any:
    """βʲ times the probability of j Poisson arrivals in a time of that law.

    >>> from qsym.numeric.laws import Gamma
    >>> weighted_arrivals(Gamma(1, 1), 1, 1)[:3].round(9).tolist()
    [0.5, 0.25, 0.125]
    """

    phases = law.phases()

    def term(j: int) -> float:
        if phases is not None:
            initial, moves = phases
            waits = np.linalg.inv(rate * np.eye(len(initial)) - moves)
            ending = np.linalg.matrix_power(rate * beta * waits, j) @ waits @ -moves.sum(axis=1)
            return float(initial @ ending + (1 - initial.sum()) * (j == 0))

        def poisson(t: float) -> float:
            if t <= 0:
                return float(j == 0)
            return math.exp(min(j * math.log(rate * beta * t) - rate * t - math.lgamma(j + 1), 700))

        return float(law.expectation(poisson, [j / (rate * beta), 2 * j / rate]))

    terms = [term(0), term(1)]
    while terms[-1] > 1e-17 * max(terms[1:]) or len(terms) < rate * beta * law.moment(1):
        if len(terms) == _MOST_ARRIVALS:
            raise LimitExceeded("approximation.no_reference", states=_MOST_ARRIVALS)
        terms.append(term(len(terms)))
    return np.array([*terms, 0.0])


def total_arrivals(law: FloatLaw, rate: float, beta: float) -> float:
    """The sum of those terms, which near a pole of the transform are too many to add."""
    if (phases := law.phases()) is None:
        return float(weighted_arrivals(law, rate, beta).sum())
    initial, moves = phases
    ending = np.linalg.solve(rate * (1 - beta) * np.eye(len(initial)) - moves, -moves.sum(axis=1))
    return float(initial @ ending + 1 - initial.sum())


def weighted_first(service: Any, vacation: Any, is_single: bool, beta: float) -> Any:
    """The bⱼ βʲ, from the weighted arrivals in a service and in a vacation."""
    restart = vacation[1:] / beta
    if is_single:
        restart[0] += vacation[0]
    else:
        restart /= restart @ beta ** -np.arange(len(restart), dtype=float)
    return np.convolve(restart, service)


def complex_matrix(functions: Callable[[Any], Any], size: int) -> Any:
    """The matrix with a capacity. ``functions`` gives B and A at points of the unit circle."""
    count = 8 * max(size, 256)
    turns = np.exp(1j * np.pi / count * np.arange(2 * count))
    first, service = (np.fft.fft(x)[:size] / count / turns[:size] for x in functions(turns[1::2]))
    matrix = np.vstack([first, toeplitz(np.eye(size)[0] * service[0], service)[:-1]])
    matrix[:, -1] += 1 - matrix.sum(axis=1)
    return sparse.csr_array(matrix)
