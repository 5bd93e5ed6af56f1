"""Queueing theory, derived step by step."""

from qsym.teaching.exercise import Exercise as Exercise
