"""Renewal equations in floats: by a Markov chain if the laws have phases, or else on a grid."""

import math
from typing import Any

import numpy as np
from scipy.linalg import expm, solve_toeplitz

from qsym.numeric.laws.base import FloatLaw, integrate
from qsym.numeric.laws.continuous import Constant

_FEWEST_CELLS, _MOST_CELLS = 2000, 12_000
# After this many mean cycles, the start is taken to be forgotten.
_CYCLES_FOLLOWED = 100


def _grid(t: float, mean: float) -> Any:
    """The upper ends of cells centred on 0, h, 2h, …, the last of which ends at t."""
    cells = int(min(max(120 * t / mean, _FEWEST_CELLS), _MOST_CELLS))
    return (np.arange(cells + 1) + 0.5) * t / (cells + 0.5)


def _rounded(law: FloatLaw, ends: Any) -> tuple[Any, Any]:
    """The tail at the end of each cell, and the mass of each cell."""
    tail = np.array([law.survival(x) for x in ends])
    return tail, -np.diff(tail, prepend=1)


def _visits(masses: Any) -> Any:
    """The mean number of renewals in each cell, with the one at time 0."""
    first = np.eye(1, len(masses))[0]
    column = first - masses
    return solve_toeplitz((column, first * column[0]), first)


def _restarting(initial: Any, generator: Any) -> tuple[Any, Any, float]:
    """The law of the first phase, the chain that starts afresh on exit, and the gaps per start."""
    start = initial / initial.sum()
    return start, generator - np.outer(generator.sum(axis=1), start), 1 / initial.sum()


class Renewal:
    """
    >>> from qsym.numeric.laws import Uniform
    >>> round(Renewal(Uniform(0, 1)).mean_count(1), 5)
    1.71828
    """

    def __init__(self, gap: FloatLaw) -> None:
        self.gap, self._phases = gap, gap.phases()

    def mean_count(self, t: float) -> float:
        if isinstance(self.gap, Constant):
            return math.floor(t / self.gap.value * (1 + 1e-15))
        mean = self.gap.moment(1)
        if self._phases:
            start, chain, batch = _restarting(*self._phases)
            counting = np.pad(chain, (0, 1))
            counting[:-1, -1] = -batch * self._phases[1].sum(axis=1)
            return float(batch - 1 + start @ expm(counting * t)[:-1, -1])
        if t > _CYCLES_FOLLOWED * mean and self.gap.moment(2) < math.inf:
            return t / mean + self.gap.moment(2) / (2 * mean**2) - 1
        return float(_visits(_rounded(self.gap, _grid(t, mean))[1]).sum() - 1)

    def next_arrival(self, t: float) -> float:
        """The time, plus the mean of what is left of the gap under way."""
        if isinstance(self.gap, Constant):
            return (self.mean_count(t) + 1) * self.gap.value
        mean = self.gap.moment(1)
        if self._phases:
            start, chain, _ = _restarting(*self._phases)
            left = np.linalg.solve(-self._phases[1], np.ones(len(start)))
            return float(t + start @ expm(chain * t) @ left)
        if t > _CYCLES_FOLLOWED * mean and self.gap.moment(2) < math.inf:
            return t + self.gap.moment(2) / (2 * mean)
        ends = _grid(t, mean)
        tail, masses = _rounded(self.gap, ends)
        # E[(X − x)⁺] at the end of each cell, by the trapezoidal rule back from the last.
        beyond = integrate(self.gap.survival, [*self.gap.kinks, *self.gap.landmarks()], t)
        slices = (tail[1:] + tail[:-1]) * ends[0]
        excess = beyond + np.concatenate([[0], np.cumsum(slices[::-1])])
        return float(t + _visits(masses) @ excess)

    def rate(self) -> float:
        if not self._phases:
            return 1 / self.gap.moment(1)
        far = 1e4 * (self.gap.moment(2) / self.gap.moment(1))
        return (self.mean_count(2 * far) - self.mean_count(far)) / far

    def transform(self, s: float) -> float:
        """The Laplace transform of the renewal function."""
        if not self._phases:
            each = self.gap.laplace(s)
            return float(each / (1 - each) / s)
        start, chain, batch = _restarting(*self._phases)
        exits = np.linalg.solve(s * np.eye(len(start)) - chain, -self._phases[1].sum(axis=1))
        return float((batch - 1 + batch * start @ exits) / s)


class Alternating:
    def __init__(self, up: FloatLaw, down: FloatLaw) -> None:
        self.up, self.down, self._chain = up, down, None
        first, second = up.phases(), down.phases()
        if first and second and min(first[0].sum(), second[0].sum()) > 1 - 1e-14:
            leaving = [
                np.outer(-x[1].sum(axis=1), y[0]) for x, y in ((first, second), (second, first))
            ]
            self._chain = np.block([[first[1], leaving[0]], [leaving[1], second[1]]])
            self._start, self._ups = np.pad(first[0], (0, len(second[0]))), len(first[0])

    def share(self) -> float:
        working = integrate(self.up.survival, [*self.up.kinks, *self.up.landmarks()])
        return float(working / (self.up.moment(1) + self.down.moment(1)))

    def at(self, t: float) -> float:
        if self._chain is not None:
            return float((self._start @ expm(self._chain * t))[: self._ups].sum())
        mean = self.up.moment(1) + self.down.moment(1)
        if isinstance(self.up, Constant) and isinstance(self.down, Constant):
            return float(t % mean < self.up.value)
        if t > _CYCLES_FOLLOWED * mean:
            return self.share()
        ends = _grid(t, mean)
        (tail, up), (_, down) = _rounded(self.up, ends), _rounded(self.down, ends)
        return float(_visits(np.convolve(up, down)[: len(ends)]) @ tail[::-1])

    def transform(self, s: float) -> float:
        if self._chain is None:
            up, down = self.up.laplace(s), self.down.laplace(s)
            return float((1 - up) / (1 - up * down) / s)
        resolvent = np.linalg.inv(s * np.eye(len(self._start)) - self._chain)
        return float((self._start @ resolvent)[: self._ups].sum())
