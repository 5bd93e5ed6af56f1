"""The least and the greatest of independent durations, and the race between them."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import sympy as sp

from qsym.derivation import Board, equation, named
from qsym.errors import LimitExceeded
from qsym.laws.composite import Composite
from qsym.laws.continuous import Exponential
from qsym.laws.forms import neat
from qsym.laws.law import complement
from qsym.laws.names import X
from qsym.laws.spans import expected, joined, spans
from qsym.wording import Message, message

MOST_DISTINCT = 7


class Extreme(Composite):
    _is_least: bool

    def __init__(self, *laws: Any) -> None:
        self._gather(laws[0] if len(laws) == 1 and isinstance(laws[0], list | tuple) else laws)

    def _called(self, names: list[Any]) -> Message:
        key = "laws.minimum" if self._is_least else "laws.maximum"
        return message(key, laws=names)

    @property
    def _support(self) -> tuple[Any, Any]:
        low, high = ((sp.Min if self._is_least else sp.Max)(*ends) for ends in self._supports)
        return low, high

    def _product(self, factors: list[Any], t: Any) -> Any:
        product = sp.Mul(*factors)
        if self._is_discrete or product.has(sp.floor):
            return product
        return joined(spans(product, t, self._domain), t, neat)

    def _find_moment(self, board: Board, k: Any) -> Any:
        return self._moment_by_tail(board, k)

    def _find_laplace(self, board: Board, s: Any) -> Any:
        return self._laplace_by_tail(board, s)

    def _numeric(self, point: Mapping[Any, Any]) -> Any:
        from qsym.numeric import laws

        return laws.Extreme(self._float_parts(point), self._is_least)


class Minimum(Extreme):
    """The law of the least of independent variables. A number is a constant.

    >>> Minimum(Exponential("lambda"), Exponential("mu")).mean
    1/(lambda + mu)
    """

    _is_least = True

    @cached_property
    def winner(self) -> tuple[Any, ...]:
        """For each variable, the probability that it is strictly less than all the others.

        >>> Minimum(Exponential(1), Exponential(3)).winner
        (1/4, 3/4)
        """
        return tuple(self.derive("winner").result)

    @property
    def _subjects(self) -> tuple[str, ...]:
        return *super()._subjects, "winner"

    def _find_survival(self, board: Board, t: Any) -> Any:
        names, tails = self._recall(board, "survival", t)
        chain = equation(X.survival(t), sp.Mul(*names), self._product(tails, t))
        if not all(isinstance(x, Exponential) for x in self._parts):
            return board.write("laws.all_exceed", chain, time=t)
        rate = sp.Add(*(x._rate for x in self._parts))
        return board.write("laws.all_exceed_exponential", chain, time=t, rate=rate)

    @property
    def _firsts(self) -> list[Any]:
        return [named(f"P({x.letter} = X)") for x in self._variables]

    def _find_winner(self, board: Board) -> tuple[Any, Any]:
        t = board.symbol("t x", positive=True)
        _, tails = self._recall(board, "survival", t)
        lines = []
        for i, name in enumerate(self._firsts):
            others = self._product(tails[:i] + tails[i + 1 :], t)
            written, value = expected(others, tails[i], t, self._domain)
            lines.append(equation(name, written, neat(value)))
        board.write("laws.race", *lines, time=t)
        return sp.ImmutableMatrix([self._firsts]), sp.ImmutableMatrix([[x.rhs for x in lines]])

    def _winners(self, point: Mapping[Any, Any]) -> list[float]:
        race = self._numeric(point)
        return [race.share(i, lambda t: 1.0, (), ties=False) for i in range(len(self._parts))]

    def _testimony(self, point: Mapping[Any, Any]) -> dict[Any, Any]:
        firsts = {x: lambda i=i: self._winners(point)[i] for i, x in enumerate(self._firsts)}
        return super()._testimony(point) | firsts


class Maximum(Extreme):
    """The law of the greatest of independent variables. A number is a constant.

    >>> Maximum(Exponential(1), Exponential(1), Exponential(1)).mean
    11/6
    """

    _is_least = False

    @property
    def _parameters(self) -> list[Any]:
        return super()._parameters if len(self._parts) <= 3 else []

    def _find_survival(self, board: Board, t: Any) -> Any:
        if len(set(self._parts)) > MOST_DISTINCT:
            raise LimitExceeded("laws.too_many_distinct", most=MOST_DISTINCT)
        names, tails = self._recall(board, "survival", t)
        product = sp.Mul(*map(complement, tails))
        below = (
            product
            if self._is_discrete or product.has(sp.floor)
            else joined(spans(product, t, self._domain), t)
        )
        chain = equation(X.cdf(t), sp.Mul(*(1 - x for x in names)), below)
        board.write("laws.none_exceeds", chain, time=t)
        return board.write("laws.complement", equation(X.survival(t), neat(complement(below))))
