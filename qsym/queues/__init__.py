"""Queues in Kendall's notation, one package for each family of methods."""

from qsym.queues.factory import queue
from qsym.queues.littles_law import little
from qsym.queues.model import Queue

__all__ = ["Queue", "little", "queue"]
