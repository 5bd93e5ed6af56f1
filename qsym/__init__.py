"""Queueing theory, derived step by step."""

from qsym import laws as laws
from qsym.processes.chains import CTMC as CTMC
from qsym.processes.chains import DTMC as DTMC
from qsym.teaching.exercise import Exercise as Exercise
