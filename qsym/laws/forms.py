"""The form in which a tail or a transform is written: a sum of decaying exponentials."""

from typing import Any

import sympy as sp

from qsym.algebra.tidy import size, tidy

_MOST_GATHERED = 1500


def neat(formula: Any) -> Any:
    """As ``tidy``, but an exponential is never factored out of a sum of them.

    >>> from qsym.symbols import t
    >>> neat(sp.exp(-2 * t) * (2 * sp.exp(t) - 1))
    2*exp(-t) - exp(-2*t)
    """
    if isinstance(formula, sp.Piecewise):
        return sp.Piecewise(*((neat(x), where) for x, where in formula.args))
    if not isinstance(formula, sp.Expr) or formula.has(sp.Float) or size(formula) > _MOST_GATHERED:
        return formula
    if not formula.has(sp.exp):
        return tidy(formula)
    groups: dict[Any, Any] = {}
    for exponent, coefficient in _exponentials(formula):
        groups[exponent] = groups.get(exponent, 0) + coefficient
    terms = {_factored(exponent): tidy(x) for exponent, x in groups.items()}
    first, *others = (x for x in terms.values() if x != 0) if any(terms.values()) else [sp.S.Zero]
    if others and all(tidy(x / first).is_Integer for x in others):
        bracket = sp.Add(*(tidy(x / first) * sp.exp(exponent) for exponent, x in terms.items()))
        return -first * -bracket if first.could_extract_minus_sign() else first * bracket
    return sp.Add(*(x * sp.exp(exponent) for exponent, x in terms.items()))


def _factored(exponent: Any) -> Any:
    return exponent if exponent.is_number else tidy(exponent)


def _exponentials(e: Any) -> list[tuple[Any, Any]]:
    """The expression as a sum of coefficients times exponentials."""
    if isinstance(e, sp.exp):
        return [(sp.expand(e.exp), sp.S.One)]
    if e.has(sp.exp) and e.is_Add:
        return [pair for term in e.args for pair in _exponentials(term)]
    if e.has(sp.exp) and e.is_Mul:
        left, right = map(_exponentials, e.as_two_terms())
        return [(a + b, x * y) for a, x in left for b, y in right]
    return [(sp.S.Zero, e)]
