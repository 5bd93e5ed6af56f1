"""Queueing theory, derived step by step.

Each name is loaded when it is first used, so that a self-check does not pay for the solvers.
"""

from importlib import import_module
from typing import Any

_HOMES = {
    "approximation": "extrapolate perturbation taylor truncate",
    "derivation": "Derivation",
    "errors": "InvalidModel LimitExceeded NoClosedForm ParseError QsymError Unstable",
    "networks": "ClosedNetwork JacksonNetwork MulticlassNetwork fluid_limit",
    "notation.comparison": "equivalent",
    "notation.expressions": "parse",
    "processes.birth_death": "BirthDeath",
    "processes.chains": "CTMC DTMC",
    "processes.points": "AlternatingProcess BernoulliProcess PoissonProcess RenewalProcess",
    "processes.qbd": "QBD",
    "queues": "little queue",
    "report": "Report",
    "simulation": "simulate",
    "teaching.exercise": "Exercise",
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names.split()}
_MODULES = ("laws", "plot", "symbols")

__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"qsym.{name}")
    if name not in _HOME_OF:
        raise AttributeError(f"module 'qsym' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"qsym.{_HOME_OF[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, *_MODULES]
