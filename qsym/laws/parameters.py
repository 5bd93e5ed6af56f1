"""Reading the parameters of a law: numbers, symbols, or text with a unit."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import sympy as sp

from qsym.algebra.precise import Undefined, value_at
from qsym.algebra.symbols import canonical_name, name_of
from qsym.derivation import worded
from qsym.errors import InvalidModel
from qsym.notation.quantities import Quantity, Unit, read_quantity
from qsym.wording import message


class Parameter(NamedTuple):
    """``name`` is that of its usual symbol. ``power`` is 1 for a time and −1 for a rate."""

    name: str
    value: Any
    power: int

    @property
    def is_count(self) -> bool:
        return self.name.partition("_")[0] in ("k", "m", "n")


def read(given: Any, power: int, role: str) -> Quantity:
    """``role`` is the key of the words that name the parameter in an error."""
    quantity = read_quantity(given, power if abs(power) == 1 else None)
    if quantity.unit and not power:
        raise InvalidModel("laws.has_unit", role=message(role), given=worded(quantity))
    return Quantity(quantity.value, power, quantity.unit)


def listed(given: Any, role: str) -> list[Any]:
    given = (
        given.tolist() if hasattr(given, "tolist") and not hasattr(given, "is_Matrix") else given
    )
    if not (isinstance(given, list | tuple | sp.MatrixBase) and len(given)):
        raise InvalidModel("laws.not_a_list", role=message(role), given=repr(given)[:60])
    return list(given)


def in_one_unit(quantities: Sequence[Quantity]) -> tuple[list[Any], Unit | None]:
    """The values in the first unit given, with one symbol for each name."""
    timed = [x for x in quantities if x.power]
    unit = next((x.unit for x in timed if x.unit), None)
    bare = [x for x in timed if not x.unit and x.value not in (0, sp.oo)]
    if unit and bare:
        raise InvalidModel("laws.unit_missing", given=worded(bare[0].value))
    values = [x.to(unit) for x in quantities]
    first = {name_of(x): x for value in reversed(values) for x in symbols_in(value)}
    return [by_name(value, first) for value in values], unit


def symbols_in(expression: Any) -> list[Any]:
    return sorted(expression.free_symbols, key=sp.default_sort_key)


def by_name(expression: Any, values: Mapping[str, Any]) -> Any:
    """The expression with a value for each symbol whose name has one."""
    found = {x: values[name_of(x)] for x in expression.free_symbols if name_of(x) in values}
    return expression.xreplace(found)


def keyed_by_name(values: Mapping[Any, Any]) -> dict[str, Any]:
    return {canonical_name(x) if isinstance(x, str) else name_of(x): v for x, v in values.items()}


def twin(symbol: Any, whole: bool = False) -> Any:
    """The positive symbol of the same name."""
    if symbol.is_positive and (symbol.is_integer or not whole):
        return symbol
    integer = {"integer": True} if whole or symbol.is_integer else {}
    return sp.Symbol(symbol.name, positive=True, **integer)


def as_positive(expression: Any) -> Any:
    return expression.xreplace({x: twin(x) for x in expression.free_symbols})


def number_at(expression: Any, point: Mapping[Any, Any]) -> float:
    try:
        return float(value_at(expression, keyed_by_name(point) if expression.free_symbols else {}))
    except (Undefined, TypeError):
        raise InvalidModel("laws.no_value", given=worded(expression)) from None


class Conditions(list):
    """What the parameters must satisfy. What cannot be decided yet is kept."""

    def demand(self, gap: Any, strict: bool, key: str, /, **blanks: Any) -> None:
        """``gap`` must be positive, or zero unless ``strict``; otherwise say ``key``."""
        signed = as_positive(gap)
        signed = sp.expand(signed) if signed.is_polynomial() and signed.count_ops() < 60 else signed
        holds = signed.is_positive if strict else signed.is_nonnegative
        if holds is False:
            shown = {k: worded(v) if isinstance(v, sp.Basic) else v for k, v in blanks.items()}
            raise InvalidModel(key, **shown)
        if holds is None:
            terms = sp.Add.make_args(signed)
            less = -sp.Add(*(x for x in terms if x.could_extract_minus_sign()))
            condition = less < signed + less if strict else less <= signed + less
            theirs = {twin(x): x for x in gap.free_symbols}
            if condition is not sp.true and condition.xreplace(theirs) not in self:
                self.append(condition.xreplace(theirs))

    def positive(self, value: Any, role: str) -> None:
        self.demand(value, True, "laws.not_positive", role=message(role), given=value)

    def not_negative(self, value: Any, role: str) -> None:
        self.demand(value, False, "laws.negative", role=message(role), given=value)

    def probability(self, value: Any) -> None:
        for gap in (value, 1 - value):
            self.demand(gap, False, "laws.not_probability", given=value)

    def whole(self, value: Any, role: str, least: int = 1) -> None:
        if value.is_integer is False and not value.free_symbols:
            raise InvalidModel("laws.not_whole", role=message(role), given=worded(value))
        (self.positive if least else self.not_negative)(value, role)

    def distribution(self, probabilities: Iterable[Any]) -> None:
        probabilities = list(probabilities)
        for p in probabilities:
            self.demand(p, False, "laws.not_probability", given=p)
        total = sp.cancel(sp.Add(*probabilities))
        if total != 1:
            key = "laws.symbolic_total" if total.free_symbols else "laws.total"
            raise InvalidModel(key, total=worded(total))
