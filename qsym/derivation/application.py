"""The numerical application: the formula, the numbers put in, then the value with its unit."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import sympy as sp

from qsym.algebra.substitution import decimal
from qsym.algebra.tidy import size
from qsym.derivation.equation import equation
from qsym.derivation.lines import is_showable
from qsym.derivation.names import Given
from qsym.derivation.printing import DIGITS
from qsym.derivation.step import Step
from qsym.notation.quantities import Quantity, Unit
from qsym.wording import message

if TYPE_CHECKING:
    from qsym.derivation.board import Board

_LONGEST_PUT_IN = 10**5


@dataclass(frozen=True)
class Data:
    """What the user gave, and how they want it back.

    ``values`` maps symbols of the steps to numbers or expressions in other symbols, and
    ``powers`` says which are times (1) or rates (−1) in ``unit``. A time is also shown in
    ``second_unit``. ``originals`` maps our symbols to the user's of the same name, whose
    assumptions may differ.
    """

    values: Mapping[Any, Any] = field(default_factory=dict)
    powers: Mapping[Any, int] = field(default_factory=dict)
    unit: Unit | None = None
    second_unit: Unit | None = None
    originals: Mapping[Any, Any] = field(default_factory=dict)
    lang: str = "en"

    @property
    def shown(self) -> bool:
        return bool(self.values)

    def theirs(self, result: Any) -> Any:
        """The result in the user's own symbols."""
        changed = self.originals and isinstance(result, sp.Basic)
        return _renamed(result, self.originals) if changed else result

    def own(self, result: Any) -> Any:
        return _renamed(result, {theirs: ours for ours, theirs in self.originals.items()})


def _renamed(e: Any, names: Mapping[Any, Any]) -> Any:
    if isinstance(e, sp.Rel):
        return e.func(*(side.xreplace(names) for side in e.args), evaluate=False)
    return e.xreplace(names)


def value_members(value: Any, power: int, data: Data) -> list[Any]:
    """The end of a chain: the exact value, its decimal form, and that in the second unit."""
    rounded = None if value.free_symbols or value.is_Matrix else decimal(value)
    if rounded is None:
        return [_measured(value, power, data.unit)]
    exact = is_showable(value) and size(value) < 60 and not value.is_Float
    members = [_measured(value, power, data.unit)] if exact else []
    if not value.is_Integer or not members:
        members += [_relation(value), _measured(rounded, power, data.unit)]
    if power == 1 and data.unit and data.second_unit and data.second_unit != data.unit:
        scale = data.unit.seconds / data.second_unit.seconds
        members += [_relation(value * scale), Quantity(rounded * scale, 1, data.second_unit)]
    return members


def _relation(value: Any) -> str:
    exact = is_showable(value) and value.is_Rational
    return "=" if exact and sp.Rational(f"{float(value):.{DIGITS}g}") == value else "≈"


def _measured(value: Any, power: int, unit: Unit | None) -> Any:
    return Quantity(value, power, unit) if power and unit else value


def application_steps(
    board: "Board", quantity: Any, formula: Any, values: dict, result: Any, power: int, over: Any
) -> list[Step]:
    data = board.data
    names = [x for x in values if x not in data.values and x != quantity]
    used = formula.free_symbols.union(*(board.formulas[x].free_symbols for x in names))
    given = [
        equation(x, _measured(_short(value), data.powers.get(x, 0), data.unit))
        for x, value in data.values.items()
        if x in used
    ]
    if not given:
        return []
    lines = [
        equation(
            x,
            *_worked(board.formulas[x], values),
            *value_members(values[x], data.powers.get(x, 0), data),
        )
        for x in names
    ]
    last = equation(
        quantity, *_worked(formula, values), *value_members(result, power, data), over=over
    )
    first = message("derivation.with_data", data=given)
    if not lines:
        return [Step(first, (last,), applied=True)]
    return [
        Step(first, tuple(lines), applied=True),
        Step(message("derivation.put_in"), (last,), applied=True),
    ]


def _worked(formula: Any, values: Mapping[Any, Any]) -> list[Any]:
    """The formula, then the formula with the numbers in their places."""
    shown = {x: _short(values[x]) for x in formula.free_symbols if x in values}
    crowded = any(size(x) > 12 for x in shown.values()) or formula.has(sp.Piecewise, sp.hyper)
    if formula.is_Symbol or not shown or crowded or formula.is_Matrix:
        return [formula]
    filled = formula.xreplace({x: Given(x, value) for x, value in shown.items()})
    rounded = any(x.is_Float for x in shown.values())
    return [formula, "≈", filled, "≈"] if rounded else [formula, filled]


def _short(value: Any) -> Any:
    """A long fraction is put in as a decimal, which is printed rounded but kept whole."""
    long = value.is_Rational and value.q > 1 and max(abs(value.p), value.q) > _LONGEST_PUT_IN
    rounded = decimal(value) if long or (not value.free_symbols and size(value) > 12) else None
    return value if rounded is None else rounded
