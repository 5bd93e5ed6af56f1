"""The level of each state, and the states up to a level."""

import heapq
import itertools
import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import sympy as sp

from qsym.approximation.sources import Source, as_float
from qsym.errors import InvalidModel, LimitExceeded
from qsym.notation.quantities import read_quantity
from qsym.processes.chains.functions import as_number, function_of_state
from qsym.processes.chains.rule import MOST_STATES
from qsym.processes.chains.states import State, brief, is_whole, natural_order
from qsym.processes.chains.table import Table
from qsym.wording import Message, message

MOST_EXACT_STATES = 500
_SECOND_LOOK = 8_000
_OUTSIDE_VISITED = 300


class Levels:
    """By default a whole number is its own level, a name has its rank, and a tuple has the
    largest (or with ``added`` the sum) of its ``counters``: the coordinates that have no bound.

    ``by`` is the index of a coordinate, or a function of the state.
    """

    def __init__(self, source: Source, by: Any, added: bool = False) -> None:
        self._source, self._combine = source, sum if added else max
        self._known: dict[State, Any] = {}
        first = source.near[0]
        self._is_ranked = not all(map(_has_coordinates, source.near)) or (
            len({len(x) if isinstance(x, tuple) else 0 for x in source.near}) > 1
        )
        self._function = None if by is None or is_whole(by) else function_of_state(by)
        if is_whole(by):
            places = self._whole_coordinates(source.near) if isinstance(first, tuple) else []
            if by not in places:
                raise InvalidModel("approximation.bad_coordinate", given=by, state=brief(first))
            self.counters = (int(by),)

    def __call__(self, state: State) -> Any:
        if state not in self._known:
            self._known[state] = self._level(state)
        return self._known[state]

    def _level(self, state: State) -> Any:
        if self._function is None:
            return self._combine(abs(self.coordinates(state)[k]) for k in self.counters)
        value = as_number(self._function(state))
        if type(value) is int or type(value) is float and math.isfinite(value) and value % 1:
            return value
        level = self._source.own(read_quantity(value).value)
        if not (level.is_number and level.is_real):
            raise InvalidModel(
                "approximation.bad_level_of", state=brief(state), given=str(value)[:60]
            )
        return int(level) if level.is_Integer else as_float(level)

    @property
    def is_a_count(self) -> bool:
        """Whether the levels run from about 0, so that there are as many states as levels."""
        return self._function is None and self(self._source.near[-1]) <= 2 * len(self._source.near)

    def coordinates(self, state: State) -> tuple[Any, ...]:
        if self._is_ranked:
            return (self._rank(state),)
        return state if isinstance(state, tuple) else (state,)

    def state(self, coordinates: Sequence[Any]) -> State:
        """The inverse of ``coordinates``, except for names."""
        return tuple(coordinates) if isinstance(self._source.near[0], tuple) else coordinates[0]

    def _rank(self, state: State) -> int:
        if self._source.is_finite:
            return self._ranks[state]
        search = self._source.search
        while state not in search.index and search.explored < MOST_STATES:
            before = search.explored
            if search.ends_within(2 * before + 64) or search.explored == before:
                break
        return search.index.get(state, MOST_STATES)

    @cached_property
    def _ranks(self) -> dict[State, int]:
        return {state: i for i, state in enumerate(self._source.near)}

    @cached_property
    def counters(self) -> tuple[int, ...]:
        source = self._source
        if source.counters or self._is_ranked or not isinstance(source.near[0], tuple):
            return source.counters or (0,)
        if source.is_finite:
            return self._widest(source.near)
        # A bounded coordinate, such as the number of busy servers, may take long to show its bound.
        if len(growing := self._growing(source.near)) == 1 and all(
            self._reach(source.near).values()
        ):
            return growing
        states = source.search.first(_SECOND_LOOK).states
        return self._growing(states) or self._widest(states)

    def _growing(self, states: Sequence[Any]) -> tuple[int, ...]:
        early = self._reach(states[: len(states) // 2 + 1])
        return tuple(k for k, x in self._reach(states).items() if x > early[k])

    def _widest(self, states: Sequence[Any]) -> tuple[int, ...]:
        reach = self._reach(states)
        return tuple(k for k, x in reach.items() if x == max(reach.values()))

    def _reach(self, states: Sequence[Any]) -> dict[int, int]:
        places = self._whole_coordinates(self._source.near)
        return {k: max(abs(x[k]) for x in states if is_whole(x[k])) for k in places}

    @staticmethod
    def _whole_coordinates(states: Sequence[Any]) -> list[int]:
        return [
            k for k, column in enumerate(zip(*states, strict=False)) if all(map(is_whole, column))
        ]

    @property
    def description(self) -> Message:
        if self._function is not None:
            return message("approximation.level_given")
        if self._is_ranked or not isinstance(self._source.near[0], tuple):
            return message(
                "approximation.level_rank" if self._is_ranked else "approximation.level_state"
            )
        kind = "one" if len(self.counters) == 1 else self._combine.__name__
        return message(f"approximation.level_{kind}", places=list(self.counters))


def _has_coordinates(state: Any) -> bool:
    return any(map(is_whole, state)) if isinstance(state, tuple) else is_whole(state)


class Window:
    """The ``kept`` states, lowest level first, and the ``border``: those that they lead to.

    ``table`` has a place for each, but only the kept states have their moves in it.
    """

    def __init__(self, source: Source, levels: Levels, level: int) -> None:
        self.source, self.levels, self.level = source.covering(level), levels, level
        found = self.source.near if self.source.is_finite else self._reached()
        found = [x for x in found if levels(x) <= level]
        if not found:
            least = min(map(levels, source.near))
            raise InvalidModel("approximation.nothing_kept", level=level, least=least)
        self.kept = self._in_order(found)
        inside = set(self.kept)
        reached = (y for x in self.kept for y in self.source.row(x) if y not in inside)
        self.border = self._in_order(list(dict.fromkeys(reached)))
        self.size = len(self.kept)
        self.table = self.source.table([*self.kept, *self.border], self.size)

    def _in_order(self, states: list[State]) -> list[State]:
        return sorted((states[i] for i in natural_order(states)), key=self.levels)

    def _reached(self) -> list[State]:
        """Lowest level first. The search goes on a little, for states entered only from above."""
        if self.level >= MOST_STATES and self.levels.is_a_count:
            raise LimitExceeded("approximation.high_level", most=MOST_STATES - 1)
        level_of, start, ties = self.levels, self.source.near[0], itertools.count()
        seen, queue = {start: None}, [(level_of(start), next(ties), start)]
        kept, outside, lowest = 0, 0, float("inf")
        while queue and outside < _OUTSIDE_VISITED + 4 * kept**0.5:
            level, _, state = heapq.heappop(queue)
            if level <= self.level:
                kept += 1
            else:
                outside, lowest = outside + (level >= lowest), min(level, lowest)
            if len(seen) > MOST_STATES:
                raise LimitExceeded("approximation.many_states", level=self.level, most=MOST_STATES)
            try:
                targets = self.source.row(state)
            except OverflowError:
                if level <= self.level:
                    raise LimitExceeded("chains.beyond_floats") from None
                break
            for target in targets:
                if target not in seen:
                    seen[target] = None
                    heapq.heappush(queue, (level_of(target), next(ties), target))
        return list(seen)

    @cached_property
    def suits_fractions(self) -> bool:
        """Symbols call for exact results. So do a few numbers, unless they were rounded."""
        return suits_fractions(self.source, self.table, self.size)

    def rows(self, exact: bool) -> list[dict[int, Any]]:
        if exact:
            return [self.table.exact_row(i) for i in range(self.size)]
        return [{j: as_float(x) for j, x in self.table.row(i).items()} for i in range(self.size)]

    @cached_property
    def matrix(self) -> Any:
        """The rows of the kept states, as a sparse array of floats."""
        return sparse_rows(self.rows(exact=False), len(self.table))


def suits_fractions(source: Source, table: Table, size: int) -> bool:
    if source.symbols:
        return True
    if source.floating or size > MOST_EXACT_STATES:
        return False
    typed = (i for i in range(size) if any(isinstance(x, float) for x in table.row(i).values()))
    return not any(_is_rounded(x) for i in typed for x in table.exact_row(i).values())


def _is_rounded(weight: sp.Expr) -> bool:
    return bool(weight.is_Rational and min(weight.p, weight.q) > 10**6 and 10**14 % weight.q)


def sparse_rows(rows: Sequence[dict[int, float]], columns: int) -> Any:
    import numpy as np
    from scipy import sparse

    starts = np.cumsum([0, *map(len, rows)])
    values = np.array([x for row in rows for x in row.values()], dtype=float)
    targets = np.array([j for row in rows for j in row], dtype=int)
    return sparse.csr_array((values, targets, starts), shape=(len(rows), columns))
