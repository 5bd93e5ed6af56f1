"""Whether an equation holds at a point where the numeric solution is known."""

import itertools
from collections import ChainMap
from collections.abc import Iterator, Mapping
from typing import Any

import mpmath as mp
import sympy as sp

from qsym.algebra.precise import as_mpmath, value_at
from qsym.algebra.symbols import name_of
from qsym.derivation.equation import Equation
from qsym.derivation.names import Named
from qsym.derivation.printing import DIGITS
from qsym.derivation.witness import Witness
from qsym.notation.quantities import Quantity, Unit
from qsym.wording import Message, message

_REAL_VALUES = (sp.Rational(7, 20), sp.Rational(4, 5))
_SMALL_STEPS = (sp.Rational(1, 100), sp.Rational(1, 10_000))
_SHRINK = 8
_MANY_DIGITS = 300


class Examiner:
    """Puts equations to the witness at one point, and counts the comparisons made."""

    def __init__(self, witness: Witness, known: Mapping[str, Any], unit: Unit | None) -> None:
        self.witness, self.known, self.unit = witness, known, unit
        self.comparisons = 0

    def fault(self, equation: Equation) -> Message | None:
        """The first link that fails, in words."""
        members = [self._in_base_unit(x) for x in equation.members]
        for point in self._points(equation, members):
            for left, relation, right in zip(
                members, equation.relations, members[1:], strict=False
            ):
                self.comparisons += 1
                if equation.order:
                    found = self._fault_of_order(left, right, point, *equation.order)
                else:
                    found = self._fault_of_link(left, relation, right, point)
                    if found and _is_finite_form(left) and _is_finite_form(right):
                        # An exact alternating sum may cancel beyond the usual digits.
                        with mp.workdps(_MANY_DIGITS):
                            found = self._fault_of_link(left, relation, right, point)
                if found:
                    return found
        return None

    def _in_base_unit(self, member: Any) -> Any:
        if not isinstance(member, Quantity):
            return member
        if member.unit is None or self.unit is None:
            return member.value
        return member.value * (member.unit.seconds / self.unit.seconds) ** member.power

    def _points(self, equation: Equation, members: list[Any]) -> Iterator[Mapping[str, Any]]:
        """Each running variable (a state, a time, z) is tried at several values."""
        running = {x for member in members for x in member.free_symbols if not isinstance(x, Named)}
        running -= set(equation.order or ())
        choices: dict[str, Any] = {
            name_of(x): range(4) if x.is_integer else _REAL_VALUES
            for x in sorted(running, key=name_of)
            if name_of(x) not in self.known
        }
        if equation.over:
            index, *bounds = equation.over
            low, high = (value_at(x, self.known) for x in bounds)
            last = int(min(high, low + 12))
            choices[name_of(index)] = sorted({*range(int(low), last + 1)[:9], last} - {low - 1})
        for values in itertools.product(*choices.values()):
            yield ChainMap(dict(zip(choices, values, strict=True)), self.known)  # type: ignore[arg-type]

    def _fault_of_link(
        self, left: Any, relation: str, right: Any, point: Mapping
    ) -> Message | None:
        lefts, rights = _entries(left, point), _entries(right, point)
        if len(rights) == 1:
            rights *= len(lefts)
        if len(lefts) != len(rights):
            return message("derivation.differ", left=len(lefts), right=len(rights))
        tolerance = 10.0 ** (1 - DIGITS) if relation == "≈" else self.witness.tolerance
        for (a, size_a), (b, size_b) in zip(lefts, rights, strict=True):
            slack = tolerance * max(size_a, size_b) + self.witness.floor
            if not _related(a, relation, b, slack):
                return message("derivation.differ", left=_brief(a), right=_brief(b))
        return None

    def _fault_of_order(self, left: Any, right: Any, point: Mapping, h: Any, power: int) -> Any:
        """The gap must shrink as it claims, from the first step that is small enough."""
        for first in _SMALL_STEPS:
            gaps = []
            for step in (first, first / _SHRINK):
                near = ChainMap({name_of(h): step}, point)  # type: ignore[arg-type]
                a, b = value_at(left, near), value_at(right, near)
                gaps.append(abs(a - b))
            # At the smaller steps, a gap lost in rounding would prove nothing.
            rounding = 1e-13 * max(abs(a), 1) * (first == _SMALL_STEPS[0])
            if gaps[1] <= gaps[0] * _SHRINK ** (0.4 - power) + rounding:
                return None
        return message("derivation.differ", left=_brief(a), right=_brief(b))


def _is_finite_form(member: Any) -> bool:
    return not member.has(sp.Integral) and not any(x.has(sp.oo) for x in member.atoms(sp.Sum))


def _entries(member: Any, point: Mapping[str, Any]) -> list[tuple[Any, Any]]:
    """Each value, with the size against which a difference is judged."""
    if isinstance(member, sp.MatrixBase):
        return [entry for x in member for entry in _entries(x, point)]
    if isinstance(member, Named) and member.key in point:
        return [(x, abs(x)) for x in _flattened(point[member.key])]
    value = value_at(member, point)
    if not member.is_Add:
        return [(value, abs(value))]
    # The witness works in floats, whose rounding errors survive where its terms cancel.
    witnessed = [x for x in member.args if any(hasattr(y, "key") for y in sp.preorder_traversal(x))]
    rounding = 1e-15 * max(abs(value_at(x, point)) for x in member.args)
    return [(value, max(abs(value), rounding, *(abs(value_at(x, point)) for x in witnessed)))]


def _flattened(value: Any) -> list[Any]:
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, list | tuple):
        return [x for row in value for x in _flattened(row)]
    return [value if isinstance(value, bool) else as_mpmath(value)]


def _related(a: Any, relation: str, b: Any, slack: Any) -> bool:
    if relation == "⟺":
        return bool(a) == bool(b)
    if relation in "<>":
        return bool(a < b if relation == "<" else a > b)
    if not (mp.isfinite(a) and mp.isfinite(b)):
        slack = 0
    if relation in "≤≥":
        return bool(a <= b + slack if relation == "≤" else a >= b - slack)
    return bool(a == b or abs(a - b) <= slack)


def _brief(value: Any) -> str:
    return str(value) if isinstance(value, bool) else str(mp.nstr(value, 10))
