"""The chain at departures, solved cut by cut, and the time spent in each state between them."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from qsym.errors import LimitExceeded
from qsym.numeric.single_server.durations import Duration, coefficients
from qsym.numeric.single_server.station import Station

MOST_STATES = 20_000
_NEGLIGIBLE = 1e-30


class Counts:
    """The customers who arrive during a time. ``is_whole`` if the tables miss nothing that counts.

    ``tails[k]`` is P(more than k), and ``stays[k]`` the mean time for which exactly k have come.
    """

    def __init__(self, duration: Duration, station: Station, least: int) -> None:
        count, single = 64, len(station.sizes) == 1
        while True:
            tails = duration.tails(station.rate, least + count) if single else None
            most = MOST_STATES if tails is not None or duration.is_quick else 256
            if tails is None:
                tails = coefficients(lambda x: duration.drop(station.pace(x)) / x, least + count)
            self.is_whole = bool(tails[-1] < _NEGLIGIBLE)
            if self.is_whole or 4 * count > most:
                break
            count *= 4
        self.duration, self.rate = duration, station.rate
        self.tails = np.append(np.trim_zeros(tails, "b"), 0)
        self.masses = np.maximum(-np.diff(self.tails, prepend=1), 0)
        if self.masses[0] < 1e-3:
            self.masses[0] = max(_nobody(duration, station.rate), 1e-150)
        self.stays = self.tails / station.rate
        if not single:
            self.stays = coefficients(
                lambda x: duration.drop(station.pace(x)) / station.pace(x), len(self.tails)
            )

    def overstays(self, count: int) -> Any:
        """The mean time for which k or more have come, for k below ``count``."""
        if self.is_whole:
            return padded(np.cumsum(self.stays[::-1])[::-1], count)
        return self.duration.mean - np.append(0, np.cumsum(self.stays))[:count]


def _nobody(duration: Duration, rate: float) -> float:
    plain = type(duration) is Duration
    return float(duration.law.laplace(rate) if plain else 1 - duration.drop(rate))


class Chain:
    """States up to ``reach``, or up to the capacity, or else until they stop counting.

    ``periods`` lists the vacations, the set-up and the services of a cycle, each with the mean
    number of them that start in each state.
    """

    def __init__(self, station: Station, reach: int | None = None) -> None:
        self.station, self.is_finite = station, station.capacity < math.inf
        self.reach = int(station.capacity) if self.is_finite else reach
        if (self.reach or 0) > MOST_STATES or station.threshold > MOST_STATES:
            raise LimitExceeded("transforms.many_states", most=MOST_STATES)
        self.service = Counts(station.service, station, self.reach or 0)
        self.vacation, self.setup = (
            Counts(x, station, self.reach or 0) if x else None
            for x in (station.vacation, station.setup)
        )
        self.called = self._called()
        self.restart = _tail_of_sum(self.called, self.setup.tails) if self.setup else self.called
        self.visits, self.is_whole = self._cuts()

    def _called(self) -> Any:
        """The tail of the number present when the server is called back."""
        station = self.station
        if station.threshold > 1:
            return np.append(np.ones(station.threshold), 0)
        first = np.append(station.idle * station.rate * station.sizes, 0)
        return added(first, station.vacations * self.vacation.tails) if self.vacation else first

    def _cuts(self) -> tuple[Any, bool]:
        """Departures that leave each number behind. Only one state leads down across a cut."""
        tails, count = self.service.tails, self.reach or MOST_STATES
        from_empty = padded(_tail_of_sum(self.restart, tails), count + 1)
        visits, backward = np.zeros(count), tails[:0:-1]
        visits[0] = total = 1.0
        for n in range(1, count):
            width = min(n - 1, len(backward))
            upward = visits[n - width : n] @ backward[len(backward) - width :]
            visits[n] = (visits[0] * from_empty[n] + upward) / self.service.masses[0]
            total += visits[n]
            if total > 1e100:
                visits, total = visits / total, 1.0
            if not self.reach and visits[n] < _NEGLIGIBLE * total:
                counts = (x for x in (self.service, self.vacation, self.setup) if x)
                return visits[:n], all(x.is_whole for x in counts)
        return visits, self.is_finite

    @cached_property
    def served(self) -> float:
        """The customers of a cycle, or of the fraction ``visits[0]`` of one."""
        if self.is_whole:
            return float(self.visits.sum())
        return self.station.flow * self.station.away / (1 - self.station.load)

    @cached_property
    def length(self) -> float:
        return float(self.visits[0] * self.station.away + self.served * self.station.service.mean)

    @cached_property
    def periods(self) -> list[tuple[Counts, Any]]:
        cycles = self.visits[0]
        starts = added(cycles * masses_of(self.restart), np.append(0, self.visits[1:]))
        found = [
            (self.vacation, np.array([cycles * self.station.vacations])),
            (self.setup, cycles * masses_of(self.called)),
            (self.service, starts),
        ]
        return [(counts, weights) for counts, weights in found if counts]

    @property
    def idle(self) -> float:
        return float(self.visits[0] * self.station.idle)

    @cached_property
    def departures(self) -> Any:
        return self.visits / self.served

    @cached_property
    def law(self) -> Any:
        """The share of time in each state."""
        count = len(self.visits)
        times = padded(np.full(self.station.threshold, self.idle), count)
        for counts, starts in self.periods:
            times += padded(np.convolve(starts[:count], counts.stays[:count]), count)
        if self.is_finite:
            full = sum(
                starts[:count] @ counts.overstays(count + 1)[:0:-1][: len(starts)]
                + starts[count:].sum() * counts.duration.mean
                for counts, starts in self.periods
            )
            times = np.append(times, full)
        return times / self.length

    def matrix(self) -> Any:
        """The transitions between departures, for a finite capacity."""
        count = len(self.visits)
        first = np.convolve(masses_of(self.restart)[1:], self.service.masses)
        rows = [first, *(np.append(np.zeros(n), self.service.masses) for n in range(count - 1))]
        rows = [padded(row, count - 1) for row in rows]
        return np.array([np.append(row, 1 - row.sum()) for row in rows])


def padded(values: Any, count: int) -> Any:
    return np.append(values[:count], np.zeros(max(count - len(values), 0)))


def added(one: Any, other: Any) -> Any:
    count = max(len(one), len(other))
    return padded(one, count) + padded(other, count)


def masses_of(tails: Any) -> Any:
    """The law of a count that is at least 1."""
    return np.append(0, np.maximum(-np.diff(tails), 0))


def _tail_of_sum(positive: Any, other: Any) -> Any:
    return added(positive, np.convolve(masses_of(positive), other))
