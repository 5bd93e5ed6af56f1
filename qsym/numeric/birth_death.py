"""The stationary law of birth-death processes in floats, for many parameter values at once.

Weights are multiplied outward from the most likely state, so nothing overflows, nothing is
subtracted, and a probability of 1e-200 has all its digits.
"""

from collections.abc import Callable
from typing import Any

import mpmath as mp
import numpy as np

from qsym.errors import InvalidModel, LimitExceeded, Unstable

Rates = Callable[[Any], tuple[Any, Any]]

MOST_STATES = 2**23
_MOST_CELLS = 2**21
_POWER_TAIL_FROM = 2**16
_ROWS = 2048


class _TooWide(Exception):
    """Too many rows for this many states: take fewer at a time."""


class Ladder:
    """``rates(n)`` gives births and deaths with a row for each point and a column for each state.

    States are added until the tail is negligible beside the probability of state ``reach``.
    The first state whose birth rate is 0 is the last.

    >>> ladder = Ladder(lambda n: (1 + 0 * n, 2 + 0 * n))
    >>> float(ladder.mean(ladder.n)[0].round(12))
    1.0
    """

    def __init__(self, rates: Rates, reach: float = 0) -> None:
        count, self.power_tail, self._height = int(1.1 * reach) + 32, False, 1
        while True:
            if count > MOST_STATES:
                raise LimitExceeded("birth_death.too_many_states", most=MOST_STATES)
            if self._height == 1:
                self._height = len(np.atleast_2d(rates(np.zeros(1))[0]))
            if self._height > 1 and count * self._height > _MOST_CELLS:
                raise _TooWide
            self.n = np.arange(count, dtype=float)
            self.births, self.deaths = _reachable(rates, self.n)
            weights = _weights(self.births, self.deaths)
            if _settled(weights, int(reach)):
                break
            if count >= _POWER_TAIL_FROM and self._has_power_tail():
                self.power_tail = True
                break
            count = 1 << (count + count // 2).bit_length()
        totals = self._totals(weights)
        if not np.isfinite(totals).all():
            raise Unstable("birth_death.diverges")
        self.law = weights / totals[:, None]

    def mean(self, values: Any) -> Any:
        """The mean of a function of the state, given by its values."""
        return self._totals(self.law * values)

    def _totals(self, terms: Any) -> Any:
        return np.array([_extrapolated(x) for x in terms]) if self.power_tail else terms.sum(axis=1)

    def _has_power_tail(self) -> bool:
        """The ratio of consecutive weights is 1 − g/n, or else the weights keep growing."""
        last = len(self.n) - 1
        with np.errstate(all="ignore"):
            near, far = (
                k * (1 - self.births[:, k - 1] / self.deaths[:, k]) for k in (last // 2, last)
            )
        if np.all(np.abs(far - near) <= 0.01 * np.abs(near)):
            return True
        if self._height > 1:
            raise _TooWide
        if far[0] < 0 and far[0] <= 1.99 * near[0] and 2 * len(self.n) > MOST_STATES:
            raise Unstable("birth_death.diverges")
        return False


def _reachable(rates: Rates, n: Any) -> tuple[Any, Any]:
    births, deaths, _ = np.broadcast_arrays(*map(np.atleast_2d, (*rates(n), n)))
    reached = np.ones(births.shape, dtype=bool)
    np.logical_and.accumulate(births[:, :-1] != 0, axis=1, out=reached[:, 1:])
    births, deaths = np.where(reached, births, 0.0), np.where(reached, deaths, 1.0)
    deaths[:, 0] = 1
    if not (births.min() >= 0 and deaths.min() > 0 and np.isfinite(births.max() + deaths.max())):
        wrong = ~((births >= 0) & (deaths > 0) & np.isfinite(births + deaths))
        raise InvalidModel("birth_death.bad_rate_at", state=int(wrong.any(axis=0).argmax()))
    deaths[:, 0] = 0
    return births, deaths


def _weights(births: Any, deaths: Any) -> Any:
    ratios = births[:, :-1] / deaths[:, 1:]
    weights = np.ones(births.shape)
    with np.errstate(all="ignore"):
        heights = np.cumsum(np.log(ratios), axis=1)
        mode = np.where(heights.max(axis=1) > 0, heights.argmax(axis=1) + 1, 0)
        rising = np.arange(ratios.shape[1]) < mode[:, None]
        np.cumprod(np.where(rising, 1.0, ratios), axis=1, out=weights[:, 1:])
        if top := mode.max():
            falling = np.where(rising[:, :top], 1 / ratios[:, :top], 1.0)
            weights[:, :top] *= np.cumprod(falling[:, ::-1], axis=1)[:, ::-1]
    return weights


def _settled(weights: Any, reach: int) -> bool:
    last, count = weights[:, -1], weights.shape[1]
    beside = np.minimum(weights[:, reach : reach + 2].min(axis=1), 1) if reach else 1
    return bool(np.all((last * count**2 <= 1e-17 * beside) | (last < 1e-305)))


def _extrapolated(terms: Any) -> float:
    """After 2^k terms, a power tail is a sum of geometric sequences in k: Shanks removes them."""
    sums = [terms[: 2**k].sum() for k in range(len(terms).bit_length())][-9:]
    before, last = np.diff(sums)[-2:]
    if abs(last) <= 1e-15 * abs(sums[-1]):
        return float(terms.sum())
    if abs(last) > 0.99 * abs(before):
        return np.inf
    with mp.workdps(30):
        table = mp.shanks([mp.mpf(x) for x in sums[-7:]])
    return float(table[-1][-1] if len(table[-1]) % 2 == 0 else sums[-1])


def in_chunks(function: Callable[..., Any], *arrays: Any) -> Any:
    """Apply a function of columns, which builds a ladder, to arrays of any one shape."""
    shaped = np.broadcast_arrays(*arrays)
    columns = [np.ravel(x)[:, None] for x in shaped]

    def solved(start: int, stop: int) -> Any:
        if stop - start <= _ROWS:
            try:
                return function(*(x[start:stop] for x in columns)) + np.zeros(stop - start)
            except _TooWide:
                pass
        middle = (start + stop) // 2
        return np.concatenate([solved(start, middle), solved(middle, stop)])

    return solved(0, shaped[0].size).reshape(shaped[0].shape) if shaped[0].size else shaped[0]
