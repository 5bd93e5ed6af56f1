"""The stationary law of a retrial queue whose orbit is cut at a level, in linear time.

The orbit grows only from the full state. So, once the shape of level j + 1 is known, the flow
that it sends down is known as a multiple of the probability of (full, j), and the shape of level
j is the solution of a tridiagonal system. The cuts between levels then give their masses.

Each pivot is a sum of rates, as in Grassmann, Taksar and Heyman's elimination, so nothing is ever
subtracted. Shapes are scaled level by level and masses are kept as logarithms, so nothing
overflows.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.linalg.lapack import dgttrs

from qsym.numeric.retrials.station import Joint, Station

_STATES_AT_ONCE = 2**19
_SAFELY_FINITE = 1e290


def truncated(station: Station, level: int) -> Joint:
    """The law when a customer who would take the orbit past ``level`` is turned away.

    >>> erlang = truncated(Station(arrival=1, service=1, retrial=1, servers=2, places=2), 0)
    >>> erlang.table.round(12).tolist()
    [[0.4, 0.4, 0.2]]
    """
    full, levels = station.full, np.arange(level + 1.0)
    i = np.arange(full + 1)
    ups = station.calls(full + levels) * station.first
    exits = station.retrial * (i < full) + station.leaving_orbit(i)
    shapes, downs = np.empty((level + 1, full + 1)), np.empty(level + 1)
    log_full = np.zeros(level + 1)

    # SciPy's wrapper of LAPACK needs three rows, so an idle one follows the full state.
    upper = -np.append(station.departures(i[1:]), 0.0)
    no_fill, no_swaps = np.zeros(full), np.arange(1, full + 3, dtype=np.int32)
    inflow = np.zeros(full + 2)
    inflow[full] = 1
    retrying, retrial, abandon = inflow[1:full], station.retrial, station.abandon
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        for j, lower, pivots in _factors(station, level):
            shape = dgttrs(lower, pivots, upper, no_fill, no_swaps, inflow)[0][:-1]
            down = shape.dot(exits)
            if not down < _SAFELY_FINITE * retrial:
                shape, log_full[j] = _in_logarithms(lower, pivots, upper, inflow)
                down = shape.dot(exits)
            shapes[j], downs[j] = shape, down
            scale = ups[j - 1] / down
            np.multiply(shape[: full - 1], scale * retrial, retrying)
            if abandon:
                inflow[0] = 0
                inflow[:full] += scale * abandon * shape[:full]

        totals = shapes.sum(axis=1)
        flows = ups[:-1] / totals[:-1] / (levels[1:] * (downs[1:] / totals[1:]))
        masses = _masses(np.log(flows) + log_full[:-1])
    shapes *= (masses / totals)[:, None]
    return Joint(station, shapes)


def _factors(station: Station, level: int) -> Iterator[tuple[int, Any, Any]]:
    """From the top level down, the multipliers and the pivots of each tridiagonal system."""
    full, step = station.full, max(_STATES_AT_ONCE // station.full, 256)
    deaths = station.departures(np.arange(1, full + 1)).tolist()
    for top in range(level, -1, -step):
        j = np.arange(top, max(top - step, -1), -1)
        births = station.calls(np.arange(full)[:, None] + j)
        pivots, lower = np.ones((full + 2, len(j))), np.zeros((full + 1, len(j)))
        escape = leak = j * (station.retrial + station.abandon)
        for birth, death, pivot in zip(births, deaths, pivots, strict=False):
            escape = leak + death * (escape / np.add(birth, escape, pivot))
        lower[: full - 1] = -births[:-1] / pivots[: full - 1]
        yield from zip(j.tolist(), lower.T.copy(), pivots.T.copy(), strict=True)


def _in_logarithms(lower: Any, pivots: Any, upper: Any, inflow: Any) -> tuple[Any, float]:
    """The same two sweeps for a level whose full state is too rare for floats to span.

    The shape comes back with 1 as its largest entry, and with the logarithm of its last.
    """

    def swept(factors: Any, terms: Any) -> Any:
        products = np.append(0, np.cumsum(np.log(factors)))
        return products + np.logaddexp.accumulate(terms - products)

    full = len(pivots) - 2
    forward = swept(-lower[: full - 1], np.log(inflow[:full])) - np.log(pivots[:full])
    logs = swept((-upper[:full] / pivots[:full])[::-1], np.append(0, forward[::-1]))[::-1]
    return np.exp(logs - logs.max()), logs[-1] - logs.max()


def _masses(log_ratios: Any) -> Any:
    """Logarithms are added up from the heaviest level, where their rounding would matter most."""
    peak = int(np.append(0, np.cumsum(log_ratios)).argmax())
    below, above = -np.cumsum(log_ratios[:peak][::-1])[::-1], np.cumsum(log_ratios[peak:])
    masses = np.exp(np.concatenate([below, [0], above]))
    return masses / masses.sum()
