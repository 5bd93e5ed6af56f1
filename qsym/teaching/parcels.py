"""An answer as plain data, in which it leaves the process that ran the student's code."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal
from itertools import count
from numbers import Integral, Real
from typing import Any

import sympy as sp

from qsym.algebra.exact import exact
from qsym.laws.law import Law
from qsym.notation.kendall import Kendall
from qsym.notation.quantities import Quantity, Unit, read_unit
from qsym.teaching.kinds import Transform, transform_of
from qsym.teaching.trees import from_tree, to_tree

_MOST_ENTRIES = 20_000
_LONGEST = 1_000_000


@dataclass(frozen=True, repr=False)
class Foreign:
    """An object that is no kind of answer, known by what it printed."""

    printed: str

    def __repr__(self) -> str:
        return self.printed


def packed(answer: Any, unit: Unit | None) -> str:
    """JSON text. ``unit`` is the question's, in which a law is written.

    >>> unpacked(packed([0.5, "1/3", sp.exp(-2)], None))
    [0.5, '1/3', exp(-2)]
    """
    try:
        text = json.dumps(_plain(answer, unit, count()))
    except Exception:  # an answer is any Python object, with any behaviour
        text = ""
    return text if 0 < len(text) <= _LONGEST else json.dumps({"foreign": type(answer).__name__})


def _plain(value: Any, unit: Unit | None, entries: Iterator[int]) -> Any:
    if next(entries) > _MOST_ENTRIES:
        raise OverflowError
    if value is None or value is Ellipsis:
        return None
    if isinstance(value, str | bool | float):
        return value
    if isinstance(value, Law):
        return {"law": to_tree(transform_of(value, unit))}
    if isinstance(value, Kendall):
        return str(value)
    if isinstance(value, timedelta):
        return {"span": [value.days, value.seconds, value.microseconds]}
    if isinstance(value, Quantity):
        return {"amount": [to_tree(value.value), value.power, value.unit and value.unit.name]}
    if isinstance(value, Mapping) and set(value) == set(range(len(value))):
        value = [value[state] for state in range(len(value))]
    if hasattr(value, "tolist"):
        return _plain(value.tolist(), unit, entries)
    if isinstance(value, list | tuple):
        return [_plain(x, unit, entries) for x in value]
    if isinstance(value, Integral) and abs(int(value)) < 10**100:
        return int(value)
    if isinstance(value, sp.Basic | Real | Decimal):
        return {"tree": to_tree(exact(value))}
    return {"foreign": str(value)[:200]}


def unpacked(text: str) -> Any:
    try:
        return _rebuilt(json.loads(text))
    except Exception:  # the student's code may have written this text itself
        return Foreign("?")


def _rebuilt(data: Any) -> Any:
    match data:
        case list():
            return [_rebuilt(x) for x in data]
        case {"tree": tree}:
            return from_tree(tree)
        case {"law": tree}:
            return Transform(from_tree(tree))
        case {"span": parts}:
            return timedelta(*parts)
        case {"amount": [tree, int(power), unit]}:
            return Quantity(from_tree(tree), power, unit and read_unit(unit))
        case dict():
            return Foreign(str(data["foreign"]))
    return data
