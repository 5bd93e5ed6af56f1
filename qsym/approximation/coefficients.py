"""The Taylor coefficients of a stationary law, and of a mean under it.

With Q = Σ Qₖ Δᵏ and π = Σ πₖ Δᵏ, the terms in Δᵏ of π Q = 0 give πₖ = (Σ πₖ₋ⱼ Qⱼ) D, the sum being
over j ≥ 1 and D the deviation matrix. A product y D is the solution of x Q₀ = −y that adds up to 0,
so D is never formed.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from qsym.algebra.elimination import Elimination
from qsym.algebra.ratios import Field, Ratio
from qsym.algebra.symbols import name_of
from qsym.approximation.approximation import printable
from qsym.approximation.departures import Departures
from qsym.approximation.levels import Levels, sparse_rows
from qsym.approximation.measures import Measure, divided
from qsym.approximation.series import series_about
from qsym.approximation.sources import Rows, Source, as_float
from qsym.approximation.truncation import Truncation
from qsym.errors import InvalidModel, LimitExceeded
from qsym.processes.chains.rows import require_positive
from qsym.processes.chains.solver import ONE, Solver, require_one_closed_class
from qsym.processes.chains.states import State
from qsym.processes.chains.table import Table

_FIRST_LEVEL = 16
_MOST_STATES = 100_000
# This is the change since half the level, so the error itself is far smaller.
_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Coefficients:
    """``law[k][i]`` and ``mean[k]``, for the finite ``source`` whose matrices are ``rows[k]``."""

    source: Source
    rows: list[Rows]
    law: Any
    mean: Any
    is_exact: bool

    @property
    def states(self) -> Sequence[State]:
        return self.source.near

    def of_state(self, place: int) -> list[Any]:
        """Exact coefficients become SymPy only here, as few are ever read."""
        return [printable(x[place]) if self.is_exact else float(x[place]) for x in self.law]

    @property
    def at_the_point(self) -> list[Any]:
        return [printable(x) if self.is_exact else x for x in self.law[0]]

    @property
    def table(self) -> Table:
        """The chain at the point itself."""
        return self.source.tabled(self.states, self.rows[0])


@dataclass(frozen=True)
class Problem:
    """``count`` coefficients in ``x`` about ``at``."""

    x: Any
    at: Any
    count: int
    measure: Measure | None

    def _matrices(self, source: Source, exact: bool) -> tuple[list[Rows], Table]:
        rows = source.expanded(self.x, self.at, self.count, exact)
        table = source.tabled(source.near, rows[0])
        for state, row in zip(source.near, rows[0], strict=True):
            for j, weight in row.items():
                require_positive(state, source.near[j], weight, table.weights)
        return rows, table

    def _rewards(self, source: Source) -> list[list[list[Any]]]:
        """For each function of the measure and each state, the coefficients of the reward."""
        values = self.measure.values(source, source.near) if self.measure else []
        series = series_about((x for row in values for x in row), self.x, self.at, self.count)
        return [[series[x] for x in row] for row in values]

    def exactly(self, source: Source) -> Coefficients:
        (rows, table), rewards = self._matrices(source, exact=True), self._rewards(source)
        closed = Solver(table).closed
        require_one_closed_class(table, closed)
        entries = [x for matrix in rows for row in matrix for x in row.values()]
        field = Field(
            [*entries, *(c for function in rewards for series in function for c in series)]
        )
        matrices = [[{j: field(x) for j, x in row.items()} for row in matrix] for matrix in rows]
        law = _exact_law(field, matrices, closed[0][0])
        mean = _exact_mean(field, law, rewards) if rewards else []
        return Coefficients(source, rows, law, list(map(printable, mean)), True)

    def in_floats(self, source: Source) -> Coefficients:
        import numpy as np

        from qsym.approximation.reference import law_of
        from qsym.numeric.approximation.derivatives import law_series, mean_series

        rows, table = self._matrices(source, exact=False)
        law = law_series([sparse_rows(matrix, len(table)) for matrix in rows], law_of(table))
        rewards = [np.array([list(map(as_float, r)) for r in x]).T for x in self._rewards(source)]
        mean = mean_series(law, rewards) if rewards else np.zeros(0)
        if not (np.isfinite(law).all() and np.isfinite(mean).all()):
            raise InvalidModel("chains.no_value")
        return Coefficients(source, rows, law, mean.tolist(), False)

    def in_the_limit(self, source: Source) -> Coefficients:
        """Of a countable chain, truncated ever further until the coefficients have settled."""
        from qsym.approximation.reference import require_stable

        if not isinstance(source, Departures) and (source.stability is None or self.at == 0):
            with suppress(InvalidModel):
                require_stable(replace(source.at({name_of(self.x): self.at}), stability=None))
        levels, level, before = Levels(source, None), _FIRST_LEVEL, None
        level += int(levels(source.near[0]))
        while True:
            if isinstance(source, Departures):
                finite: Source = source.with_capacity(level)
            else:
                finite = Truncation(source, levels, level, "stay")._as_source()
            found = self.in_floats(finite)
            if before is not None and _have_settled(before, found):
                return found
            if len(found.states) > _MOST_STATES / 2:
                raise LimitExceeded("approximation.no_reference", states=len(found.states))
            before, level = found, 2 * level


def _have_settled(before: Coefficients, after: Coefficients) -> bool:
    import numpy as np

    size = len(before.states)
    change = abs(after.law[:, :size] - before.law).sum(axis=1) + abs(after.law[:, size:]).sum(
        axis=1
    )
    scale = abs(after.law).sum(axis=1)
    drift = abs(np.subtract(after.mean, before.mean))
    return bool(
        (change <= _TOLERANCE * scale).all()
        and (not after.mean or (drift <= _TOLERANCE * (np.abs(after.mean) + scale)).all())
    )


def _exact_mean(field: Field, law: list[list[Ratio]], rewards: list[Any]) -> list[Ratio]:
    """The series of the mean of one reward, or of the quotient of the means of two."""

    def term(reward: list[list[Any]], k: int) -> Ratio:
        field.start_task()
        pairs = ((i, j) for i, series in enumerate(reward) for j in range(k + 1) if series[j])
        return field.sum(law[k - j][i] * field(reward[i][j]) for i, j in pairs)

    top, *bottom = ([term(reward, k) for k in range(len(law))] for reward in rewards)
    if not bottom:
        return top
    found: list[Ratio] = []
    for k, numerator in enumerate(top):
        known = field.sum(x * bottom[0][k - j] for j, x in enumerate(found))
        found.append(divided([numerator - known, bottom[0][0]]))
    return found


def _exact_law(
    field: Field, matrices: list[list[dict[int, Ratio]]], root: int
) -> list[list[Ratio]]:
    """``root`` is a recurrent state. No diagonal is read, so that time may be discrete or not."""
    size, rates = len(matrices[0]), matrices[0]

    def solved(inflow: dict[int, Ratio]) -> list[Ratio]:
        """The x that is 0 at the root, and such that x Q₀ + inflow is 0 elsewhere."""
        columns: dict[Any, dict[Any, Ratio]] = {
            j: {
                j: -field.sum(x for k, x in rates[j].items() if k != j),
                ONE: inflow.get(j, field.zero),
            }
            for j in range(size)
            if j != root
        }
        for i in columns:
            for j in rates[i].keys() - {i, root}:
                columns[j][i] = rates[i][j]
        solution = Elimination(field, columns).solution(ONE)
        return [solution[j] for j in range(size)]

    weights = solved(rates[root])
    weights[root] = field.one
    total = field.sum(weights)
    law = [[x / total for x in weights]]
    for order in range(1, len(matrices)):
        field.start_task()
        inflow: dict[int, Ratio] = {}
        for k in range(1, order + 1):
            for i, row in enumerate(matrices[k]):
                for j in row.keys() - {i}:
                    flow = law[order - k][i] * row[j]
                    inflow[j] = inflow.get(j, field.zero) + flow
                    inflow[i] = inflow.get(i, field.zero) - flow
        particular = solved(inflow)
        total = field.sum(particular)
        law.append([x - total * share for x, share in zip(particular, law[0], strict=True)])
    return law
