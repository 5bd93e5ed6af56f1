"""Any gaps and a service whose transform is rational, by the ladder heights of the walk.

If the service has the initial vector β, the generator T and the exits t, the wait has an initial
vector x and the generator U = T + tx, where x is the least solution of x = β E[exp(UA)].
The mean over the gap A is a power series in I + U/θ, whose coefficients count the ticks of a
Poisson clock of rate θ during a gap.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from qsym.errors import LimitExceeded
from qsym.numeric import laws
from qsym.numeric.laws import FloatLaw
from qsym.numeric.renewal_queue.matrix_law import MatrixLaw
from qsym.numeric.renewal_queue.solution import Solution

MOST_TICKS = 2**17
_MOST_SAMPLED = 2**12
_MOST_STEPS = 80


def ticks(law: FloatLaw, rate: float) -> Any:
    """The probabilities of 0, 1, 2, … ticks during a time of that law, as far as they matter.

    >>> ticks(laws.Gamma(1, 1), 1)[:3].round(12).tolist()
    [0.5, 0.25, 0.125]
    """
    count, most = 64, MOST_TICKS if _has_formula(law) else _MOST_SAMPLED
    while True:
        found = _first_ticks(law, rate, count)
        if count >= most or found.sum() > 1 - 1e-11 and abs(found[-8:]).max() < 1e-16:
            return found
        count *= 2


def _has_formula(law: FloatLaw) -> bool:
    if isinstance(law, laws.Mixture):
        return all(_has_formula(part) for _, part in law.weighted)
    return isinstance(law, laws.Constant | laws.Gamma | laws.Uniform) or bool(MatrixLaw.of(law))


def _first_ticks(law: FloatLaw, rate: float, count: int) -> Any:
    k = np.arange(count)
    if isinstance(law, laws.Mixture):
        return sum(weight * _first_ticks(part, rate, count) for weight, part in law.weighted)
    if isinstance(law, laws.Constant):
        mean = rate * law.value
        return np.exp(special.xlogy(k, mean) - mean - special.gammaln(k + 1))
    if isinstance(law, laws.Gamma):
        ways = -special.betaln(law.shape, k + 1) - np.log(law.shape + k)
        return np.exp(
            ways - law.shape * math.log1p(rate / law.rate) - k * math.log1p(law.rate / rate)
        )
    if isinstance(law, laws.Uniform):
        low, high = rate * law.low, rate * law.high
        early = special.gammaincc(k + 1, low) - special.gammaincc(k + 1, high)
        late = special.gammainc(k + 1, high) - special.gammainc(k + 1, low)
        return np.where(k < low, early, late) / (high - low)
    if matrix := MatrixLaw.of(law):
        tick = np.linalg.inv(np.eye(len(matrix.initial)) - matrix.generator / rate)
        found = along_powers(matrix.initial @ tick, tick, matrix.exits / rate, count)
        return found + matrix.atom * (k == 0)
    circle = np.exp(-2j * np.pi * np.arange(count + 1) / (2 * count))
    radius = 1.0 if count < _MOST_SAMPLED else 1e-10 ** (0.5 / count)
    values = [law.laplace(complex(rate * (1 - radius * z))) for z in circle]
    return np.fft.irfft(values)[:count] / radius**k


def along_powers(row: Any, matrix: Any, column: Any, count: int) -> Any:
    """``row @ matrix**k @ column`` for each k below ``count``, in 2√count products."""
    stride = math.isqrt(count - 1) + 1
    rows, columns, leap = [row], [column], np.linalg.matrix_power(matrix, stride)
    for _ in range(stride - 1):
        rows.append(rows[-1] @ matrix)
        columns.append(leap @ columns[-1])
    return (np.array(columns) @ np.array(rows).T).ravel()[:count]


def _series(coefficients: Any, matrix: Any) -> Any:
    """A polynomial of a matrix, by Paterson and Stockmeyer's scheme."""
    stride, powers = math.isqrt(len(coefficients)), [np.eye(len(matrix))]
    for _ in range(stride):
        powers.append(powers[-1] @ matrix)
    blocks = np.pad(coefficients, (0, -len(coefficients) % stride)).reshape(-1, stride)
    total = np.zeros_like(matrix)
    for block in np.tensordot(blocks, powers[:-1], 1)[::-1]:
        total = total @ powers[-1] + block
    return total


