"""The transition matrix at the time that was asked for, or its Laplace transform."""

from functools import cached_property
from typing import Any

import sympy as sp

from qsym.algebra.substitution import put_in
from qsym.algebra.symbols import n, s, t
from qsym.derivation import worded
from qsym.errors import InvalidModel
from qsym.notation.quantities import read_quantity
from qsym.processes.chains.by_state import ByState
from qsym.processes.chains.evolution import Law, Resolvent, law_after, powers
from qsym.processes.chains.rule import Exploration
from qsym.processes.chains.solver import Solver, as_matrix
from qsym.processes.chains.space import Space
from qsym.processes.chains.subjects import Question
from qsym.processes.chains.table import MOST_EXACT_STATES
from qsym.processes.chains.weights import positive

_SQUARED_FROM = 10
REFUSALS = {"t": "chains.bad_time", "n": "chains.bad_steps", "s": "chains.bad_frequency"}


class Timing:
    """``at`` is the value given to the ``variable``: a number, a symbol or an expression."""

    def __init__(self, space: Space, question: Question) -> None:
        self.space, self.question = space, question
        self.variable = {"t": t, "n": n, "s": s}[question.keyword]
        given = self.variable if question.argument is None else question.argument
        quantity = read_quantity(given, expect=-1 if self.variable is s else 1)
        self.at = space.weights.matched(quantity.to(space.weights.unit))
        wrong = self.at.is_negative or self.at.is_finite is False
        if self.variable is s:
            wrong = wrong or self.at == 0
        elif self.at.is_number:
            wrong = wrong or not (self.at.is_integer if self.variable is n else self.at.is_real)
        if wrong:
            raise InvalidModel(REFUSALS[question.keyword], given=worded(self.at))
        if question.start is not None:
            space.require_state(question.start)

    @property
    def is_stepwise(self) -> bool:
        return self.variable is n and bool(self.at.is_Integer)

    @cached_property
    def _is_countable(self) -> bool:
        return self.is_stepwise and not self.space.ends_within(MOST_EXACT_STATES)

    @cached_property
    def solver(self) -> Solver:
        """Of a countable chain, only the states within so many steps matter."""
        space, start = self.space, self.question.start
        if space.search is None or not self._is_countable:
            return space.solver
        search, start = space.search, space.search.states[0] if start is None else start
        depths = {start: 0}

        def within_reach(state: Any) -> Any:
            row = search.row(state) if depths[state] < self.at else {state: 1}
            depths.update({x: depths[state] + 1 for x in row if x not in depths})
            return row

        return Space(Exploration(start, within_reach, space.weights)).solver

    @cached_property
    def start(self) -> int | None:
        state, table = self.question.start, self.solver.table
        if state is None and self._is_countable:
            state = self.space.near.states[0]
        return None if state is None else table.place(state)

    @cached_property
    def resolvent(self) -> Resolvent:
        return Resolvent(self.solver.table, self.start)

    @cached_property
    def powers(self) -> list[tuple[int, list[Law]]]:
        return powers(self.solver, int(self.at))

    def law(self, steps: int) -> Law:
        assert self.start is not None
        if steps > _SQUARED_FROM * len(self.solver.table) ** 2:
            return powers(self.solver, steps)[-1][1][self.start]
        return law_after(self.solver, self.start, steps)

    def matrix_of(self, rows: list[Law]) -> sp.ImmutableMatrix:
        places, zero = range(len(self.solver.table)), self.solver.field.zero
        return as_matrix([[row.get(j, zero) for j in places] for row in rows])

    @cached_property
    def general(self) -> sp.ImmutableMatrix:
        """The result before the variable is given its value."""
        if self.variable is s:
            return as_matrix(self.resolvent.rows)
        return sp.ImmutableMatrix(self.resolvent.in_time)

    @cached_property
    def result(self) -> Any:
        solver = self.solver
        if self.is_stepwise and self.start is not None:
            last = self.law(int(self.at))
            return solver.by_state(lambda j: last.get(j, solver.field.zero))
        if self.is_stepwise:
            return self.matrix_of(self.powers[-1][1])
        values = {positive(x): x for x in solver.table.symbols} | {self.variable: self.at}
        matrix = put_in(self.general, {x: y for x, y in values.items() if x != y})
        return matrix if self.start is None else ByState(solver.table, lambda j: matrix[j])
