"""An open network in floats: the traffic equations, then each station as an M/M/c queue."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import expm_multiply
from scipy.special import gammaincc, gammaln, xlogy

from qsym.errors import LimitExceeded
from qsym.numeric.chains.gth import visits
from qsym.numeric.erlang import erlang_measures
from qsym.numeric.networks.arrays import Arrays

# A load that is 1 on paper must not pass for stable because of a rounding error.
_CRITICAL = 1 - 1e-14
_MOST_JUMPS = 100_000


class OpenSolution:
    """Flows and loads hold for any network. The rest needs a product form and loads below 1."""

    def __init__(self, net: Arrays) -> None:
        self.net = net
        self.leaving = np.maximum(1 - net.routing.sum(axis=1), 0)
        stays = np.diag(net.routing)
        self.flows = net.arrival @ visits(net.routing - np.diag(stays), self.leaving)
        self.throughput = self.traffic = self._by_station(self.flows)
        self.offered = self._by_station(self.flows / net.service)
        self.load = self.utilization = self.offered / net.servers
        self.exit_rates = self._by_station(self.flows * self.leaving)
        self.overloaded = np.flatnonzero(self.load >= _CRITICAL)

    def _by_station(self, values: Any) -> Any:
        return np.bincount(self.net.station, values, len(self.net.servers))

    @property
    def visits(self) -> Any:
        return self.throughput / self.net.arrival.sum()

    @cached_property
    def _queueing(self) -> tuple[Any, Any]:
        queues = np.isfinite(self.net.servers) & (self.offered > 0)
        found = erlang_measures(self.offered[queues], 1.0, self.net.servers[queues], np.inf)
        waits, waiting = np.zeros((2, len(queues)))
        waits[queues], waiting[queues] = found["p_wait"], found["Lq"]
        return waits, waiting

    @property
    def p_wait(self) -> Any:
        return self._queueing[0]

    @property
    def Lq(self) -> Any:
        return self._queueing[1]

    @property
    def L(self) -> Any:
        return self.Lq + self.offered

    @property
    def Wq(self) -> Any:
        return self.Lq / np.where(self.throughput > 0, self.throughput, 1)

    @property
    def W(self) -> Any:
        unvisited = self._by_station(1 / self.net.service)
        return np.divide(self.L, self.throughput, out=unvisited, where=self.throughput > 0)

    @property
    def total_L(self) -> float:
        return float(self.L.sum())

    @property
    def total_W(self) -> float:
        return float(self.total_L / self.net.arrival.sum())

    @cached_property
    def _log_totals(self) -> Any:
        """The logarithm of the sum of the weights: those below c, then a geometric series."""
        totals, queues = self.offered.copy(), np.isfinite(self.net.servers)
        a, c = self.offered[queues], self.net.servers[queues]
        totals[queues] = np.logaddexp(
            a + np.log(gammaincc(c, a)), log_weights(a, c, c) - np.log1p(-a / c)
        )
        return totals

    def marginal(self, station: int, count: int) -> float:
        if count < 0:
            return 0.0
        weight = log_weights(self.offered[station], self.net.servers[station], count)
        return math.exp(weight - self._log_totals[station])

    def probability(self, state: Sequence[int]) -> float:
        return math.prod(self.marginal(i, count) for i, count in enumerate(state))

    def quiet_time(self, t: float) -> float:
        """For one server with feedback: the probability of no arrival for ``t`` after one."""
        outside, service, back = self.net.arrival[0], self.net.service[0], self.net.routing[0, 0]
        if outside * t > 745:
            return 0.0
        if service * t > _MOST_JUMPS:
            raise LimitExceeded("errors.too_many_jumps", most=_MOST_JUMPS)
        size = 2 + int(min(-35 / math.log(self.load[0]), 10**6))
        law = np.exp(log_weights(self.offered[0], 1, np.arange(size)))
        after = np.append(0, outside * law[:-1] + back * service * law[1:])
        busy = np.arange(size) > 0
        unbroken = sparse.diags_array(
            [-outside - service * busy, (1 - back) * service * busy[1:]], offsets=[0, -1]
        )
        return float(after @ expm_multiply(unbroken.tocsc() * t, np.ones(size)) / after.sum())


def log_weights(demand: Any, servers: Any, count: Any) -> Any:
    """The logarithm of demand^count over the product of the numbers of busy servers."""
    busy = np.minimum(count, servers)
    return xlogy(count, demand) - gammaln(busy + 1) - xlogy(count - busy, np.maximum(busy, 1))
