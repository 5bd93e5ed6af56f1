"""The law of a quantity that is never negative: what can be asked of it."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy as sp

from qsym.algebra.exact import exact
from qsym.algebra.symbols import name_of
from qsym.algebra.tidy import tidy
from qsym.derivation import Board, Model, equation, worded
from qsym.errors import InvalidModel, LimitExceeded, NoClosedForm
from qsym.laws.forms import neat
from qsym.laws.names import X
from qsym.laws.parameters import Conditions, Parameter, by_name, keyed_by_name, read, twin
from qsym.laws.quantiles import quantile_of
from qsym.laws.spans import Span, spans
from qsym.notation.quantities import Quantity, Unit, read_unit
from qsym.symbols import s as usual_s
from qsym.symbols import t as usual_t
from qsym.wording import Message, message

if TYPE_CHECKING:
    from qsym.numeric.laws import FloatLaw

HIGHEST_MOMENT = 100
_NAMED_AFTER_SOMEONE = ("laws.erlang", "laws.pascal", "laws.poisson", "laws.named_density")
TIME = sp.Dummy("t", positive=True)


class Law(Model):
    """A subclass supplies ``_title``, ``_moment``, ``_laplace``, ``_survival`` and ``_numeric``.

    These receive exact arguments in the law's unit, and a time that is not negative. A subclass
    that lists its ``_values`` and has a ``_built_from`` also gets ``_with`` and ``_in_unit``.
    """

    _unit: Unit | None = None
    _values: tuple[Parameter, ...] = ()
    _domain: tuple[Any, ...] = ()
    # False when ``_numeric`` is only one law among those that fit what is known.
    _is_determined = True
    _is_discrete = False
    _tolerance = 1e-8

    @cached_property
    def mean(self) -> Any:
        """E[X].

        >>> from qsym import laws
        >>> laws.Uniform(1, 4).mean
        5/2
        """
        return self.moment(1)

    @cached_property
    def variance(self) -> Any:
        """E[X²] − E[X]².

        >>> from qsym import laws
        >>> laws.Erlang(3, "mu").variance
        3/mu**2
        """
        return self._answer(lambda law: law._variance())

    def moment(self, k: Any) -> Any:
        """E[Xᵏ], for a whole number k.

        >>> from qsym import laws
        >>> laws.Exponential("mu").moment(3)
        6/mu**3
        """
        order = self._order(k)
        return self._answer(lambda law, k: law._moment(k), order) if order != 0 else sp.S.One

    def laplace(self, s: Any = usual_s) -> Any:
        """E[exp(−sX)], continued analytically where that diverges.

        >>> from qsym import laws
        >>> laws.Exponential(2).laplace(3)
        2/5
        """
        point = self._argument(s, -1)
        value = self._answer(lambda law, s: law._laplace(s), point) if point != 0 else sp.S.One
        if value.has(sp.zoo, sp.nan):
            raise InvalidModel("laws.pole", given=worded(point))
        return value

    def survival(self, t: Any = usual_t) -> Any:
        """P(X > t). A symbolic time is taken not to be negative.

        >>> from qsym import laws
        >>> laws.Exponential("30/h").survival("4 min")
        exp(-2)
        """
        time = self._time(t)
        if time.is_extended_negative or time is sp.oo:
            return sp.S(int(time is not sp.oo))
        return self._answer(lambda law, t: law._survival(t), time)

    def cdf(self, t: Any = usual_t) -> Any:
        """P(X ≤ t).

        >>> from qsym import laws
        >>> laws.Uniform(0, 4).cdf(1)
        1/4
        """
        return complement(self.survival(t))

    def quantile(self, p: Any) -> Any:
        """The least t ≥ 0 with P(X ≤ t) ≥ p: a decimal where no formula solves for it.

        >>> from qsym import laws
        >>> laws.Exponential("mu").quantile("50 %")
        log(2)/mu
        """
        return self._answer(lambda law, p: law._quantile(p), self._level(p))

    def residual(self, age: Any = None) -> "Law":
        """The law of what is left, once ``age`` has passed or else at a random instant.

        >>> from qsym import laws
        >>> laws.Uniform(0, 6).residual().mean, laws.Uniform(0, 6).residual(age=4).mean
        (2, 1)
        """
        from qsym.laws.remaining import Excess, Residual

        return Residual(self) if age is None else Excess(self, age)

    def __add__(self, other: Any) -> "Law":
        from qsym.laws.combined import Sum

        return Sum(self, other)

    def __radd__(self, other: Any) -> "Law":
        from qsym.laws.combined import Sum

        return self if other == 0 else Sum(other, self)

    def derive(self, name: str = "mean", at: Any = None, *, lang: str = "en", **named: Any) -> Any:
        """The steps to ``"mean"``, ``"variance"`` or what a method gives, with its argument.

        >>> from qsym import laws
        >>> laws.Exponential("30/h").derive("survival", t="4 min").result
        exp(-2)
        """
        from qsym.laws.questions import derive

        return derive(self, name, at, named, lang)

    def evaluate(self, name: str = "mean", at: Any = None, **values: Any) -> Any:
        """A float, or an array if a value is one. Each symbol of the law needs a value.

        >>> from qsym import laws
        >>> laws.Erlang(2, "mu").evaluate("cdf", t=[1, 2], mu=1).round(3).tolist()
        [0.264, 0.594]
        """
        from qsym.laws.questions import evaluate

        return evaluate(self, name, at, values)

    @property
    def _subjects(self) -> tuple[str, ...]:
        """What ``derive`` and ``evaluate`` accept."""
        return "mean", "variance", "moment", "laplace", "survival", "cdf", "quantile"

    def _find(self, board: Board, subject: str, *arguments: Any) -> Any:
        """Write the steps to a subject. A law that has none to show states the formula."""
        formula = getattr(self, f"_{subject}")(*arguments)
        return board.write("laws.stated", equation(X.of(subject, *arguments), formula))

    def _testimony(self, point: Mapping[Any, Any]) -> dict[Any, Any]:
        """The values of the quantities that the steps name."""
        return X.witnessed(self._numeric(point))

    def _title(self) -> Message:
        raise NotImplementedError

    @property
    def _mention(self) -> Message:
        """The title, as it is written inside a sentence."""
        return in_sentence(self._title())

    def _description(self) -> list[Message]:
        unit = self._unit and message("laws.unit", unit=message(f"notation.unit_{self._unit.name}"))
        domain = self._domain and message("laws.domain", conditions=self._domain)
        return [self._title(), *(fact for fact in (unit, domain) if fact)]

    def _moment(self, k: Any) -> Any:
        raise NoClosedForm("laws.no_moment", order=worded(k))

    def _variance(self) -> Any:
        second = self._moment(sp.S(2))
        return second if second is sp.oo else tidy(second - self._moment(sp.S.One) ** 2)

    def _laplace(self, s: Any) -> Any:
        raise NoClosedForm("laws.no_transform")

    def _survival(self, t: Any) -> Any:
        raise NoClosedForm("laws.no_tail")

    def _tail(self, t: Any) -> list[Span]:
        return spans(self._survival(t), t, self._domain)

    def _quantile(self, p: Any) -> Any:
        try:
            return quantile_of(self._tail(TIME), TIME, p)
        except NoClosedForm:
            if self._symbols or p.free_symbols or not self._is_determined:
                raise
            return sp.Float(self._numeric({}).quantile(float(p)), 10)

    def _numeric(self, point: Mapping[Any, Any]) -> "FloatLaw":
        """The law in floats. ``point`` maps its symbols, or their names, to numbers."""
        raise NotImplementedError

    def _built_from(self, values: Sequence[Quantity]) -> "Law":
        """The same kind of law, with these in the place of ``_values``."""
        raise NotImplementedError

    @property
    def _parameters(self) -> list[Parameter]:
        """The values that a derivation may replace by symbols, and put back at the end.

        A value on which the shape of the formulas depends, as a number of phases, is left out.
        """
        return list(self._values)

    @property
    def _symbols(self) -> frozenset[Any]:
        return frozenset(x for parameter in self._values for x in parameter.value.free_symbols)

    def _with(self, mapping: Mapping[Any, Any]) -> "Law":
        """A key is a symbol of the law, or else, as text, the name of one of its parameters."""
        given = {key: exact(value) for key, value in mapping.items()}
        symbols = keyed_by_name({x: v for x, v in given.items() if not isinstance(x, str)})
        values = [given.get(name, by_name(value, symbols)) for name, value, _ in self._values]
        return self._changed(values, self._unit)

    def _in_unit(self, unit: Unit | str | None) -> "Law":
        """The same law in another unit. A law without a unit keeps its numbers."""
        if unit is None:
            return self
        values = [Quantity(value, power, self._unit).to(unit) for _, value, power in self._values]
        return self._changed(values, read_unit(unit))

    def _changed(self, values: Sequence[Any], unit: Unit | None) -> "Law":
        if unit == self._unit and list(values) == [x.value for x in self._values]:
            return self
        pairs = zip(values, self._values, strict=True)
        return self._built_from([Quantity(v, x.power, unit if x.power else None) for v, x in pairs])

    @cached_property
    def _twins(self) -> dict[Any, Any]:
        counts = {x.value for x in self._values if x.is_count}
        symbols = {x for parameter in self._values for x in parameter.value.free_symbols}
        return {x: twin(x, x in counts) for x in symbols}

    @cached_property
    def _positive(self) -> "Law":
        """The same law in positive symbols, in which the work is done."""
        return self._with(self._twins)

    def _answer(self, question: Callable[..., Any], *arguments: Any) -> Any:
        ours = keyed_by_name(self._twins) | {name_of(x): x for x in self._positive._symbols}
        answer = question(self._positive, *(by_name(x, ours) for x in arguments))
        return answer.xreplace({ours: theirs for theirs, ours in self._twins.items()})

    def _argument(self, given: Any, power: int) -> Any:
        if isinstance(given, complex):
            given = exact(given.real) + sp.I * exact(given.imag)
        quantity = read(given, power, "laws.role_argument")
        if quantity.unit and not self._unit:
            raise InvalidModel("laws.no_unit", given=worded(quantity))
        return quantity.to(self._unit)

    def _time(self, given: Any) -> Any:
        time = self._argument(given, 1)
        if time.is_extended_real is False:
            raise InvalidModel("laws.no_value", given=worded(time))
        return time

    def _order(self, given: Any) -> Any:
        order = read(given, 0, "laws.role_order").value
        Conditions().whole(order, "laws.role_order", least=0)
        if order.is_number and order > HIGHEST_MOMENT:
            raise LimitExceeded("laws.order_too_high", most=HIGHEST_MOMENT)
        return order

    def _level(self, given: Any) -> Any:
        level = read(given, 0, "laws.role_probability").value
        Conditions().probability(level)
        return level

    def _shown(self, value: Any, power: int) -> Any:
        return value if value.free_symbols else self._measured(value, power)

    def _measured(self, value: Any, power: int) -> Quantity:
        return Quantity(value, power, self._unit)


class _InSentence(Message):
    def render(self, lang: str, show: Any = str, escape: Any = str) -> str:
        words = super().render(lang, show, escape)
        is_name = lang == "en" and self.key in _NAMED_AFTER_SOMEONE
        return words if is_name else words[0].lower() + words[1:]


def in_sentence(title: Message) -> Message:
    return _InSentence(title.key, title.values)


def complement(probability: Any) -> Any:
    if isinstance(probability, sp.Piecewise):
        return sp.Piecewise(*((neat(1 - x), where) for x, where in probability.args))
    return 1 - probability


def as_law(given: Any) -> Law:
    """A law, from a law or a variable of ``sympy.stats``.

    >>> from sympy import stats
    >>> as_law(stats.Erlang("X", 3, 2)).mean
    3/2
    """
    if isinstance(given, Law):
        return given
    if isinstance(given, sp.Basic) and any(hasattr(x, "pspace") for x in given.atoms(sp.Expr)):
        from qsym.laws.stats import from_stats

        return from_stats(given)
    raise InvalidModel("laws.not_a_law", given=repr(given)[:60])
