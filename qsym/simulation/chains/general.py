"""A chain in discrete or continuous time, on any states."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import cache, cached_property
from typing import Any

import numpy as np

from qsym.errors import QsymError
from qsym.notation.quantities import read_quantity
from qsym.processes.chains.functions import as_number, function_of_state
from qsym.processes.chains.states import State, brief, natural_order, require_hashable
from qsym.simulation.chains.replications import mean_of, replicate
from qsym.simulation.chains.walk import Walker, WalkObservation
from qsym.simulation.estimate import Estimate
from qsym.simulation.observation import Row, takes
from qsym.simulation.plan import Request, read_count, read_time

_STATES_SHOWN = 12


class Estimates(Mapping[State, Estimate]):
    """An estimate for any state of the chain. It lists those that were visited."""

    def __init__(self, states: list[State], estimate: Callable[[State], Estimate]) -> None:
        self._states, self._estimate = [states[k] for k in natural_order(states)], estimate

    def __getitem__(self, state: State) -> Estimate:
        return self._estimate(state)

    def __iter__(self) -> Iterator[State]:
        return iter(self._states)

    def __len__(self) -> int:
        return len(self._states)

    def __repr__(self) -> str:
        lines = [f"{brief(x)}: {self[x]}" for x in self._states[:_STATES_SHOWN]]
        return "\n".join(lines + ["…"] * (len(self) > _STATES_SHOWN))


class ChainObservation(WalkObservation):
    measures = ("stationary", "mean", "transition", "hitting_probability", "mean_hitting_time")

    def __init__(self, chain: Any, request: Request) -> None:
        space = self.space = chain._space
        plan = request.plan(space.weights.symbols.values(), space.unit, "steps")
        start = (space.search or space.near).states[0] if plan.start is None else plan.start
        require_hashable(start)
        if space.search is None:
            start = space.near.states[space.near.place(start)]
        elif not space.is_open:
            space.require_state(start)
        self.arguments = dict.fromkeys(self.measures[3:], ("targets",))
        self.arguments |= {"mean": ("reward",), "transition": ("n" if chain._discrete else "t",)}
        number = cache(plan.number)

        def moves(state: State) -> dict[State, float]:
            if space.search is None:
                found = space.near.row(space.near.index[state]).items()
                row = {space.near.states[place]: weight for place, weight in found}
            else:
                row = space.search.row(state)
            return {x: y if isinstance(y, float) else number(y) for x, y in row.items()}

        super().__init__(chain, plan, Walker(moves, start, chain._discrete))

    @property
    def method(self) -> str:
        if self.is_steady and self._law is None and len(self._closed) > 1:
            return "simulation.closed_classes"
        return super().method

    @cached_property
    def _closed(self) -> list[Any]:
        return [] if self.space.is_open else [x for x in self.model.classes if x.recurrent]

    @cached_property
    def _law(self) -> Any:
        return self.exact("stationary", {})

    def rows(self) -> list[Row]:
        shares = np.bincount(self.places, np.diff(self.times, append=self.end))
        longest = np.argsort(-shares, kind="stable")[:_STATES_SHOWN]
        shown = self._estimates(np.intersect1d(longest, self.places), self._share)
        rows = [Row(f"π({brief(state).strip('()')})", found) for state, found in shown.items()]
        if self.path.states.dtype != object and self.path.states.ndim == 1:
            rows.append(Row("mean", self.estimate("mean", {})))
        return rows

    def estimate(self, measure: str, at: Mapping[str, Any]) -> Any:
        if measure == "stationary":
            takes(measure, at)
            return self._estimates(self.places, self._share)
        if measure == "mean":
            return self._mean(takes(measure, at or {"reward": None}, "reward")[1])
        if measure == "transition":
            return self._transition(*takes(measure, at, "n" if self.walker.discrete else "t"))
        return self._hitting(measure, takes(measure, at, "targets")[1])

    def _estimates(self, places: Any, estimate: Callable[[State], Estimate]) -> Estimates:
        return Estimates([self.walker.states[k] for k in np.unique(places)], estimate)

    def _place(self, state: State) -> int:
        require_hashable(state)
        if state not in self.walker.index and not self.space.is_open:
            self.space.require_state(state)
        return self.walker.index.get(state, -1)

    def _share(self, state: State) -> Estimate:
        ratio = self.slices.over_time(self.times, self.places == self._place(state), most=1)
        return self.judged(ratio, _entry(self._law, state) if self.is_steady else None)

    def _mean(self, reward: Any) -> Estimate:
        function, visited = function_of_state(reward), np.unique(self.places)
        scores = np.zeros(len(self.walker.states))
        scores[visited] = [self._number(function(self.walker.states[k])) for k in visited]
        ratio = self.average(scores, least=0 if scores.min() >= 0 else -math.inf)
        known = self.is_steady and self._law is not None
        return self.judged(ratio, self.exact("mean", {"reward": reward}) if known else None)

    def _number(self, value: Any) -> float:
        if isinstance(value, int | float):
            return value
        return self.plan.number(read_quantity(as_number(value)).value)

    def _transition(self, name: str, given: Any) -> Estimates:
        plan, walker = self.plan, self.walker
        time = read_count(given, name) if name == "n" else read_time(given, name, plan.unit, True)
        places, _ = replicate(walker, plan, lambda place: False, time)
        law = self.exact("transition", {name: time, "start": walker.states[0]})
        return self._estimates(
            places, lambda x: mean_of(places == self._place(x), plan, _entry(law, x), most=1)
        )

    def _hitting(self, measure: str, given: Any) -> Estimate:
        targets, states = self.space.targets(given), self.walker.states
        is_target, hopeless = cache(lambda k: bool(targets(states[k]))), self._hopeless(targets)
        places, times = replicate(
            self.walker, self.plan, lambda k: is_target(k) or states[k] in hopeless
        )
        hits = np.array([is_target(k) for k in places.tolist()])
        exact = self.exact(measure, {"targets": given, "start": states[0]})
        if measure == "hitting_probability":
            return mean_of(hits, self.plan, exact, most=1)
        return mean_of(np.where(hits, times, math.inf), self.plan, exact)

    def _hopeless(self, targets: Any) -> set[State]:
        """The closed classes without a target, in which a run would go round for ever."""
        return {state for x in self._closed if not any(map(targets, x)) for state in x}


def _entry(law: Any, state: State) -> float | None:
    try:
        return None if law is None else law[state]
    except (QsymError, KeyError):
        return None
