"""The one description that all networks share, once the user's input has been read."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import sympy as sp

from qsym.algebra.precise import Undefined, value_at
from qsym.algebra.symbols import name_of
from qsym.derivation import worded
from qsym.errors import InvalidModel
from qsym.notation.quantities import Unit

_ROUNDING = 1e-12


@dataclass(frozen=True)
class Stage:
    """The customers of one station who get the same service and are routed alike.

    A Jackson or closed network has one stage for each station, in the same order. A multiclass
    network has one for each ``step`` (counted from 1) of the route of each ``customer_class``.

    ``arrival_rate`` is that of the Poisson stream from outside. Service is exponential, at
    ``service_rate`` for each server; an infinite rate is a service that takes no time, but that
    still waits its turn. ``onward`` maps the positions of stages to the probabilities, never
    zero, of going there next; the rest leave. At a station, a lower ``rank`` pre-empts a higher
    one, and equal ranks share one line in order of arrival.
    """

    name: str
    station: int
    arrival_rate: Any
    service_rate: Any
    onward: Mapping[int, Any]
    rank: int = 0
    customer_class: str | None = None
    step: int = 1

    @cached_property
    def leaving(self) -> Any:
        """The probability of leaving the network after this service."""
        rest = 1 - sp.Add(*self.onward.values())
        return rest if rest.is_Number else sp.factor(rest)


@dataclass(frozen=True)
class Layout:
    """``names`` and ``servers`` (``oo`` at a delay station) have one entry for each station.

    Numbers are exact, and rates are per ``unit``. ``symbols`` are positive stand-ins, which
    ``originals`` maps to the user's own where these differ. ``population`` is ``None`` in an open
    network. A closed network given by its ``visits`` keeps them, and is routed so that the next
    station is drawn in proportion to them.
    """

    names: tuple[str, ...]
    servers: tuple[Any, ...]
    stages: tuple[Stage, ...]
    population: Any = None
    visits: tuple[Any, ...] | None = None
    unit: Unit | None = None
    symbols: frozenset[Any] = frozenset()
    originals: Mapping[Any, Any] = field(default_factory=dict)

    def stages_at(self, station: int) -> list[int]:
        return [k for k, stage in enumerate(self.stages) if stage.station == station]

    @cached_property
    def domain(self) -> tuple[Any, ...]:
        """What the symbols must satisfy for rates and probabilities to make sense."""
        if not self.symbols:
            return ()
        conditions = []
        for stage in self.stages:
            conditions += [stage.arrival_rate >= 0, stage.service_rate > 0, stage.leaving >= 0]
            conditions += [x >= 0 for x in stage.onward.values()]
        return tuple(dict.fromkeys(x for x in conditions if x is not sp.true))

    def mapped(self, change: Callable[[Any], Any]) -> "Layout":
        """The same network with each of its numbers changed."""
        stages = tuple(
            replace(
                stage,
                arrival_rate=change(stage.arrival_rate),
                service_rate=change(stage.service_rate),
                onward={k: q for k, p in stage.onward.items() if (q := change(p)) != 0},
            )
            for stage in self.stages
        )
        return replace(
            self,
            servers=tuple(map(change, self.servers)),
            stages=stages,
            population=None if self.population is None else change(self.population),
            visits=self.visits and tuple(map(change, self.visits)),
        )

    def floats(self, values: Mapping[str, Any]) -> Any:
        """The network as NumPy arrays, given a number for the canonical name of each symbol."""
        import numpy as np

        from qsym.numeric.networks.arrays import Arrays

        def number(e: Any) -> float:
            if e.is_Rational:
                return float(e.p / e.q)
            try:
                return float(value_at(e, values))
            except (Undefined, TypeError):
                raise InvalidModel("networks.no_value", given=worded(e)) from None

        routing = np.zeros((len(self.stages),) * 2)
        for k, stage in enumerate(self.stages):
            routing[k, list(stage.onward)] = [number(x) for x in stage.onward.values()]
        arrays = Arrays(
            arrival=np.array([number(x.arrival_rate) for x in self.stages]),
            service=np.array([number(x.service_rate) for x in self.stages]),
            routing=routing,
            station=np.array([x.station for x in self.stages]),
            rank=np.array([x.rank for x in self.stages]),
            servers=np.array([number(x) for x in self.servers]),
            population=None if self.population is None else round(number(self.population)),
            visits=self.visits and np.array([number(x) for x in self.visits]),
        )
        if self.symbols:
            self._require_sound(arrays)
        return arrays

    def floats_at(self, point: Mapping[Any, Any]) -> Any:
        """The same, for values keyed by symbol."""
        return self.floats({name_of(x): value for x, value in point.items()})

    def _require_sound(self, arrays: Any) -> None:
        for k, stage in enumerate(self.stages):
            row, station = arrays.routing[k], self.names[stage.station]
            if arrays.arrival[k] < 0 or not arrays.service[k] > 0 or arrays.servers.min() < 1:
                raise InvalidModel("networks.bad_values", station=station)
            if row.min() < -_ROUNDING:
                raise InvalidModel("networks.negative", station=station, given=f"{row.min():g}")
            if row.sum() > 1 + _ROUNDING:
                raise InvalidModel("networks.row_above", station=station, total=f"{row.sum():g}")
        links = [set((row > _ROUNDING).nonzero()[0].tolist()) for row in arrays.routing]
        if self.population is not None:
            require_connected(self.names, links)
        elif self.stages[0].customer_class is None:
            exits = (arrays.routing.sum(axis=1) < 1 - _ROUNDING).nonzero()[0].tolist()
            require_way_out(self.names, links, set(exits))


def reached(starts: set[int], links: list[set[int]]) -> set[int]:
    seen, edge = set(starts), list(starts)
    while edge:
        new = links[edge.pop()] - seen
        seen |= new
        edge += new
    return seen


def _backwards(links: list[set[int]]) -> list[set[int]]:
    back: list[set[int]] = [set() for _ in links]
    for i, row in enumerate(links):
        for j in row:
            back[j].add(i)
    return back


def _trap(among: set[int], links: list[set[int]]) -> set[int]:
    """A smallest set of stations that nobody leaves."""
    return min((reached({i}, links) for i in sorted(among)), key=len)


def require_way_out(names: tuple[str, ...], links: list[set[int]], exits: set[int]) -> None:
    if stuck := set(range(len(names))) - reached(exits, _backwards(links)):
        trap = [names[i] for i in sorted(_trap(stuck, links))]
        key = "networks.trap" if len(trap) == 1 else "networks.traps"
        raise InvalidModel(key, stations=worded(trap))


def require_connected(names: tuple[str, ...], links: list[set[int]]) -> None:
    everyone = set(range(len(names)))
    if reached({0}, links) == everyone == reached({0}, _backwards(links)):
        return
    trap = _trap(everyone, links)
    raise InvalidModel(
        "networks.reducible", start=names[min(trap)], station=names[min(everyone - trap)]
    )
