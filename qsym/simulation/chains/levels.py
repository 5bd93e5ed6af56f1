"""Processes with a level that moves by one: what they share, and the one that has phases."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from qsym.errors import InvalidModel
from qsym.processes.chains.states import brief, require_hashable
from qsym.simulation.batches import Ratio
from qsym.simulation.chains.walk import Walker, WalkObservation
from qsym.simulation.distributions import of_count
from qsym.simulation.observation import Row, takes
from qsym.simulation.path import SamplePath, changes_only
from qsym.simulation.plan import Request, read_count

POWERS = {"L": 0, "variance": 0, "throughput": -1, "W": 1}
_PHASES_SHOWN = 8


class LevelObservation(WalkObservation):
    """``levels`` has the level after each step."""

    levels: Any

    def rows(self) -> list[Row]:
        means = [Row(name, self.estimate(name, {}), power) for name, power in POWERS.items()]
        return [*means, Row("p(0)", self.estimate("p", {"n": 0}))]

    def ratio(self, measure: str, at: Mapping[str, Any]) -> Ratio:
        slices, times, levels = self.slices, self.times, self.levels
        if measure in ("p", "pgf"):
            return of_count(slices, measure, at, times, levels)
        takes(measure, at)
        area, births = slices.over_time(times, levels), slices.rate(times[1:][np.diff(levels) > 0])
        if measure == "variance":
            return slices.variance(times, levels)
        return {"L": area, "throughput": births, "W": Ratio(area.top, births.top)}[measure]


class PhaseObservation(LevelObservation):
    """A quasi-birth-death process."""

    measures = (*POWERS, "p", "pgf", "p_phase")
    arguments = {"p": ("n", "phase"), "pgf": ("z", "phase"), "p_phase": ("phase",)}

    def __init__(self, model: Any, request: Request) -> None:
        plan = request.plan(model._symbols, model._unit, "steps")
        number = cache(plan.number)

        def moves(state: Any) -> dict[Any, float]:
            return {target: number(rate) for target, rate in model._transitions(state).items()}

        start = model._start if plan.start is None else _state(model, plan.start)
        super().__init__(model, plan, Walker(moves, start, discrete=False), ("level", "phase"))
        self.levels = np.array([level for level, _ in self.walker.states])[self.places]

    def path_of(self, name: str) -> SamplePath:
        if name != "level":
            raise InvalidModel("simulation.unknown_path", name=repr(name)[:60], known="level")
        return changes_only(self.times, self.levels, self.end, self.plan.unit)

    def rows(self) -> list[Row]:
        phases = list(self.model._structure.labels)[:_PHASES_SHOWN]
        shares = [
            Row(f"p_phase({brief(x)})", self.estimate("p_phase", {"phase": x})) for x in phases
        ]
        return super().rows() + shares * (len(phases) > 1)

    def ratio(self, measure: str, at: Mapping[str, Any]) -> Ratio:
        if measure == "p_phase":
            return self.slices.over_time(
                self.times, self._in(takes(measure, at, "phase")[1]), most=1
            )
        if measure not in self.arguments or "phase" not in at:
            return super().ratio(measure, at)
        rest = {name: value for name, value in at.items() if name != "phase"}
        return of_count(self.slices, measure, rest, self.times, self.levels, self._in(at["phase"]))

    def _in(self, phase: Any) -> Any:
        self.model._check("p_phase", ("p_phase",), phase)
        return np.array([x == phase for _, x in self.walker.states])[self.places]


def _state(model: Any, given: Any) -> tuple[int, Any]:
    if isinstance(given, tuple | list) and len(given) == 2:
        state = read_count(given[0], "start"), given[1]
        require_hashable(state)
        try:
            model._transitions(state)
            return state
        except KeyError:
            pass
    raise InvalidModel("simulation.not_a_pair", given=repr(given)[:60], example=repr(model._start))
