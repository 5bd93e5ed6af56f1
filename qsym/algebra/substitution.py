"""Putting values into a formula exactly, within limits of size."""

import math
from collections.abc import Mapping
from typing import Any

import mpmath as mp
import sympy as sp

from qsym.algebra.integrals import integral
from qsym.algebra.precise import Undefined, value_at
from qsym.errors import LimitExceeded

# Python refuses to print an integer of more than 4,300 digits.
MOST_DIGITS = 4200
MOST_TERMS = 2000
_MOST_SYMBOLIC_TERMS = 12
_MOST_BITS = MOST_DIGITS * math.log2(10)


def put_in(formula: Any, values: Mapping[Any, Any]) -> Any:
    """The formula with the values in it, and the sums that have become finite written out.

    >>> from qsym.symbols import c, n, rho
    >>> put_in(sp.Sum(rho**n / sp.factorial(n), (n, 0, c)), {c: sp.S(2), rho: sp.S(3)})
    17/2
    """
    if not values:
        return formula
    result = _rebuilt(formula, values)
    if any(_bits(x) > _MOST_BITS for x in result.atoms(sp.Rational)):
        raise _too_large()
    return result


def decimal(number: Any) -> Any:
    """A real number as a Float, or ``None`` if it has no finite value."""
    try:
        digits = 30
        value: Any = None
        # A closed form may cancel heavily, so the precision rises until the value settles.
        while digits <= 2000:
            with mp.workdps(digits):
                previous, value = value, value_at(number, {})
            series = number.is_Rational or number.has(sp.Sum, sp.Integral)
            if series or previous is not None and abs(value - previous) <= 1e-17 * abs(value):
                break
            digits *= 2
    except (Undefined, LimitExceeded):
        return None
    if isinstance(value, bool) or not mp.isfinite(value) or abs(mp.im(value)) > 1e-20 * abs(value):
        return None
    return sp.Float(mp.re(value), 17)


def _rebuilt(e: Any, values: Mapping[Any, Any]) -> Any:
    if e.is_Atom or not e.args:
        return values.get(e, e)
    if isinstance(e, sp.MatrixBase):
        return e.applyfunc(lambda x: _rebuilt(x, values))
    if isinstance(e, sp.Sum | sp.Product):
        return _written_out(e, values)
    if isinstance(e, sp.Piecewise):
        branches = [(value, _rebuilt(where, values)) for value, where in e.args]
        live = [pair for pair in branches if pair[1] is not sp.false]
        last = next((k for k, pair in enumerate(live) if pair[1] is sp.true), len(live))
        return sp.Piecewise(
            *((_rebuilt(value, values), where) for value, where in live[: last + 1])
        )
    arguments = [_rebuilt(x, values) for x in e.args]
    _refuse_if_huge(e, arguments)
    if isinstance(e, sp.Integral) and len(e.limits) == 1:
        found = integral(arguments[0], *arguments[1])
        return e.func(*arguments) if found.conditions else found.value
    return e.func(*arguments)


def _written_out(e: Any, values: Mapping[Any, Any]) -> Any:
    *inner, (index, low, high) = e.limits
    body = e.func(e.function, *inner) if inner else e.function
    outside = {x: value for x, value in values.items() if x != index}
    low, high = _rebuilt(low, values), _rebuilt(high, values)
    if low.is_Integer and high.is_Integer:
        left = {y for x in body.free_symbols - {index} for y in outside.get(x, x).free_symbols}
        if high - low < (_MOST_SYMBOLIC_TERMS if left else MOST_TERMS):
            parts = [_rebuilt(body, outside | {index: sp.S(k)}) for k in range(low, high + 1)]
            return (sp.Add if isinstance(e, sp.Sum) else sp.Mul)(*parts)
        if not left:
            raise _too_large()
    return e.func(_rebuilt(body, outside), (index, low, high))


def _refuse_if_huge(e: Any, arguments: list[Any]) -> None:
    if e.is_Pow and arguments[1].is_Rational:
        coefficient = arguments[0].as_coeff_Mul()[0]
        if (
            coefficient.is_Rational
            and (_bits(coefficient) - 1) * abs(arguments[1]) > 8 * _MOST_BITS
        ):
            raise _too_large()
    counting = sp.factorial | sp.RisingFactorial | sp.FallingFactorial | sp.binomial
    if isinstance(e, counting) and arguments[-1].is_Integer and arguments[-1] > 2 * MOST_TERMS:
        raise _too_large()


def _bits(number: Any) -> int:
    return int(max(abs(number.p), number.q).bit_length())


def _too_large() -> LimitExceeded:
    return LimitExceeded("errors.too_large_for_exact", digits=MOST_DIGITS, terms=MOST_TERMS)
