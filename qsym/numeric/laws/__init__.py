"""Laws in floats: what ``evaluate`` computes with, and what ``verify`` compares with."""

from qsym.numeric.laws.base import FloatLaw
from qsym.numeric.laws.combined import Extreme, Mixture, RandomSum, sum_of
from qsym.numeric.laws.continuous import (
    Constant,
    FromDensity,
    Gamma,
    PhaseType,
    Transformed,
    Uniform,
    with_moments,
)
from qsym.numeric.laws.counting import Binomial, Hypergeometric, Pascal, Poisson, Tabulated
from qsym.numeric.laws.remaining import Residual, Reweighted

__all__ = [
    "Binomial",
    "Constant",
    "Extreme",
    "FloatLaw",
    "FromDensity",
    "Gamma",
    "Hypergeometric",
    "Mixture",
    "Pascal",
    "PhaseType",
    "Poisson",
    "RandomSum",
    "Residual",
    "Reweighted",
    "Tabulated",
    "Transformed",
    "Uniform",
    "sum_of",
    "with_moments",
]
