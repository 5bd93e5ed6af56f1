"""Exact numbers from floats and other Python values."""

import math
import numbers
from decimal import Decimal
from fractions import Fraction
from typing import Any

import sympy as sp

from qsym.errors import InvalidModel


def simplest_fraction(x: float) -> Fraction:
    """The fraction with the least denominator that rounds to ``x``.

    >>> simplest_fraction(0.1), simplest_fraction(2 / 3)
    (Fraction(1, 10), Fraction(2, 3))
    """
    if x < 0:
        return -simplest_fraction(-x)
    typed = Decimal(repr(x))
    if x == int(x):
        return Fraction(typed)
    top, bottom = x.as_integer_ratio()
    (a, b), (c, d) = (math.nextafter(x, end).as_integer_ratio() for end in (0, math.inf))
    simplest = _simplest_between(
        top * b + a * bottom, 2 * bottom * b, top * d + c * bottom, 2 * bottom * d
    )
    # Near 1e-20 many fractions round alike, and 1/10**20 is simpler than 1/99999999999999998…
    short = len(typed.as_tuple().digits) <= 8
    return Fraction(typed) if short and simplest.denominator > 10**12 else simplest


def _simplest_between(a: int, b: int, c: int, d: int) -> Fraction:
    """The simplest fraction strictly between a/b and c/d, by their continued fractions."""
    p, q, older_p, older_q = 1, 0, 0, 1
    while True:
        whole = a // b
        if (whole + 1) * d < c:
            return Fraction((whole + 1) * p + older_p, (whole + 1) * q + older_q)
        p, q, older_p, older_q = whole * p + older_p, whole * q + older_q, p, q
        a, b, c, d = d, c - whole * d, b, a - whole * b


def exact(value: Any) -> Any:
    """A number or SymPy object with no float left in it. Text is for ``notation`` to read."""
    if isinstance(value, sp.Basic):
        return value.xreplace({x: _exact_float(x) for x in value.atoms(sp.Float)})
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
        raise InvalidModel("errors.not_a_number", given=repr(value)[:60])
    if isinstance(value, numbers.Rational):
        return sp.Rational(int(value.numerator), int(value.denominator))
    if math.isnan(value):
        raise InvalidModel("errors.not_a_number", given="nan")
    if math.isinf(value):
        return sp.oo if float(value) > 0 else -sp.oo
    return exact(Fraction(value) if isinstance(value, Decimal) else simplest_fraction(float(value)))


def _exact_float(x: sp.Float) -> sp.Expr:
    in_range = x == 0 or 1e-300 < abs(x) < 1e300
    return exact(float(x)) if in_range else sp.Rational(x)
