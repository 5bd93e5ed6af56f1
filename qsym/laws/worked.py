"""Laws whose every answer is worked out on a board, from their definition."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import sympy as sp

from qsym.algebra.substitution import put_in
from qsym.algebra.symbols import unused
from qsym.algebra.tidy import tidy
from qsym.derivation import Board, Witness, equation
from qsym.errors import NoClosedForm
from qsym.laws.forms import neat
from qsym.laws.law import TIME, Law
from qsym.laws.names import X
from qsym.laws.spans import Span, integrated, joined, spans
from qsym.laws.transforms import expansion, original
from qsym.wording import message

_S = sp.Dummy("s", positive=True)
_ORDER = sp.Dummy("k", positive=True, integer=True)


class WorkedLaw(Law):
    """A subclass supplies ``_find_moment``, ``_find_laplace`` and ``_find_survival``.

    Each writes its steps and gives back a formula. The methods here that end in ``_by_…`` find
    one of the three from another.
    """

    def __eq__(self, other: object) -> bool:
        return isinstance(other, WorkedLaw) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def _identity(self) -> tuple[Any, ...]:
        return type(self), self._values, self._unit

    def _find_moment(self, board: Board, k: Any) -> Any:
        raise NotImplementedError

    def _find_laplace(self, board: Board, s: Any) -> Any:
        raise NotImplementedError

    def _find_survival(self, board: Board, t: Any) -> Any:
        raise NotImplementedError

    def _find_variance(self, board: Board) -> Any:
        mean, second = (self._find_moment(board, sp.S(k)) for k in (1, 2))
        if second is sp.oo:
            return board.write("laws.infinite_variance", equation(X.variance, sp.oo))
        chain = equation(X.variance, X.moment(2) - X.mean**2, tidy(second - mean**2))
        return board.write("laws.variance", chain)

    def _moment(self, k: Any) -> Any:
        if k.is_number:
            return self._worked_out("moment", k)
        return self._worked_out("moment", _ORDER).xreplace({_ORDER: k})

    def _variance(self) -> Any:
        return self._worked_out("variance")

    def _laplace(self, s: Any) -> Any:
        return put_in(self._worked_out("laplace", _S), {_S: s})

    def _survival(self, t: Any) -> Any:
        return put_in(self._worked_out("survival", TIME), {TIME: t})

    @cached_property
    def _found(self) -> dict[tuple[Any, ...], Any]:
        return {}

    def _worked_out(self, subject: str, *arguments: Any) -> Any:
        if (subject, *arguments) not in self._found:
            law, values = self._in_symbols
            board = Board(Witness(message("laws.in_floats"), tuple(law._symbols), dict))
            formula = getattr(law, f"_find_{subject}")(board, *arguments)
            self._found[subject, *arguments] = neat(put_in(board.spelt_out(formula), values))
        return self._found[subject, *arguments]

    @cached_property
    def _in_symbols(self) -> tuple[Any, Mapping[Any, Any]]:
        """The law with a symbol in the place of each number, and those numbers."""
        names, values = {}, {}
        for parameter in self._parameters:
            if parameter.value.is_number and parameter.value != 0:
                kind = {"positive": True} | ({"integer": True} if parameter.is_count else {})
                symbol = unused(parameter.name, {*self._symbols, *values}, **kind)
                names[parameter.name], values[symbol] = symbol, parameter.value
        return self._with(names), values

    def _moment_by_transform(self, board: Board, k: Any) -> Any:
        if not k.is_number:
            raise NoClosedForm("laws.symbolic_order")
        s = board.symbol("s u", positive=True)
        transform = once(board, X.laplace(s), lambda: self._find_laplace(board, s))
        coefficients = expansion(transform, s, int(k))
        value = tidy((-1) ** k * sp.factorial(k) * coefficients[-1])
        if value is sp.oo:
            return board.write("laws.cusp", equation(X.moment(k), value), order=k)
        series = sp.Add(*(x * s**j for j, x in enumerate(coefficients)))
        term = (-s) ** k * X.moment(k) / sp.factorial(k)
        lines = [equation(X.laplace(s), series, order=(s, int(k) + 1))] if k <= 3 else []
        return board.write("laws.expand", *lines, equation(X.moment(k), value), term=term, order=k)

    def _survival_by_transform(self, board: Board, t: Any) -> Any:
        s = board.symbol("s u", positive=True)
        transform = self._find_laplace(board, s)
        fractions, pieces = original((1 - transform) / s, s, t, self._domain)
        board.write("laws.tail_transform", equation((1 - X.laplace(s)) / s, fractions))
        return board.write("laws.invert", equation(X.survival(t), joined(pieces, t, neat)))

    def _moment_by_tail(self, board: Board, k: Any) -> Any:
        t = board.symbol("t u", positive=True)
        written, value = self._against_tail(board, k * t ** (k - 1), t)
        return board.write("laws.moment_by_tail", equation(X.moment(k), written, tidy(value)))

    def _laplace_by_tail(self, board: Board, s: Any) -> Any:
        t = board.symbol("t u", positive=True)
        written, value = self._against_tail(board, sp.exp(-s * t), t)
        chain = equation(X.laplace(s), 1 - s * written, neat(1 - s * value))
        return board.write("laws.laplace_by_tail", chain)

    def _against_tail(self, board: Board, weight: Any, t: Any) -> tuple[Any, Any]:
        tail = once(board, X.survival(t), lambda: self._find_survival(board, t))
        pieces = spans(board.spelt_out(tail), t, self._domain)
        return integrated([Span(x.low, x.high, weight * x.formula) for x in pieces], t)


def once(board: Board, quantity: Any, find: Any) -> Any:
    """What the board already says of a quantity, or else what ``find`` writes of it."""
    said = [
        x.rhs for step in board.steps for x in step.equations if x.lhs == quantity and not x.order
    ]
    return said[-1] if said else find()
