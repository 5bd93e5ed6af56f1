"""Queues fed by a renewal process, and those with several servers and a general service."""

from qsym.queues.general_arrivals.model import build

__all__ = ["build"]
