"""What Jackson and multiclass networks share: flows, loads, and the refusal of an overload."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import sympy as sp

from qsym.algebra.substitution import decimal
from qsym.derivation import worded
from qsym.errors import InvalidModel, LimitExceeded, Unstable
from qsym.networks.model import Network, measure
from qsym.networks.open_lesson import load_conditions
from qsym.networks.traffic import solve_traffic, station_loads
from qsym.wording import Message, message

# These make sense whether or not there is a steady state.
ALWAYS = ("traffic", "load", "visits", "stability", "bottleneck", "self_loops", "growth")


class OpenNetwork(Network):
    traffic = measure("traffic", "The solution of the traffic equations, even if overloaded.")
    load = measure("load", "The work that each server is offered in a unit of time.")
    total_L = measure("total_L", "The mean number of customers in the whole network.")
    total_W = measure("total_W", "The mean time from entering the network to leaving it.")
    stability = measure("stability", "The condition for a steady state to exist.")

    @property
    def overloaded(self) -> tuple[str, ...]:
        """The names of the stations whose load is known to be 1 or more."""
        return tuple(self.names[i] for i in self._overloads)

    @cached_property
    def _flows(self) -> list[Any]:
        return solve_traffic(self._layout)

    @cached_property
    def _loads(self) -> list[Any]:
        """Exact if they can be, since a display must not fail."""
        try:
            return station_loads(self._layout, self._flows)
        except LimitExceeded:
            if self._layout.symbols:
                raise
            return [sp.Float(x) for x in self._solved({}).load]

    @cached_property
    def _overloads(self) -> list[int]:
        if not self._layout.symbols:
            return [i for i, x in enumerate(self._loads) if x >= 1]
        conditions = load_conditions(self._layout, self._flows)
        return [i for i, met in enumerate(conditions) if met is sp.false]

    def _require_loads_below_one(self, measure: str) -> None:
        if measure not in ALWAYS and self._overloads:
            raise self._unstable(self._overloads, self._loads)
        if measure == "bottleneck" and all(x == 0 for x in self._loads):
            raise InvalidModel("networks.no_bottleneck")

    def _unstable(self, stations: Iterable[int], loads: Any) -> Unstable:
        def shown(load: Any) -> Any:
            return sp.S(load) if sp.S(load).free_symbols else decimal(sp.S(load))

        listed = [
            message("networks.with_load", station=self.names[i], load=shown(loads[i]))
            for i in stations
        ]
        key = "networks.unstable" if len(listed) == 1 else "networks.unstable_several"
        return Unstable(key, stations=worded(listed))

    def _solved(self, values: Mapping[str, float]) -> Any:
        from qsym.numeric.networks.open import OpenSolution

        arrays = self._layout.floats(values)
        if not arrays.arrival.any():
            raise InvalidModel("networks.no_arrivals")
        return OpenSolution(arrays)

    def _read(self, solution: Any, measure: str, station: int | None, at: list[Any]) -> Any:
        if measure not in ALWAYS and len(solution.overloaded):
            raise self._unstable(solution.overloaded, solution.load)
        return super()._read(solution, measure, station, at)

    def _load_facts(self, verdict: str) -> list[Message]:
        """The loads and the overloaded stations; failing those, ``verdict`` on the conditions."""
        try:
            loads, over = self._loads, list(self.overloaded)
        except LimitExceeded:
            return []
        shown = [sp.Float(x) if x.is_Rational and x.q > 1000 else x for x in loads[:12]]
        facts = [message("networks.loads", loads=shown + ["…"] * (len(loads) > 12))]
        if over:
            key = "networks.is_overloaded" if len(over) == 1 else "networks.are_overloaded"
            return [*facts, message(key, stations=over)]
        if not self._layout.symbols:
            return [*facts, message(verdict)]
        conditions = load_conditions(self._layout, self._flows)
        left = [x for x in dict.fromkeys(conditions) if x is not sp.true]
        return [*facts, message(f"{verdict}_if", condition=left) if left else message(verdict)]
