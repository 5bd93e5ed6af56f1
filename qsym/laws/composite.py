"""What laws built from other laws have in common."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp

from qsym.algebra.symbols import name_of
from qsym.derivation import Board, equation, worded
from qsym.errors import InvalidModel, LimitExceeded
from qsym.laws.continuous import Deterministic
from qsym.laws.law import Law, as_law, in_sentence
from qsym.laws.names import Variable, numbered
from qsym.laws.parameters import Parameter, by_name, keyed_by_name
from qsym.laws.worked import WorkedLaw
from qsym.notation.quantities import Quantity, Unit, read_unit
from qsym.wording import Message, message

MOST_PARTS = 50


def law_or_constant(given: Any) -> Law:
    """A number, a formula or a duration in text stands for a constant."""
    is_random = isinstance(given, sp.Basic) and any(
        hasattr(x, "pspace") for x in given.atoms(sp.Expr)
    )
    return (
        as_law(given)
        if is_random or isinstance(given, Law | list | tuple)
        else Deterministic(given)
    )


def is_whole(law: Any) -> bool:
    """Whether the law takes only whole values, as a count does or a mixture of constants may."""
    if isinstance(law, Deterministic):
        return not law._unit and bool(law._value.is_integer)
    return "p" in law._subjects


def together(given: Sequence[Any]) -> tuple[list[Law], Unit | None]:
    """The laws in the first unit given, with one symbol for each name."""
    laws = [law_or_constant(x) for x in given]
    unit = next((x._unit for x in laws if x._unit), None)
    for law in laws:
        if unit and not law._unit and not law._is_discrete and law != Deterministic(0):
            raise InvalidModel("laws.unit_missing", given=worded(law._mention))
    first = {name_of(x): x for law in reversed(laws) for x in law._symbols}
    return [x._in_unit(unit)._with({y: first[name_of(y)] for y in x._symbols}) for x in laws], unit


class Composite(WorkedLaw):
    """``_parts`` are independent. ``_own`` are the parameters that belong to none of them."""

    _parts: tuple[Any, ...]
    _own: tuple[Parameter, ...]

    def _gather(
        self, given: Sequence[Any], own: Sequence[Parameter] = (), domain: Sequence = ()
    ) -> None:
        if not given:
            raise InvalidModel("laws.no_parts")
        if len(given) > MOST_PARTS:
            raise LimitExceeded("laws.too_many_parts", most=MOST_PARTS)
        parts, unit = together(given)
        names = keyed_by_name({x: x for part in parts for x in part._symbols})
        own = tuple(x._replace(value=by_name(x.value, names)) for x in own)
        self._fix(_parts=tuple(parts), _own=own, _unit=unit)
        values = [self._renamed(x, i) for i, part in enumerate(parts, 1) for x in part._values]
        conditions = (*domain, *(x for part in parts for x in part._domain))
        self._fix(
            _values=(*own, *values),
            _domain=tuple(dict.fromkeys(conditions)),
            _is_determined=all(x._is_determined for x in parts),
            _is_discrete=all(map(is_whole, parts)) and any(x._is_discrete for x in parts),
            _tolerance=max(x._tolerance for x in parts),
        )

    def _renamed(self, parameter: Parameter, place: int) -> Parameter:
        stem, _, index = parameter.name.partition("_")
        return (
            parameter._replace(name=f"{stem}_{place}{index}") if len(self._parts) > 1 else parameter
        )

    def _made_of(self, parts: Sequence[Law], own: Sequence[Quantity]) -> Law:
        return type(self)(*parts, *own)

    def _identity(self) -> tuple[Any, ...]:
        return type(self), self._parts, self._own

    @property
    def _symbols(self) -> frozenset[Any]:
        return super()._symbols.union(*(x._symbols for x in self._parts))

    @property
    def _parameters(self) -> list[Parameter]:
        """Only the rates: the order of two instants changes the shape of a formula."""
        uses = Counter(x.name for x in self._values)
        found = [
            self._renamed(x, i) for i, part in enumerate(self._parts, 1) for x in part._parameters
        ]
        return [x for x in found if x.power == -1 and uses[x.name] == 1]

    def _built_from(self, values: Sequence[Quantity]) -> Law:
        left, parts = [x.value for x in values[len(self._own) :]], []
        for part in self._parts:
            parts.append(part._changed(left[: len(part._values)], part._unit))
            left = left[len(part._values) :]
        return self._made_of(parts, values[: len(self._own)])

    def _in_unit(self, unit: Any) -> Law:
        if unit is None or read_unit(unit) == self._unit:
            return self
        values = [(self._measured(x.value, x.power).to(unit), x.power) for x in self._own]
        own = [Quantity(x, power, read_unit(unit) if power else None) for x, power in values]
        return self._made_of([x._in_unit(unit) for x in self._parts], own)

    @property
    def _variables(self) -> list[Variable]:
        return [numbered(i) for i in range(1, len(self._parts) + 1)]

    @property
    def _supports(self) -> list[Any]:
        """The least values of the parts, and their greatest."""
        ends = [
            (x._value,) * 2 if isinstance(x, Deterministic) else x._support for x in self._parts
        ]
        return list(zip(*ends, strict=True))

    def _called(self, names: list[Any]) -> Message:
        """The title, given what to call the parts."""
        raise NotImplementedError

    def _title(self) -> Message:
        return self._called([x.itself for x in self._variables])

    @property
    def _mention(self) -> Message:
        """Inside another sentence, X₁ is undefined or means something else: name the parts."""
        return in_sentence(
            self._called([message("laws.nested", law=x._mention) for x in self._parts])
        )

    def _description(self) -> list[Message]:
        heading, *facts = super()._description()
        pairs = zip(self._variables, self._parts, strict=True)
        lines = [message("laws.part", name=x.itself, law=part._mention) for x, part in pairs]
        return [heading, *lines, *facts]

    def _float_parts(self, point: Mapping[Any, Any]) -> list[Any]:
        return [x._numeric(point) for x in self._parts]

    def _testimony(self, point: Mapping[Any, Any]) -> dict[Any, Any]:
        found = super()._testimony(point)
        for variable, part in zip(self._variables, self._float_parts(point), strict=True):
            found |= variable.witnessed(part)
        return found

    def _recall(self, board: Board, subject: str, *arguments: Any) -> tuple[list[Any], list[Any]]:
        """The same quantity for each part: its names and its formulas."""
        names = [x.of(subject, *arguments) for x in self._variables]
        formulas = [getattr(x, f"_{subject}")(*arguments) for x in self._parts]
        self._state(board, dict(zip(names, formulas, strict=True)))
        return names, formulas

    def _state(self, board: Board, facts: Mapping[Any, Any]) -> None:
        said = {x.lhs for step in board.steps for x in step.equations}
        if lines := [equation(name, x) for name, x in facts.items() if name not in said]:
            pairs = zip(self._variables, self._parts, strict=True)
            laws = [message("laws.follows", name=x.itself, law=part._mention) for x, part in pairs]
            key = "laws.recall_more" if board.steps else "laws.recall"
            board.write(key, *lines, laws=laws)
