"""The walk of a chain whose transitions are looked up as it reaches each state."""

import math
import numbers
from bisect import bisect
from collections.abc import Callable, Mapping
from itertools import accumulate
from typing import Any

import numpy as np

from qsym.errors import InvalidModel, LimitExceeded
from qsym.processes.chains.rule import MOST_STATES
from qsym.processes.chains.states import State, brief
from qsym.simulation.estimate import Figure
from qsym.simulation.observation import Observation
from qsym.simulation.path import SamplePath
from qsym.simulation.plan import CHUNK, Plan
from qsym.wording import message

_FASTEST = 1e300


class Walker:
    """States are numbered as they are met, the start first. ``moves`` gives rates or probabilities.

    ``rates`` is how fast each state that was visited is left: 0 if it absorbs.
    """

    def __init__(self, moves: Callable[[Any], Mapping], start: State, discrete: bool) -> None:
        self.moves, self.discrete = moves, discrete
        self.states: list[Any] = [start]
        self.index = {start: 0}
        self.rows: list[Any] = [None]
        self.rates = [0.0]

    def row(self, place: int) -> tuple[list[float], list[int]]:
        """The cumulated probabilities of all the next states but the last, and those states."""
        if self.rows[place]:
            return self.rows[place]
        state = self.states[place]
        try:
            moves = {x: weight for x, weight in self.moves(state).items() if weight}
        except OverflowError:
            moves = {state: math.inf}
        if not all(x > 0 for x in moves.values()):
            raise InvalidModel("simulation.negative_rate", state=brief(state))
        total = sum(moves.values())
        self.rates[place] = total
        if total > _FASTEST or moves.keys() <= {state}:
            self.rates[place] = math.inf if total > _FASTEST else 0.0
            moves, total = {state: 1}, 1
        for target in moves:
            if target not in self.index:
                self.index[target] = len(self.states)
                self.states.append(target)
                self.rows.append(None)
                self.rates.append(0.0)
        bounds = [x / total for x in accumulate(moves.values())][:-1]
        self.rows[place] = bounds, [self.index[x] for x in moves]
        return self.rows[place]

    def onward(self, place: int, chances: list[float]) -> list[int]:
        """The states that follow, one for each uniform draw."""
        rows, places = self.rows, []
        for chance in chances:
            bounds, targets = rows[place] or self.row(place)
            place = targets[bisect(bounds, chance)]
            places.append(place)
        self.row(place)
        return places

    def walk(self, plan: Plan) -> tuple[Any, Any]:
        """The time of each step, and the state after it, from the start at time 0."""
        jumps, clock = plan.random("jumps"), plan.random("holding")
        times, places, count, size = [np.zeros(1)], [np.zeros(1, int)], 0, 16
        self.row(0)
        while count < plan.count and times[-1][-1] <= plan.duration:
            size = int(min(2 * size, CHUNK, plan.count - count))
            here = int(places[-1][-1])
            visited = [here, *self.onward(here, jumps.random(size).tolist())]
            rates = np.array([self.rates[x] for x in visited[:-1]])
            stuck = np.flatnonzero((rates == 0) | (rates == math.inf))
            taken = int(stuck[0]) if len(stuck) else size
            stays = np.ones(taken) if self.discrete else clock.exponential(1 / rates[:taken])
            times.append(times[-1][-1] + np.cumsum(stays))
            places.append(np.array(visited[1 : taken + 1], int))
            if len(stuck):
                break
            plan.report(count := count + size, times[-1][-1])
            if len(self.states) > MOST_STATES and plan.count == math.inf:
                raise LimitExceeded("simulation.many_states", most=MOST_STATES)
        instants = np.concatenate(times)
        kept = instants <= plan.duration
        return instants[kept], np.concatenate(places)[kept]


class WalkObservation(Observation):
    """The chain is in ``walker.states[places[k]]`` from ``times[k]`` on."""

    counted = "steps"

    def __init__(self, model: Any, plan: Plan, walker: Walker, names: tuple[str, ...] = ()) -> None:
        if walker.discrete and plan.duration < math.inf:
            plan.foresee(plan.duration)
        self.walker, (self.times, self.places) = walker, walker.walk(plan)
        last, time = int(self.places[-1]), float(self.times[-1])
        self.is_cut_short = walker.rates[last] in (0, math.inf)
        exploded = walker.rates[last] == math.inf
        end = time if exploded or plan.duration == math.inf else plan.duration
        super().__init__(model, plan, len(self.times) - 1, end)
        states = _array_of(walker.states)[self.places]
        columns = states.shape[1] if states.ndim > 1 else 0
        names = names[:columns] or tuple(f"x{k + 1}" for k in range(columns))
        self.path = SamplePath(self.times, states, end, names, plan.unit)
        if self.is_cut_short:
            key = "simulation.exploded" if exploded else "simulation.absorbed"
            self.notes.append(message(key, state=brief(walker.states[last]), time=Figure.of(time)))
            self.is_steady = False

    @property
    def method(self) -> str:
        return "simulation.one_path" if self.is_cut_short else super().method

    def average(self, scores: Any, least: float = 0, most: float = math.inf) -> Any:
        """The ratio for a function of the state, given by its value at each of the walker's."""
        return self.slices.over_time(
            self.times, np.asarray(scores, float)[self.places], least, most
        )


def _array_of(states: list[State]) -> Any:
    """Numbers, and tuples of numbers of one length, make an array of numbers."""
    widths = {len(x) if isinstance(x, tuple) else None for x in states}
    parts = states if None in widths else [part for x in states for part in x]  # type: ignore[attr-defined]
    kinds = set(map(type, parts))
    if len(widths) == 1 and kinds and all(issubclass(x, numbers.Real) for x in kinds):
        is_whole = all(issubclass(x, numbers.Integral) for x in kinds)
        try:
            return np.array(states, dtype=np.int64 if is_whole else float)
        except OverflowError:
            pass
    return np.fromiter(states, object, len(states))
