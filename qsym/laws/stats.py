"""Variables of ``sympy.stats``, read as laws."""

from collections.abc import Callable
from typing import Any

import sympy as sp

from qsym.errors import InvalidModel
from qsym.laws.combined import Mixture, Sum
from qsym.laws.continuous import Deterministic, Erlang, Exponential, Gamma, Uniform
from qsym.laws.counting import Binomial, Geometric, Poisson
from qsym.laws.extremes import Maximum, Minimum
from qsym.laws.law import TIME, Law
from qsym.laws.named_density import NamedDensity
from qsym.wording import message


def _gamma(shape: Any, scale: Any) -> Law:
    return (Erlang if shape.is_integer else Gamma)(shape, 1 / scale)


_OURS: dict[str, Callable[..., Law]] = {
    "Exponential": Exponential,
    "Gamma": _gamma,
    "ChiSquared": lambda degrees: _gamma(degrees / 2, sp.S(2)),
    "Uniform": Uniform,
    "Poisson": Poisson,
    "Geometric": Geometric,
}


def from_stats(expression: Any) -> Law:
    """A variable, a multiple of one, or a sum, minimum or maximum of different variables."""
    from sympy.stats.rv import RandomSymbol

    if isinstance(expression, RandomSymbol):
        return _of_distribution(expression)
    uses = [x.atoms(RandomSymbol) for x in expression.args]
    if not any(uses):
        return Deterministic(expression)
    independent = sum(map(len, uses)) == len(set().union(*uses))
    for kind, combined in ((sp.Add, Sum), (sp.Min, Minimum), (sp.Max, Maximum)):
        if isinstance(expression, kind) and independent:
            return combined(*map(from_stats, expression.args))
    if expression.is_Mul and sum(map(bool, uses)) == 1:
        random = next(x for x, used in zip(expression.args, uses, strict=True) if used)
        law, scale = from_stats(random), expression / random
        if not isinstance(law, Exponential | Gamma | Uniform):
            raise InvalidModel("laws.stats_expression", given=str(expression)[:60])
        return law._changed([x.value * scale**x.power for x in law._values], None)
    raise InvalidModel("laws.stats_expression", given=str(expression)[:60])


def _of_distribution(variable: Any) -> Law:
    distribution = getattr(variable.pspace, "distribution", None)
    name = type(distribution).__name__.removesuffix("Distribution")
    if distribution is None:
        raise InvalidModel("laws.stats_expression", given=str(variable)[:60])
    if name in _OURS:
        return _OURS[name](*distribution.args)
    if name in ("Binomial", "Bernoulli") and distribution.args[-2:] == (1, 0):
        return Binomial(distribution.n if name == "Binomial" else 1, distribution.p)
    if variable.pspace.is_Finite and isinstance(masses := distribution.dict, dict | sp.Dict):
        return Mixture(list(masses.values()), list(masses.keys()))
    if variable.pspace.is_Continuous and isinstance(support := distribution.set, sp.Interval):
        if support.inf.is_extended_negative:
            raise InvalidModel("laws.stats_negative", name=name)
        shape = distribution.pdf(TIME), support.inf, support.sup
        return NamedDensity(message("laws.named_density", name=name), shape)
    raise InvalidModel("laws.stats_unknown", name=name)
