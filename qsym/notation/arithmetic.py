"""SymPy's operations, each kept within the limits on typed formulas."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import sympy as sp

from qsym.notation import limits
from qsym.notation.limits import checked, is_easy

_HIGHEST_PLAIN_ROOT = 6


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
    limits.check_product(factors)
    return _by_halves(sp.Mul, factors)


def _by_halves(operation: Any, operands: Sequence[sp.Expr]) -> sp.Expr:
    """Numbers that grow too long are caught before they have all been combined."""
    if len(operands) <= 8:
        return checked(operation(*operands))
    half = len(operands) // 2
    halves = _by_halves(operation, operands[:half]), _by_halves(operation, operands[half:])
    return checked(operation(*halves))


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    if exponent == -1 and not _takes_high_root(base, exponent):
        return base**exponent
    limits.check_power(base, exponent)
    if _takes_high_root(base, exponent):
        return _by_primes(base, exponent)
    return _raised(base, exponent)


def _raised(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    easy = exponent.is_Integer or (is_easy(base) and is_easy(exponent))
    if base is sp.E:
        return checked(sp.exp(exponent, evaluate=easy))
    return checked(sp.Pow(base, exponent, evaluate=easy))


def _takes_high_root(base: sp.Expr, exponent: sp.Expr) -> bool:
    """Whether a number ends up under a root of high order, as in ``0.95^0.123456``."""
    for factor in sp.Mul.make_args(base):
        inner_base, inner = factor.as_base_exp()
        if inner_base.is_Rational and abs(inner_base) != 1:
            combined = inner * exponent
            if combined.is_Rational and combined.q > _HIGHEST_PLAIN_ROOT:
                return True
        elif inner_base is sp.E and (inner.has(sp.log) or exponent.has(sp.log)):
            terms = sp.Add.make_args(inner * exponent)
            if any(_is_high_root(*term.as_coeff_Mul()) for term in terms):
                return True
    return False


def _is_high_root(share: sp.Expr, rest: sp.Expr) -> bool:
    """SymPy turns exp(r log b) into b**r."""
    return isinstance(rest, sp.log) and share.is_Rational and share.q > _HIGHEST_PLAIN_ROOT


def _by_primes(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """Given 12**(p/q), SymPy builds a number of about q digits; given a prime, it does not."""
    powers, others = [], []
    for factor in sp.Mul.make_args(base):
        inner_base, inner = factor.as_base_exp()
        if inner_base.is_Rational and inner_base != 0:
            others.append(sp.sign(inner_base) ** inner)
            primes = limits.prime_powers(abs(inner_base)).items()
            powers += [sp.Integer(p) ** (times * inner * exponent) for p, times in primes]
        elif inner_base is sp.E:
            for term in sp.Add.make_args(inner * exponent):
                share, rest = term.as_coeff_Mul()
                high = _is_high_root(share, rest)
                powers.append(power(rest.args[0], share) if high else _raised(sp.E, term))
        else:
            others.append(factor)
    return product([*powers, _raised(sp.Mul(*others), exponent)])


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
        easy = easy and function is not sp.polylog  # which calls simplify on its argument
        easy = easy and all(abs(x) <= 30 for y in arguments for x in y.atoms(sp.Rational))
    return checked(function(*arguments, evaluate=easy))


def related(relation: str, left: sp.Expr, right: sp.Expr) -> Any:
    return sp.Rel(left, right, relation, evaluate=is_easy(left) and is_easy(right))
