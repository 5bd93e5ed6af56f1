"""Streams of arrivals: Bernoulli, Poisson and renewal processes."""

from qsym.processes.points.alternating import AlternatingProcess
from qsym.processes.points.bernoulli import BernoulliProcess
from qsym.processes.points.poisson import PoissonProcess
from qsym.processes.points.renewal import RenewalProcess

__all__ = ["AlternatingProcess", "BernoulliProcess", "PoissonProcess", "RenewalProcess"]
