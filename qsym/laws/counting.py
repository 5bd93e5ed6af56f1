"""The usual laws of a count, each defined by the probability of each value."""

from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp
from sympy.functions.combinatorial.numbers import stirling

from qsym.algebra.sums import close_sum
from qsym.derivation import Board, equation, worded
from qsym.errors import InvalidModel, NoClosedForm
from qsym.laws.forms import neat
from qsym.laws.law import Law
from qsym.laws.names import X
from qsym.laws.parameters import Conditions, Parameter, in_one_unit, number_at, read
from qsym.laws.worked import WorkedLaw, over
from qsym.notation.quantities import Quantity
from qsym.wording import Message, message


def summed(term: Any, n: Any, low: Any, high: Any) -> Any:
    """A sum over a law, with each 1 − p treated as one positive number."""
    bases = {x.base for x in term.atoms(sp.Pow) if x.base.is_Add and x.exp.has(n)}
    hidden = {x: sp.Dummy(positive=True) for x in bases if not x.has(n)}
    value = close_sum(term.xreplace(hidden), n, low, high).value
    value = value.replace(lambda x: x.is_Pow and not x.exp.is_number, _spread)
    return neat(sp.powsimp(value, combine="exp").xreplace({q: x for x, q in hidden.items()}))


def _spread(power: Any) -> Any:
    return sp.Mul(*(x**power.exp for x in sp.Mul.make_args(sp.factor(power.base))))


class Counting(WorkedLaw):
    """A subclass supplies ``_mass``, and the sentence ``_story`` that justifies it."""

    _is_discrete = True
    _story: str

    def _keep(self, **given: Any) -> list[Any]:
        values, _ = in_one_unit([read(x, 0, "laws.role_count_parameter") for x in given.values()])
        self._fix(_values=tuple(Parameter(*pair, 0) for pair in zip(given, values, strict=True)))
        return values

    @property
    def _given(self) -> list[Any]:
        return [x.value for x in self._values]

    def _floats(self, point: Mapping[Any, Any]) -> list[float]:
        return [number_at(x, point) for x in self._given]

    @property
    def _parameters(self) -> list[Parameter]:
        return [x for x in self._values if x.value != 1]

    def _built_from(self, values: Sequence[Quantity]) -> Law:
        return type(self)(*values)

    def _in_unit(self, unit: Any) -> Law:
        return self

    def _mass(self, n: Any) -> Any:
        raise NotImplementedError

    def _find_p(self, board: Board, n: Any) -> Any:
        low, high = self._support
        line = equation(X.p(n), 1 if low == high else self._mass(n), over=over(board, n, low, high))
        return board.write(self._story, line, n=n)

    def _series(self, board: Board, weight: Any, low: Any, high: Any) -> tuple[Any, Any]:
        j = board.symbol("j i", nonnegative=True, integer=True)
        term = weight(j) * self._find(board, "p", j)
        return sp.Sum(term, (j, low, high)), summed(term, j, low, high)

    def _find_pgf(self, board: Board, z: Any) -> Any:
        chain = equation(X.pgf(z), *self._series(board, lambda j: z**j, *self._support))
        return board.write("laws.sum_pgf", chain)

    def _find_laplace(self, board: Board, s: Any) -> Any:
        z = board.symbol("z y", positive=True)
        formula = self._find(board, "pgf", z).xreplace({z: sp.exp(-s)})
        chain = equation(X.laplace(s), X.pgf(sp.exp(-s)), formula)
        return board.write("laws.transform_by_pgf", chain, change=equation(z, sp.exp(-s)))

    def _find_moment(self, board: Board, k: Any) -> Any:
        if not k.is_number:
            raise NoClosedForm("laws.symbolic_order")
        z = board.symbol("z y", positive=True)
        derivative, falling = self._find(board, "pgf", z), []
        for _ in range(k):
            derivative = derivative.diff(z)
            falling.append(neat(derivative.xreplace({z: sp.S.One})))
        total = sp.Add(*(stirling(k, j) * x for j, x in enumerate(falling, 1)))
        value = neat(sp.expand(total) if total.is_polynomial() else total)
        if k == 1:
            return board.write("laws.slope_at_one", equation(X.mean, value))
        lines = [equation(_falling_moment(j), x) for j, x in enumerate(falling[:3], 1)]
        board.write("laws.derivatives_at_one", *lines)
        return board.write("laws.from_falling", equation(X.moment(k), value))

    def _find_survival(self, board: Board, n: Any) -> Any:
        low, high = self._support
        if high is sp.oo and (low - 1).is_nonpositive:
            written, value = self._series(board, lambda j: 1, n + 1, high)
            if not value.has(sp.Sum, sp.hyper, sp.exp, sp.factorial):
                return board.write("laws.sum_beyond", equation(X.survival(n), written, value), n=n)
        written, _ = self._series(board, lambda j: 1, low, sp.Max(sp.Min(n, high), low - 1))
        return board.write("laws.sum_up_to", equation(X.survival(n), 1 - written), n=n)


def _falling_moment(order: int) -> Any:
    terms = (stirling(order, j, kind=1, signed=True) * X.moment(j) for j in range(1, order + 1))
    return sp.Add(*terms)


def _chance(p: Any, conditions: Conditions, possible: bool) -> None:
    conditions.probability(p)
    if possible and p == 0:
        raise InvalidModel("laws.never_succeeds")


