"""The true stationary law in floats, against which errors are measured."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy as sp

from qsym.approximation.departures import Departures
from qsym.approximation.levels import sparse_rows
from qsym.approximation.series import long_floats
from qsym.approximation.sources import Source, as_float
from qsym.errors import LimitExceeded, Unstable
from qsym.numeric.approximation.departures import weighted_law
from qsym.numeric.chains.graph import closed_classes, without_diagonal
from qsym.numeric.chains.long_run import stationary_laws
from qsym.processes.chains.floats import Floats
from qsym.processes.chains.solver import require_one_closed_class
from qsym.processes.chains.states import State
from qsym.processes.chains.table import Table
from qsym.processes.chains.truncation import Truncation

# This is the change since a chain of half the size, so the error itself is far smaller.
_TOLERANCE = 1e-11
_BELIEVED_FROM = 8_192
_LONGEST_SERIES = 8_192


@dataclass(frozen=True)
class Reference:
    states: Sequence[State]
    law: Any

    @cached_property
    def index(self) -> dict[State, int]:
        return {state: i for i, state in enumerate(self.states)}

    def on(self, states: Sequence[State]) -> Any:
        return np.array([self.law[self.index[x]] if x in self.index else 0.0 for x in states])

    def distance(self, states: Sequence[State], law: Any) -> float:
        """The sum of the absolute differences, over all states."""
        others = np.delete(self.law, [self.index[x] for x in states if x in self.index])
        return float(abs(self.on(states) - law).sum() + others.sum())


def law_of(table: Table) -> Any:
    """The stationary law of a finite chain without symbols."""
    rows = [{j: as_float(x) for j, x in table.row(i).items()} for i in range(len(table))]
    rates = without_diagonal(sparse_rows(rows, len(table)))
    require_one_closed_class(table, closed_classes(rates))
    ((places, shares),) = stationary_laws(rates)
    law = np.zeros(len(table))
    law[places] = shares
    return law


@lru_cache(maxsize=4)
def reference(source: Source) -> Reference:
    if source.is_finite:
        return Reference(source.near, law_of(source.table(source.near)))
    if isinstance(source, Departures):
        law = departure_law(source, sp.S.One)
        return Reference(range(len(law)), law)
    require_stable(source)
    try:
        law = Truncation(source.search, {}, _TOLERANCE).stationary().values
    except LimitExceeded:
        raise LimitExceeded("approximation.no_reference", states=source.search.explored) from None
    return Reference(source.search.states[: len(law)], law)


def departure_law(chain: Departures, beta: Any) -> Any:
    """The πₙ βⁿ, as far as they count."""
    count = 64
    while True:
        with long_floats(256 + int(count * np.log2(as_float(beta))), count + 1):
            first, service = (np.array([float(x) for x in y]) for y in chain.weighted(beta, count))
        if all(abs(x[-8:]).max() < 1e-19 * x.max() for x in (first, service)):
            return weighted_law(first.clip(0), service.clip(0), as_float(beta))
        if (count := 2 * count) > _LONGEST_SERIES:
            raise LimitExceeded("approximation.no_reference", states=_LONGEST_SERIES)


def require_stable(source: Source, kept: int = 0) -> None:
    """Refuse a rule whose probability stays at the far end, however many states are kept."""
    if source.is_finite or source.symbols or source.stability is not None:
        return
    search, size, far = source.search, 256, np.inf
    while True:
        table = search.first(size)
        chain = Floats(table, {})
        if not chain.escapes.any() or len(chain.closed) > 1:
            return
        before, far = far, chain.stationary[len(table) // 2 :].sum()
        if far < 0.05:
            return
        if size >= max(_BELIEVED_FROM, 2 * kept) or len(table) < size:
            break
        size *= 2
    if far > 0.98 * before and not search.ends_within(8 * size):
        raise Unstable("approximation.seems_unstable", states=len(table), share=f"{far:.0%}")
