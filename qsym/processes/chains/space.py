"""The states of a chain: a table, or a rule that may or may not end."""

from functools import cached_property
from typing import Any

from qsym.errors import LimitExceeded
from qsym.processes.chains.rule import FIRST_LOOK, MOST_STATES, Exploration
from qsym.processes.chains.solver import Solver
from qsym.processes.chains.states import State, Targets, place_of
from qsym.processes.chains.table import MOST_EXACT_STATES, Table
from qsym.processes.chains.weights import Weights


class Space:
    """``near`` is the whole chain if that is known at first sight, and else its nearest states."""

    def __init__(self, source: Table | Exploration) -> None:
        self.weights: Weights = source.weights
        self.search = source if isinstance(source, Exploration) else None
        self.is_open = isinstance(source, Exploration) and not source.ends_within(FIRST_LOOK)
        if isinstance(source, Table):
            self.near = source
        else:
            self.near = source.first(FIRST_LOOK) if self.is_open else source.whole
        self.unit = self.weights.unit

    def ends_within(self, count: int = MOST_STATES) -> bool:
        return self.search is None or self.search.ends_within(count)

    def table(self, most: int = MOST_STATES) -> Table:
        if self.search is None:
            return self.near
        if not self.search.ends_within(most):
            raise LimitExceeded("chains.endless", states=min(most, self.search.explored))
        return self.search.whole

    @cached_property
    def solver(self) -> Solver:
        return Solver(self.table(MOST_EXACT_STATES))

    def require_state(self, state: Any) -> None:
        if self.search is None:
            self.near.place(state)
            return
        try:
            place_of(state, self.search.index, self.search.states)
        except KeyError:
            self.search.ends_within(MOST_STATES)
            place_of(state, self.search.index, self.search.states)

    def targets(self, given: Any) -> Targets:
        targets = Targets(given, self.near.index)
        for state in targets.named:
            self.require_state(state)
        return targets

    def up_to(self, targets: Targets) -> tuple[Solver, frozenset[int]]:
        """A solver for hitting the targets. It is enough that finitely many states come first."""
        if self.search is None or self.ends_within(MOST_EXACT_STATES):
            table = self.solver.table
            return self.solver, targets.among(table.index, table.states)
        search = self.search

        def stopped(state: State) -> Any:
            if targets(state):
                return {state: 1}
            return search.row(state)

        before = Exploration(search.states[0], stopped, self.weights)
        table = Space(before).table(MOST_EXACT_STATES)
        if len(table) == 1:
            self.table(MOST_EXACT_STATES)
        return Solver(table), frozenset(i for i, x in enumerate(table.states) if targets(x))
