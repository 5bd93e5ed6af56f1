"""Sums and mixtures of independent variables."""

from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp

from qsym.algebra.substitution import put_in
from qsym.derivation import Board, equation, worded
from qsym.errors import InvalidModel, NoClosedForm
from qsym.laws.composite import Composite, is_whole
from qsym.laws.continuous import Deterministic, Erlang, Gamma, all_weights, free_weights
from qsym.laws.counting import summed
from qsym.laws.forms import neat
from qsym.laws.law import Law
from qsym.laws.names import Variable, X
from qsym.laws.parameters import Conditions, Parameter, in_one_unit, listed, number_at, read
from qsym.laws.spans import joined, spans
from qsym.laws.transforms import expansion
from qsym.laws.worked import over
from qsym.notation.quantities import Quantity
from qsym.wording import Message, message

_LONGEST_EXPANSION = 4
_MOST_DERIVATIVES = 8


class Sum(Composite):
    """The law of the sum of independent variables, also written with ``+``.

    >>> from qsym.laws import Exponential
    >>> (Exponential(1) + Exponential(2)).survival()
    2*exp(-t) - exp(-2*t)
    """

    def __init__(self, *laws: Any) -> None:
        self._gather([x for law in laws for x in (law._parts if type(law) is Sum else [law])])

    @property
    def _parameters(self) -> list[Parameter]:
        # Two equal rates make a double pole, which two symbols would not.
        return []

    def _called(self, names: list[Any]) -> Message:
        return message("laws.sum", laws=names)

    def _added(self, board: Board, key: str, subject: str, *arguments: Any) -> Any:
        names, formulas = self._recall(board, subject, *arguments)
        chain = equation(X.of(subject, *arguments), sp.Add(*names), neat(sp.Add(*formulas)))
        return board.write(key, chain)

    def _find_variance(self, board: Board) -> Any:
        return self._added(board, "laws.variances_add", "variance")

    def _find_moment(self, board: Board, k: Any) -> Any:
        if k == 1:
            return self._added(board, "laws.means_add", "moment", k)
        if not k.is_number:
            raise NoClosedForm("laws.symbolic_order")
        orders = [self._recall(board, "moment", sp.S(j)) for j in range(1, k + 1)]
        if sp.oo in orders[-1][1]:
            return board.write("laws.heavy_tail", equation(X.moment(k), sp.oo))
        names, formulas = ([x[side] for x in orders] for side in (0, 1))
        shown = [_power_of_sum(names)] if k + len(self._parts) <= 2 * _LONGEST_EXPANSION else []
        chain = equation(X.moment(k), *shown, neat(_power_of_sum(formulas)))
        return board.write("laws.expand_power", chain)

    def _find_laplace(self, board: Board, s: Any) -> Any:
        names, formulas = self._recall(board, "laplace", s)
        chain = equation(X.laplace(s), sp.Mul(*names), neat(sp.Mul(*formulas)))
        return board.write("laws.transforms_multiply", chain)

    def _find_survival(self, board: Board, t: Any) -> Any:
        if self._is_discrete:
            j, (low, high) = board.symbol("j i", nonnegative=True, integer=True), self._support
            head = sp.Sum(self._find(board, "p", j), (j, low, sp.Max(sp.Min(t, high), low - 1)))
            return board.write("laws.sum_up_to", equation(X.survival(t), 1 - head), n=t)
        parts = self._parts
        if not all(isinstance(x, Gamma) and x._rate == parts[0]._rate for x in parts):
            return self._survival_by_transform(board, t)
        s, shape = board.symbol("s w", positive=True), sp.Add(*(x._shape for x in parts))
        self._find(board, "laplace", s)
        law = (Erlang if shape.is_integer else Gamma)(shape, parts[0]._rate)
        line = equation(X.laplace(s), law._laplace(s))
        board.write("laws.recognise", line, theorem="laws.injective", law=law._mention)
        return law._find(board, "survival", t)

    @property
    def _support(self) -> tuple[Any, Any]:
        lows, highs = self._supports
        return sp.Add(*lows), sp.Add(*highs)

    def _find_p(self, board: Board, n: Any) -> Any:
        j = board.symbol("i l", nonnegative=True, integer=True)
        pairs = [
            x
            for x in zip(self._variables, self._parts, strict=True)
            if not isinstance(x[1], Deterministic)
        ]
        shift = sp.Add(*(x._value for x in self._parts if isinstance(x, Deterministic)))
        lines = [equation(x.p(j), part._p(j), over=(j, *part._support)) for x, part in pairs]
        laws = [message("laws.follows", name=x.itself, law=part._mention) for x, part in pairs]
        board.write("laws.recall", *lines, laws=laws)
        count = sp.Dummy("n", nonnegative=True, integer=True)
        mass, low = pairs[0][1]._p(count), pairs[0][1]._support[0]
        for _, part in pairs[1:]:
            index = sp.Dummy("l", nonnegative=True, integer=True) if mass.has(sp.Sum) else j
            term = part._p(index) * mass.xreplace({count: count - index})
            mass, low = summed(term, index, part._support[0], count - low), low + part._support[0]
        formula = neat(mass.xreplace({count: n - shift}))
        written = []
        if len(pairs) == 2:
            term = pairs[0][0].p(n - shift - j) * pairs[1][0].p(j)
            written = [sp.Sum(term, (j, 0, n - shift))]
        chain = equation(X.p(n), *written, formula, over=over(board, n, *self._support))
        return board.write("laws.convolve" if len(pairs) > 1 else "laws.shift", chain, shift=shift)

    def _numeric(self, point: Mapping[Any, Any]) -> Any:
        from qsym.numeric import laws

        return laws.sum_of(self._float_parts(point))


