"""The shapes in which textbooks write the formulas of M/G/1: ``ρ + λ²E[S²]/(2(1 − ρ))``."""

from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from qsym.algebra.ratios import Field
from qsym.algebra.tidy import size

_LIGHT_TRAFFIC = {"lambda": 0.011, "rho": 0.013, "mu": 1.7, "nu": 1.9, "z": 0.5, "s": 0.5}
_LARGEST_FACTORED = 400


def factored(expression: Any) -> Any:
    """A product of brackets that are positive in light traffic."""
    if (
        expression.is_Atom
        or expression.has(sp.Float, sp.oo)
        or size(expression) > _LARGEST_FACTORED
    ):
        return expression
    return turned(Field([expression])(expression).expression())


def turned(product: Any) -> Any:
    sign, factors = 1, []
    for factor in sp.Mul.make_args(product):
        base, power = factor.as_base_exp()
        if base.is_Add and power.is_Integer and _is_negative(base):
            sign, factor = sign * (-1) ** (int(power) % 2), (-base) ** power
        factors.append(factor)
    return sp.Mul(sign, *factors)


def _is_negative(bracket: Any) -> bool:
    def typical(e: Any) -> Any:
        is_transform = "*" in e.name
        return 1 / (1 + e.args[0] / 10) if is_transform else e.args[0] ** 2

    point = {
        x: sp.S(2 if x.is_integer else _LIGHT_TRAFFIC.get(x.name.partition("_")[0], 0.3))
        for x in bracket.free_symbols
    }
    value = bracket.xreplace(point).replace(lambda e: isinstance(e, AppliedUndef), typical)
    return bool(value.is_extended_negative)


def termwise(expression: Any) -> Any:
    """Each term of a sum factored, without gathering them, and each factor of a product."""
    if expression.is_Add:
        return sp.Add(*map(termwise, expression.args))
    return turned(sp.Mul(*map(factored, sp.Mul.make_args(expression))))


def length(expression: Any) -> int:
    """The room that a formula takes. A fraction inside a bracket makes it tall."""
    terms = (x for bracket in expression.atoms(sp.Add) for x in bracket.args)
    return size(expression) + 3 * sum(not sp.denom(x).is_Number for x in terms)


def merged(terms: list[Any]) -> Any:
    """The sum, in which two terms become one wherever that is as short as one of them."""
    kept: list[Any] = []
    for term in terms:
        for other in kept:
            if size(both := factored(term + other)) <= max(size(term), size(other)):
                kept.remove(other)
                term = both
                break
        kept.append(term)
    return sp.Add(*kept)


def by_moments(formula: Any, moments: list[Any]) -> Any:
    """One term for each product of these moments, in a formula that is a polynomial in them."""
    used = [x for x in moments if formula.has(x)]
    top, bottom = sp.fraction(sp.together(formula))
    if not used or bottom.has(*used):
        return factored(formula)
    terms = sp.Poly(top, *used).terms()
    return sp.Add(
        *(
            factored(weight / bottom) * sp.Mul(*(x**k for x, k in zip(used, powers, strict=True)))
            for powers, weight in terms
        )
    )
