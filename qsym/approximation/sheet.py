"""The board on which an approximation is derived."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import sympy as sp

from qsym.algebra.exact import exact
from qsym.algebra.substitution import decimal
from qsym.algebra.symbols import name_of
from qsym.approximation.sources import Source, Values, with_values
from qsym.derivation import equation, named
from qsym.derivation.equation import Equation
from qsym.derivation.lines import is_showable
from qsym.derivation.width import typeset_width
from qsym.errors import known_language
from qsym.processes.chains.derivations.lesson import Indexed, Lesson, fits
from qsym.processes.chains.table import Table
from qsym.processes.chains.weights import as_positive
from qsym.wording import Message, message

_WIDEST_FRACTION = 7
_WIDEST_NUMBER = 24


class Sheet(Lesson):
    """A lesson whose names are given their values by what ``solve`` returns for each point.

    A key without a topic is one of those of the chains. ``fixed`` gives some symbols their values.
    """

    def __init__(
        self,
        source: Source,
        table: Table,
        subject: Message,
        lang: str,
        solve: Callable[[Values], Any],
        running: Iterable[Any] = (),
        fixed: Mapping[Any, Any] | None = None,
        **witness: Any,
    ) -> None:
        values = {name_of(x): value for x, value in (fixed or {}).items()}
        symbols = {*source.symbols, *running} - set(fixed or ())
        super().__init__(table, "stationary", known_language(lang), running=symbols, **witness)
        self.title = message("derivation.title", model=source.name, subject=subject)
        self._solve = solve
        for condition in (*source.domain, source.stability):
            self.require(with_values(condition, values))

    def require(self, condition: Any) -> None:
        if condition is not None:
            self.board.require(as_positive(sp.S(condition)))

    def _testify(self, point: Mapping[Any, Any]) -> dict[Any, Any]:
        solved = self._solve({name_of(x): exact(value) for x, value in point.items()})
        return {name: partial(f, solved) for name, f in self._meanings.items()} | self._labels

    def write(self, key: str, /, *equations: Equation, theorem: str = "", **blanks: Any) -> None:
        key = (key if "." in key else f"chains.{key}").replace("*", self.kind)
        self.board.write(key, *self.fitted(equations), theorem=theorem, **blanks)

    def indexed(self, pattern: str, numeric: Callable[[Any], Any]) -> Indexed:
        return super().indexed(pattern, numeric)

    def write_model(self) -> None:
        """Each approximation shows its own matrix."""

    def give(self, symbol: Any, numeric: Callable[[Any], Any]) -> Any:
        """Let the numeric solution choose the value at which a variable is tried."""
        self._meanings[symbol] = numeric
        return symbol


class _InOrder(sp.Add):
    keeps_order = True


def in_order(terms: Iterable[Any]) -> Any:
    """A sum that is printed in the order given."""
    kept = [sp.S(x) for x in terms if x]
    return _InOrder(*kept, evaluate=False) if len(kept) > 1 else sp.Add(*kept)


def valued(name: Any, *members: Any) -> Equation:
    """``name = … = value ≈ decimal``, without the exact number if it is too long to read."""
    *before, value = members
    if isinstance(value, float):
        return equation(name, *before, "≈", value) if value else equation(name, *before, 0)
    rounded = decimal(value) if value.is_number and not value.is_Integer else None
    if rounded is None:
        return equation(name, *before, value)
    return equation(name, *before, *[value] * is_brief(value), "≈", rounded)


def is_brief(number: Any) -> bool:
    widest = _WIDEST_FRACTION if number.is_Rational else _WIDEST_NUMBER
    return is_showable(number) and typeset_width(number) <= widest


def is_readable(matrix: Any) -> bool:
    return fits(matrix) and all(is_brief(x) for x in matrix if x.is_number)


def mean_name(name: str | None, number: int | None = None) -> str:
    """The pattern for a queue's measure, or else for the mean of a reward."""
    if name is None:
        return "g" if number is None else f"g_{number}"
    return _MEASURE_NAMES.get(name, name)


_MEASURE_NAMES = {
    "Lq": "L_q",
    "Wq": "W_q",
    "p_wait": "P_{wait}",
    "p_block": "P_{block}",
    "throughput": "X",
    "utilization": "U",
}


def weighted_sum(values: Sequence[Any], quantity: Callable[[int], Any]) -> Any:
    return sp.Add(*(x * quantity(i) for i, x in enumerate(values) if x != 0))


def level_line(level: int) -> Equation:
    return equation(named("M"), level)


def short(weight: Any) -> Any:
    """A coefficient in floats, as the whole number or the short fraction that it is, if it is."""
    if not isinstance(weight, float):
        return weight
    fraction = exact(weight)
    return fraction if fraction.q <= 1000 and abs(weight) < 1e9 else sp.Float(weight, 17)
