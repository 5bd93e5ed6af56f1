"""Laws of durations and of counts, with their moments, transforms and tails."""

from qsym.laws.combined import Mixture, RandomSum, Sum
from qsym.laws.continuous import (
    Deterministic,
    Erlang,
    Exponential,
    Gamma,
    HyperExponential,
    Uniform,
)
from qsym.laws.counting import Binomial, Geometric, Poisson
from qsym.laws.extremes import Maximum, Minimum
from qsym.laws.general import General
from qsym.laws.law import as_law
from qsym.laws.phase_type import PhaseType

__all__ = [
    "Binomial",
    "Deterministic",
    "Erlang",
    "Exponential",
    "Gamma",
    "General",
    "Geometric",
    "HyperExponential",
    "Maximum",
    "Minimum",
    "Mixture",
    "PhaseType",
    "Poisson",
    "RandomSum",
    "Sum",
    "Uniform",
    "as_law",
]
