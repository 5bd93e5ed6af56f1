"""The derivation of each result of a chain."""

from collections.abc import Callable
from typing import Any

from qsym.derivation import Derivation
from qsym.processes.chains.derivations import (
    equations,
    foster,
    hitting,
    long_run,
    matrices,
    related,
    structure,
    transition,
)
from qsym.processes.chains.subjects import Question

_METHODS: dict[str, Callable[[Any, Question, str], Derivation]] = {
    "matrix": equations.matrix,
    "generator": equations.matrix,
    "balance": equations.balance,
    "kolmogorov": equations.kolmogorov,
    "classes": structure.classes,
    "stationary": long_run.stationary,
    "stationary_laws": long_run.stationary_laws,
    "mean": long_run.mean,
    "mean_return_time": long_run.mean_return_time,
    "limit": matrices.limit,
    "fundamental_matrix": matrices.fundamental,
    "deviation_matrix": matrices.deviation,
    "hitting_probability": hitting.probability,
    "mean_hitting_time": hitting.mean,
    "hitting_time_variance": hitting.variance,
    "transition": transition.transition,
    "laplace": transition.transition,
    "jump_chain": related.jump_chain,
    "uniformised": related.uniformised,
    "reversed": related.reversed_chain,
    "reversible": related.reversible,
    "foster": foster.foster,
}


def derive(chain: Any, question: Question, lang: str) -> Derivation:
    return _METHODS[question.subject](chain, question, lang)
