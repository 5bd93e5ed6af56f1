"""Every measure of a single-server queue at one point."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from qsym.errors import LimitExceeded
from qsym.numeric.single_server import busy, times
from qsym.numeric.single_server.chain import MOST_STATES, Chain
from qsym.numeric.single_server.jets import generating
from qsym.numeric.single_server.station import Station


class Solution:
    """With ``by_states``, sums run over the solved chain wherever its tail is short enough.

    Otherwise the chain is solved only where no generating function can replace it.
    """

    def __init__(self, station: Station, by_states: bool) -> None:
        self.station, self._by_states = station, by_states
        self._is_finite = station.capacity < math.inf
        self._partial: Chain | None = None
        self._times: dict[str, Any] = {}

    @cached_property
    def chain(self) -> Chain | None:
        """The whole chain, if it is used."""
        if self._is_finite:
            return Chain(self.station)
        periods = self.station.service, self.station.vacation, self.station.setup
        if not self._by_states or any(x.moment(2) == math.inf for x in periods if x):
            return None
        chain = Chain(self.station)
        return chain if chain.is_whole else None

    def reaching(self, state: int) -> Chain:
        if self.chain and (self._is_finite or state < len(self.chain.visits)):
            return self.chain
        if self._partial is None or state >= len(self._partial.visits):
            if state >= MOST_STATES:
                raise LimitExceeded("transforms.many_states", most=MOST_STATES)
            self._partial = Chain(self.station, min(2 * state + 16, MOST_STATES))
        return self._partial

    def p(self, state: int) -> float:
        return _entry(self.reaching(state).law, state) if state >= 0 else 0.0

    def p_departure(self, state: int) -> float:
        return _entry(self.reaching(state).departures, state) if state >= 0 else 0.0

    def pgf(self, z: Any) -> Any:
        """Outside the unit disc, where the series may diverge, its analytic continuation."""
        if self.chain and (self._is_finite or abs(z) <= 1):
            return generating(self.chain.law, 1 - z)
        if z == 1:
            return 1.0
        # Batches of even sizes make both ends of the fraction vanish at −1.
        station, gap = self.station, 2 - 1e-9 if z == -1 else 1 - z
        during = station.during_service(gap)
        started = station.restart(gap) / station.pace(gap) / self.cycle
        return started * gap * (1 - during) / (gap - during)

    def departures_pgf(self, z: Any) -> Any:
        if self.chain:
            return generating(self.chain.departures, 1 - z)
        return self.pgf(z) * generating(self.station.sizes, 1 - z) / self.station.sizes.sum()

    @cached_property
    def cycle(self) -> float:
        if self.chain:
            return float(self.chain.length / self.chain.visits[0])
        return self.station.away / (1 - self.station.load)

    @cached_property
    def throughput(self) -> float:
        return self.chain.served / self.chain.length if self.chain else self.station.flow

    @property
    def utilization(self) -> float:
        return self.throughput * self.station.work

    @cached_property
    def L(self) -> float:
        if self.chain:
            return float(self.chain.law @ np.arange(len(self.chain.law)))
        return self.throughput * self.W

    @property
    def Lq(self) -> float:
        return self.L - self.throughput * self.station.service.mean

    @property
    def W(self) -> float:
        return self.Wq + self.station.service.mean

    @cached_property
    def Wq(self) -> float:
        return float(self.time("wait").moment(1))

    @property
    def p_block(self) -> float:
        return self.p(int(self.station.capacity)) if self._is_finite else 0.0

    p_abandon = 0.0

    @property
    def p_wait(self) -> float:
        station = self.station
        if station.setup or station.threshold > 1:
            return 1.0
        free = self.chain.idle / self.chain.length if self.chain else station.idle / self.cycle
        return float(1 - free / station.sizes.sum())

    @property
    def residual(self) -> float:
        """The mean time left of the service or the vacation under way."""
        station = self.station
        areas = self.throughput * station.service.moment(2) / 2
        if station.vacation:
            areas += station.vacations / self.cycle * station.vacation.moment(2) / 2
        return areas

    def time(self, name: str) -> Any:
        """The law of the ``wait``, the ``sojourn`` or the ``busy_period``."""
        if name not in self._times:
            self._times[name] = self._law_of(name)
        return self._times[name]

    def _law_of(self, name: str) -> Any:
        station = self.station
        if name == "sojourn":
            return times.then_served(self.time("wait"), station)
        if name == "wait":
            return (
                busy.last_first(station)
                if station.is_last_first
                else times.wait(station, self.chain)
            )
        return busy.limited(self.reaching(0)) if self._is_finite else busy.unlimited(station)


def _entry(values: Any, index: int) -> float:
    return float(values[index]) if index < len(values) else 0.0
