"""What ``fluid_limit`` was given, read and checked."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from qsym.algebra.conditions import plain_condition
from qsym.algebra.symbols import name_of
from qsym.derivation.parameters import Parameters
from qsym.errors import InvalidModel
from qsym.networks.layout import Layout, Stage
from qsym.networks.model import Network
from qsym.networks.reading import as_list
from qsym.queues.model import Queue


@dataclass(frozen=True)
class Problem:
    """The layout's symbols include those of ``start``, which has a level for each stage."""

    model: Any
    layout: Layout
    start: tuple[Any, ...]

    @property
    def is_queue(self) -> bool:
        return isinstance(self.model, Queue)

    @property
    def start_conditions(self) -> list[Any]:
        return [plain_condition(x >= 0) for x in self.start if not x.is_nonnegative]


def read_problem(model: Any, start: Any) -> Problem:
    layout, parameters = _layout_of(model), Parameters()
    names = [x.name for x in layout.stages]
    levels = []
    for name, given in zip(names, _levels(start, names), strict=True):
        level = parameters.expression(given)
        if level.is_extended_nonnegative is False or level is sp.oo:
            raise InvalidModel("fluid.bad_level", name=name, given=str(given)[:60])
        levels.append(level)
    ours = {name_of(x): x for x in layout.symbols}
    same = {x: ours.get(name_of(x), x) for x in parameters.symbols}
    layout = replace(
        layout,
        symbols=layout.symbols | set(same.values()),
        originals={**parameters.originals, **layout.originals},
    )
    return Problem(model, layout, tuple(x.xreplace(same) for x in levels))


def _levels(start: Any, names: list[str]) -> list[Any]:
    if start is None:
        return [1] + [0] * (len(names) - 1)
    if isinstance(start, Mapping):
        given = {
            ".".join(map(str, key)) if isinstance(key, tuple) else key: x
            for key, x in start.items()
        }
        if strangers := [x for x in given if x not in names]:
            known = ", ".join(map(repr, names))
            raise InvalidModel("fluid.unknown_level", given=repr(strangers[0])[:60], known=known)
        return [given.get(name, 0) for name in names]
    alone = len(names) == 1 and (isinstance(start, str) or not hasattr(start, "__len__"))
    levels = [start] if alone else as_list(start, "start")
    if levels and all(isinstance(x, list | tuple) for x in levels):
        levels = [x for row in levels for x in row]
    if len(levels) != len(names):
        raise InvalidModel("fluid.start_length", length=len(levels), known=", ".join(names))
    return levels


def _layout_of(model: Any) -> Layout:
    if isinstance(model, Network) and model._layout.population is None:
        return model._layout
    if not isinstance(model, Queue):
        raise InvalidModel("fluid.bad_model", given=type(model).__name__)
    given = model._specification
    kendall = given.kendall
    extras = (given.patience, given.retrial_rate, *given.variants)
    if any(x is not None for x in extras) or {kendall.capacity, kendall.population} != {sp.oo}:
        raise InvalidModel("fluid.plain_queue")
    rates = given.arrival_rate, given.service_rate
    symbols = frozenset().union(*(x.free_symbols for x in (*rates, kendall.servers)))
    stages = (Stage("1", 0, *rates, {}),)
    return Layout(
        ("1",), (kendall.servers,), stages, None, None, given.unit, symbols, given.originals
    )
