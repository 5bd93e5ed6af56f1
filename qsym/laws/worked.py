"""Laws whose every answer is worked out on a board, from their definition."""

from contextlib import suppress
from functools import cached_property
from typing import Any

import sympy as sp

from qsym.algebra.substitution import put_in
from qsym.algebra.sums import close_sum
from qsym.algebra.tidy import tidy
from qsym.derivation import Board, equation
from qsym.errors import InvalidModel, NoClosedForm
from qsym.laws.forms import neat
from qsym.laws.law import TIME, Law
from qsym.laws.names import X
from qsym.laws.quantiles import count_reaching
from qsym.laws.setting import Setting
from qsym.laws.spans import Span, integrated, is_before, joined, spans
from qsym.laws.transforms import expansion, original
from qsym.symbols import n as usual_n
from qsym.symbols import t as usual_t
from qsym.symbols import z as usual_z

_S = sp.Dummy("s", positive=True)
COUNT = sp.Dummy("n", nonnegative=True, integer=True)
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

    def density(self, t: Any = usual_t) -> Any:
        """The density of the law, apart from its atoms.

        >>> from qsym import laws
        >>> laws.Erlang(2, 3).density()
        9*t*exp(-3*t)
        """
        self._offer("density")
        time = self._time(t)
        if time.is_extended_negative or time is sp.oo:
            return sp.S.Zero
        return self._answer(
            lambda law, t: put_in(law._worked_out("density", TIME), {TIME: t}), time
        )

    def p(self, n: Any = usual_n) -> Any:
        """P(X = n), for the law of a count. A symbolic ``n`` is taken to be a possible value.

        >>> from qsym import laws
        >>> laws.Poisson(4).p(1)
        4*exp(-4)
        """
        self._offer("p")
        return self._answer(lambda law, n: law._p(n), self._argument(n, 0))

    @cached_property
    def pgf(self) -> Any:
        """E[zˣ], for the law of a count.

        >>> from qsym import laws
        >>> laws.Geometric(0.5).pgf
        z/(2 - z)
        """
        self._offer("pgf")
        return self._answer(lambda law: law._pgf(usual_z))

    @property
    def _subjects(self) -> tuple[str, ...]:
        return *super()._subjects, *(("p", "pgf") if self._is_discrete else ("density",))

    def _offer(self, subject: str) -> None:
        if subject not in self._subjects:
            raise InvalidModel("laws.no_density" if self._is_discrete else "laws.not_a_count")

    @property
    def _support(self) -> tuple[Any, Any]:
        """The counts between which the formula of ``p`` holds."""
        return sp.S.Zero, sp.oo

    def _find(self, board: Board, subject: str, *arguments: Any) -> Any:
        finder = getattr(self, f"_find_{subject}")
        return once(board, X.of(subject, *arguments), lambda: finder(board, *arguments))

    def _find_density(self, board: Board, t: Any) -> Any:
        pieces = spans(self._find(board, "survival", t), t, self._domain)
        slopes = [Span(x.low, x.high, -x.formula.diff(t)) for x in pieces]
        return board.write("laws.differentiate", equation(X.density(t), joined(slopes, t, neat)))

    def _find_p(self, board: Board, n: Any) -> Any:
        tail = self._find(board, "survival", n)
        before, (low, high) = tail.xreplace({n: n - 1}), self._support
        if not low.is_positive and put_in(tail, {n: sp.S.NegativeOne}) != 1:
            before = sp.Piecewise((1, sp.Eq(n, 0)), (before, True))
        drop = X.survival(n - 1) - X.survival(n)
        chain = equation(X.p(n), drop, neat(before - tail), over=over(board, n, low, high))
        return board.write("laws.difference", chain)

    def _find_pgf(self, board: Board, z: Any) -> Any:
        s = board.symbol("s w", positive=True)
        formula = neat(self._find(board, "laplace", s).xreplace({s: -sp.log(z)}))
        chain = equation(X.pgf(z), X.laplace(-sp.log(z)), formula)
        return board.write("laws.pgf_by_transform", chain, change=equation(z, sp.exp(-s)))

    def _find_moment(self, board: Board, k: Any) -> Any:
        raise NotImplementedError

    def _find_laplace(self, board: Board, s: Any) -> Any:
        raise NotImplementedError

    def _find_survival(self, board: Board, t: Any) -> Any:
        raise NotImplementedError

    def _find_variance(self, board: Board) -> Any:
        mean, second = (self._find(board, "moment", sp.S(k)) for k in (1, 2))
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

    def _pgf(self, z: Any) -> Any:
        return put_in(self._worked_out("pgf", _S), {_S: z})

    def _p(self, n: Any) -> Any:
        low, high = self._support
        if n.is_integer is False or (n - low).is_negative or (n - high).is_positive:
            return sp.S.Zero
        return put_in(self._worked_out("p", COUNT), {COUNT: n})

    def _quantile(self, p: Any) -> Any:
        if not self._is_discrete:
            return super()._quantile(p)
        return count_reaching(self._p(COUNT), COUNT, self._support, p)

    def _survival(self, t: Any) -> Any:
        if self._is_discrete:
            return put_in(self._worked_out("survival", COUNT), {COUNT: sp.floor(t)})
        return put_in(self._worked_out("survival", TIME), {TIME: t})

    @cached_property
    def _found(self) -> dict[tuple[Any, ...], Any]:
        return {}

    def _worked_out(self, subject: str, *arguments: Any) -> Any:
        if (subject, *arguments) not in self._found:
            setting = Setting(self._symbols)
            law = setting.law(self)
            formula = law._find(setting.board(dict), subject, *arguments)
            self._found[subject, *arguments] = neat(put_in(formula, setting.values))
        return self._found[subject, *arguments]

    def _moment_by_transform(self, board: Board, k: Any) -> Any:
        if not k.is_number:
            raise NoClosedForm("laws.symbolic_order")
        s = board.symbol("s w", positive=True)
        transform = self._find(board, "laplace", s)
        coefficients = [_signed(x, board.hypotheses) for x in expansion(transform, s, int(k))]
        value = tidy((-1) ** k * sp.factorial(k) * coefficients[-1])
        if value is sp.oo:
            return board.write("laws.cusp", equation(X.moment(k), value), order=k)
        series = sp.Add(*(x * s**j for j, x in enumerate(coefficients)))
        term = (-s) ** k * X.moment(k) / sp.factorial(k)
        lines = [equation(X.laplace(s), series, order=(s, int(k) + 1))] if k <= 3 else []
        return board.write("laws.expand", *lines, equation(X.moment(k), value), term=term, order=k)

    def _survival_by_transform(self, board: Board, t: Any) -> Any:
        s = board.symbol("s w", positive=True)
        transform = self._find_laplace(board, s)
        fractions, pieces = original((1 - transform) / s, s, t, self._domain)
        board.write("laws.tail_transform", equation((1 - X.laplace(s)) / s, fractions))
        return board.write("laws.invert", equation(X.survival(t), joined(pieces, t, neat)))

    def _moment_by_tail(self, board: Board, k: Any) -> Any:
        written, value = self._against_tail(board, lambda t: t**k)
        return board.write("laws.moment_by_tail", equation(X.moment(k), written, neat(value)))

    def _laplace_by_tail(self, board: Board, s: Any) -> Any:
        written, value = self._against_tail(board, lambda t: 1 - sp.exp(-s * t))
        return board.write(
            "laws.laplace_by_tail", equation(X.laplace(s), 1 - written, neat(1 - value))
        )

    def _against_tail(self, board: Board, f: Any) -> tuple[Any, Any]:
        """E[f(X)] for f(0) = 0, as the increments of f weighted by the tail."""
        if self._is_discrete:
            n = board.symbol("n j", nonnegative=True, integer=True)
            term = (f(n + 1) - f(n)) * self._find(board, "survival", n)
            parts = sp.Add.make_args(sp.expand(term, power_exp=False, power_base=False))
            value = sp.Add(*(close_sum(x, n, 0, sp.oo).value for x in parts))
            return sp.Sum((f(n + 1) - f(n)) * X.survival(n), (n, 0, sp.oo)), value
        t = board.symbol("t x", positive=True)
        pieces = spans(self._find(board, "survival", t), t, self._domain)
        slope = sp.powsimp(f(t).diff(t))
        return integrated([Span(x.low, x.high, slope * x.formula) for x in pieces], t)


def once(board: Board, quantity: Any, find: Any) -> Any:
    """What the board already says of a quantity, or else what ``find`` writes of it."""
    said = [
        x.rhs for step in board.steps for x in step.equations if x.lhs == quantity and not x.order
    ]
    return said[-1] if said else find()


def over(board: Board, n: Any, low: Any, high: Any) -> Any:
    """The range of a count in a step, unless the count is one of the data."""
    return None if n in board.witness.parameters else (n, low, high)


def _signed(expression: Any, facts: Any) -> Any:
    """Without the absolute values whose sign the facts settle."""
    for x in expression.atoms(sp.Abs):
        with suppress(NoClosedForm):
            sign = 1 if is_before(sp.S.Zero, x.args[0], facts) else -1
            expression = tidy(expression.xreplace({x: sign * x.args[0]}))
    return expression
