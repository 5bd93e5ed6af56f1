"""The linear systems of a finite chain, solved exactly.

Discrete and continuous time are treated alike, through the generator: P - I is one.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy as sp

from qsym.algebra.elimination import Elimination, Vector
from qsym.algebra.ratios import Field, Ratio
from qsym.errors import InvalidModel, LimitExceeded, Unstable
from qsym.processes.chains.by_state import ByState
from qsym.processes.chains.classes import CommunicatingClass, as_set, classes_of
from qsym.processes.chains.states import listed
from qsym.processes.chains.table import Table

LARGEST_MATRIX = 150
_MOST_MATRIX_TERMS = 200_000
ONE = "one"

Rows = list[list[Ratio]]


@dataclass(frozen=True)
class Solved:
    """A system in the unknowns ``places``, and its solution."""

    places: Sequence[int]
    elimination: Elimination
    vector: Vector


class Solver:
    """``extra`` holds other expressions that the computations will meet.

    >>> from qsym.processes.chains.reading import read_table
    >>> Solver(read_table([[-1, 1], [3, -3]], None, False)).stationary.vector[0].expression()
    3/4
    """

    def __init__(self, table: Table, extra: Iterable[sp.Expr] = ()) -> None:
        self.table = table
        self.field = field = Field([*(x for row in table.rows for x in row.values()), *extra])
        self.rates = [
            {j: field(x) for j, x in row.items() if j != i} for i, row in enumerate(table.rows)
        ]
        self.totals = [field.sum(row.values()) for row in self.rates]
        self._laws: dict[int, Solved] = {}

    @cached_property
    def classes(self) -> tuple[CommunicatingClass, ...]:
        return classes_of(self.table)

    @cached_property
    def closed(self) -> list[list[int]]:
        return [[self.table.index[x] for x in found] for found in self.classes if found.recurrent]

    @cached_property
    def transient(self) -> list[int]:
        return sorted(set(range(len(self.table))).difference(*self.closed))

    def law(self, number: int) -> Solved:
        """The stationary law of one closed class."""
        if number not in self._laws:
            places = self.closed[number]
            balance: dict[Any, dict[Any, Ratio]] = {j: {j: -self.totals[j]} for j in places}
            for i in places:
                for j, rate in self.rates[i].items():
                    balance[j][i] = rate
            elimination = Elimination(self.field, balance, redundant=1)
            law = elimination.solution(elimination.free[0]).normalised()
            self._laws[number] = Solved(places, elimination, law)
        return self._laws[number]

    @property
    def stationary(self) -> Solved:
        require_one_closed_class(self.table, self.closed)
        return self.law(0)

    def accumulation(
        self, places: Sequence[int], rewards: Mapping[int, Mapping[Any, Ratio]]
    ) -> Elimination:
        """The equations for the mean totals of rewards earned until the chain leaves ``places``."""
        inside = set(places)
        equations: dict[Any, dict[Any, Ratio]] = {
            i: {j: rate for j, rate in self.rates[i].items() if j in inside}
            | {i: -self.totals[i], **rewards.get(i, {})}
            for i in places
        }
        return Elimination(self.field, equations)

    def accumulated(self, places: Sequence[int], reward: Mapping[int, Ratio]) -> Solved:
        elimination = self.accumulation(places, {i: {ONE: x} for i, x in reward.items()})
        return Solved(places, elimination, elimination.solution(ONE))

    def occupation(self, places: Sequence[int]) -> Rows:
        """The mean time in each of these states before leaving them all, from each of them."""
        require_small_matrix(len(places))
        system = self.accumulation(places, {i: {(ONE, i): self.field.one} for i in places})
        columns = [system.solution((ONE, j)) for j in places]
        return [[column[i] for column in columns] for i in places]

    @cached_property
    def absorption(self) -> list[Vector]:
        """For each closed class, the probability of ending in it from the transient states."""
        ending = {j: (ONE, number) for number, places in enumerate(self.closed) for j in places}
        rewards: dict[int, dict[Any, Ratio]] = {i: {} for i in self.transient}
        for i, reward in rewards.items():
            for j in self.rates[i].keys() & ending.keys():
                reward[ending[j]] = reward.get(ending[j], self.field.zero) + self.rates[i][j]
        system = self.accumulation(self.transient, rewards)
        return [system.solution((ONE, number)) for number in range(len(self.closed))]

    @cached_property
    def projection(self) -> Rows:
        """The long-run share of time in each state, from each state."""
        size = require_small_matrix(len(self.table))
        rows = [[self.field.zero] * size for _ in range(size)]
        for number, places in enumerate(self.closed):
            chances = {i: self.absorption[number][i] for i in self.transient}
            for j in places:
                share = self.law(number).vector[j]
                for i, chance in (chances | dict.fromkeys(places, self.field.one)).items():
                    rows[i][j] = chance * share
        return rows

    @cached_property
    def deviation(self) -> Rows:
        """Column by column, the solution of Poisson's equation QD = Π − I with ΠD = 0."""
        field, projection, size = self.field, self.projection, len(self.table)
        places = sorted(set(range(size)) - {places[0] for places in self.closed})
        centred = {
            i: {(ONE, j): field(int(i == j)) - projection[i][j] for j in range(size)}
            for i in places
        }
        system, columns = self.accumulation(places, centred), []
        for j in range(size):
            column = system.solution((ONE, j))
            means = [column.dot(dict(enumerate(projection[own[0]]))) for own in self.closed]
            shift = {i: mean for mean, own in zip(means, self.closed, strict=True) for i in own}
            for i in self.transient:
                shift[i] = field.sum(x[i] * y for x, y in zip(self.absorption, means, strict=True))
            columns.append([column[i] - shift[i] for i in range(size)])
        return [list(row) for row in zip(*columns, strict=True)]

    def by_state(self, ratio: Any, settled: Mapping[int, sp.Expr] | None = None) -> ByState:
        """``ratio(place)`` as SymPy, except at the places whose value is ``settled``."""
        known = settled or {}
        return ByState(
            self.table,
            lambda i: known[i] if i in known else ratio(i).expression(),
            lambda i: 0 if i in known else ratio(i).terms,
        )


def as_matrix(rows: Rows) -> sp.ImmutableMatrix:
    terms = sum(x.terms for row in rows for x in row)
    if terms > _MOST_MATRIX_TERMS:
        raise LimitExceeded("chains.swells", terms=_MOST_MATRIX_TERMS)
    return sp.ImmutableMatrix([[x.expression() for x in row] for row in rows])


def require_small_matrix(size: int, most: int = LARGEST_MATRIX) -> int:
    if size > most:
        raise LimitExceeded("chains.matrix_too_large", states=size, most=most)
    return size


def require_one_closed_class(table: Table, closed: Sequence[Sequence[int]]) -> None:
    if len(closed) > 1:
        names = [as_set([table.states[i] for i in places]) for places in closed[:9]]
        raise InvalidModel("chains.several_laws", count=len(closed), classes=listed(names))


def require_aperiodic(period: int | None, states: Sequence[Any]) -> None:
    if period and period > 1:
        raise Unstable("chains.no_limit", states=as_set(states), period=period)
