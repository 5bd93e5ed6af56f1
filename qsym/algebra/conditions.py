"""Conditions on the parameters, written without fractions: ``λ < cμ``."""

from functools import lru_cache
from typing import Any

import sympy as sp

from qsym.algebra.tidy import size


@lru_cache(maxsize=1024)
def plain_condition(condition: Any) -> Any:
    """The same condition, with positive factors removed and no minus sign.

    >>> from qsym.symbols import c, lam, mu
    >>> plain_condition(lam / (c * mu) < 1)
    lambda < c*mu
    """
    if isinstance(condition, sp.And | sp.Or):
        return condition.func(*map(plain_condition, condition.args))
    if not condition.is_Relational or size(condition) > 200 or condition.has(sp.oo):
        return condition
    if isinstance(condition, sp.Gt | sp.Ge):
        condition = condition.reversed
    sign_matters = not isinstance(condition, sp.Eq | sp.Ne)
    top, bottom = sp.fraction(sp.factor(condition.lhs - condition.rhs))
    if sign_matters and not bottom.is_positive:
        return condition
    gap = sp.expand_mul(sp.Mul(*(x for x in sp.Mul.make_args(top) if not x.is_positive)))
    minus, plus = sp.sift(sp.Add.make_args(gap), sp.Expr.could_extract_minus_sign, binary=True)
    left, right = sp.Add(*plus), -sp.Add(*minus)
    if not sign_matters and _leads(right, left):
        left, right = right, left
    if len(gap.free_symbols) == 1 and left.is_Number != right.is_Number:
        scale = (right if left.is_Number else left).as_coeff_Mul()[0]
        left, right = left / scale, right / scale
    written = condition.func(left, right)
    return written.reversed if written.is_Relational and left.is_Number else written


def _leads(one: Any, other: Any) -> bool:
    """The arrival rate is written first, and a number last."""

    def rank(side: Any) -> tuple[bool, bool, int]:
        return side.is_Number, all(x.name != "lambda" for x in side.free_symbols), size(side)

    return rank(one) < rank(other)
