"""Two chains side by side: their states, and the kinds of row that they have.

A supremum over the states of an endless rule is taken on the nearest ones, and on some that are
ever further away along each coordinate.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, cached_property
from typing import Any

import sympy as sp

from qsym.approximation.levels import Levels, sparse_rows, suits_fractions
from qsym.approximation.sources import Row, Source, as_float
from qsym.errors import InvalidModel, LimitExceeded, NoClosedForm
from qsym.processes.chains.rows import exact_row
from qsym.processes.chains.states import State, brief, is_whole
from qsym.processes.chains.table import Table
from qsym.processes.chains.weights import as_positive

# For each move: the change of level, and its probability in the ideal and the perturbed chain.
Moves = tuple[tuple[Any, Any, Any], ...]

_NEAREST = 1_000
_MOST_EXACT_STATES = 150
# A multiple of every short period, doubled up to about 1.5 million.
_SHIFTS = [720 * 2**k for k in range(12)]
_MOST_RAYS = 60
_SETTLED = 1e-3


class Joint:
    """``states[0]`` is the state of lowest level, whose row is set apart."""

    def __init__(self, ideal: Source, perturbed: Source, by: Any) -> None:
        if ideal.discrete != perturbed.discrete:
            raise InvalidModel("stability.two_clocks")
        self.ideal, self.perturbed, self.symbols = (
            ideal,
            perturbed,
            ideal.symbols | perturbed.symbols,
        )
        self.is_finite = ideal.is_finite and perturbed.is_finite
        self._known = [frozenset(x.near) if x.is_finite else None for x in (ideal, perturbed)]
        if set(ideal.near).isdisjoint(perturbed.near):
            raise InvalidModel(
                "stability.other_states", one=brief(ideal.near[0]), other=brief(perturbed.near[0])
            )
        near = list(dict.fromkeys([*ideal.near, *perturbed.near]))
        wider = (
            replace(ideal, near=near) if self.is_finite else perturbed if ideal.is_finite else ideal
        )
        self.levels = Levels(wider, by, added=True)
        first = min(near, key=self.levels)
        self.counts_customers = by is None and is_whole(first) and first == 0
        self.states = [first, *(x for x in near if x != first and self.is_finite)]
        self._index = {x: i for i, x in enumerate(self.states)}
        self._explored, self.matrices = 0, cache(self._matrices)
        self.size = self._explore(len(near) if self.is_finite else _NEAREST)

    def level(self, state: State) -> Any:
        return self.levels(state) - self.levels(self.states[0])

    def rows(self, state: State) -> list[Row]:
        """A finite chain that lacks a state takes the other's row: it never goes there."""
        sources = [self.ideal, self.perturbed]
        lacking = [known is not None and state not in known for known in self._known]
        return [sources[k ^ lacking[k]].row(state) for k in (0, 1)]

    def _explore(self, count: int) -> int:
        while self._explored < min(count, len(self.states)):
            try:
                rows = self.rows(self.states[self._explored])
            except OverflowError:
                raise LimitExceeded("chains.beyond_floats") from None
            for target in (y for row in rows for y in row if y not in self._index):
                self._index[target] = len(self.states)
                self.states.append(target)
            self._explored += 1
        return min(count, self._explored)

    @cached_property
    def _rays(self) -> list[list[State]]:
        """States further and further out, from those at the edge of what was explored."""
        if self.is_finite or self.size == len(self.states):
            return []
        levels, near = self.levels, self.states[: self.size]
        if levels.coordinates(near[0]) != (near[0] if isinstance(near[0], tuple) else (near[0],)):
            raise InvalidModel("stability.unnumbered", state=brief(near[0]))
        rays = []
        for k in levels.counters:
            ends: dict[Any, Any] = {}
            for x in sorted(map(levels.coordinates, near), key=lambda x, k=k: abs(x[k])):  # type: ignore[misc]
                ends[x[:k], x[k + 1 :], x[k] > 0] = x
            reach = max(abs(x[k]) for x in ends.values())
            far = [x for x in ends.values() if 2 * abs(x[k]) > reach]
            for x in far[:: -(-len(far) // _MOST_RAYS)] if reach else []:
                shifted = (x[k] + (shift if x[k] > 0 else -shift) for shift in (0, *_SHIFTS))
                rays.append(
                    list(self._followed(levels.state((*x[:k], y, *x[k + 1 :])) for y in shifted))
                )
        return rays

    def _followed(self, states: Iterator[State]) -> Iterator[State]:
        """As far as the rule gives numbers of a usable size."""
        for state in states:
            try:
                weights = [x for row in self.rows(state) for x in row.values()]
            except (OverflowError, LimitExceeded):
                return
            yield state
            numbers = (y for x in weights if not isinstance(x, float) for y in x.atoms(sp.Rational))
            if any(max(abs(x.p), x.q) > 10**150 for x in numbers):
                return

    @cached_property
    def _distinct(self) -> dict[Any, State]:
        """One state for each kind of row, rates being as given. The first state is a kind apart."""
        kinds: dict[Any, State] = {}
        for state in [*self.states[1 : self.size], *(x for ray in self._rays for x in ray)]:
            if self.level(state) < 0:
                raise InvalidModel("stability.no_lowest", state=brief(state))
            kinds.setdefault(self._kind(state), state)
        return kinds

    def _kind(self, state: State) -> Any:
        mine, theirs = self.rows(state)
        here = self.levels(state)
        return tuple(
            (self.levels(y) - here, y == state, mine.get(y, 0), theirs.get(y, 0))
            for y in mine | theirs
        )

    @cached_property
    def is_repeating(self) -> bool:
        """Whether the far states bring no new kind of row."""
        inner = set(self.states[: 3 * self.size // 4])
        return not self._rays or all(x in inner for x in self._distinct.values())

    @cached_property
    def is_exact(self) -> bool:
        steps = (x for kind in (self._kind(self.states[0]), *self._distinct) for x, *_ in kind)
        if not (self.is_repeating and all(map(is_whole, steps))):
            if self.symbols:
                raise NoClosedForm("stability.needs_numbers")
            return False
        if self.symbols:
            return True
        if self.is_finite and self.size > _MOST_EXACT_STATES or self.ideal.floating:
            return False
        kinds = [self.states[0], *self._distinct.values()]
        rows = [dict(enumerate(row.values())) for state in kinds for row in self.rows(state)]
        return suits_fractions(self.ideal, self.ideal.tabled(range(len(rows)), rows), len(rows))

    def _read(self, row: Row) -> Row:
        if self.is_exact:
            return exact_row(row, self.ideal.discrete)
        return {y: as_float(x) for y, x in row.items()}

    @cached_property
    def clock(self) -> Any:
        """The largest total rate, in continuous time."""
        states = [self.states[0], *self._distinct.values()]
        totals = {sum(self._read(row).values()) for state in states for row in self.rows(state)}
        if not self.is_exact:
            return max(totals) * (1 if self.is_repeating else 1 + 4 * _SETTLED) or 1.0
        totals = {sp.S(x) for x in totals}
        kept = [
            x for x in totals if not any(as_positive(sp.expand(y - x)).is_positive for y in totals)
        ]
        return sp.Max(*kept) or sp.S.One

    def probabilities(self, state: State) -> list[Row]:
        rows = [self._read(row) for row in self.rows(state)]
        if self.ideal.discrete:
            return rows
        scaled = [{y: x / self.clock for y, x in row.items()} for row in rows]
        stays = [(self.clock - sum(row.values())) / self.clock for row in rows]
        return [row | {state: stay} for row, stay in zip(scaled, stays, strict=True)]

    def _moves(self, state: State) -> Moves:
        mine, theirs = self.probabilities(state)
        zero, here = sp.S.Zero if self.is_exact else 0.0, self.levels(state)
        return tuple(
            (self.levels(y) - here, mine.get(y, zero), theirs.get(y, zero)) for y in mine | theirs
        )

    @cached_property
    def first(self) -> Moves:
        return self._moves(self.states[0])

    @cached_property
    def patterns(self) -> dict[Moves, State]:
        """Each kind of row but the first, with a state that has it."""
        limits = {} if self.is_repeating else dict(map(self._beyond, self._rays))
        found: dict[Moves, State] = {}
        for state in self._distinct.values():
            found.setdefault(self._moves(state), state)
        return found | limits

    def _beyond(self, ray: list[State]) -> tuple[Moves, State]:
        """A row that overshoots the limit along a ray by as much as its last change."""
        before = ray[-2] if len(ray) > 1 else self.states[self.size // 2]
        totals = [
            [sum(self._read(row).values()) for row in self.rows(x)] for x in (before, ray[-1])
        ]
        if any(abs(y - x) > _SETTLED * x for x, y in zip(*totals, strict=True)):
            raise InvalidModel("stability.unbounded", state=brief(ray[-1]))
        old, new = self._moves(before), self._moves(ray[-1])
        pairs = list(zip(old, new, strict=False))
        # A fall that keeps growing, as in a catastrophe, only lowers every norm.
        changes = (y[k] - x[k] if k == 0 else abs(y[k] - x[k]) for x, y in pairs for k in range(3))
        if len(old) == len(new) and max(changes) > _SETTLED:
            raise InvalidModel("stability.unbounded", state=brief(ray[-1]))
        if len(old) != len(new):
            return new, ray[-1]
        return tuple((y[0], 3 * y[1] - 2 * x[1], 3 * y[2] - 2 * x[2]) for x, y in pairs), ray[-1]

    def table(self, which: int) -> Table:
        """One of two finite chains, as it was given."""
        rows = [
            {self._index[y]: x for y, x in self.rows(state)[which].items()} for state in self.states
        ]
        return self.ideal.tabled(self.states, rows)

    def _matrices(self, count: int) -> tuple[Any, Any, Any]:
        """The two transition matrices in floats on that many states, and each column's level."""
        import numpy as np

        size = self._explore(count)
        both: list[list[dict[int, float]]] = [[], []]
        for i, state in enumerate(self.states[:size]):
            for rows, row in zip(both, self.rows(state), strict=True):
                weights = {self._index[y]: as_float(x) for y, x in row.items()}
                if not self.ideal.discrete:
                    clock = as_float(self.clock)
                    weights = {j: x / clock for j, x in weights.items()} | {
                        i: 1 - sum(weights.values()) / clock
                    }
                rows.append(weights)
        levels = np.array([self.level(x) for x in self.states], dtype=float)
        return sparse_rows(both[0], len(levels)), sparse_rows(both[1], len(levels)), levels
