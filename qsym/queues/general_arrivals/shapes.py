"""What the laws of a queue are like, which decides the method."""

from typing import Any

import sympy as sp

from qsym import laws
from qsym.algebra.symbols import s
from qsym.algebra.tidy import tidy
from qsym.errors import NoClosedForm
from qsym.laws.law import Law


def plain(law: Law) -> Law:
    """A general law of variance 0 is a constant."""
    if isinstance(law, laws.General) and law._spread == 0:
        return laws.Deterministic(law.mean)
    return law


def is_exponential(law: Law) -> bool:
    return isinstance(law, laws.Gamma) and law._shape == 1


def is_constant(law: Law) -> bool:
    return isinstance(law, laws.Deterministic)


def rate_of(law: Law) -> Any:
    """The inverse of its mean. A gamma law would integrate its density to find it."""
    return law._rate / law._shape if isinstance(law, laws.Gamma) else tidy(1 / law.mean)


def has_no_variance(law: Law) -> bool:
    """Whether its variance is known to be infinite."""
    try:
        return law.variance is sp.oo
    except NoClosedForm:
        return False


def fraction(law: Law) -> tuple[Any, Any] | None:
    """The numerator and the denominator of its transform, if that is rational."""
    try:
        transform = law._laplace(s)
    except NoClosedForm:
        return None
    if not transform.is_rational_function(s):
        return None
    return sp.fraction(sp.factor(transform))


def ends(law: Any) -> tuple[Any, Any]:
    """Bounds on the values that it takes."""
    if isinstance(law, laws.Deterministic | laws.Uniform):
        return law._values[0].value, law._values[-1].value
    if isinstance(law, laws.Mixture | laws.Sum):
        lows, highs = zip(*map(ends, _possible(law)), strict=True)
        if isinstance(law, laws.Sum):
            return sp.Add(*lows), sp.Add(*highs)
        return sp.Min(*lows), sp.Max(*highs)
    return law._support if law._is_discrete else (sp.S.Zero, sp.oo)


def is_multiple(law: Any, slot: Any) -> bool:
    """Whether each of its values is a whole number of slots."""
    if isinstance(law, laws.Deterministic):
        return bool((law.mean / slot).is_integer)
    if isinstance(law, laws.Mixture | laws.Sum):
        return all(is_multiple(x, slot) for x in _possible(law))
    return bool(law._is_discrete and (1 / slot).is_integer)


def _possible(law: Any) -> list[Law]:
    weights = getattr(law, "_weights", [1] * len(law._parts))
    return [part for part, weight in zip(law._parts, weights, strict=True) if weight != 0]
