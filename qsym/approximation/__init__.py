"""Approximations of a stationary law, each with its error."""

from qsym.approximation.expansion import taylor
from qsym.approximation.extrapolation import extrapolate
from qsym.approximation.stability import perturbation
from qsym.approximation.truncation import truncate

__all__ = ["extrapolate", "perturbation", "taylor", "truncate"]
