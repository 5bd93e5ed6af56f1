"""Products of consecutive terms, closed as powers and factorials."""

from functools import lru_cache
from typing import Any

import sympy as sp

from qsym.algebra.pieces import rank


@lru_cache(maxsize=1024)
def close_product(term: Any, k: Any, low: Any, high: Any) -> Any:
    """The product of ``term`` for k from ``low`` to ``high``. What does not close stays.

    >>> from qsym.symbols import n, rho
    >>> k = sp.Symbol("k", integer=True)
    >>> close_product(rho / (k + 1), k, 1, n)
    rho**n/factorial(n + 1)
    """
    low, count = sp.S(low), high - low + 1
    product, stubborn = sp.S.One, sp.S.One
    constant, varying = term.as_independent(k, as_Add=False)
    for factor in sp.Mul.make_args(sp.factor(varying)):
        base, exponent = factor.as_base_exp()
        if not factor.has(k):
            constant *= factor
        elif not base.has(k) and exponent.is_polynomial(k):
            product *= base ** sp.factor(sp.summation(exponent, (k, low, high)))
        elif not exponent.has(k) and not base.diff(k).has(k):
            first = sp.expand_mul(base.xreplace({k: low}))
            if exponent.is_Integer and (first.is_negative or first.is_integer and rank(first) < 0):
                base, constant = -base, constant * (-1) ** exponent
            slope = base.diff(k)
            scale = -slope if slope.could_extract_minus_sign() else slope
            constant *= scale**exponent
            product *= _consecutive(sp.expand_mul(base / scale), k, low, high) ** exponent
        else:
            stubborn *= factor
    left = sp.S.One if stubborn == 1 else sp.Product(stubborn, (k, low, high))
    return cancel_factorials(constant**count * product) * left


def _consecutive(term: Any, k: Any, low: Any, high: Any) -> Any:
    """The product of k + b, or of b − k."""
    first, last = term.xreplace({k: low}), term.xreplace({k: high})
    if term.diff(k) == -1:
        if first.is_integer:
            return sp.factorial(first) / sp.factorial(last - 1)
        return sp.ff(first, high - low + 1)
    if first.is_integer and first.is_positive:
        return sp.factorial(last) / sp.factorial(first - 1)
    return sp.rf(first, high - low + 1)


def cancel_factorials(product: Any) -> Any:
    """(n + 1)!/n! becomes n + 1, and c·(c − 1)! becomes c!; likewise for rising factorials."""
    powers = {}
    for factor in sp.Mul.make_args(product):
        base, exponent = factor.as_base_exp()
        if exponent.is_Integer:
            powers[base] = exponent
    for above in powers:
        for below in powers:
            if powers[above] > 0 > powers[below] and (ratio := _quotient(above, below)) is not None:
                return cancel_factorials(product / above * below * ratio)
        if isinstance(above, sp.factorial):
            following = above.args[0] + 1
            if powers.get(following, 0) * powers[above] > 0:
                change = sp.factorial(following) / (above * following)
                return cancel_factorials(product * change ** sp.sign(powers[above]))
    return product


def _quotient(above: Any, below: Any) -> Any:
    if isinstance(above, sp.factorial) and isinstance(below, sp.factorial):
        gap = above.args[0] - below.args[0]
        return sp.rf(below.args[0] + 1, gap) if gap.is_Integer and abs(gap) <= 4 else None
    if isinstance(above, sp.rf) and isinstance(below, sp.rf) and above.args[1] == below.args[1]:
        (start, count), gap = below.args, above.args[0] - below.args[0]
        if gap.is_Integer and abs(gap) <= 4:
            return sp.rf(start + count, gap) / sp.rf(start, gap)
    return None
