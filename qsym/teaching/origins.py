"""The queue behind an expected value: the mistakes that it invites, and its other quantities."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import sympy as sp

from qsym.algebra.symbols import lam, mu, name_of
from qsym.derivation.derivation import Derivation
from qsym.derivation.model import Model
from qsym.notation.quantities import Quantity, Unit, read_quantity
from qsym.teaching.question import Mistake, Question
from qsym.teaching.reading import number
from qsym.teaching.trees import to_tree

_SIBLINGS = {"W": "Wq", "Wq": "W", "L": "Lq", "Lq": "L"}
_FACTS = {"L": 0, "Lq": 0, "W": 1, "Wq": 1}
_RATES = {"lambda", "mu", "theta", "alpha"}
_KEYWORDS = {
    "arrival_rate": (lam, -1),
    "interarrival_time": (lam, 1),
    "service_rate": (mu, -1),
    "service_time": (mu, 1),
}


@dataclass(frozen=True)
class Origin:
    """``derivation`` is the answer of ``queue`` to what it was ``asked``."""

    queue: Any
    asked: Any
    derivation: Derivation

    @classmethod
    def of(cls, expected: Any, name: str, namespace: Mapping[str, Any]) -> "Origin | None":
        """A derivation names its queue. ``bank.W`` is a plain number, so ``bank`` is looked for.

        Where several measures have that value, the question's ``name`` must tell them apart.
        """
        if isinstance(expected, Derivation):
            known = expected.origin and isinstance(expected.result, sp.Expr)
            return cls(expected.origin[0], expected.origin[1], expected) if known else None
        if not isinstance(expected, sp.Expr):
            return None
        found = [
            cls(queue, asked, derived)
            for queue in filter(is_queue, namespace.values())
            for asked, derived in queue._found.items()
            if isinstance(derived, Derivation)
            and isinstance(derived.result, sp.Expr)
            and derived.result == expected
        ]
        found = [x for x in found if x.asked.measure == name] or found
        return found[-1] if len({x.asked.power for x in found}) == 1 else None

    def mistakes(self, question: Question) -> Iterator[Mistake]:
        for name, compute in self._slips():
            value = _attempted(compute)
            if value is not None:
                amount = Quantity(value, question.power, self.derivation.unit)
                yield Mistake(amount.to(question.unit), name, usual=True)

    def facts(self, clock: Unit | None) -> dict[str, Any]:
        """The quantities by the names that a student's working gives them."""
        derivation, known = self.derivation, {}
        rates = {x: v for x, v in derivation.data.items() if x.is_Symbol and name_of(x) in _RATES}
        for symbol, value in derivation.data.items():
            if type(symbol) is sp.Symbol and (
                symbol in rates or name_of(symbol) in ("c", "K", "N")
            ):
                known[name_of(symbol)] = (value, -(symbol in rates))
        for symbol, value in derivation.abbreviations.items():
            if type(symbol) is sp.Symbol and name_of(symbol) in ("rho", "a"):
                known[name_of(symbol)] = (value.xreplace(derivation.data), 0)
        for measure, power in _FACTS.items():
            known[measure.replace("q", "_q")] = _attempted(partial(self._value, measure)), power
        known["pi_0"] = _attempted(partial(self._value, "p", n=0)), 0
        return {
            name: Quantity(value, power, derivation.unit).to(clock)
            for name, (value, power) in known.items()
            if value is not None
        }

    def _slips(self) -> Iterator[tuple[str, Callable[[], Any]]]:
        measure, given = self.asked.measure, self.queue._specification
        if measure in _SIBLINGS:
            yield f"{_SIBLINGS[measure]}_for_{measure}", partial(self._value, _SIBLINGS[measure])
        bounded = {given.kendall.capacity, given.kendall.population} != {sp.oo}
        if bounded and measure in (*_SIBLINGS, "throughput", "utilization"):
            yield "offered_rate", self._with_offered_rate
        if given.kendall.capacity is not sp.oo:
            for step in (-1, 1):
                yield "capacity", partial(self._with_capacity, given.kendall.capacity + step)
        yield "mixed_units", self._with_numbers_as_typed
        for keyword in [x for x in _KEYWORDS if x in given.given[1]]:
            yield "mean_for_rate", partial(self._with_inverse, keyword, True)
            yield "mean_for_rate", partial(self._with_inverse, keyword, False)

    def _value(self, measure: str, queue: Any = None, **at: Any) -> Any:
        queue = queue or self.queue
        if queue._specification.symbols or self.derivation.result.free_symbols:
            return queue.derive(measure, **at).result
        return _rounded(queue.evaluate(measure, **{x: float(v) for x, v in at.items()}))

    def _with_offered_rate(self) -> Any:
        """Little's law, or the load, as if every arrival got in."""
        measure, given = self.asked.measure, self.queue._specification
        sources = given.kendall.population
        offered = given.arrival_rate * (1 if sources is sp.oo else sources)
        ratio = offered / self._value("throughput")
        return self.derivation.result * ratio ** (-1 if measure.startswith("W") else 1)

    def _with_capacity(self, capacity: Any) -> Any:
        from qsym.queues.factory import built

        given, asked = self.queue._specification, self.asked
        if (capacity - given.kendall.servers).is_negative:
            return None
        queue = built(replace(given, kendall=replace(given.kendall, capacity=capacity)))
        return self._value(asked.measure, queue, **({asked.part: asked.at} if asked.part else {}))

    def _typed(self, keyword: str) -> Any:
        """The number that stands in the statement, whatever its unit."""
        given = self.queue._specification.given[1]
        return read_quantity(given[keyword], _KEYWORDS[keyword][1]).value

    def _with_numbers_as_typed(self) -> Any:
        typed = [x for x in _KEYWORDS if x in self.queue._specification.given[1]]
        return self._with({_KEYWORDS[x][0]: self._typed(x) ** -_KEYWORDS[x][1] for x in typed})

    def _with_inverse(self, keyword: str, as_typed: bool) -> Any:
        rate, power = _KEYWORDS[keyword]
        mean = self._typed(keyword) ** power if as_typed else 1 / self.derivation.data[rate]
        return self._with({rate: mean})

    def _with(self, changed: Mapping[Any, Any]) -> Any:
        """The right formula on wrong data. An unstable queue gives nonsense, as on paper."""
        derivation = self.derivation
        if not changed.keys() <= derivation.data.keys():
            return None
        formula = derivation.formula
        for _ in derivation.abbreviations:
            formula = formula.xreplace(dict(derivation.abbreviations))
        data = dict(derivation.data) | dict(changed)
        if derivation.result.free_symbols:
            return formula.xreplace(data)
        return _rounded(number(formula, {name_of(x): number(v) for x, v in data.items()}))


def is_queue(value: Any) -> bool:
    """Without importing the queues, which a self-check does not need."""
    return issubclass(type(value), Model) and {"_specification", "_found"} <= vars(value).keys()


def _attempted(compute: Callable[[], Any]) -> Any:
    try:
        value = compute()
        to_tree(value)
    except Exception:  # a neighbouring model that cannot be solved only costs one remark
        return None
    return value


def _rounded(value: Any) -> Any:
    """Nine digits, on which every machine agrees, so that a key comes out the same."""
    return (
        None if value is None or abs(value) == float("inf") else sp.Rational(f"{float(value):.9g}")
    )