class Poisson(Counting):
    """The Poisson law of this ``mean``.

    >>> Poisson(4).cdf(1)
    5*exp(-4)
    """

    _story = "laws.poisson_mass"

    def __init__(self, mean: Any) -> None:
        conditions = Conditions()
        conditions.not_negative(self._keep(a=mean)[0], "laws.role_mean")
        self._fix(_domain=tuple(conditions))

    def _title(self) -> Message:
        return message("laws.poisson", mean=self._given[0])

    @property
    def _support(self) -> tuple[Any, Any]:
        return sp.S.Zero, sp.S.Zero if self._given == [0] else sp.oo

    def _mass(self, n: Any) -> Any:
        (mean,) = self._given
        return mean**n * sp.exp(-mean) / sp.factorial(n)

    def _numeric(self, point: Mapping[Any, Any]) -> Any:
        from qsym.numeric import laws

        return laws.Poisson(*self._floats(point))


class Binomial(Counting):
    """The number of successes in ``trials`` independent trials, each of probability ``p``.

    >>> Binomial(3, 0.5).p(0)
    1/8
    """

    _story = "laws.binomial_mass"

    def __init__(self, trials: Any, p: Any) -> None:
        trials, p = self._keep(m=trials, p=p)
        conditions = Conditions()
        conditions.whole(trials, "laws.role_trials", least=0)
        _chance(p, conditions, possible=False)
        self._fix(_domain=tuple(conditions))

    def _title(self) -> Message:
        return message("laws.binomial", trials=self._given[0], p=self._given[1])

    @property
    def _support(self) -> tuple[Any, Any]:
        trials, p = self._given
        return trials if p == 1 else sp.S.Zero, sp.S.Zero if p == 0 else trials

    def _mass(self, n: Any) -> Any:
        trials, p = self._given
        return sp.binomial(trials, n) * p**n * (1 - p) ** (trials - n)

    def _numeric(self, point: Mapping[Any, Any]) -> Any:
        from qsym.numeric import laws

        return laws.Binomial(*self._floats(point))


class Pascal(Counting):
    """The number of trials up to the success of rank ``successes``."""

    _story = "laws.pascal_mass"
    _shift = 0

    def __init__(self, successes: Any, p: Any) -> None:
        successes, p = self._keep(k=successes, p=p)
        conditions = Conditions()
        conditions.whole(successes, "laws.role_rank")
        _chance(p, conditions, possible=True)
        self._fix(_domain=tuple(conditions))

    def _title(self) -> Message:
        return message("laws.pascal", rank=self._given[0], p=self._given[1])

    @property
    def _support(self) -> tuple[Any, Any]:
        successes, p = self._given
        return successes - self._shift, successes - self._shift if p == 1 else sp.oo

    def _mass(self, n: Any) -> Any:
        (successes, p), trials = self._given, n + self._shift
        ways = sp.binomial(trials - 1, successes - 1)
        return ways * p**successes * (1 - p) ** (trials - successes)

    def _numeric(self, point: Mapping[Any, Any]) -> Any:
        from qsym.numeric import laws

        successes, p = self._floats(point)
        return laws.Pascal(successes, p, self._shift)


class Geometric(Pascal):
    """The number of trials up to the first success or, with ``start=0``, of failures before it.

    >>> Geometric(0.25).mean, Geometric(0.25, start=0).mean
    (4, 3)
    """

    _story = "laws.geometric_mass"

    def __init__(self, p: Any, start: int = 1) -> None:
        if start not in (0, 1):
            raise InvalidModel("laws.geometric_start", given=repr(start)[:60])
        super().__init__(1, p)
        self._fix(_shift=1 - int(start))

    def _identity(self) -> tuple[Any, ...]:
        return *super()._identity(), self._shift

    def _built_from(self, values: Sequence[Quantity]) -> Law:
        return Geometric(values[1], 1 - self._shift)

    def _title(self) -> Message:
        return message("laws.geometric", p=self._given[1], start=1 - self._shift)

    def _quantile(self, p: Any) -> Any:
        failure = 1 - self._given[1]
        if p in (0, 1) or failure == 0:
            return super()._quantile(p)
        ratio = sp.log(1 - p) / sp.log(failure)
        if ratio.is_number and (nearest := ratio.evalf(30).round()) <= 1000:
            ratio = nearest if failure**nearest == 1 - p else ratio
        return sp.ceiling(ratio) - self._shift


class Hypergeometric(Counting):
    """Of ``marked`` places drawn at random among ``total``, how many are in the first ``drawn``."""

    _story = "laws.hypergeometric_mass"

    def __init__(self, total: Any, marked: Any, drawn: Any) -> None:
        total, *parts = self._keep(m=total, k=marked, m_1=drawn)
        conditions = Conditions()
        for part in parts:
            conditions.demand(total - part, False, "laws.impossible", given=worded(part))
        self._fix(_domain=tuple(conditions))

    def _title(self) -> Message:
        total, marked, drawn = self._given
        return message("laws.hypergeometric", total=total, marked=marked, drawn=drawn)

    @property
    def _support(self) -> tuple[Any, Any]:
        return sp.S.Zero, self._given[1]

    def _mass(self, n: Any) -> Any:
        total, marked, drawn = self._given
        ways = sp.binomial(drawn, n) * sp.binomial(total - drawn, marked - n)
        return ways / sp.binomial(total, marked)

    def _numeric(self, point: Mapping[Any, Any]) -> Any:
        from qsym.numeric import laws

        return laws.Hypergeometric(*self._floats(point))
