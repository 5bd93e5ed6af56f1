"""Integrals to infinity, in a form that a check can evaluate.

``value_at`` has no value for an exponential as far out as its quadrature goes. So the bound is
replaced by one that prints as ∞ and stands for the time after which the integrand is negligible.
"""

from dataclasses import replace
from typing import Any

import sympy as sp

from qsym.derivation.equation import Equation

FAR = sp.Function("∞", key="@∞")
_NEGLIGIBLE_EXPONENT = 150


def bounded(line: Equation) -> Equation:
    def member(x: Any) -> Any:
        if not isinstance(x, sp.Expr):
            return x
        return x.xreplace({y: _bounded(y) for y in x.atoms(sp.Integral) if y.limits[0][2] is sp.oo})

    return replace(line, members=tuple(map(member, line.members)))


def _bounded(integral: Any) -> Any:
    (t, low, _), ends = integral.limits[0], []
    for x in integral.function.atoms(sp.exp, sp.uppergamma, sp.erfc):
        for term in sp.Add.make_args(sp.collect(sp.expand(x.args[-1]), t)):
            scale, power = term.as_coeff_exponent(t)
            if power.is_positive and not scale.has(t):
                ends.append((_NEGLIGIBLE_EXPONENT / abs(scale)) ** (1 / power))
    return sp.Integral(integral.function, (t, low, FAR(low + sp.Add(*ends)))) if ends else integral
