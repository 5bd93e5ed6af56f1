"""Reading the rates or probabilities of one chain.

A plain float stays a float until an exact result is asked for: a large numeric chain would
otherwise spend its time on fractions that nobody reads.
"""

import math
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import sympy as sp

from qsym.algebra.exact import exact
from qsym.algebra.symbols import name_of
from qsym.algebra.tidy import is_zero
from qsym.errors import InvalidModel
from qsym.notation.quantities import Quantity, Unit, read_quantity

Weight = Any  # a float, or a SymPy expression

RESERVED = ("n", "s", "t", "z")
_HUGE = 1e150
_EFFORT_OF_AN_EXPRESSION = 150
_EFFORT_OF_A_HUGE_NUMBER = 20_000


class Weights:
    """Reads values, and keeps track of their symbols and their unit of time.

    The first symbol met under each name stands for all those of that name. ``effort`` grows with
    each value that is costly to read, in units of one plain transition.

    >>> weights = Weights(discrete=False)
    >>> weights.read("2 mu"), weights.read(0.5), list(weights.symbols)
    (2*mu, 0.5, ['mu'])
    """

    def __init__(self, discrete: bool) -> None:
        self.discrete = discrete
        self.symbols: dict[str, sp.Symbol] = {}
        self.unit: Unit | None = None
        self.rounded: set[sp.Expr] = set()
        self.effort = 0
        self._read: dict[Any, Weight] = {}
        self._signs: dict[sp.Expr, bool | None] = {}

    def read(self, value: Any) -> Weight:
        if isinstance(value, float):
            if not math.isfinite(value):
                raise InvalidModel("chains.not_finite", given=str(value))
            if value > _HUGE and (float, value) not in self._read:
                self._read[float, value] = value
                self.effort += _EFFORT_OF_A_HUGE_NUMBER
            return float(value)
        try:
            return self._read[type(value), value]
        except KeyError:
            weight = self._read[type(value), value] = self._expression(value)
        except TypeError:
            raise InvalidModel("errors.not_a_number", given=repr(value)[:60]) from None
        return weight

    def _expression(self, value: Any) -> Weight:
        if getattr(getattr(value, "dtype", None), "kind", "") == "f" or isinstance(value, sp.Float):
            return self.read(float(str(value)))
        quantity = Quantity(sp.Integer(value)) if type(value) is int else read_quantity(value, -1)
        if quantity.unit and self.discrete:
            raise InvalidModel("chains.probability_with_unit", given=str(value)[:60])
        self.unit = self.unit or quantity.unit
        weight = quantity.to(self.unit)
        number = weight.as_coeff_Mul(rational=True)[0]
        if (height := max(abs(number.p), number.q)) > _HUGE:
            self.effort += _EFFORT_OF_A_HUGE_NUMBER + 10 * height.bit_length()
        if weight.is_Rational:
            return weight
        if weight.has(sp.oo, -sp.oo, sp.I):
            raise InvalidModel("chains.not_finite", given=str(value)[:60])
        for x in weight.free_symbols:
            if name_of(x) in RESERVED:
                raise InvalidModel("derivation.reserved", name=name_of(x))
            self.symbols.setdefault(name_of(x), x)
        weight = self.matched(weight)
        self.effort += _EFFORT_OF_AN_EXPRESSION
        if isinstance(value, sp.Basic) and value.has(sp.Float):
            self.rounded.add(weight)
        return sp.S.Zero if self.sign(weight) is None and is_zero(weight) else weight

    def matched(self, expression: Any) -> Any:
        """The expression in the chain's own symbols, wherever it has one of that name."""
        ours = {x: self.symbols.get(name_of(x), x) for x in expression.free_symbols}
        return expression.xreplace({x: y for x, y in ours.items() if x != y})

    def sign(self, weight: Weight) -> bool | None:
        """Whether it is positive, if the symbols being positive settles that."""
        if isinstance(weight, float):
            return weight > 0
        if weight.is_Rational:
            return bool(weight.p > 0)
        if weight not in self._signs:
            number, rest = weight.as_coeff_Mul()
            if number is sp.S.One:
                assumed = as_positive(rest)
                known = assumed.is_positive or (False if assumed.is_negative else None)
            elif (known := self.sign(rest)) is not None:
                known = known == (number.p > 0)
            self._signs[weight] = known
        return self._signs[weight]

    def conditions(self, weights: Iterable[Weight]) -> list[Any]:
        """What the symbols must satisfy for these weights to be positive."""
        doubtful = [x for x in dict.fromkeys(weights) if self.sign(x) is None]
        return [sp.Gt(as_positive(x), 0) for x in doubtful]


def positive(symbol: sp.Symbol) -> sp.Symbol:
    """The symbol of that name which is known to be positive."""
    if symbol.is_positive:
        return symbol
    return type(symbol)(symbol.name, positive=True, integer=symbol.is_integer)


def as_positive(expression: Any) -> Any:
    return expression.xreplace({x: positive(x) for x in expression.free_symbols if x.is_Symbol})


@lru_cache(maxsize=4096, typed=True)
def exact_weight(weight: Weight) -> sp.Expr:
    return exact(weight) if isinstance(weight, float) else weight
