"""A chain with numbers for its symbols, as the numeric solvers take it."""

from collections.abc import Collection, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from qsym.errors import InvalidModel, LimitExceeded
from qsym.numeric.chains import graph, hitting, long_run, transient
from qsym.processes.chains.solver import require_aperiodic, require_one_closed_class
from qsym.processes.chains.states import brief
from qsym.processes.chains.table import Table

Point = Mapping[str, Any]


class Floats:
    """Transitions that leave a truncated table go to ``outside``, a state or one place more.

    >>> from qsym.processes.chains.reading import read_table
    >>> Floats(read_table([["-a", "a"], [3, -3]], None, False), {"a": 1}).stationary.tolist()
    [0.75, 0.25]
    """

    def __init__(self, table: Table, point: Point, outside: int = 0) -> None:
        self.table, self.point, self.size = table, point, max(len(table), outside + 1)
        values, targets = table.floats(point), np.array(table.targets, dtype=int)
        sources = np.repeat(np.arange(len(table)), np.diff(table.starts))
        if table.discrete:
            values[(values < 0) & (values > -1e-15)] = 0  # 1 - p - q, for p = 0.9 and q = 0.1
        if (values < 0).any() or table.discrete and (values > 1 + 1e-12).any():
            self._refuse(values, sources)
        cut = targets >= len(table)
        self.escapes = np.bincount(sources[cut], values[cut], self.size)
        links = values, (sources, np.where(cut, outside, targets))
        whole = sparse.csr_array(links, shape=(self.size, self.size))
        self.rates, self.stays = graph.without_diagonal(whole), whole.diagonal()
        self.stays[len(table) :] = 1
        self.totals = self.rates.sum(axis=1)

    def _refuse(self, values: Any, sources: Any) -> None:
        table, k = self.table, int(values.argmin())
        target = table.targets[k]
        raise InvalidModel(
            "chains.negative_probability" if table.discrete else "chains.negative_rate",
            source=brief(table.states[sources[k]]),
            target=brief(table.states[target]) if target < len(table) else "…",
            value=f"{values[k]:g}",
        )

    @cached_property
    def matrix(self) -> Any:
        """The transition matrix or the generator, sparse."""
        diagonal = self.stays if self.table.discrete else -self.totals
        return sparse.csr_array(self.rates + sparse.diags_array(diagonal))

    def mask(self, places: Collection[int]) -> Any:
        mask = np.zeros(self.size, dtype=bool)
        mask[list(places)] = True
        return mask

    @cached_property
    def closed(self) -> list[Any]:
        return graph.closed_classes(self.rates)

    @cached_property
    def _laws(self) -> list[tuple[Any, Any]]:
        return long_run.stationary_laws(self.rates)

    @cached_property
    def within_classes(self) -> Any:
        """The stationary laws of all the closed classes, side by side."""
        shares = np.zeros(self.size)
        for states, law in self._laws:
            shares[states] = law
        return shares

    @property
    def stationary(self) -> Any:
        require_one_closed_class(self.table, self.closed)
        return self.within_classes

    def law_of(self, number: int) -> Any:
        return self.within_classes * self.mask(self.closed[number])

    def stationary_laws(self) -> list[Any]:
        _require_dense(len(self.closed))
        return [self.law_of(number) for number in range(len(self.closed))]

    def mean_return_time(self) -> Any:
        with np.errstate(divide="ignore", over="ignore"):
            return 1 / (self.within_classes * (1 if self.table.discrete else self.totals))

    def hitting_probability(self, targets: Collection[int]) -> Any:
        return hitting.hitting_probability(self.rates, self.mask(targets))

    def escape_before(self, targets: Collection[int]) -> Any:
        """The probability of reaching the last place before any target."""
        stopped = hitting.stopped_at(self.rates, self.mask(targets))
        return hitting.hitting_probability(stopped, self.mask([self.size - 1]))

    def mean_hitting_time(self, targets: Collection[int]) -> Any:
        return hitting.mean_hitting_time(self.rates, self.mask(targets))

    def hitting_time_variance(self, targets: Collection[int]) -> Any:
        stays = self.stays if self.table.discrete else None
        return hitting.hitting_time_variance(self.rates, self.mask(targets), stays)

    def period(self, states: Any) -> int:
        return graph.period(self.matrix[states][:, states]) if self.table.discrete else 0

    @cached_property
    def _labels(self) -> Any:
        return graph.communicating_classes(self.rates)[0]

    def class_of(self, place: int) -> Any:
        return np.flatnonzero(self._labels == self._labels[place])

    def period_of(self, place: int) -> int:
        return self.period(self.class_of(place))

    def return_probability(self, place: int) -> float:
        """Staying for good counts as returning. Only a certain return is given as 1."""
        moves = (self.matrix if self.table.discrete else self.rates)[[place]]
        if not moves.sum():
            return 1.0
        back = (moves @ self.hitting_probability([place]))[0] / moves.sum()
        may_leave = not any(place in states for states in self.closed)
        return float(min(back, 1 - 2**-53) if may_leave else back)

    def limit(self) -> Any:
        for states in self.closed:
            require_aperiodic(self.period(states), [self.table.states[i] for i in states])
        return self.projection

    @cached_property
    def projection(self) -> Any:
        return long_run.projection(self._small())

    def deviation_matrix(self) -> Any:
        return long_run.deviation(self._small())

    def fundamental_matrix(self) -> Any:
        passing = long_run.transient_states(self.rates)
        if not passing.any():
            return self.deviation_matrix() + self.projection
        _require_dense(int(passing.sum()))
        return long_run.occupation(self.rates, passing)

    def laplace(self, s: float, start: int | None = None) -> Any:
        if start is None:
            return long_run.occupation(self._small(), np.ones(self.size, dtype=bool), s)
        return long_run.discounted_time(self.rates, self.mask([start]), s)

    def transition(self, time: float, start: int | None = None) -> Any:
        if start is not None:
            return self.law_at(time, self.mask([start]).astype(float))
        rates = self._small()
        if self.table.discrete:
            return transient.power(self.matrix.toarray(), int(time))
        return transient.exponential(rates, time)

    def law_at(self, time: float, initial: Any) -> Any:
        if self.table.discrete:
            return transient.law_after_steps(self.matrix, initial, int(time))
        return transient.law_at_time(self.rates, initial, time)

    def jumps(self) -> Any:
        stuck = self.totals == 0
        return sparse.csr_array(
            self.rates / (self.totals + stuck)[:, None] + sparse.diags_array(stuck * 1.0)
        )

    def uniformised(self, rate: float) -> Any:
        spare = 1 - self.totals / rate
        return sparse.csr_array(
            self.rates / rate + sparse.diags_array(spare * (abs(spare) > 1e-15))
        )

    def reversed(self) -> Any:
        return sparse.csr_array(self._flows().T / self.stationary[:, None])

    def is_reversible(self) -> bool:
        flows = self._flows()
        return bool((abs(flows - flows.T) - 1e-11 * abs(flows)).max() <= 1e-280)

    def _flows(self) -> Any:
        return sparse.csr_array(self.matrix * self.stationary[:, None])

    def _small(self) -> Any:
        _require_dense(self.size)
        return self.rates


def _require_dense(size: int) -> None:
    if size > transient.LARGEST_DENSE:
        raise LimitExceeded("chains.dense_too_large", states=size, most=transient.LARGEST_DENSE)
