"""The time that a Markov chain takes to leave a set of phases."""

from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from qsym.algebra.tidy import tidy
from qsym.derivation import Board, equation
from qsym.errors import InvalidModel, LimitExceeded, NoClosedForm
from qsym.laws.law import Law
from qsym.laws.names import X, numbered
from qsym.laws.parameters import Conditions, Parameter, in_one_unit, listed, number_at, read
from qsym.laws.worked import WorkedLaw
from qsym.notation.quantities import Quantity
from qsym.wording import Message, message

MOST_PHASES = 60
MOST_SYMBOLS = 12


class PhaseType(WorkedLaw):
    """``generator`` has the rates between phases; what a row lacks to sum to 0 is its exit rate.

    What ``initial`` lacks to sum to 1 is the probability of a duration of 0.

    >>> PhaseType([1, 0], [[-2, 1], [0, -3]]).mean
    2/3
    """

    _initial: Any
    _generator: Any

    def __init__(self, initial: Any, generator: Any) -> None:
        start = listed(initial, "laws.role_probabilities")
        rows = generator.tolist() if isinstance(generator, sp.MatrixBase) else generator
        rows = [listed(row, "laws.role_generator") for row in listed(rows, "laws.role_generator")]
        count = len(start)
        if {len(rows), *map(len, rows)} != {count}:
            raise InvalidModel("laws.not_square", count=count)
        if count > MOST_PHASES:
            raise LimitExceeded("laws.phase_limit", most=MOST_PHASES)
        given = [read(x, 0, "laws.role_probability") for x in start]
        given += [read(x, -1, "laws.role_rate") for row in rows for x in row]
        values, unit = in_one_unit(given)
        named = [Parameter(f"x_{i}", x, -(i >= count)) for i, x in enumerate(values)]
        self._fix(_initial=sp.ImmutableMatrix([values[:count]]), _values=tuple(named), _unit=unit)
        self._fix(_generator=sp.ImmutableMatrix(count, count, values[count:]))
        self._fix(_domain=self._checked())

    def _checked(self) -> tuple[Any, ...]:
        conditions, rates, total = Conditions(), self._generator, sum(self._initial)
        for p in self._initial:
            conditions.probability(p)
        conditions.demand(1 - total, False, "laws.total", total=total)
        for (i, j), rate in rates.todok().items():
            if i != j:
                conditions.not_negative(rate, "laws.role_rate")
        for i, rate in enumerate(self._exits):
            conditions.demand(rate, False, "laws.row_sum", row=i + 1, total=-rate)
        phases, leaving = range(rates.rows), {i for i, x in enumerate(self._exits) if x != 0}
        while more := {i for i, j in rates.todok() if j in leaving} - leaving:
            leaving |= more
        if trapped := [i + 1 for i in phases if i not in leaving]:
            raise InvalidModel("laws.trapped", phase=trapped[0])
        return tuple(conditions)

    @property
    def _exits(self) -> Any:
        return (-self._generator * sp.ones(self._generator.rows, 1)).applyfunc(sp.expand)

    @property
    def _parameters(self) -> list[Parameter]:
        return []

    def _built_from(self, values: Sequence[Quantity]) -> Law:
        count = self._generator.rows
        rows = [values[i : i + count] for i in range(0, len(values), count)]
        return PhaseType(rows[0], rows[1:])

    def _title(self) -> Message:
        return message("laws.phase_type", initial=self._initial, generator=self._generator)

    def _solved(self, matrix: Any, right: Any) -> Any:
        if len(self._symbols) > MOST_SYMBOLS:
            raise LimitExceeded("laws.too_many_symbols", most=MOST_SYMBOLS)
        left, right = DomainMatrix.from_Matrix(matrix).unify(DomainMatrix.from_Matrix(right))
        return left.to_field().lu_solve(right.to_field()).to_Matrix().applyfunc(tidy)

    def _from_each_phase(self, quantity: Any) -> Any:
        return sp.ImmutableMatrix([quantity(numbered(i + 1)) for i in range(self._generator.rows)])

    def _find_moment(self, board: Board, k: Any) -> Any:
        if not k.is_number:
            raise NoClosedForm("laws.symbolic_order")
        found, lower = sp.ones(self._generator.rows, 1), sp.ones(self._generator.rows, 1)
        for order in range(1, int(k) + 1):
            unknown = self._from_each_phase(lambda x, order=order: x.moment(order))
            found = self._solved(-self._generator, order * found)
            if not any(x.lhs == unknown for step in board.steps for x in step.equations):
                system = equation(-self._generator * unknown, order * lower)
                key = "laws.first_jump" if order == 1 else "laws.next_order"
                board.write(key, system, equation(unknown, found), variable=numbered(1).mean)
            lower = unknown
        total = tidy((self._initial * found)[0])
        return board.write(
            "laws.first_phase", equation(X.moment(k), (self._initial * unknown)[0], total)
        )

    def _find_laplace(self, board: Board, s: Any) -> Any:
        unknown = self._from_each_phase(lambda x: x.laplace(s))
        shifted, atom = s * sp.eye(len(unknown)) - self._generator, 1 - sum(self._initial)
        system = equation(shifted * unknown, self._exits)
        board.write("laws.first_jump", system, variable=numbered(1).laplace(s))
        found = board.write("laws.solve", equation(unknown, self._solved(shifted, self._exits)))
        mixed, total = (atom + (self._initial * x)[0] for x in (unknown, found))
        return board.write("laws.first_phase", equation(X.laplace(s), mixed, tidy(total)))

    def _find_survival(self, board: Board, t: Any) -> Any:
        return self._survival_by_transform(board, t)

    def _numeric(self, point: Mapping[Any, Any]) -> Any:
        from qsym.numeric import laws

        rows = [[number_at(x, point) for x in row] for row in self._generator.tolist()]
        return laws.PhaseType([number_at(x, point) for x in self._initial], rows)

    def _testimony(self, point: Mapping[Any, Any]) -> dict[Any, Any]:
        from qsym.numeric import laws

        found, whole = super()._testimony(point), self._numeric(point)
        for i, start in enumerate(sp.eye(self._generator.rows).tolist(), 1):
            found |= numbered(i).witnessed(laws.PhaseType(start, whole.generator))
        return found
