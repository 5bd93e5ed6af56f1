"""The usual laws of a duration, each defined by its density."""

from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp

from qsym.derivation import Board, equation
from qsym.errors import InvalidModel, LimitExceeded
from qsym.laws.forms import neat
from qsym.laws.law import Law
from qsym.laws.names import X
from qsym.laws.parameters import Conditions, Parameter, in_one_unit, listed, number_at, read
from qsym.laws.spans import Span, integrated, joined, tail_integral
from qsym.laws.worked import WorkedLaw
from qsym.notation.quantities import Quantity
from qsym.wording import Message, message

MOST_PHASES = 1000
_PHASES_WRITTEN_OUT = 30


class WithDensity(WorkedLaw):
    def _pieces(self, t: Any) -> list[Span]:
        """The density."""
        raise NotImplementedError

    def _built_from(self, values: Sequence[Quantity]) -> Law:
        return type(self)(*values)

    def _floats(self, point: Mapping[Any, Any]) -> list[float]:
        return [number_at(x.value, point) for x in self._values]

    def _find_density(self, board: Board, t: Any) -> Any:
        return board.write("laws.density", equation(X.density(t), joined(self._pieces(t), t)))

    def _expectation(self, board: Board, weight: Any, t: Any) -> tuple[Any, Any]:
        self._find(board, "density", t)
        pieces = [Span(x.low, x.high, weight * x.formula) for x in self._pieces(t)]
        written, value = integrated(pieces, t)
        return written, neat(_without_gammas(value))

    def _find_moment(self, board: Board, k: Any) -> Any:
        t = board.symbol("t x", positive=True)
        chain = equation(X.moment(k), *self._expectation(board, t**k, t))
        return board.write("laws.integrate", chain, weight=t**k)

    def _find_laplace(self, board: Board, s: Any) -> Any:
        t = board.symbol("t x", positive=True)
        chain = equation(X.laplace(s), *self._expectation(board, sp.exp(-s * t), t))
        return board.write("laws.integrate", chain, weight=sp.exp(-s * t))

    def _find_survival(self, board: Board, t: Any) -> Any:
        u = board.symbol("u v", positive=True)
        self._find(board, "density", t)
        pieces = self._pieces(u)
        tail = joined(tail_integral(pieces, u, t), t, neat)
        written = [sp.Integral(pieces[0].formula, (u, t, sp.oo))] if len(pieces) == 1 else []
        return board.write("laws.integrate_beyond", equation(X.survival(t), *written, tail), time=t)


def _without_gammas(value: Any) -> Any:
    """Γ(α + 2)/Γ(α) becomes α(α + 1)."""
    if not value.has(sp.gamma, sp.factorial):
        return value

    def reduced(x: Any) -> Any:
        whole, rest = (x + 0).as_coeff_Add()
        whole, rest = sp.floor(whole), rest + whole % 1
        return sp.gamma(rest) * sp.rf(rest, whole)

    shorter = value.replace(sp.factorial, lambda x: sp.gamma(x + 1)).replace(sp.gamma, reduced)
    return value if shorter.has(sp.gamma) else shorter


class Gamma(WithDensity):
    """The gamma law, of mean ``shape/rate``.

    >>> Gamma(0.5, 2).variance
    1/8
    """

    def __init__(self, shape: Any, rate: Any) -> None:
        given = [read(shape, 0, "laws.role_shape"), read(rate, -1, "laws.role_rate")]
        (shape, rate), unit = in_one_unit(given)
        conditions = Conditions()
        conditions.positive(rate, "laws.role_rate")
        values = (*self._shape_parameter(shape, conditions), Parameter("mu", rate, -1))
        self._fix(_shape=shape, _rate=rate, _values=values, _unit=unit, _domain=tuple(conditions))

    _shape: Any
    _rate: Any

    def _shape_parameter(self, shape: Any, conditions: Conditions) -> list[Parameter]:
        conditions.positive(shape, "laws.role_shape")
        return [Parameter("alpha", shape, 0)]

    def _title(self) -> Message:
        return message("laws.gamma", shape=self._shape, rate=self._shown(self._rate, -1))

    def _pieces(self, t: Any) -> list[Span]:
        shape, rate = self._shape, self._rate
        total = sp.factorial(shape - 1) if shape.is_integer else sp.gamma(shape)
        return [Span(sp.S.Zero, sp.oo, rate**shape * t ** (shape - 1) * sp.exp(-rate * t) / total)]

    def _survival(self, t: Any) -> Any:
        if self._shape.is_number and self._shape > MOST_PHASES:
            raise LimitExceeded("laws.too_many_phases", most=MOST_PHASES)
        return super()._survival(t)

    def _numeric(self, point: Mapping[Any, Any]) -> Any:
        from qsym.numeric import laws

        return laws.Gamma(number_at(self._shape, point), number_at(self._rate, point))


class Erlang(Gamma):
    """The sum of ``k`` exponential phases, each of this ``rate``.

    >>> Erlang(3, "3 mu").mean
    1/mu
    """

    def __init__(self, k: Any, rate: Any) -> None:
        super().__init__(k, rate)

    def _shape_parameter(self, shape: Any, conditions: Conditions) -> list[Parameter]:
        conditions.whole(shape, "laws.role_phases")
        return [Parameter("k", shape, 0)]

    @property
    def _parameters(self) -> list[Parameter]:
        few = self._shape.is_number and self._shape <= _PHASES_WRITTEN_OUT
        return list(self._values[-1:] if few else self._values)

    def _title(self) -> Message:
        return message("laws.erlang", phases=self._shape, rate=self._shown(self._rate, -1))


