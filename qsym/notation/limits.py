"""The limits on typed formulas, checked before SymPy starts the work that they forbid.

SymPy evaluates as it builds: it would expand ``9^9^9^9``, and to learn the sign of a
polynomial it looks for its roots. So each operation is sized first.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import sympy as sp

from qsym.algebra.equivalence_values import Evaluator
from qsym.errors import LimitExceeded

LONGEST = 20_000
DEEPEST = 40
MOST_DIGITS = 4_000  # Python refuses to print an integer of more than 4,300 digits
LARGEST_EXPONENT = 10**15

_MOST_DIGITS_UNDER_ROOT = 100
_MOST_DIGITS_TO_FACTOR = 20
_EASY_DEGREE = 12
_EASY_DEPTH = 7


def check_length(text: str) -> None:
    if len(text) > LONGEST:
        raise LimitExceeded("notation.too_long", length=len(text), limit=LONGEST)


def check_digits(digits: float) -> None:
    if digits > MOST_DIGITS:
        raise LimitExceeded("notation.too_large", limit=MOST_DIGITS)


def checked(expression: Any) -> Any:
    """The expression, if no number in it is too long."""
    check_digits(_longest_number(expression))
    return expression


def check_power(base: sp.Expr, exponent: sp.Expr) -> None:
    size = _size(exponent)
    check_digits(_height(base) * size)
    # SymPy turns exp(k log b) into b**k.
    for logarithm in exponent.atoms(sp.log):
        check_digits(_height(logarithm.args[0]) * size * _inner_exponent(base))
    if size * _inner_exponent(base) > LARGEST_EXPONENT:
        raise LimitExceeded("notation.exponent_too_large", limit="10¹⁵")
    if not exponent.is_Integer and _height(base) > _MOST_DIGITS_UNDER_ROOT:  # SymPy factors it
        raise LimitExceeded("notation.root_too_large", limit=_MOST_DIGITS_UNDER_ROOT)


def check_product(factors: Sequence[sp.Expr]) -> None:
    """SymPy gathers roots of numbers under one sign, then factors what is there."""
    parts = (part for factor in factors for part in sp.Mul.make_args(factor))
    roots = {x for x in parts if x.is_Pow and x.base.is_Rational and x.exp.is_Rational}
    if sum(_digits(x.base) for x in roots) > _MOST_DIGITS_UNDER_ROOT:
        raise LimitExceeded("notation.root_too_large", limit=_MOST_DIGITS_UNDER_ROOT)


def prime_powers(number: sp.Rational) -> dict[int, int]:
    if _digits(number) > _MOST_DIGITS_TO_FACTOR:
        raise LimitExceeded("notation.root_too_large", limit=_MOST_DIGITS_TO_FACTOR)
    return sp.factorrat(number)


def check_call(function: Any, arguments: Sequence[sp.Expr]) -> None:
    sizes = [_size(x) if x.is_number else 0.0 for x in arguments]
    if function in (sp.factorial, sp.gamma, sp.loggamma):
        check_digits(math.lgamma(min(sizes[0], 1e9) + 1) / math.log(10))
    elif function is sp.binomial and all(x.is_Integer and x >= 0 for x in arguments):
        top, chosen = (int(x) for x in arguments)
        chosen = min(chosen, top - chosen, 10**6)
        if chosen > 0:
            check_digits(chosen * (math.log10(top) - math.log10(chosen)))
    elif function in (sp.floor, sp.ceiling, sp.sin, sp.cos, sp.tan, sp.Mod):
        if any(size > 1e100 for size in sizes):
            check_digits(math.inf)
    elif function in (sp.sinh, sp.cosh, sp.tanh):
        check_power(sp.E, arguments[0])
    elif function in SPECIAL and max(sizes) > LARGEST_EXPONENT:
        raise LimitExceeded("notation.argument_too_large", limit="10¹⁵")


# SymPy writes these out term by term when an argument is a whole number.
SPECIAL = {
    getattr(sp, name)
    for name in "binomial beta lowergamma uppergamma besseli besselj besselk polylog expint zeta "
    "polygamma RisingFactorial FallingFactorial harmonic erf erfc Ei LambertW".split()
}


def is_easy(expression: Any) -> bool:
    """Whether SymPy can be left to reason about the sign and the value of the expression."""
    if not expression.is_Rational and _longest_number(expression) > _MOST_DIGITS_UNDER_ROOT:
        return False
    return _degree(expression) <= _EASY_DEGREE and _depth(expression) <= _EASY_DEPTH


def _digits(number: sp.Rational) -> float:
    return math.log10(max(abs(number.p), number.q))


@lru_cache(maxsize=4096)
def _longest_number(e: Any) -> float:
    return _digits(e) if e.is_Rational else max(map(_longest_number, e.args), default=0.0)


@lru_cache(maxsize=4096)
def _depth(e: Any) -> int:
    if isinstance(e, sp.Sum | sp.Product | sp.Integral | sp.hyper) or e.func in SPECIAL:
        return _EASY_DEPTH + 1
    return 1 + max(map(_depth, e.args), default=0)


@lru_cache(maxsize=4096)
def _degree(e: Any) -> float:
    """A bound on the degree, once everything is over one denominator."""
    if e.is_Atom:
        return float(e.is_Symbol)
    if e.is_Pow and e.exp.is_Rational:
        return _degree(e.base) * max(1.0, _size(e.exp))
    return sum(map(_degree, e.args))


def _size(e: sp.Expr) -> float:
    """The absolute value of a number; for a formula, a bound on its coefficients."""
    if e.is_Rational:
        return abs(e.p) / e.q if abs(e.p) < e.q * 10**300 else 1e300
    if e.is_Atom and e.is_infinite:
        return 1.0
    if e.is_number:
        value = Evaluator(work=250_000).value(e, {}, bits=96)
        return 1e300 if value is None else float(min(abs(value), 1e300))
    if e.is_Mul:
        return min(math.prod(map(_size, e.args)), 1e300)
    return min(sum(map(_size, e.args)), 1e300) if e.is_Add else 1.0


def _height(e: sp.Expr) -> float:
    """The digits that each unit of an exponent on ``e`` would add."""
    if e.is_Rational:
        return _digits(e)
    if e.is_Pow:
        return _height(e.base) * _size(e.exp)
    if e.is_Add:
        return max(map(_height, e.args)) if e.is_number else 0.0
    return sum(map(_height, e.args)) if e.is_Mul else 0.0


def _inner_exponent(base: sp.Expr) -> float:
    return max(1.0, *(_size(factor.as_base_exp()[1]) for factor in sp.Mul.make_args(base)))
