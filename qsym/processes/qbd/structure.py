"""The first levels of a process, and the rates that repeat after them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy as sp

from qsym.derivation import Label
from qsym.notation.quantities import Unit
from qsym.processes.chains.states import spelt

State = tuple[int, Any]


@dataclass(frozen=True)
class Structure:
    """From level ``first`` on, the phases and the rates are those of level ``first + 1``.

    Only the phases to which level ``first`` goes down may differ. ``rows`` goes as far as level
    ``first + 1``, in order. Symbols are positive, and ``originals`` maps them to the user's own.
    """

    rows: Mapping[State, Mapping[State, Any]]
    first: int
    start: State
    symbols: frozenset[Any]
    originals: Mapping[Any, Any]
    domain: tuple[Any, ...]
    unit: Unit | None

    @cached_property
    def states(self) -> list[State]:
        """Those up to the first repeating level, whose probabilities are the unknowns."""
        return [x for x in self.rows if x[0] <= self.first]

    @cached_property
    def phases(self) -> list[Any]:
        """Those of the repeating levels."""
        return [phase for level, phase in self.states if level == self.first]

    @cached_property
    def labels(self) -> dict[Any, Label]:
        """Every phase, with the words by which it is shown."""
        phases = list(dict.fromkeys(phase for _, phase in self.rows))
        name = spelt if len(set(map(spelt, phases))) == len(phases) else repr
        return {phase: Label(name(phase)) for phase in phases}

    def transitions(self, state: State) -> dict[State, Any]:
        level, phase = state
        shift = max(level - self.first - 1, 0)
        return {(k + shift, x): rate for (k, x), rate in self.rows[level - shift, phase].items()}

    def outflow(self, state: State) -> Any:
        return sp.Add(*self.rows[state].values())

    def rising(self, state: State) -> Any:
        return sp.Add(*(rate for (level, _), rate in self.rows[state].items() if level > state[0]))

    @cached_property
    def blocks(self) -> tuple[Any, Any, Any]:
        """The rates up, within a level with the diagonal of the generator, and down."""
        level, phases = self.first + 1, self.phases
        up, local, down = (
            sp.ImmutableMatrix(
                [[self.rows[level, i].get((level + move, j), 0) for j in phases] for i in phases]
            )
            for move in (1, 0, -1)
        )
        return up, local - sp.diag(*(self.outflow((level, x)) for x in phases)), down

    def entering(self) -> dict[State, list[Any]]:
        """The rates into the first repeating level, from each state of the level below."""
        return {
            state: [self.rows[state].get((self.first, x), sp.S.Zero) for x in self.phases]
            for state in self.states
            if state[0] == self.first - 1
        }

    def balance(self, state: State) -> dict[State, Any]:
        """The rates into a state, by source."""
        return {source: row[state] for source, row in self.rows.items() if state in row}

    @cached_property
    def closed_classes(self) -> list[list[int]]:
        """The sets of phases that cannot be left, far from level 0."""
        place = {phase: k for k, phase in enumerate(self.phases)}
        steps = [{place[x] for _, x in self.rows[self.first + 1, phase]} for phase in self.phases]
        reach = []
        for k in range(len(steps)):
            found, pending = {k}, [k]
            while pending:
                new = steps[pending.pop()] - found
                found |= new
                pending += new
            reach.append(found)
        closed = [x for k, x in enumerate(reach) if all(k in reach[j] for j in x) and k == min(x)]
        return list(map(sorted, closed))
