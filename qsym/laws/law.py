"""The law of a quantity that is never negative: what can be asked of it."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy as sp

from qsym.algebra.exact import exact
from qsym.algebra.symbols import name_of
from qsym.algebra.tidy import tidy
from qsym.derivation import Model, worded
from qsym.errors import InvalidModel, LimitExceeded, NoClosedForm
from qsym.laws.forms import neat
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

    def _title(self) -> Message:
        raise NotImplementedError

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
            tail = self._tail(TIME)
        except NoClosedForm:
            if self._symbols or p.free_symbols or not self._is_determined:
                raise
            return sp.Float(self._numeric({}).quantile(float(p)), 10)
        return quantile_of(tail, TIME, p)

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

    def _measured(self, value: Any, power: int) -> Quantity:
        return Quantity(value, power, self._unit)


def complement(probability: Any) -> Any:
    if isinstance(probability, sp.Piecewise):
        return sp.Piecewise(*((neat(1 - x), where) for x, where in probability.args))
    return 1 - probability


def as_law(given: Any) -> Law:
    """A law, from a law or a variable of ``sympy.stats``."""
    if isinstance(given, Law):
        return given
    raise InvalidModel("laws.not_a_law", given=repr(given)[:60])
