"""The parameters of any model, for a curve or a slider to move."""

from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from qsym.algebra.exact import exact
from qsym.algebra.substitution import put_in
from qsym.algebra.symbols import c, canonical_name, lam, mu, name_of, symbol, theta
from qsym.derivation import Derivation, worded
from qsym.derivation.sweep import array_of, float_or_array, swept
from qsym.errors import InvalidModel, Unstable
from qsym.networks.model import Network
from qsym.notation.expressions import parse
from qsym.notation.quantities import read_quantity
from qsym.processes.birth_death import BirthDeath
from qsym.processes.chains.model import Chain
from qsym.queues import queue
from qsym.queues.model import Queue
from qsym.report.lettering import name_of_thing

_POWERS = {"lambda": -1, "mu": -1, "theta": -1, "alpha": -1, "t": 1}
_KEYWORDS = {
    "arrival_rate": "lambda",
    "service_rate": "mu",
    "retrial_rate": "theta",
    "servers": "c",
    "capacity": "K",
}
_COUNTS = ("n", "order", "moment", "population", "servers")


@dataclass(frozen=True)
class Formula:
    """An expression, asked like a model."""

    expression: Any
    name: Any
    conditions: tuple[Any, ...] = ()

    @property
    def _symbols(self) -> set[Any]:
        return self.expression.free_symbols.union(*(x.free_symbols for x in self.conditions))

    def evaluate(self, _: Any, **values: Any) -> Any:
        point = swept(values, self._symbols)
        for condition in self.conditions:
            numbers = {x: exact(float(point[name_of(x)])) for x in condition.free_symbols}
            if put_in(condition, numbers) is sp.false:
                raise Unstable("derivation.unmet", condition=worded(condition))
        return float_or_array(array_of(self.expression, point))


@dataclass(frozen=True)
class Knobs:
    """``usual`` has the numbers that a queue was given, for those parameters that have one."""

    model: Any
    symbols: dict[str, Any]
    unit: Any = None
    usual: dict[str, float] = field(default_factory=dict)

    def evaluate(self, measure: Any, values: dict[str, Any]) -> Any:
        return self.model.evaluate(measure, **self.completed(values))

    def completed(self, values: dict[str, Any]) -> dict[str, Any]:
        """The values as the model takes them. The load of a queue sets its arrival rate."""
        values = self.usual | values
        if "rho" not in values or "rho" in self.symbols or not isinstance(self.model, Queue):
            return values
        given, load = self.model._specification, values.pop("rho")
        servers = c if "c" in values else given.kendall.servers
        if (
            given.arrival_rate != lam
            or servers is sp.oo
            or given.kendall.population is not sp.oo
            or given.batch is not None
        ):
            raise InvalidModel("figures.no_load")
        most = servers * given.service_rate
        needed = {x: values[x] for x in map(name_of, most.free_symbols) if x in values}
        return values | {"lambda": load * float(array_of(most, swept(needed, most.free_symbols)))}

    def in_unit(self, name: str, given: Any) -> Any:
        """Text with a unit, alone or in a range, as numbers."""
        if isinstance(given, list | tuple):
            return type(given)(self.in_unit(name, x) for x in given)
        if isinstance(given, str) and self.unit and self.power(name):
            return read_quantity(given, self.power(name)).to(self.unit)
        return given

    def symbol(self, name: str) -> Any:
        return self.symbols[name] if name in self.symbols else symbol(name)

    def is_count(self, name: str) -> bool:
        return name in _COUNTS or bool(self.symbol(name).is_integer)

    def power(self, name: str) -> int:
        return _POWERS.get(name, 0)


def canonical(values: dict[str, Any], model: Any = None) -> dict[str, Any]:
    """A queue's parameters may also be called as ``queue`` calls them."""
    keywords = _KEYWORDS if isinstance(model, Queue) else {}
    return {keywords.get(name) or canonical_name(name): value for name, value in values.items()}


def knobs_of(model: Any, wanted: Any = ()) -> Knobs:
    """A queue's own numbers become parameters too, if they are ``wanted``."""
    if isinstance(model, Derivation) and isinstance(model.result, sp.Expr):
        model = Formula(
            model.result, model.conclusion[-1].lhs if model.conclusion else "", model.conditions
        )
    elif isinstance(model, str | sp.Expr):
        expression = parse(model) if isinstance(model, str) else model
        model = Formula(expression, expression)
    if not hasattr(model, "evaluate") or not isinstance(
        getattr(model, "expression", sp.S.One), sp.Expr
    ):
        raise InvalidModel("figures.not_a_model", given=name_of_thing(model))
    if isinstance(model, Queue):
        return _of_queue(model, wanted)
    symbols: Any
    if isinstance(model, BirthDeath):
        symbols, unit = model._parameters.symbols, None
    elif isinstance(model, Chain):
        symbols, unit = model._space.near.symbols, model._space.unit
    else:
        symbols, unit = getattr(model, "_symbols", ()), getattr(model, "_unit", None)
    knobs = Knobs(model, {name_of(x): x for x in sorted(symbols, key=name_of)}, unit)
    population = model._layout.population if isinstance(model, Network) else None
    if "population" in wanted and getattr(population, "is_Integer", False):
        knobs.symbols["population"], knobs.usual["population"] = (
            symbol("population"),
            int(population or 0),
        )
    return knobs


def _of_queue(model: Queue, wanted: Any) -> Knobs:
    given, wanted = model._specification, [*wanted, *["lambda"] * ("rho" in wanted)]
    kendall, (written, keywords) = given.kendall, given.given
    symbols = {name_of(x): x for x in sorted(given.symbols, key=name_of)}
    candidates = [(theta, given.retrial_rate, ["retrial_rate"])]
    if kendall.arrival.kind == "M":
        candidates.insert(0, (lam, given.arrival_rate, ["arrival_rate", "interarrival_time"]))
    if kendall.service.kind == "M":
        candidates.insert(1, (mu, given.service_rate, ["service_rate", "service_time"]))
    keywords, usual = dict(keywords), {}
    for letter, value, names in candidates:
        if (
            letter.name in wanted
            and letter.name not in symbols
            and getattr(value, "is_number", False)
        ):
            keywords = {k: v for k, v in keywords.items() if k not in names} | {names[0]: letter}
            symbols[letter.name], usual[letter.name] = letter, float(value)
    if usual:
        unit = {"time_unit": given.unit.name} if given.unit else {}
        model = queue(written, **(keywords | unit))  # type: ignore[arg-type]
    if "c" in wanted and "c" in model._overridable and kendall.servers.is_Integer:
        symbols["c"], usual["c"] = c, int(kendall.servers)
    return Knobs(model, symbols, given.unit, usual)
