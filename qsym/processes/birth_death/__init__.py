"""Birth-death processes with any rates: the engine behind every Markovian queue."""

from qsym.processes.birth_death.model import BirthDeath

__all__ = ["BirthDeath"]
