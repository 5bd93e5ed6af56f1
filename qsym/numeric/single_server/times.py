"""The wait and the sojourn in order of arrival, by following one customer."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from qsym.numeric import laws
from qsym.numeric.inversion import MOST_TERMS, Inverted
from qsym.numeric.single_server.chain import Chain, Counts, padded
from qsym.numeric.single_server.durations import Atoms, Duration, convolved, repeated
from qsym.numeric.single_server.jets import Jet, generating, moment_of
from qsym.numeric.single_server.station import Station

_FEW_TERMS = 2**11


class Time(laws.FloatLaw):
    """A time known by its transform, a function of numbers, arrays and series."""

    def __init__(
        self, transform: Callable[[Any], Any], atoms: Callable[[], Atoms], station: Station
    ) -> None:
        self.transform, self.atoms, self._station = transform, atoms, station

    @cached_property
    def _inverted(self) -> Inverted:
        most = MOST_TERMS if self._station.is_quick else _FEW_TERMS
        return Inverted(lambda s: 1 - self.transform(s), self.atoms(), most)

    def moment(self, order: float) -> float:
        return moment_of(self.transform, int(order))

    def laplace(self, s: Any) -> Any:
        if s == math.inf:
            return 1 - self.survival(0)
        if abs(s) * (self._station.service.mean + self._station.away) < 1e-9:
            return 1 - s * mean if s and (mean := self.moment(1)) < math.inf else 1.0
        return np.asarray(self.transform(np.array([s]))).item()

    def survival(self, t: float) -> float:
        return self._inverted.survival(t)

    def quantile(self, p: float) -> float:
        slack = max(1 - self._station.load, 0.01 * (self._station.capacity < math.inf))
        return self._inverted.quantile(p, math.e * self._station.service.mean / slack)


def wait(station: Station, chain: Chain | None = None) -> Time:
    """In order of arrival. Without a solved ``chain``, its generating function is used."""

    def atoms() -> Atoms:
        if station.threshold > 1 and not station.service.atoms:
            return {}
        share = chain.idle / _admitting(chain) if chain else station.idle / _length(station)
        ahead = np.append(np.zeros(station.threshold - 1), station.sizes / station.sizes.sum())
        return convolved(
            repeated(station.service.atoms, share * ahead),
            station.setup.atoms if station.setup else {0.0: 1.0},
        )

    if chain and chain.is_finite:
        return Time(lambda s: _admitted_wait(chain, s), atoms, station)
    return Time(lambda s: _wait(station, chain, s), atoms, station)


def then_served(before: Time, station: Station) -> Time:
    return Time(
        lambda s: before.transform(s) * (1 - station.service.drop(s)),
        lambda: convolved(before.atoms(), station.service.atoms),
        station,
    )


def _length(station: Station) -> float:
    return station.away / (1 - station.load)


def _admitting(chain: Chain) -> float:
    return chain.served / chain.station.flow if chain.is_finite else chain.length


def _from_idle(station: Station, s: Any, gap: Any) -> Any:
    """Who finds j others waits for the threshold to be reached, then for their j services."""
    total, others = 0 * s + 1, 0 * s + 1
    for _ in range(station.threshold - 1):
        others = others * (1 - gap)
        total = total * station.rate / (s + station.rate) + others
    return total


def _during(period: Duration, s: Any, pace: Any) -> Any:
    """An arrival waits for the end of the period, and for those who came earlier in it."""
    return (period.drop(s) - period.drop(pace)) / (s - pace)


def while_away(station: Station, s: Any) -> Any:
    """exp(−s × the wait of an arrival), integrated over the server's absence in a cycle."""
    gap = station.service.drop(s)
    pace = station.pace(gap)
    total = station.idle * _from_idle(station, s, gap)
    if station.vacation:
        total = total + station.vacations * _during(station.vacation, s, pace)
    if station.setup:
        total = total * (1 - station.setup.drop(s))
        total = total + (1 - station.called(gap)) * _during(station.setup, s, pace)
    return total


def while_serving(station: Station, chain: Chain | None, s: Any) -> Any:
    """The same over the services of a cycle."""
    gap = station.service.drop(s)
    pace = station.pace(gap)
    if chain:
        return generating(chain.periods[-1][1][1:], gap) * _during(station.service, s, pace)
    return station.restart(gap) / (s - pace)


def _wait(station: Station, chain: Chain | None, s: Any) -> Any:
    first = while_away(station, s) + while_serving(station, chain, s)
    if len(station.sizes) > 1:
        first = first * generating(station.sizes, station.service.drop(s)) / station.sizes.sum()
    return first / (chain.length if chain else _length(station))


def _admitted_wait(chain: Chain, s: Any) -> Any:
    station, count = chain.station, len(chain.visits)
    gap = station.service.drop(s)
    setup = 1 - station.setup.drop(s) if station.setup else 1
    total = chain.idle * _from_idle(station, s, gap) * setup
    for counts, starts in chain.periods:
        serving = counts is chain.service
        found = discounted_stays(counts, s, count)
        starts = padded(starts, count)[serving:]
        if isinstance(s, Jet):
            terms = min(len(x.terms) for x in found)
            table = np.array([x.terms[:terms] for x in found])
        else:
            table = np.array(found)
        size = len(starts)
        ahead = [np.convolve(starts, x[:size])[:size] for x in table.T] if size else []
        part = 0 * s
        for row in np.transpose(ahead)[::-1]:
            part = part * (1 - gap) + (Jet(row) if isinstance(s, Jet) else row)
        total = total + part * (setup if counts is chain.vacation else 1)
    return total / _admitting(chain)


def discounted_stays(counts: Counts, s: Any, count: int) -> list[Any]:
    """For each k, the time of a period with k earlier arrivals in it, discounted to its end.

    The recursion between them is run in the direction in which it damps errors.
    """
    rate, masses = counts.rate, padded(counts.masses, max(count + 1, len(counts.masses)))
    downward = [0 * s]
    with np.errstate(all="ignore"):
        for mass in masses[:0:-1]:
            downward.append(((rate - s) * downward[-1] + mass) / rate)
        if isinstance(s, Jet):
            return downward[::-1][:count]
        upward = [(masses[0] - 1 + counts.duration.drop(s)) / (s - rate)]
        for mass in masses[1:count]:
            upward.append((mass - rate * upward[-1]) / (s - rate))
    return list(np.where(abs(s - rate) < rate, downward[::-1][:count], upward))