class Ladder(Solution):
    """
    >>> round(Ladder(laws.Gamma(1, 1), MatrixLaw([1], [[-2]])).measure("L"), 12)
    1.0
    """

    wait: MatrixLaw
    sojourn: MatrixLaw

    def __init__(self, gap: FloatLaw, service: MatrixLaw) -> None:
        self.rate, self._service = 1 / gap.moment(1), service
        self.load, self._identity = self.rate * service.moment(1), np.eye(len(service.initial))
        poles = np.linalg.eigvals(service.generator)
        is_chain = (service.closing == 1).all()
        self.pace = float(
            -service.generator.diagonal().min()
            if is_chain
            else 2 * (abs(poles) ** 2 / -poles.real).max()
        )
        self.ticks = ticks(gap, self.pace)
        x = self._least_solution()
        generator = service.generator + np.outer(service.exits, x)
        self.wait = MatrixLaw(x, generator, service.closing)
        self.sojourn = MatrixLaw(service.initial + service.atom * x, generator, service.closing)
        jump = self._jump(x)
        self._over_gap = _series(self.ticks, jump)
        left_out = abs(np.linalg.matrix_power(jump, len(self.ticks))).max() * (1 - self.ticks.sum())
        if left_out > 1e-9:
            raise LimitExceeded("errors.too_many_jumps", most=len(self.ticks))

    def _jump(self, x: Any) -> Any:
        service = self._service
        return self._identity + (service.generator + np.outer(service.exits, x)) / self.pace

    def _image(self, x: Any, coefficients: Any) -> tuple[Any, Any]:
        """The initial vector of the sojourn times a series, and its derivative in x."""
        service, count, jump = self._service, len(coefficients), self._jump(x)
        start, summed = service.initial + service.atom * x, _series(coefficients, jump)
        ends = along_powers(start, jump, service.exits / self.pace, count)
        spectra = np.fft.rfft(coefficients[1:], 2 * count), np.fft.rfft(ends, 2 * count)
        weights = np.fft.irfft(spectra[0] * spectra[1].conj())[:count]
        return start @ summed, _series(weights, jump) + service.atom * summed

    def _least_solution(self) -> Any:
        """Newton's method, which rises to it from 0."""
        x, before = np.zeros(len(self._identity)), math.inf
        for _ in range(_MOST_STEPS):
            image, slope = self._image(x, self.ticks)
            step = np.linalg.solve((self._identity - slope).T, image - x)
            length = abs(step).max()
            if length <= 1e-16 * abs(x).max() or before <= length < 1e-6:
                break
            x, before = x + step, length
        return image if image @ self._service.closing < 0.99 else self._polished(image)

    def _polished(self, x: Any) -> Any:
        """Near a load of 1 a second solution, of mass 1, comes close and blurs the first.

        The equation for the mass, once divided by 1 − mass, tells them apart.
        """
        service, beyond = self._service, 1 - math.fsum(self.ticks)
        tails = np.append(np.cumsum(self.ticks[:0:-1])[::-1], 0) + beyond * (beyond > 1e-11)
        exits = service.exits / self.pace
        for _ in range(4):
            (image, slope), (busy, rise) = self._image(x, self.ticks), self._image(x, tails)
            rows = np.vstack([(self._identity - slope).T, rise @ exits])
            gaps = np.append(image - x, 1 - service.atom - busy @ exits)
            x = x + np.linalg.lstsq(rows, gaps)[0]
        return x

    @cached_property
    def _since_last_arrival(self) -> Any:
        """n are present or more if the n-th last arrival came less than its sojourn ago."""
        sojourn = self.sojourn
        later = (self._identity - self._over_gap) @ sojourn.closing
        return self.rate * np.linalg.solve(-sojourn.generator, later)

    def _after_gaps(self, count: int) -> Any:
        return self.sojourn.initial @ np.linalg.matrix_power(self._over_gap, count)

    def at_least(self, count: int) -> float:
        return float(self._after_gaps(count - 1) @ self._since_last_arrival)

    def finds_at_least(self, count: int) -> float:
        return float(self._after_gaps(count) @ self.sojourn.closing)

    def pgf(self, z: float) -> float:
        summed = np.linalg.solve(self._identity - z * self._over_gap, self._since_last_arrival)
        return float(1 - (1 - z) * self.sojourn.initial @ summed)