def _mass(law: Any, n: Any, low: Any, high: Any) -> Any:
    """P(X = n) for n between these bounds, which may reach outside the law's own."""
    if isinstance(law, Deterministic):
        return sp.Piecewise((1, sp.Eq(n, law._value)), (0, True))
    first, last = law._support
    inside = [
        test for test, same in ((n >= first, first == low), (n <= last, last == high)) if not same
    ]
    return sp.Piecewise((law._p(n), sp.And(*inside)), (0, True))


def _power_of_sum(moments: Sequence[Sequence[Any]]) -> Any:
    """The last moment of a sum, from each order's moments of its terms."""
    first, *others = ([sp.S.One, *column] for column in zip(*moments, strict=True))
    for term in others:
        first = [
            sp.Add(
                *(
                    sp.binomial(k, j) * x * term[k - j]
                    for j in range(k + 1)
                    for x in sp.Add.make_args(first[j])
                )
            )
            for k in range(len(first))
        ]
        first = [x if x.count_ops() < 200 else sp.expand(x) for x in first]
    return first[-1]


class Mixture(Composite):
    """One of several ``laws``, drawn with these ``probabilities``. A number is a constant.

    >>> from qsym.laws import Exponential
    >>> Mixture([0.25, 0.75], [0, Exponential(1)]).survival()
    3*exp(-t)/4
    """

    _weights: tuple[Any, ...]

    def __init__(self, probabilities: Any, laws: Any) -> None:
        given = listed(probabilities, "laws.role_probabilities")
        weights, _ = in_one_unit([read(x, 0, "laws.role_probability") for x in given])
        if len(laws := listed(laws, "laws.role_laws")) != len(weights):
            raise InvalidModel("laws.lengths", probabilities=len(weights), others=len(laws))
        conditions = Conditions()
        conditions.distribution(weights)
        self._gather(
            laws, [x._replace(name=f"w{x.name[1:]}") for x in free_weights(weights)], conditions
        )
        self._fix(_weights=tuple(all_weights([Quantity(x.value) for x in self._own])))

    def _made_of(self, parts: Sequence[Law], own: Sequence[Quantity]) -> Law:
        return Mixture(all_weights(own), parts)

    def _called(self, names: list[Any]) -> Message:
        return message("laws.mixture", laws=names, probabilities=self._weights)

    @property
    def _subjects(self) -> tuple[str, ...]:
        counted = ("p", "pgf") if all(map(is_whole, self._parts)) else ()
        return tuple(dict.fromkeys(super()._subjects + counted))

    @property
    def _support(self) -> tuple[Any, Any]:
        lows, highs = self._supports
        return sp.Min(*lows), sp.Max(*highs)

    def _find_p(self, board: Board, n: Any) -> Any:
        pairs, ends = list(zip(self._weights, self._parts, strict=True)), self._support
        written = sp.Add(*(w * x.p(n) for (w, _), x in zip(pairs, self._variables, strict=True)))
        value = sp.Add(*(w * _mass(part, n, *ends) for w, part in pairs))
        chain = equation(X.p(n), written, value, over=over(board, n, *ends))
        return board.write("laws.condition_on_draw", chain, theorem="theorems.total_probability")

    def _averaged(self, board: Board, subject: str, argument: Any) -> Any:
        names, formulas = self._recall(board, subject, argument)
        written, value = (
            sp.Add(*(w * x for w, x in zip(self._weights, side, strict=True) if w != 0))
            for side in (names, formulas)
        )
        if subject == "survival" and not self._is_discrete and not value.has(sp.floor):
            value = joined(spans(value, argument, self._domain), argument)
        chain = equation(X.of(subject, argument), written, neat(value))
        return board.write("laws.condition_on_draw", chain, theorem="theorems.total_probability")

    def _find_moment(self, board: Board, k: Any) -> Any:
        return self._averaged(board, "moment", k)

    def _find_laplace(self, board: Board, s: Any) -> Any:
        return self._averaged(board, "laplace", s)

    def _find_survival(self, board: Board, t: Any) -> Any:
        return self._averaged(board, "survival", t)

    def _numeric(self, point: Mapping[Any, Any]) -> Any:
        from qsym.numeric import laws

        return laws.Mixture([number_at(x, point) for x in self._weights], self._float_parts(point))


