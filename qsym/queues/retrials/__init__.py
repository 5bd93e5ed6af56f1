"""Queues in which a customer who finds no place joins an orbit, and tries again later."""

from qsym.queues.retrials.model import build

__all__ = ["build"]
