"""A rational function of symbols, in lowest terms and factored."""

from functools import cache, lru_cache
from importlib.util import find_spec
from typing import Any

import sympy as sp
from sympy.core.mul import _keep_coeff

from qsym.algebra.ratios import Field, factor_list


@lru_cache(maxsize=4096)
def factored(rational: Any) -> Any:
    """What ``sympy.factor`` gives, some ten times sooner where python-flint is installed.

    >>> x, y = sp.symbols("x y")
    >>> factored((y**3 - x**2 * y) / (2 * x + 2 * y))
    -y*(x - y)/2
    """
    if rational.is_Atom:
        return rational
    if not _has_flint():
        return sp.factor(sp.cancel(sp.together(rational)))
    field = Field([rational])
    ratio = field(rational)
    if not ratio:
        return sp.S.Zero
    order = [field.variables.index(x) for x in sp.Poly(sp.Add(*field.variables)).gens]
    number, factors = sp.S.One, []
    for polynomial, side in ((ratio.numerator, 1), (ratio.denominator, -1)):
        content, pieces = factor_list(polynomial)
        number *= sp.Integer(int(content)) ** side
        for piece, power in pieces:
            # The sign is SymPy's, so that a result does not depend on what is installed.
            _, leading = max(piece.terms(), key=lambda term: [term[0][k] for k in order])
            sign = 1 if leading > 0 else -1
            number *= sign ** int(power)
            factors.append(field.expanded(sign * piece) ** (side * int(power)))
    return _keep_coeff(number, sp.Mul(*factors))


@cache
def _has_flint() -> bool:
    return find_spec("flint") is not None
