"""The law of one station of an open network in product form, and the sums over it."""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import sympy as sp

from qsym.algebra.sums import close_sum
from qsym.algebra.symbols import c, n, rho
from qsym.algebra.tidy import tidy

a = sp.Symbol("a", positive=True)


@dataclass(frozen=True)
class StationLaw:
    """In the offered load ``a``, the load ``rho`` and the servers ``c``.

    The probability of ``n`` is ``weight / total``. The probability of finding every server busy
    is ``full / total``, and the mean number waiting is ``queue`` times that.
    """

    weight: Any
    total: Any
    full: Any
    queue: Any

    @cached_property
    def mean(self) -> Any:
        """For one server or infinitely many, where the weight has a single form."""
        return tidy(_series(n * self.weight) / self.total)


def _series(term: Any, low: Any = 0) -> Any:
    return close_sum(term, n, low, sp.oo).value


def station_law(servers: Any) -> StationLaw:
    return _law(servers if servers in (1, sp.oo) else c)


@cache
def _law(servers: Any) -> StationLaw:
    below = a**n / sp.factorial(n)
    if servers is sp.oo:
        return StationLaw(below, _series(below), sp.S.Zero, sp.S.Zero)
    at_servers = rho if servers == 1 else below.xreplace({n: c})
    full, queue = at_servers * _series(rho**n), tidy(_series(n * rho**n) / _series(rho**n))
    if servers == 1:
        return StationLaw(rho**n, _series(rho**n), full, queue)
    weight = sp.Piecewise((below, n < c), (at_servers * rho ** (n - c), True))
    return StationLaw(weight, sp.Sum(below, (n, 0, c - 1)) + full, full, queue)


def without_cases(demand: Any, servers: Any, count: Any) -> Any:
    """A station's weight in one piece, which reads better in a product."""
    if servers in (1, sp.oo):
        return demand**count / (1 if servers == 1 else sp.factorial(count))
    busy = sp.Min(count, servers)
    return demand**count / (sp.factorial(busy) * servers ** (count - busy))
