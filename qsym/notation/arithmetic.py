"""SymPy's operations, each kept within the limits on typed formulas."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import sympy as sp

from qsym.notation import limits
from qsym.notation.limits import checked, is_easy


def number(digits: str) -> sp.Rational:
    """A decimal, exactly.

    >>> number("5.1e-2")
    51/1000
    """
    mantissa, _, exponent = digits.lower().partition("e")
    limits.check_digits(max(len(mantissa), len(exponent)))
    limits.check_digits(len(mantissa) + abs(int(exponent or 0)) - 1)
    value = Fraction(digits)
    return sp.Rational(value.numerator, value.denominator)


def total(terms: Sequence[sp.Expr]) -> sp.Expr:
    return _by_halves(sp.Add, terms)


def product(factors: Sequence[sp.Expr]) -> sp.Expr:
    if len(factors) <= 8:  # in one go, so that 2*(x + 1)*y is not expanded
        return checked(sp.Mul(*factors))
    return _by_halves(sp.Mul, factors)


def _by_halves(operation: Any, operands: Sequence[sp.Expr]) -> sp.Expr:
    """Numbers that grow too long are caught before they have all been combined."""
    if len(operands) <= 8:
        return checked(operation(*operands))
    half = len(operands) // 2
    halves = _by_halves(operation, operands[:half]), _by_halves(operation, operands[half:])
    return checked(operation(*halves))


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    limits.check_power(base, exponent)
    easy = exponent.is_Integer or (is_easy(base) and is_easy(exponent))
    if base is sp.E:
        return checked(sp.exp(exponent, evaluate=easy))
    return checked(sp.Pow(base, exponent, evaluate=easy))


def applied(function: Any, arguments: Sequence[sp.Expr]) -> Any:
    first, last = arguments[0], arguments[-1]
    if function is sp.exp:
        return power(sp.E, first)
    if function in (sp.sqrt, sp.cbrt, sp.root):
        order = {sp.sqrt: sp.Integer(2), sp.cbrt: sp.Integer(3)}.get(function, last)
        return power(first, power(order, sp.Integer(-1)))
    if function is sp.log and len(arguments) == 2 and not (first.is_Rational and last.is_Rational):
        return applied(sp.log, [first]) / applied(sp.log, [last])
    limits.check_call(function, arguments)
    easy = all(map(is_easy, arguments))
    if function is sp.binomial and first.is_Integer and last.is_Integer and first >= 0:
        return checked(sp.binomial(first, last))
    if function in limits.SPECIAL:
        easy = easy and all(abs(x) <= 30 for y in arguments for x in y.atoms(sp.Rational))
    return checked(function(*arguments, evaluate=easy))


def related(relation: str, left: sp.Expr, right: sp.Expr) -> Any:
    return sp.Rel(left, right, relation, evaluate=is_easy(left) and is_easy(right))
