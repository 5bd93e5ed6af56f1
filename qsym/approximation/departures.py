"""The number that each departure leaves behind in M/G/1, with or without vacations.

From a state i ≥ 1 the chain goes to i − 1 + j with the probability aⱼ of j arrivals in a service.
From 0 it goes to j with probability bⱼ, which alone depends on what the idle server does.
"""

import itertools
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any, Self

import sympy as sp

from qsym.algebra.ratios import Ratio
from qsym.algebra.symbols import z
from qsym.approximation.series import long_floats, long_series, series_about
from qsym.approximation.sources import Quotient, Rows, Source, Values, with_values
from qsym.errors import LimitExceeded
from qsym.processes.chains.weights import Weight
from qsym.queues.general_service.series import Expansion
from qsym.wording import message

MOST_STATES = 1_200
MOST_EXACT_STATES = 66
# Enough for a tail, found as 1 less the first terms, to be right down to the least float.
_BITS = 1_300

Masses = tuple[list[Weight], list[Weight]]


def has_departure_chain(queue: Any) -> bool:
    given = getattr(queue, "_specification", None)
    return bool(
        given is not None
        and (given.kendall.arrival.kind, given.kendall.servers) == ("M", 1)
        and given.kendall.population is sp.oo
        and given.retrial_rate is None
        and given.patience is None
        and set(given.variants) <= {"vacation"}
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class Departures(Source):
    """``service`` is A(z) = Σ aⱼ zʲ. ``restart`` is the generating function of the number present
    when service starts again, ``waiting`` its mean, and ``load`` the mean of the aⱼ.
    """

    specification: Any
    service: Any
    restart: Any
    waiting: Any
    load: Any

    def at(self, values: Values) -> Self:
        names = ("service", "restart", "waiting", "load")
        changed = {name: with_values(getattr(self, name), values) for name in names}
        return replace(super().at(values), **changed)._with_rows()

    @property
    def first(self) -> Any:
        """B(z) = Σ bⱼ zʲ."""
        return self.restart * self.service / z

    def covering(self, level: int) -> "Departures":
        """The chain with a capacity, which is this one censored: it comes down one by one."""
        return self if self.is_finite else self.with_capacity(level + 2)

    def with_capacity(self, capacity: int) -> Self:
        if capacity > MOST_STATES:
            raise LimitExceeded("approximation.long_rows", most=MOST_STATES)
        return replace(self, near=range(capacity), is_finite=True)._with_rows()

    def _with_rows(self) -> Self:
        changed = replace(self, row=cache(lambda i: _row(i, len(self.near), changed._masses)))
        return changed

    def in_floats(self, values: Values) -> Self:
        return super().in_floats(values)._with_rows()

    @property
    def _shifted(self) -> tuple[Any, Any]:
        """z B(z) and z A(z)."""
        return self.restart * self.service, z * self.service

    @cached_property
    def _masses(self) -> list[Masses]:
        exact = bool(self.symbols) or not self.floating and len(self.near) <= MOST_EXACT_STATES
        return [masses(f, 1, len(self.near), exact) for f in self._shifted]

    def expanded(self, x: Any, at: Any, count: int, exact: bool) -> list[Rows]:
        """The generating functions are expanded in ``x`` first, which keeps the entries small."""
        series, size = series_about(self._shifted, x, at, count), len(self.near)
        by_order = zip(*(series[f] for f in self._shifted), strict=True)
        terms = (
            [masses(f, int(k == 0), size, exact) for f in pair] for k, pair in enumerate(by_order)
        )
        return [[_row(i, size, pair) for i in range(size)] for pair in terms]

    def weighted(self, beta: Any, count: int) -> list[list[Any]]:
        """The bⱼ βʲ and the aⱼ βʲ. To be called under ``long_floats``."""
        return [long_series(f / beta, z, 0, beta, count + 1)[1:] for f in self._shifted]


def masses(shifted: Any, total: int, count: int, exact: bool) -> Masses:
    """The coefficients from that of z on, and for each the sum of it and of all those after."""

    def with_tails(terms: list[Any], whole: Any, read: Any) -> Masses:
        tails = itertools.accumulate(terms, lambda rest, term: rest - term, initial=whole)
        return [read(x) for x in terms], [read(x) for x in tails]

    if not exact:
        with long_floats(_BITS, count + 1):
            return with_tails(long_series(shifted, z, 0, 1, count + 1)[1:], total, float)
    if count > MOST_EXACT_STATES:
        raise LimitExceeded("approximation.long_symbolic_rows", most=MOST_EXACT_STATES)
    expansion = Expansion([shifted], z, count + 1)
    return with_tails(expansion.of(shifted)[1:], expansion.field(total), Ratio.expression)


def _row(state: int, size: int, rows: list[Masses]) -> dict[Any, Weight]:
    terms, tails = rows[min(state, 1)]
    low = max(state - 1, 0)
    weights = [*terms[: size - 1 - low], tails[size - 1 - low]]
    return {low + j: x for j, x in enumerate(weights) if x}


def departures(queue: Any) -> Departures:
    given = queue._specification
    rate, vacation = given.arrival_rate, given.vacation
    restart, waiting = z, sp.S.One
    if vacation is not None:
        during, nobody = vacation.laplace(rate - rate * z), vacation.laplace(rate)
        if given.vacation_policy == "single":
            restart, waiting = during - nobody + nobody * z, rate * vacation.mean + nobody
        else:
            restart, waiting = (during - nobody) / (1 - nobody), rate * vacation.mean / (1 - nobody)
    formulas = {
        "service": given.service.laplace(rate - rate * z),
        "restart": restart,
        "waiting": waiting,
        "load": rate * given.service.mean,
    }
    laws = [x for x in (given.service, vacation) if x is not None]
    # Written so that SymPy does not settle them at once, as it takes the symbols to be positive.
    domain = [sp.Ge(x, 0, evaluate=False) for x in (rate, *(law.mean for law in laws))]
    domain += [x for law in laws for x in law._domain]
    name = message("queues.heading", notation=str(given.kendall))
    chain = Departures(
        name=message("approximation.departures" + "_away" * (vacation is not None), queue=name),
        discrete=True,
        row=dict,
        near=(0,),
        is_finite=False,
        symbols=frozenset(given.originals.get(x, x) for x in given.symbols),
        stability=queue.stability,
        domain=tuple(domain),
        measures=_measures(given, formulas["load"], waiting),
        specification=given,
        **{name: x.xreplace(given.originals) for name, x in formulas.items()},
    )
    capacity = given.kendall.capacity
    return chain if capacity is sp.oo else chain.with_capacity(int(capacity))


def _measures(given: Any, load: Any, waiting: Any) -> dict[str, Quotient]:
    """Averages over time. With a capacity, they are shares of the arrivals between departures.

    Of those arrivals, one is admitted and finds what a departure leaves; the others find it full.
    """
    rate, capacity = given.arrival_rate, given.kendall.capacity
    is_finite = capacity is not sp.oo

    def arrivals(n: int) -> Any:
        return load + waiting * int(n == 0) if is_finite else sp.S.One

    def present(n: int) -> Any:
        return n + capacity * (arrivals(n) - 1) if is_finite else n

    per_arrival = arrivals if is_finite else None
    return {
        "L": (present, per_arrival),
        "Lq": (lambda n: present(n) - load, per_arrival),
        "W": (lambda n: present(n) / rate, None),
        "Wq": (lambda n: (present(n) - load) / rate, None),
        "throughput": (lambda n: rate, per_arrival),
        "utilization": (lambda n: load, per_arrival),
        "p_block": (lambda n: arrivals(n) - 1, per_arrival),
    }
