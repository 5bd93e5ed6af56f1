"""Sample paths of any model, and estimates with their confidence intervals."""

from qsym.simulation.dispatch import simulate

__all__ = ["simulate"]
