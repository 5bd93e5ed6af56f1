"""The datum of a queue that is to be chosen, and the queue rebuilt with any value of it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import sympy as sp

from qsym.algebra.symbols import canonical_name, name_of, unused
from qsym.errors import InvalidModel
from qsym.laws.law import Law
from qsym.notation.quantities import Quantity
from qsym.queues.factory import built
from qsym.queues.model import Queue
from qsym.queues.specification import Specification, specify

_COUNTS = {"servers": "c", "capacity": "K", "waiting_room": "R", "population": "N"}
_RATES = {"arrival_rate": "lambda", "service_rate": "mu", "retrial_rate": "theta"}
_TIMES = {"arrival_rate": "interarrival", "service_rate": "service"}
LETTERS = _COUNTS | _RATES


@dataclass(frozen=True)
class Unknown:
    """``role`` is a keyword of ``queue``, or ``None`` for any other symbol of the model."""

    queue: Queue
    role: str | None
    symbol: Any
    rebuilt: Callable[[Any], Queue]

    @property
    def is_count(self) -> bool:
        return self.role in _COUNTS

    @property
    def power(self) -> int:
        return -1 if self.role in _RATES else 0

    @cached_property
    def open(self) -> Queue:
        """The queue in which the unknown is a symbol."""
        return self.rebuilt(self.symbol)

    @property
    def others(self) -> frozenset[Any]:
        return self.open._specification.symbols - {self.symbol}

    @property
    def least(self) -> int:
        servers = self.queue._specification.kendall.servers
        return {"waiting_room": 0, "capacity": int(servers) if servers.is_Integer else 1}.get(
            str(self.role), 1
        )

    @cached_property
    def data(self) -> dict[str, Any]:
        """What the usual letters and the keywords stand for in a target or a cost."""
        values = _by_role(self.open._specification)
        taken = {name_of(x): x for x in self.open._specification.symbols}
        return {LETTERS[role]: x for role, x in values.items()} | values | taken


def _by_role(given: Specification) -> dict[str, Any]:
    sizes = {x: getattr(given.kendall, x) for x in ("servers", "capacity", "population")}
    sizes["waiting_room"] = (
        sp.oo if sizes["capacity"] is sp.oo else sizes["capacity"] - sizes["servers"]
    )
    return sizes | {x: getattr(given, x) for x in _RATES if getattr(given, x) is not None}


def read_unknown(queue: Queue, asked: Any) -> Unknown:
    given = queue._specification
    values, symbols = _by_role(given), {name_of(x): x for x in given.symbols}
    name = name_of(asked) if isinstance(asked, sp.Symbol) else canonical_name(str(asked))
    if name in symbols:
        role = next((x for x, value in values.items() if value == symbols[name]), None)
    else:
        role = next((x for x in values if name in (x, LETTERS[x])), None)
    if role is None and name in symbols and not symbols[name].is_integer:
        return Unknown(queue, None, symbols[name], lambda _: queue)
    if role is None:
        raise InvalidModel("sizing.not_an_unknown", name=str(asked)[:60], known=", ".join(values))
    assumptions = {"positive": True, "integer": True} if role in _COUNTS else {"positive": True}
    symbol = (
        values[role]
        if values[role].is_Symbol
        else unused(LETTERS[role], given.symbols, **assumptions)
    )
    change = _with_count if role in _COUNTS else _with_rate
    return Unknown(queue, role, symbol, lambda value: built(change(given, role, sp.S(value))))


def _with_count(given: Specification, role: str, value: Any) -> Specification:
    """A loss system stays one, and a waiting room keeps its size, when the servers change."""
    kendall, keywords = given.kendall, dict(given.given[1])
    room_is_fixed = "waiting_room" in keywords or kendall.capacity == kendall.servers
    for name in _COUNTS:
        keywords.pop(name, None)
    if role == "waiting_room":
        kendall = replace(kendall, capacity=kendall.servers + value)
    elif role == "servers" and room_is_fixed and kendall.capacity is not sp.oo:
        kendall = replace(
            kendall, servers=value, capacity=kendall.capacity - kendall.servers + value
        )
    else:
        kendall = replace(kendall, **{role: value})
    return specify(kendall, keywords)


def _with_rate(given: Specification, role: str, value: Any) -> Specification:
    if getattr(given, role) == value:
        return given
    kendall, keywords = given.given[0], dict(given.given[1])
    time = keywords.pop(f"{_TIMES.get(role)}_time", None)
    if (
        isinstance(time, Law)
        and getattr(given.kendall, role.removesuffix("_rate")).kind not in "MD"
    ):
        raise InvalidModel("sizing.rate_of_a_law", name=role)
    keywords[role] = Quantity(value, -1, given.unit)
    return specify(kendall, keywords | ({"time_unit": given.unit} if given.unit else {}))
