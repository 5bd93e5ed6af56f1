"""Queueing theory, derived step by step."""

from qsym import laws as laws
from qsym.processes.birth_death import BirthDeath as BirthDeath
from qsym.processes.chains import CTMC as CTMC
from qsym.processes.chains import DTMC as DTMC
from qsym.processes.points import AlternatingProcess as AlternatingProcess
from qsym.processes.points import BernoulliProcess as BernoulliProcess
from qsym.processes.points import PoissonProcess as PoissonProcess
from qsym.processes.points import RenewalProcess as RenewalProcess
from qsym.teaching.exercise import Exercise as Exercise
