"""A chain as the approximations see it: the moves out of each state, whatever model gave them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, lru_cache
from typing import Any, Self

import sympy as sp

from qsym.algebra.substitution import decimal, put_in
from qsym.algebra.symbols import name_of
from qsym.approximation.series import series_about
from qsym.derivation import worded
from qsym.errors import InvalidModel, LimitExceeded, Unstable
from qsym.processes.chains.model import Chain
from qsym.processes.chains.rows import require_positive
from qsym.processes.chains.rule import Exploration
from qsym.processes.chains.states import State
from qsym.processes.chains.table import Table
from qsym.processes.chains.weights import Weight, Weights
from qsym.wording import Message, message

Row = dict[State, Weight]
Rows = list[dict[int, Any]]
Values = Mapping[str, Any]
# A reward, and another by whose mean it is divided.
Quotient = tuple[Callable[[Any], Any], Callable[[Any], Any] | None]


@dataclass(frozen=True, eq=False, kw_only=True)
class Source:
    """``near`` holds all the states if ``is_finite``, and else those nearest to the start.

    ``stability`` is the condition for a stationary law to exist, or ``None`` if it is not known.
    ``domain`` holds what else the symbols must satisfy. ``pgf`` gives the generating function
    of the stationary law, if the model knows it.
    ``values`` are those already given to symbols, by name. ``floating`` asks for results in floats.
    """

    name: Message
    discrete: bool
    row: Callable[[Any], Row]
    near: Sequence[State]
    is_finite: bool
    symbols: frozenset[Any]
    stability: Any = None
    domain: tuple[Any, ...] = ()
    measures: Mapping[str, Quotient] = field(default_factory=dict)
    pgf: Callable[[], Any] | None = None
    counters: tuple[int, ...] | None = None
    values: Values = field(default_factory=dict)
    floating: bool = False

    @classmethod
    def of_chain(cls, chain: Chain, **known: Any) -> "Source":
        space, table = chain._space, chain._space.near

        def listed(state: State) -> Row:
            return {table.states[j]: x for j, x in table.row(table.index[state]).items()}

        fields: dict[str, Any] = {
            "name": message("chains.discrete" if table.discrete else "chains.continuous"),
            "discrete": table.discrete,
            "row": cache(space.search.row if space.search and space.is_open else listed),
            "near": table.states,
            "is_finite": not space.is_open,
            "symbols": frozenset(table.symbols),
        }
        return cls(**fields | known)

    def at(self, values: Values) -> Self:
        """The same chain with exact values for some symbols, by name."""
        weight_at, signs = cache(lambda x: with_values(x, values)), Weights(self.discrete)

        @cache
        def row(state: State) -> Row:
            weights = {target: weight_at(x) for target, x in self.row(state).items()}
            weights = {target: x for target, x in weights.items() if x is not sp.S.Zero}
            for target, weight in weights.items():
                require_positive(state, target, weight, signs)
            return weights

        self.require(values)
        return replace(
            self,
            row=row if any(name_of(x) in values for x in self.symbols) else self.row,
            symbols=frozenset(y for x in self.symbols for y in with_values(x, values).free_symbols),
            stability=with_values(self.stability, values),
            domain=tuple(with_values(x, values) for x in self.domain),
            values={**self.values, **values},
        )

    def require(self, values: Values) -> None:
        for condition in self.domain:
            if with_values(condition, values) is sp.false:
                raise InvalidModel("approximation.out_of_domain", condition=worded(condition))
        if with_values(self.stability, values) is sp.false:
            raise Unstable("approximation.unstable", condition=worded(self.stability))

    def in_floats(self, values: Values) -> Self:
        """As in their own ``evaluate``, models with named measures take positive values only."""
        for name in sorted(map(name_of, self.symbols) if self.measures else ()):
            if name in values and not values[name] > 0:
                given = f"{float(values[name]):g}"
                raise InvalidModel("derivation.not_positive", name=name, given=given)
        return replace(self.at(values), floating=True)

    def covering(self, level: int) -> "Source":
        """A chain whose rows are finite, and which is the same as this one up to that level."""
        return self

    def expanded(self, x: Any, at: Any, count: int, exact: bool) -> list[Rows]:
        """The first coefficients of the matrix of a finite chain, as a series in ``x − at``."""
        table = self.table(self.near)
        parts = [
            {j: (w, sp.S.One) if isinstance(w, float) else w.as_coeff_Mul() for j, w in row.items()}
            for row in map(table.exact_row if exact else table.row, range(len(table)))
        ]
        shapes = {shape for row in parts for _, shape in row.values()}
        read = sp.S if exact else as_float
        series = {
            w: list(map(read, terms)) for w, terms in series_about(shapes, x, at, count).items()
        }
        return [
            [
                {j: read(a) * series[w][k] for j, (a, w) in row.items() if series[w][k]}
                for row in parts
            ]
            for k in range(count)
        ]

    def own(self, expression: Any) -> Any:
        """An expression of the user's, in the chain's symbols and with the values put in."""
        if not isinstance(expression, sp.Basic) or expression.is_Number:
            return expression
        return with_values(expression, {name_of(x): x for x in self.symbols} | {**self.values})

    @cached_property
    def search(self) -> Exploration:
        return Exploration(self.near[0], self.row, Weights(self.discrete))

    def table(self, states: Sequence[State], rows: int | None = None) -> Table:
        """The first ``rows`` of these states keep their moves, and the others never leave."""
        index = {state: i for i, state in enumerate(states)}
        moves = [{index[y]: x for y, x in self.row(state).items()} for state in states[:rows]]
        moves += [{i: sp.S.One} if self.discrete else {} for i in range(len(moves), len(states))]
        return self.tabled(states, moves)

    def tabled(self, states: Sequence[State], rows: Sequence[Mapping[int, Weight]]) -> Table:
        weights = Weights(self.discrete)
        weights.symbols = {name_of(x): x for x in self.symbols}
        return Table.of_rows(weights, states, rows)


def with_values(expression: Any, values: Values) -> Any:
    """``values`` are keyed by name."""
    if not isinstance(expression, sp.Basic) or expression.is_Number:
        return expression
    changes = {x: values[name_of(x)] for x in expression.free_symbols if name_of(x) in values}
    try:
        found = put_in(expression, changes)
    except TypeError:
        found = sp.nan
    if found.has(sp.zoo, sp.nan):
        raise InvalidModel("chains.no_value")
    return found


def as_float(number: Any) -> float:
    """The float nearest to an exact number, however much its terms cancel."""
    try:
        if not isinstance(number, sp.Basic):
            return float(number)
        if number.is_Rational:
            return float(number.p / number.q)
    except OverflowError:
        raise LimitExceeded("chains.beyond_floats") from None
    return _irrational(number)


@lru_cache(maxsize=4096)
def _irrational(number: Any) -> float:
    value = decimal(number)
    if value is None:
        raise InvalidModel("chains.no_value")
    return float(value)
