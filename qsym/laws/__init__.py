"""Laws of durations and of counts, with their moments, transforms and tails."""

from qsym.laws.continuous import (
    Deterministic,
    Erlang,
    Exponential,
    Gamma,
    HyperExponential,
    Uniform,
)
from qsym.laws.general import General
from qsym.laws.phase_type import PhaseType

__all__ = [
    "Deterministic",
    "Erlang",
    "Exponential",
    "Gamma",
    "General",
    "HyperExponential",
    "PhaseType",
    "Uniform",
]
