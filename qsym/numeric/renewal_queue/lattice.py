"""Gaps and services on the multiples of one step, by a Wiener-Hopf factorisation in Fourier space.

With φ the generating function of service minus gap, the logarithm of (1 − φ(z))/(1 − 1/z) is a
Laurent series. Its positive powers are those of −ln E[z^W].
"""

import math
from functools import cached_property
from typing import Any

import numpy as np

from qsym.errors import LimitExceeded
from qsym.numeric.laws import FloatLaw
from qsym.numeric.renewal_queue.solution import Solution

MOST_POINTS = 2**22
_NOISE = 3e-16


def convolved(first: Any, second: Any) -> Any:
    count = len(first) + len(second) - 1
    if len(first) * len(second) < 10**6:
        return np.convolve(first, second)
    size = 1 << count.bit_length()
    return np.maximum(np.fft.irfft(np.fft.rfft(first, size) * np.fft.rfft(second, size))[:count], 0)


class OnSteps(FloatLaw):
    """``masses[k]`` is the probability of k steps, and ``tails[k]`` that of more."""

    def __init__(self, step: float, masses: Any) -> None:
        self.step, self.masses, self.times = step, masses, step * np.arange(len(masses))
        self.tails = np.append(np.cumsum(masses[:0:-1])[::-1], 0.0)

    def survival(self, t: float) -> float:
        steps = min(t / self.step * (1 + 1e-12), len(self.tails) - 1)
        return 1.0 if t < 0 else float(self.tails[int(steps)])

    def moment(self, order: float) -> float:
        return float(self.masses @ self.times**order)

    def laplace(self, s: Any) -> Any:
        return self.masses[0] + self.masses[1:] @ np.exp(-s * self.times[1:])

    def quantile(self, p: float) -> float:
        if p == 1 and len(self.masses) > 1:
            return math.inf
        return float(self.times[np.argmax(self.tails <= 1 - p + 1e-14)])


class Lattice(Solution):
    """A departure goes before an arrival at the same instant.

    >>> round(Lattice(1.0, np.array([0.25, 0, 0.75]), np.array([0, 1.0])).measure("Wq"), 9)
    0.5
    """

    wait: OnSteps
    sojourn: OnSteps

    def __init__(self, step: float, gaps: Any, services: Any) -> None:
        self.gap, self.service = OnSteps(step, gaps), OnSteps(step, services)
        self.rate = 1 / self.gap.moment(1)
        self.load = self.rate * self.service.moment(1)
        waits = _maximum(convolved(services, gaps[::-1]), len(gaps) - 1)
        self.wait, self.sojourn = OnSteps(step, waits), OnSteps(step, convolved(waits, services))
        self._tails, self._shares = self.sojourn.tails, [(1.0, 1.0)]

    @cached_property
    def idle(self) -> OnSteps:
        """The time for which the server is idle between an arrival and the next."""
        masses = convolved(self.gap.masses, self.sojourn.masses[::-1])[len(self.sojourn.masses) :]
        return OnSteps(self.gap.step, np.append(1 - masses.sum(), masses))

    def _counted(self, count: int) -> tuple[float, float]:
        """``_tails`` is that of a sojourn less as many gaps as have been counted."""
        gap = self.gap
        while len(self._shares) <= count and self._shares[-1][0] > 1e-14:
            both = min(len(gap.tails), len(self._tails))
            in_time = self.rate * gap.step * float(gap.tails[:both] @ self._tails[:both])
            self._tails = convolved(self._tails, gap.masses[::-1])[len(gap.masses) - 1 :]
            self._shares.append((in_time, float(self._tails[0])))
        return self._shares[count] if count < len(self._shares) else (0.0, 0.0)

    def at_least(self, count: int) -> float:
        return self._counted(count)[0]

    def finds_at_least(self, count: int) -> float:
        return self._counted(count)[1]


def _maximum(moves: Any, zero: int) -> Any:
    """The law of the maximum of a walk. ``moves[zero + k]`` is the probability of a move of k."""
    sizes = np.flatnonzero(moves > _NOISE) - zero
    if sizes.max() <= 0:
        return np.ones(1)
    period = int(np.gcd.reduce(sizes))
    moves, zero = moves[zero % period :: period], zero // period
    falls = np.append(0.0, np.cumsum(moves[:zero]))
    rises = np.cumsum(moves[:zero:-1])[::-1]
    size = max(1 << (2 * len(moves)).bit_length(), 256)
    while size <= MOST_POINTS:
        kernel = np.zeros(size)
        kernel[: len(moves)] = np.concatenate([falls, -rises])
        values = np.fft.rfft(np.roll(kernel, -zero))
        logarithm = np.fft.irfft(np.log(abs(values)) + 1j * np.unwrap(np.angle(values)))
        if abs(logarithm[size * 3 // 8 : size * 5 // 8]).max() < 1e-15:
            logarithm[0], logarithm[size // 2 :] = 0, 0
            spectrum = np.fft.rfft(logarithm)
            found = np.fft.irfft(np.exp(spectrum[0] - spectrum))
            last = np.flatnonzero(found > _NOISE)[-1]
            masses = np.zeros(last * period + 1)
            masses[::period] = np.maximum(found[: last + 1], 0)
            return masses
        size *= 2
    raise LimitExceeded("general_arrivals.fine_grid", most=MOST_POINTS)
