"""The form in which a tail or a transform is written: a sum of decaying exponentials."""

from typing import Any

import sympy as sp

from qsym.algebra.tidy import size, tidy

_MOST_GATHERED = 1500
_HIGHEST_POWER = 60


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
    if formula.is_number and any(x.exp.has(sp.exp) for x in formula.atoms(sp.exp)):
        return sp.factor_terms(formula)
    terms = {
        _factored(k): _coefficient(x) for k, x in _exponentials(formula, formula.is_Add).items()
    }
    first, *others = [x for x in terms.values() if x != 0] or [sp.S.Zero]
    if others and all(tidy(x / first).is_Integer for x in others):
        bracket = sp.Add(*(tidy(x / first) * sp.exp(exponent) for exponent, x in terms.items()))
        return -first * -bracket if first.could_extract_minus_sign() else first * bracket
    return sp.Add(*(x * sp.exp(exponent) for exponent, x in terms.items()))


def _factored(exponent: Any) -> Any:
    return exponent if exponent.is_number else neat(exponent)


def _coefficient(e: Any) -> Any:
    if e.is_number and not e.has(sp.exp, sp.Sum, sp.Integral):
        return sp.expand(e)
    raised = any(x.base.has(sp.exp) and not x.exp.is_negative for x in e.atoms(sp.Pow))
    return e if raised else tidy(e)


def _exponentials(e: Any, powers: bool) -> dict[Any, Any]:
    """The coefficient of each exponential, by its exponent. ``powers`` of sums may be expanded."""
    if isinstance(e, sp.exp):
        return {sp.expand_mul(e.exp): sp.S.One}
    pairs = [(sp.S.Zero, e)]
    if e.has(sp.exp) and e.is_Add:
        pairs = [pair for term in e.args for pair in _exponentials(term, powers).items()]
    elif e.has(sp.exp) and e.is_Mul:
        left, right = (_exponentials(x, powers).items() for x in e.as_two_terms())
        pairs = [(a + b, x * y) for a, x in left for b, y in right]
    elif e.has(sp.exp) and powers and e.is_Pow and e.exp.is_Integer and 1 < e.exp <= _HIGHEST_POWER:
        return _exponentials(sp.expand_multinomial(e, deep=False), False)
    groups: dict[Any, Any] = {}
    for exponent, coefficient in pairs:
        groups[exponent] = groups.get(exponent, sp.S.Zero) + coefficient
    return groups