class RandomSum(Composite):
    """The sum of ``count`` independent copies of ``term``, where ``count`` is itself random.

    >>> from qsym.laws import Exponential, Geometric
    >>> RandomSum(Geometric("p"), Exponential("mu")).survival()
    exp(-mu*p*t)
    """

    def __init__(self, count: Any, term: Any) -> None:
        self._gather([count, term])
        if "p" not in self._parts[0]._subjects:
            raise InvalidModel("laws.count_needed", given=worded(self._parts[0]._mention))
        self._fix(_is_discrete=is_whole(self._parts[1]), _tolerance=max(self._tolerance, 1e-6))

    @property
    def _parameters(self) -> list[Parameter]:
        return []

    @property
    def _variables(self) -> list[Variable]:
        return [Variable("N"), Variable("Y")]

    def _called(self, names: list[Any]) -> Message:
        count, term = names
        return message("laws.random_sum", count=count, term=term)

    def _find_moment(self, board: Board, k: Any) -> Any:
        if k == 1:
            names, formulas = self._recall(board, "moment", k)
            chain = equation(X.mean, sp.Mul(*names), neat(sp.Mul(*formulas)))
            return board.write(
                "laws.wald_mean", chain, theorem="laws.wald", count=self._variables[0].itself
            )
        if k != 2:
            return self._moment_by_transform(board, k)
        mean, variance = self._find(board, "moment", sp.S.One), self._find(board, "variance")
        chain = equation(X.moment(2), X.variance + X.mean**2, neat(variance + mean**2))
        return board.write("laws.second_moment", chain)

    def _find_variance(self, board: Board) -> Any:
        both = zip(
            self._recall(board, "moment", sp.S.One), self._recall(board, "variance"), strict=True
        )
        written, value = (
            count * spread + jitter * term**2 for (count, term), (jitter, spread) in both
        )
        chain = equation(X.variance, written, neat(value))
        return board.write("laws.total_variance", chain, count=self._variables[0].itself)

    def _find_laplace(self, board: Board, s: Any) -> Any:
        (count, term), (counted, each) = self._parts, self._variables
        z = board.symbol("z y", positive=True)
        self._state(board, {counted.pgf(z): count._pgf(z), each.laplace(s): term._laplace(s)})
        formula = neat(put_in(count._pgf(z), {z: term._laplace(s)}))
        chain = equation(X.laplace(s), counted.pgf(each.laplace(s)), formula)
        return board.write("laws.compose", chain, count=counted.itself)

    def _find_p(self, board: Board, n: Any) -> Any:
        raise NoClosedForm("laws.no_tail")

    def _p(self, n: Any) -> Any:
        if not n.is_Integer or not 0 <= n <= _MOST_DERIVATIVES:
            return super()._p(n)
        z = sp.Dummy("z", positive=True)
        return neat(expansion(self._pgf(z), z, int(n))[-1])

    def _find_survival(self, board: Board, t: Any) -> Any:
        if self._is_discrete:
            raise NoClosedForm("laws.no_tail")
        return self._survival_by_transform(board, t)

    def _numeric(self, point: Mapping[Any, Any]) -> Any:
        from qsym.numeric import laws

        return laws.RandomSum(*self._float_parts(point))
