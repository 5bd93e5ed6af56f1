"""A closed network in floats, by a convolution that neither overflows nor subtracts.

The product form is the law of independent stations, given that they hold N customers in all.
Multiplying every demand by one factor leaves it unchanged, so the factor is chosen to make N the
mean of that total. Each station's weights are then a probability law, and the convolutions are
only needed near their peak. Every number is positive, so none loses digits.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import logsumexp

from qsym.errors import LimitExceeded
from qsym.numeric.chains.graph import without_diagonal
from qsym.numeric.chains.long_run import stationary
from qsym.numeric.networks.arrays import Arrays
from qsym.numeric.networks.generator import closed_law
from qsym.numeric.networks.open import log_weights

MOST_WORK = 10**10
_NEGLIGIBLE = 1e-300
# Products of two kept numbers must not be subnormal, which processors are very slow at.
_LIFT = 1e150


class Measures:
    """All that follows from the law of each station, with N customers and with one fewer."""

    def __init__(self, net: Arrays) -> None:
        self.net, self.population = net, int(net.population or 0)
        self.visits = net.visits
        if net.visits is None:
            shares = stationary(without_diagonal(net.routing))
            self.visits = shares / shares[0]
        self.demands = self.visits / net.service
        self.counts = np.arange(self.population + 1)

    @cached_property
    def laws(self) -> Any:
        raise NotImplementedError

    @cached_property
    def laws_seen(self) -> Any:
        raise NotImplementedError

    @property
    def log_constant(self) -> float:
        raise NotImplementedError

    @property
    def normalizing_constant(self) -> float:
        if not -708 < self.log_constant < 709:
            power = round(self.log_constant / math.log(10))
            raise LimitExceeded("closed.constant_too_large", power=power)
        return math.exp(self.log_constant)

    @cached_property
    def _busy(self) -> Any:
        return np.minimum(self.counts, self.net.servers[:, None])

    @cached_property
    def system_throughput(self) -> float:
        serving = (self.laws * self._busy).sum(axis=1)
        return float(serving.max() / self.demands[serving.argmax()])

    @property
    def cycle_time(self) -> float:
        return self.population / self.system_throughput

    @property
    def throughput(self) -> Any:
        return self.system_throughput * self.visits

    @property
    def utilization(self) -> Any:
        return np.minimum(self.system_throughput * self.demands / self.net.servers, 1)

    @property
    def Lq(self) -> Any:
        return (self.laws * (self.counts - self._busy)).sum(axis=1)

    @property
    def L(self) -> Any:
        return self.Lq + self.system_throughput * self.demands

    @property
    def W(self) -> Any:
        return self.L / self.throughput

    @property
    def Wq(self) -> Any:
        return self.Lq / self.throughput

    @property
    def p_wait(self) -> Any:
        full = self.counts[:-1] >= self.net.servers[:, None]
        return np.minimum((self.laws_seen * full).sum(axis=1), 1)

    @property
    def throughput_bounds(self) -> Any:
        total, worst = self.demands.sum(), (self.demands / self.net.servers).max()
        low = self.population / (total + (self.population - 1) * worst)
        return np.array([low, self.population / max(total, self.population * worst)])

    def marginal(self, station: int, count: int) -> float:
        return float(self.laws[station, count]) if 0 <= count <= self.population else 0.0


class Convolution(Measures):
    def __init__(self, net: Arrays) -> None:
        most = math.isqrt(MOST_WORK // len(net.servers))
        if (net.population or 0) > most:
            raise LimitExceeded("closed.too_many", stations=len(net.servers), most=most)
        super().__init__(net)
        self._scale = self.demands.max()
        logs = log_weights(self.demands[:, None] / self._scale, net.servers[:, None], self.counts)
        self._tilt = self._centring(logs)
        logs += self._tilt * self.counts
        self._log_totals = logsumexp(logs, axis=1)
        self._logs = logs - self._log_totals[:, None]
        self._alone = np.exp(self._logs)

    def _centring(self, logs: Any) -> float:
        def excess(tilt: float) -> float:
            tilted = logs + tilt * self.counts
            weights = np.exp(np.maximum(tilted - tilted.max(axis=1, keepdims=True), -60))
            means = (weights * self.counts).sum(axis=1) / weights.sum(axis=1)
            return float(means.sum() - (self.population - 0.5))

        return float(brentq(excess, -50, 50, xtol=0.1 / self.population))

    def _joined(self, one: Any, other: Any) -> Any:
        """The law of the sum, up to N."""
        joined = np.zeros(self.population + 1)
        (i, a), (j, b) = _support(one), _support(other)
        if len(a) and len(b) and i + j < len(joined):
            room = len(joined) - i - j
            found = np.convolve(a[:room] * _LIFT, b[:room] * _LIFT)[:room] / _LIFT**2
            joined[i + j : i + j + len(found)] = found
        return joined

    @cached_property
    def _others(self) -> Any:
        """For each station, the law of the number at all the others."""
        nobody = (self.counts == 0) * 1.0
        before, after = [nobody], [nobody]
        for first, last in zip(self._alone[:-1], self._alone[:0:-1], strict=True):
            before.append(self._joined(before[-1], first))
            after.append(self._joined(after[-1], last))
        return np.array([self._joined(*pair) for pair in zip(before, after[::-1], strict=True)])

    def _given_total(self, total: int) -> Any:
        joint = self._alone[:, : total + 1] * self._others[:, total::-1]
        return joint / joint.sum(axis=1, keepdims=True)

    @cached_property
    def laws(self) -> Any:
        return self._given_total(self.population)

    @cached_property
    def laws_seen(self) -> Any:
        return self._given_total(self.population - 1)

    @cached_property
    def _log_chance(self) -> float:
        """That of a total of N."""
        return math.log((self._alone[0] * self._others[0, ::-1]).sum())

    @property
    def log_constant(self) -> float:
        shift = self.population * (math.log(self._scale) - self._tilt)
        return float(self._log_chance + self._log_totals.sum() + shift)

    def probability(self, state: Sequence[int]) -> float:
        if min(state) < 0 or sum(state) != self.population:
            return 0.0
        return math.exp(self._logs[np.arange(len(state)), state].sum() - self._log_chance)


def _support(law: Any) -> tuple[int, Any]:
    kept = np.flatnonzero(law > _NEGLIGIBLE)
    return (int(kept[0]), law[kept[0] : kept[-1] + 1]) if len(kept) else (0, law[:0])


class Enumeration(Measures):
    """The same measures from the balance equations, without assuming a product form."""

    def __init__(self, net: Arrays) -> None:
        super().__init__(net)
        self._states, self._law = closed_law(net, self.population)
        self.laws = self._by_count(self._law)

    def _by_count(self, weights: Any) -> Any:
        return np.array([np.bincount(x, weights, len(self.counts)) for x in self._states.T])

    @cached_property
    def laws_seen(self) -> Any:
        """A station is entered from a count as often as it is left towards that count."""
        leaving = (self.laws * self._busy)[:, 1:]
        return leaving / leaving.sum(axis=1, keepdims=True)

    @property
    def log_constant(self) -> float:
        state = self._states[self._law.argmax()]
        return log_weights(self.demands, self.net.servers, state).sum() - math.log(self._law.max())

    def probability(self, state: Sequence[int]) -> float:
        return float(self._law[(self._states == state).all(axis=1)].sum())
