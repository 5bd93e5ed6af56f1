"""Queues that are birth-death processes: M/M/c/K/N, with or without impatience."""

from qsym.queues.markovian.model import MarkovianQueue as build

__all__ = ["build"]
