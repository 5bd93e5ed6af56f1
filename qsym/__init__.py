"""Queueing theory, derived step by step."""

from qsym import laws as laws
from qsym.teaching.exercise import Exercise as Exercise
