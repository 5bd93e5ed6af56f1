"""Markov chains in discrete and continuous time, finite or countable."""

from qsym.processes.chains.model import CTMC, DTMC

__all__ = ["CTMC", "DTMC"]
