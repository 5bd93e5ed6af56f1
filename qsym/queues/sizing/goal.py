"""A target and a cost, read as expressions in a queue's measures."""

import re
from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from qsym.algebra.exact import exact
from qsym.algebra.symbols import name_of
from qsym.derivation import named, worded
from qsym.errors import InvalidModel, QsymError
from qsym.notation.expressions import parse
from qsym.notation.limits import check_length
from qsym.notation.quantities import read_quantity
from qsym.queues.question import MEANS, TIMES
from qsym.queues.sizing.unknown import Unknown

_SPELLINGS = {quantity.name: name for name, (quantity, _) in MEANS.items()} | {x: x for x in MEANS}
_LAWS = {time: name for name, time in TIMES.items()} | {x: x for x in TIMES}
_LAWS |= {"Wq": "wait", "W_q": "wait", "W": "sojourn"}
_TAIL = re.compile(rf"P ?\( ?({'|'.join(_LAWS)}) ?(>=?|≥|<=?|≤) ?([^()]+)\)")
_STATE = re.compile(r"\bp ?\( ?(\d{1,9}) ?\)")
_SIGNS = {
    "<=": sp.Le,
    "≤": sp.Le,
    ">=": sp.Ge,
    "≥": sp.Ge,
    "<": sp.Lt,
    ">": sp.Gt,
    "==": sp.Eq,
    "=": sp.Eq,
}


@dataclass(frozen=True)
class Gauge:
    """A measure, with the state or the time at which it is read if it needs one."""

    measure: str
    at: tuple[tuple[str, Any], ...] = ()

    @property
    def power(self) -> int:
        return MEANS[self.measure][1] if self.measure in MEANS else 0

    @property
    def function(self) -> Any:
        """The measure as a function of the unknown, and of ``at``."""
        if self.measure in MEANS:
            return named(f"{MEANS[self.measure][0].name}(#)")
        return named("P_#(X = #)" if self.measure == "p" else f"P_#({TIMES[self.measure]} > #)")

    def of(self, value: Any) -> Any:
        return self.function(value, *(x for _, x in self.at))


@dataclass
class Goal:
    """``clauses`` must all hold. In them and in ``cost``, a gauge is a function of the unknown."""

    clauses: tuple[Any, ...] = ()
    cost: Any = None
    gauges: dict[Any, Gauge] = field(default_factory=dict)


def read_goal(unknown: Unknown, target: Any, cost: Any) -> Goal:
    reader = _Reader(unknown)
    parts = target if isinstance(target, list | tuple) else [] if target is None else [target]
    clauses = tuple(x for part in parts for x in reader.clauses(part))
    price = None if cost is None else reader.formula(cost)
    used = {x: gauge for x, gauge in reader.gauges.items() if sp.Tuple(*clauses, price or 0).has(x)}
    return Goal(clauses, price, used)


class _Reader:
    def __init__(self, unknown: Unknown) -> None:
        self.unknown, self.unit = unknown, unknown.queue._specification.unit
        self.gauges: dict[Any, Gauge] = {}
        self.meanings = {
            name: self._gauge(Gauge(x)) for name, x in _SPELLINGS.items()
        } | unknown.data

    def _gauge(self, gauge: Gauge) -> Any:
        self.gauges[gauge.of(self.unknown.symbol)] = gauge
        return gauge.of(self.unknown.symbol)

    def clauses(self, target: Any) -> list[Any]:
        if isinstance(target, sp.And):
            return [x for part in target.args for x in self.clauses(part)]
        if isinstance(target, sp.Rel) and not isinstance(target, sp.Ne):
            return [self._clause(target.func, *map(self.formula, target.args))]
        if not isinstance(target, str):
            raise InvalidModel("sizing.not_a_target", given=str(target)[:60])
        if target.strip() in ("stability", "stable"):
            return []
        found = []
        for text in re.split(r" (?:and|et) |&|, ", self._with_stand_ins(target)):
            first, *rest = re.split(f"({'|'.join(_SIGNS)})", text)
            if not rest:
                raise InvalidModel("sizing.not_a_target", given=target[:60])
            sides = [first, *rest[1::2]]
            for left, sign, right in zip(sides, rest[::2], sides[1:], strict=False):
                found.append(
                    self._clause(_SIGNS[sign], self._side(left, right), self._side(right, left))
                )
        return found

    def _clause(self, relation: Any, left: Any, right: Any) -> Any:
        if not (left - right).has(self.unknown.symbol):
            raise InvalidModel(
                "sizing.no_measure",
                given=worded(relation(left, right, evaluate=False)),
                known=", ".join(MEANS),
            )
        clause = relation(left, right, evaluate=False)
        return (
            clause
            if left.has(self.unknown.symbol)
            else relation(left, right, evaluate=False).reversed
        )

    def _side(self, text: str, facing: str) -> Any:
        """A side may have a unit, which must suit the measure that it faces."""
        measure = _SPELLINGS.get(facing.strip())
        power = MEANS[measure][1] if measure else None
        try:
            quantity = read_quantity(text)
        except QsymError:
            return self.formula(text)
        if quantity.unit is None:
            return self.formula(quantity.value)
        if power == 0:
            raise InvalidModel("sizing.no_unit_here", measure=measure, given=text.strip()[:60])
        if self.unit is None:
            raise InvalidModel("laws.no_unit", given=worded(quantity))
        return self.formula(read_quantity(text, power).to(self.unit))

    def formula(self, given: Any) -> Any:
        found = parse(self._with_stand_ins(given)) if isinstance(given, str) else exact(given)
        if not isinstance(found, sp.Expr) or found.is_Matrix:
            raise InvalidModel("errors.not_a_number", given=str(given)[:60])
        plain = {x: sp.Symbol(name_of(x), positive=True) for x in found.free_symbols}
        return found.xreplace({x: self.meanings.get(y.name, y) for x, y in plain.items()})

    def _with_stand_ins(self, text: str) -> str:
        """The grammar has no functions of ours, so ``p(0)`` and ``P(wait > t)`` become names."""
        check_length(text)

        def tail(found: re.Match[str]) -> str:
            time = self.unknown.open._point("t", found[3])
            name = self._stand_in(Gauge(_LAWS[found[1]], (("t", time),)))
            return name if found[2][0] in ">≥" else f"(1 - {name})"

        def state(found: re.Match[str]) -> str:
            return self._stand_in(Gauge("p", (("n", sp.Integer(found[1])),)))

        return _STATE.sub(state, _TAIL.sub(tail, text))

    def _stand_in(self, gauge: Gauge) -> str:
        name = f"probability_{len(self.meanings)}"
        self.meanings[name] = self._gauge(gauge)
        return f" {name} "
