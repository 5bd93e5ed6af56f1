"""Laws in floats: what ``evaluate`` computes with, and what ``verify`` compares with."""

from qsym.numeric.laws.base import FloatLaw
from qsym.numeric.laws.combined import Mixture
from qsym.numeric.laws.continuous import (
    Constant,
    Gamma,
    PhaseType,
    Transformed,
    Uniform,
    with_moments,
)

__all__ = [
    "Constant",
    "FloatLaw",
    "Gamma",
    "Mixture",
    "PhaseType",
    "Transformed",
    "Uniform",
    "with_moments",
]
