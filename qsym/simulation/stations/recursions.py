"""Service in order of arrival: each customer's fate follows from those who came before."""

import math
from dataclasses import replace
from heapq import heappop, heappush, heapreplace
from typing import Any

import numpy as np

from qsym.simulation.plan import CHUNK, Plan
from qsym.simulation.renewals import renewals
from qsym.simulation.stations.station import ABANDONED, BLOCKED, SERVED, Log, Spells, Station

# Instants that only rounding tells apart are one, and a departure then goes before an arrival.
TIE = 1 + 1e-13


def in_order(station: Station, plan: Plan) -> Log:
    if station.has_losses:
        return _with_losses(station, plan)
    arrivals, end = _arrivals(station, plan)
    services = station.services[0].sample(plan.random("services"), len(arrivals))
    if station.servers >= len(arrivals):
        starts, departures = arrivals, arrivals + services
    elif station.servers == 1:
        starts, departures = _lindley(arrivals, services)
    else:
        starts = _kiefer_wolfowitz(arrivals, services, int(station.servers), plan)
        departures = starts + services
    delayed = starts > arrivals * TIE
    waits, fates = (starts - arrivals) * delayed, np.full(len(arrivals), SERVED, np.int8)
    return Log(end, arrivals, departures, waits, fates, delayed, Spells(starts, departures))


def _arrivals(station: Station, plan: Plan) -> tuple[Any, float]:
    """When each customer comes, and when the run ends."""
    if station.batch is None:
        times = renewals(station.gap, plan, "arrivals")
    elif plan.count == math.inf:
        times = renewals(station.gap, plan, "arrivals")
        times = np.repeat(
            times, station.batch.sample(plan.random("batches"), len(times)).astype(int)
        )
    else:
        random, sizes = plan.random("batches"), np.zeros(0, int)
        plan.foresee(expected := plan.count / station.batch.moment(1))
        while sizes.sum() < plan.count:
            sizes = np.append(sizes, station.batch.sample(random, int(expected) + 1).astype(int))
        ranks = np.searchsorted(np.cumsum(sizes), np.arange(plan.count), side="right")
        times = renewals(station.gap, replace(plan, count=len(sizes)), "arrivals")[ranks]
    end = plan.duration if plan.duration < math.inf else float(times[-1])
    return np.concatenate([np.zeros(station.initial), times]), end


def _lindley(arrivals: Any, services: Any) -> tuple[Any, Any]:
    """Dₙ = max(Aₙ, Dₙ₋₁) + Sₙ, unrolled into a running maximum."""
    work = np.cumsum(services)
    departures = work + np.maximum.accumulate(arrivals - (work - services))
    starts = np.maximum(arrivals, np.append(0.0, departures[:-1]))
    return starts, np.maximum(departures, starts)


def _kiefer_wolfowitz(arrivals: Any, services: Any, servers: int, plan: Plan) -> Any:
    """Each customer takes the server that is free first."""
    free, starts = [0.0] * servers, np.empty(len(arrivals))
    for first in range(0, len(arrivals), CHUNK):
        part = slice(first, first + CHUNK)
        starts[part] = [
            heapreplace(free, (free[0] if free[0] > arrival else arrival) + service)
            for arrival, service in zip(
                arrivals[part].tolist(), services[part].tolist(), strict=True
            )
        ]
        plan.advance(first / len(arrivals))
    return np.maximum(starts, arrivals)


def _with_losses(station: Station, plan: Plan) -> Log:
    """The same recursion, for customers who may be turned away, give up, or come back."""
    service = plan.draws(station.services[0], "services")
    patience = plan.draws(station.patience, "patience") if station.patience else lambda: math.inf
    gap, closed = plan.draws(station.gap, "arrivals"), station.population < math.inf
    servers, capacity, initial = station.servers, station.capacity, station.initial
    sources = int(station.population) - initial if closed else 1
    coming = sorted(gap() for _ in range(sources))
    free: list[float] = []
    leaving: list[float] = []
    rows: list[float] = []
    parts, count, now = [], 0, 0.0
    while count < plan.count + initial:
        if count >= initial:
            if coming[0] > plan.duration:
                break
            now = heappop(coming)
        soon = now * TIE
        while leaving and leaving[0] <= soon:
            heappop(leaving)
        while free and free[0] <= soon:
            heappop(free)
        length, limit = service(), now + patience()
        start = free[0] if len(free) >= servers else now
        if len(leaving) >= capacity:
            fate, departure = BLOCKED, now
        elif start > limit:
            fate, departure = ABANDONED, limit
        else:
            fate, departure = SERVED, start + length
            (heapreplace if len(free) >= servers else heappush)(free, departure)
        heappush(leaving, departure)
        if closed or count >= initial:
            heappush(coming, (departure if closed else now) + gap())
        rows += now, start, departure, fate
        count += 1
        if not count % CHUNK:
            parts.append(np.array(rows))
            rows.clear()
            plan.report(count - initial, now)
    arrivals, starts, departures, fates = np.concatenate([*parts, rows]).reshape(-1, 4).T.copy()
    waits, served = np.minimum(starts, departures) - arrivals, fates == SERVED
    end = plan.duration if plan.duration < math.inf else now
    spells = Spells(starts[served], departures[served])
    return Log(end, arrivals, departures, waits, fates.astype(np.int8), starts > arrivals, spells)