class Exponential(Erlang):
    """The law without memory, of mean ``1/rate``.

    >>> Exponential("30/h").mean
    1/30
    """

    def __init__(self, rate: Any) -> None:
        super().__init__(1, rate)

    def _shape_parameter(self, shape: Any, conditions: Conditions) -> list[Parameter]:
        return []

    def _title(self) -> Message:
        return message("laws.exponential", rate=self._shown(self._rate, -1))


class HyperExponential(WithDensity):
    """An exponential law whose rate is drawn among ``rates`` with these ``probabilities``.

    >>> HyperExponential([0.5, 0.5], [2, 3]).mean
    5/12
    """

    _weights: tuple[Any, ...]
    _rates: tuple[Any, ...]

    def __init__(self, probabilities: Any, rates: Any) -> None:
        given = [
            read(x, 0, "laws.role_probability")
            for x in listed(probabilities, "laws.role_probabilities")
        ]
        count, rates = len(given), listed(rates, "laws.role_rates")
        if len(rates) != count:
            raise InvalidModel("laws.lengths", probabilities=count, others=len(rates))
        values, unit = in_one_unit(given + [read(x, -1, "laws.role_rate") for x in rates])
        weights, rates, conditions = values[:count], values[count:], Conditions()
        conditions.distribution(weights)
        for rate in rates:
            conditions.positive(rate, "laws.role_rate")
        parameters = [Parameter(f"mu_{i}", x, -1) for i, x in enumerate(rates, 1)]
        self._fix(_weights=tuple(weights), _rates=tuple(rates), _domain=tuple(conditions))
        self._fix(_values=(*free_weights(weights), *parameters), _unit=unit)

    def _built_from(self, values: Sequence[Quantity]) -> Law:
        free = len(self._rates) - 1
        return HyperExponential(all_weights(values[:free]), values[free:])

    def _title(self) -> Message:
        rates = [self._shown(x, -1) for x in self._rates]
        return message("laws.hyperexponential", rates=rates, probabilities=self._weights)

    def _pieces(self, t: Any) -> list[Span]:
        terms = (p * r * sp.exp(-r * t) for p, r in zip(self._weights, self._rates, strict=True))
        return [Span(sp.S.Zero, sp.oo, sp.Add(*terms))]

    def _numeric(self, point: Mapping[Any, Any]) -> Any:
        from qsym.numeric import laws

        parts = [laws.Gamma(1, number_at(x, point)) for x in self._rates]
        return laws.Mixture([number_at(x, point) for x in self._weights], parts)


def free_weights(weights: Sequence[Any]) -> list[Parameter]:
    """All the probabilities but the last, which they determine."""
    names = ["p"] if len(weights) == 2 else [f"p_{i}" for i in range(1, len(weights))]
    return [Parameter(name, x, 0) for name, x in zip(names, weights, strict=False)]


def all_weights(free: Sequence[Quantity]) -> list[Any]:
    return [*(x.value for x in free), 1 - sp.Add(*(x.value for x in free))]


class Uniform(WithDensity):
    """The uniform law between ``a`` and ``b``.

    >>> Uniform("1 min", "90 s").mean
    5/4
    """

    def __init__(self, a: Any, b: Any) -> None:
        (a, b), unit = in_one_unit([read(x, 1, "laws.role_bound") for x in (a, b)])
        conditions = Conditions()
        conditions.not_negative(a, "laws.role_bound")
        conditions.not_negative(b, "laws.role_bound")
        conditions.demand(b - a, True, "laws.empty_interval", low=a, high=b)
        values = (Parameter("a", a, 1), Parameter("b", b, 1))
        self._fix(_values=values, _unit=unit, _domain=tuple(conditions))

    def _title(self) -> Message:
        low, high = (self._shown(x.value, 1) for x in self._values)
        return message("laws.uniform", low=low, high=high)

    def _pieces(self, t: Any) -> list[Span]:
        a, b, zero = *(x.value for x in self._values), sp.S.Zero
        pieces = [Span(zero, a, zero), Span(a, b, 1 / (b - a)), Span(b, sp.oo, zero)]
        return pieces[1:] if a == 0 else pieces

    def _numeric(self, point: Mapping[Any, Any]) -> Any:
        from qsym.numeric import laws

        return laws.Uniform(*self._floats(point))


class Deterministic(WorkedLaw):
    """A duration that is always ``value``.

    >>> Deterministic(2).laplace()
    exp(-2*s)
    """

    _value: Any

    def __init__(self, value: Any) -> None:
        (value,), unit = in_one_unit([read(value, 1, "laws.role_duration")])
        conditions = Conditions()
        conditions.not_negative(value, "laws.role_duration")
        self._fix(_value=value, _values=(Parameter("d", value, 1),), _unit=unit)
        self._fix(_domain=tuple(conditions))

    def _built_from(self, values: Sequence[Quantity]) -> Law:
        return Deterministic(*values)

    def _title(self) -> Message:
        return message("laws.deterministic", value=self._shown(self._value, 1))

    def _certain(self, board: Board, quantity: Any, formula: Any) -> Any:
        return board.write("laws.certain", equation(quantity, formula), value=self._value)

    def _find_moment(self, board: Board, k: Any) -> Any:
        return self._certain(board, X.moment(k), self._value**k)

    def _find_laplace(self, board: Board, s: Any) -> Any:
        return self._certain(board, X.laplace(s), sp.exp(-s * self._value))

    def _find_survival(self, board: Board, t: Any) -> Any:
        return self._certain(board, X.survival(t), sp.Piecewise((1, t < self._value), (0, True)))

    def _numeric(self, point: Mapping[Any, Any]) -> Any:
        from qsym.numeric import laws

        return laws.Constant(number_at(self._value, point))
