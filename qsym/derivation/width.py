"""How much of a line a typeset expression takes, in characters."""

from typing import Any

import sympy as sp

from qsym.derivation.ordering import fraction, is_negated
from qsym.derivation.printing import text


def typeset_width(e: Any) -> float:
    if e.is_Matrix:
        return 2 + sum(2 + max(map(typeset_width, column)) for column in e.T.tolist())
    if e.is_Add:
        return sum(map(typeset_width, e.args)) + 2.5 * (len(e.args) - 1)
    if e.is_Rational:
        return float(max(len(str(e.p)), len(str(e.q))))
    if e.is_Mul or e.is_Pow and is_negated(e.exp):
        above, below = fraction(-e if is_negated(e) else e)
        beside = sum(typeset_width(x) for x in above if isinstance(x, sp.Sum))
        above = [x for x in above if not isinstance(x, sp.Sum)]
        return beside + max(sum(map(_as_factor, side)) for side in (above, below))
    if e.is_Pow:
        return _as_factor(e.base) + 0.6 * typeset_width(e.exp)
    if isinstance(e, sp.Sum | sp.Product | sp.Integral):
        return 4 * len(e.limits) + _as_factor(e.function)
    if isinstance(e, sp.Piecewise):
        return 4 + sum(max(map(typeset_width, column)) for column in zip(*e.args, strict=True))
    return 0.85 * len(text(e)) + 0.2


def _as_factor(e: Any) -> float:
    return typeset_width(e) + (2 if e.is_Add else 0.2 if e.is_Symbol else 1.2)
