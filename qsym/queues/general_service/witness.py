"""The value of each named quantity, from the numeric solution of the queue."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from qsym.derivation import named
from qsym.numeric.single_server import busy, times
from qsym.numeric.single_server.chain import Counts, masses_of, padded
from qsym.numeric.single_server.durations import Duration
from qsym.numeric.single_server.jets import generating, moment_of
from qsym.numeric.single_server.solution import Solution
from qsym.queues.general_service import names
from qsym.queues.general_service.desk import ORDERS
from qsym.queues.general_service.scene import Scene
from qsym.queues.question import MEANS, TIMES, time_quantity

_NAMED_COUNTS = 60


def testify(scene: Scene, measure: str, point: Mapping[Any, Any]) -> dict[Any, Any]:
    station = scene.station(point)
    solution = Solution(station, by_states=True)
    periods = {letter: Duration(law._numeric(point)) for letter, law in scene.times.items()}
    values = of_periods(periods | {scene.served: station.service}) | of_solution(solution, measure)
    if scene.batch is not None:
        batch = scene.batch._numeric(point)
        values[names.Y] = lambda z: batch.expectation(lambda y: z**y)
        for k in ORDERS:
            values[names.falling(k)] = partial(
                batch.expectation, lambda y, k=k: math.perm(int(y), k)
            )
    # A chain that is not stable has no law to offer, but its rows are those of a finite one.
    rows = (
        Solution(replace(station, capacity=_NAMED_COUNTS), True)
        if measure == "stability"
        else solution
    )
    return values | _of_chain(rows) | _of_cycle(solution) | _of_counts(solution, periods)


def of_periods(periods: Mapping[str, Duration]) -> dict[Any, Any]:
    values: dict[Any, Any] = {}
    for letter, period in periods.items():
        values[names.transform(letter)] = lambda s, period=period: 1 - period.drop(s).item()
        values[names.discounted(letter)] = values[names.transform(letter)]
        values[named(f"E[{letter}^#]")] = period.moment
        values |= {names.moment(letter, k): partial(period.moment, k) for k in ORDERS}
    return values


def of_solution(solution: Any, measure: str) -> dict[Any, Any]:
    """The means and the times of anything that has them under their own names."""
    values = {name: partial(getattr, solution, x) for x, (name, _) in MEANS.items()}

    def read(time: str, method: str, at: Any) -> Any:
        return getattr(solution.time(time), method)(at)

    for time, letter in TIMES.items():
        for part, method in (("t", "survival"), ("s", "laplace"), ("moment", "moment")):
            values[time_quantity(time, part)] = partial(read, time, method)
        values |= {names.moment(letter, k): partial(read, time, "moment", k) for k in ORDERS}
    values[time_quantity("wait", "quantile")] = partial(read, measure, "quantile")
    return values | {names.admitted: values[names.throughput]}


def _of_chain(solution: Solution) -> dict[Any, Any]:
    station = solution.station

    @cache
    def usual() -> Solution:
        return Solution(replace(station, vacation=None, setup=None, threshold=1), by_states=True)

    def from_empty(n: int) -> float:
        chain = solution.reaching(n)
        return float(
            padded(np.convolve(masses_of(chain.restart)[1:], chain.service.masses), n + 1)[n]
        )

    return {
        names.pi: solution.p,
        names.at_most: lambda n: math.fsum(map(solution.p, range(n + 1))),
        names.q: solution.p_departure,
        names.q_0: lambda: solution.p_departure(0),
        names.G: solution.pgf,
        names.slope: lambda _: solution.L,
        names.Q: solution.departures_pgf,
        names.G_0: lambda z: usual().pgf(z),
        names.chi: lambda z: solution.pgf(z) / usual().pgf(z),
        names.a: lambda n: padded(solution.reaching(n).service.masses, n + 1)[n],
        names.b: from_empty,
        names.discounted_stay: lambda n, s: times.discounted_stays(
            solution.reaching(n).service, np.array([s], dtype=float), n + 1
        )[n].item(),
        names.P: lambda: solution.reaching(0).matrix(),
    }


def _of_cycle(solution: Solution) -> dict[Any, Any]:
    station = solution.station

    def arrivals(z: Any) -> Any:
        counts = solution.chain and solution.chain.service
        if counts and counts.is_whole:
            return 1 - (1 - z) * generating(counts.tails, 1 - z)
        return 1 - station.during_service(1 - z)

    def drift() -> float:
        return float(station.during_service(1e-10) / 1e-10) if station.is_quick else station.load

    def descent(s: Any) -> Any:
        return 1 - busy.descent(station, s)

    values = {
        names.A: arrivals if station.load < 1 else lambda z: 1 - station.during_service(1 - z),
        names.mean_arrivals: lambda: moment_of(lambda gap: 1 - station.during_service(gap), 1),
        names.stable: lambda: station.capacity < math.inf or drift() < 1 - 1e-9,
        names.Z: lambda z: 1 - station.restart(1 - z),
        names.Z_0: lambda z: 1 - station.called(1 - z),
        names.restart_mean: station.flow * station.away,
        names.busy_share: lambda: solution.throughput * station.service.mean,
        names.residual: lambda: solution.residual,
        names.work: lambda: solution.Lq * station.service.mean,
        names.cycle: lambda: solution.cycle,
        names.while_away: lambda s: times.while_away(station, np.array(s)).item(),
        names.while_serving: lambda s: times.while_serving(
            station, solution.chain, np.array(s)
        ).item(),
        names.descent: lambda s: descent(np.array([s], dtype=float)).item(),
    }
    return values | {names.moment("B_1", k): partial(moment_of, descent, k) for k in ORDERS}


def _of_counts(solution: Solution, periods: Mapping[str, Duration]) -> dict[Any, Any]:
    station = solution.station

    @cache
    def masses(letter: str) -> Any:
        period = station.service if letter == "S" else periods[letter]
        return padded(Counts(period, station, _NAMED_COUNTS).masses, _NAMED_COUNTS)

    return {
        names.count(letter, k): lambda letter=letter, k=k: masses(letter)[k]
        for letter in periods.keys() & names.COUNTS.keys()
        for k in range(_NAMED_COUNTS)
    }
