"""A law known by a density that has no place among the usual ones, as Weibull's or Pareto's."""

from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp

from qsym.algebra.exact import exact
from qsym.algebra.precise import Undefined, value_at
from qsym.algebra.symbols import name_of
from qsym.derivation import Board, equation
from qsym.laws.continuous import WithDensity
from qsym.laws.law import TIME, Law
from qsym.laws.names import X
from qsym.laws.parameters import Parameter, keyed_by_name, number_at, symbols_in
from qsym.laws.spans import Span, joined, spans
from qsym.notation.quantities import Quantity, Unit, read_unit
from qsym.wording import Message


class NamedDensity(WithDensity):
    """``shape`` holds the density in ``TIME``, its two bounds and, if it is known, the tail."""

    _heading: Message
    _shape: Any

    def __init__(self, heading: Message, shape: Sequence[Any], unit: Unit | None = None) -> None:
        formulas = exact(sp.Tuple(*shape))
        values = tuple(Parameter(x.name, x, 0) for x in symbols_in(formulas) if x != TIME)
        self._fix(_heading=heading, _shape=formulas, _values=values, _unit=unit)

    def _built_from(self, values: Sequence[Quantity]) -> Law:
        changes = {x.value: y.value for x, y in zip(self._values, values, strict=True)}
        return NamedDensity(self._heading, self._shape.xreplace(changes), self._unit)

    def _in_unit(self, unit: Any) -> Law:
        if unit is None:
            return self
        scale = self._measured(sp.S.One, 1).to(unit)
        density, low, high, *tail = self._shape.xreplace({TIME: TIME / scale})
        shape = density / scale, low * scale, high * scale, *tail
        return NamedDensity(self._heading, shape, read_unit(unit))

    def _identity(self) -> tuple[Any, ...]:
        return NamedDensity, self._shape, self._unit

    def _title(self) -> Message:
        return self._heading

    def _within(self, formula: Any, before: int, t: Any) -> list[Span]:
        _, low, high, *_ = self._shape
        cases = (before, t < low), (formula.xreplace({TIME: t}), t < high), (0, True)
        return spans(sp.Piecewise(*cases), t)

    def _pieces(self, t: Any) -> list[Span]:
        return self._within(self._shape[0], 0, t)

    def _find_survival(self, board: Board, t: Any) -> Any:
        if len(self._shape) == 3:
            return super()._find_survival(board, t)
        tail = joined(self._within(self._shape[3], 1, t), t)
        return board.write("laws.stated", equation(X.survival(t), tail))

    def _expectation(self, board: Board, weight: Any, t: Any) -> tuple[Any, Any]:
        written, value = super()._expectation(board, weight, t)
        if any(x.base is sp.oo for x in value.atoms(sp.Pow)):
            return written, written
        return written, sp.oo if value.has(sp.nan, sp.zoo) else value

    def _numeric(self, point: Mapping[Any, Any]) -> Any:
        from qsym.numeric import laws

        formula, known = self._shape[0], keyed_by_name(point)

        def density(t: float) -> float:
            try:
                return float(value_at(formula, known | {name_of(TIME): t}))
            except Undefined:
                return 0.0

        return laws.FromDensity(
            density,
            [number_at(x.low, point) for x in self._pieces(TIME)],
            *(number_at(x, point) for x in self._shape[1:3]),
        )
