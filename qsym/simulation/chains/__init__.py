"""Markov chains, jump by jump: given as a table or a rule, birth-death, or quasi-birth-death."""

from typing import Any

from qsym.processes.birth_death import BirthDeath
from qsym.processes.chains.model import Chain
from qsym.simulation.chains.birth_death import BirthDeathObservation
from qsym.simulation.chains.general import ChainObservation
from qsym.simulation.chains.levels import PhaseObservation
from qsym.simulation.observation import Observation
from qsym.simulation.plan import Request


def observe(model: Any, request: Request) -> Observation:
    if isinstance(model, BirthDeath):
        return BirthDeathObservation(model, request)
    return (ChainObservation if isinstance(model, Chain) else PhaseObservation)(model, request)
