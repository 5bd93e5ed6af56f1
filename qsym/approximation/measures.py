"""What is averaged: a function of the state, or a measure of a queue."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from qsym.approximation.sources import Source, as_float
from qsym.derivation import worded
from qsym.errors import InvalidModel
from qsym.notation.quantities import read_quantity
from qsym.processes.chains.functions import as_number, function_of_state
from qsym.processes.chains.states import State, place_of
from qsym.queues.question import MEASURES


@dataclass(frozen=True)
class Measure:
    """The stationary mean of the first function, divided by that of the second if there is one.

    ``name`` is that of a queue's measure.
    """

    functions: tuple[Any, ...]
    name: str | None = None

    def values(self, source: Source, states: Sequence[State]) -> list[list[sp.Expr]]:
        """For each function, its exact value in each state."""
        return [[source.own(_read(f(x))) for x in states] for f in self.functions]

    def floats(self, source: Source, states: Sequence[State]) -> Any:
        import numpy as np

        def value(given: Any) -> float:
            return as_float(given if type(given) in (int, float) else source.own(_read(given)))

        found = np.array([[value(as_number(f(x))) for x in states] for f in self.functions])
        if not np.isfinite(found).all():
            raise InvalidModel("chains.no_value")
        return found

    def symbols(self, source: Source, states: Sequence[State]) -> set[Any]:
        given = {as_number(f(x)) for f in self.functions for x in states}
        values = (source.own(_read(x)) for x in given if type(x) not in (int, float))
        return {x for value in values for x in value.free_symbols}

    def mean(self, source: Source, states: Sequence[State], law: Any) -> float:
        return float(divided([float(x) for x in self.floats(source, states) @ law]))


def divided(means: Sequence[Any]) -> Any:
    if len(means) > 1 and not means[1]:
        raise InvalidModel("chains.no_value")
    return means[0] / means[1] if len(means) > 1 else means[0]


def _read(value: Any) -> sp.Expr:
    value = as_number(value)
    found = sp.Integer(value) if type(value) is int else read_quantity(value).value
    if found.has(sp.oo, -sp.oo):
        raise InvalidModel("chains.no_value")
    return found


def read_measure(source: Source, given: Any) -> Measure:
    """By default ``L`` for a queue, and else the state itself."""
    given = "L" if given is None and "L" in source.measures else given
    if isinstance(given, str) and given in source.measures:
        return Measure(tuple(filter(None, source.measures[given])), given)
    if isinstance(given, str) and given in MEASURES and given not in ("p",):
        known = worded(", ".join(sorted(source.measures)))
        key = "approximation.unknown_measure" if source.measures else "approximation.no_measures"
        raise InvalidModel(key, name=given, known=known)
    if isinstance(given, Mapping) and source.is_finite:
        index = {state: i for i, state in enumerate(source.near)}
        for state in given:
            place_of(state, index, source.near)
    function = function_of_state(given)
    _read(function(source.near[0]))
    return Measure((function,))
