"""A chain given by a rule, whose states are found as far as they are needed."""

import sys
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Any

import sympy as sp

from qsym.errors import InvalidModel, LimitExceeded, QsymError
from qsym.processes.chains.rows import checked_row, exact_row, require_positive
from qsym.processes.chains.states import State, brief, require_hashable
from qsym.processes.chains.table import Table
from qsym.processes.chains.weights import Weight, Weights

FIRST_LOOK = 1_000
MOST_STATES = 300_000
_MOST_EFFORT = 3_000_000
_GROWTH_OF_A_STATE = 1_000  # bytes

Rule = Callable[[Any], Any]


def pairs_of(given: Any, state: State) -> Iterable[tuple[Any, Any]]:
    """What a rule returned, as next states with their values."""
    if type(given) is dict or isinstance(given, Mapping):
        return given.items()
    if isinstance(given, Iterable) and not isinstance(given, str):
        pairs = list(given)
        if all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in pairs):
            for target, _ in pairs:
                require_hashable(target)
            return pairs
    raise InvalidModel("chains.rule_result", state=brief(state), given=repr(given)[:60])


class Exploration:
    """The states that a rule reaches from its start, nearest first.

    The search stops at ``MOST_STATES``, and sooner if states or rates grow unwieldy.

    >>> search = Exploration(0, lambda n: {n + 1: 1} if n < 2 else {}, Weights(discrete=False))
    >>> search.ends_within(10), search.states
    (True, [0, 1, 2])
    """

    def __init__(self, start: State, rule: Rule, weights: Weights) -> None:
        require_hashable(start)
        if not callable(rule):
            raise InvalidModel("chains.not_a_rule", given=repr(rule)[:60])
        self.rule, self.weights = rule, weights
        self.states, self.index = [start], {start: 0}
        self._starts: list[int] = [0]
        self._targets: list[int] = []
        self._values: list[Weight] = []
        self._effort = 0

    @property
    def explored(self) -> int:
        return len(self._starts) - 1

    def row(self, state: State) -> dict[State, Weight]:
        row: dict[State, Weight] = {}
        try:
            pairs = pairs_of(self.rule(state), state)
        except (QsymError, OverflowError):
            raise
        except Exception as why:
            cause = f"{type(why).__name__}: {why}"[:200]
            raise InvalidModel("chains.rule_fails", state=brief(state), cause=cause) from why
        for target, value in pairs:
            weight = self.weights.read(value)
            if weight is sp.S.Zero or isinstance(weight, float) and not weight:
                continue
            if target in row:
                weight = self._merged(state, target, row[target], weight)
            row[target] = weight
        return checked_row(state, row, self.weights)

    def exact_row(self, state: State) -> dict[State, sp.Expr]:
        require_hashable(state)
        return exact_row(self.row(state), self.weights.discrete)

    def _merged(self, state: State, target: State, *values: Weight) -> Weight:
        for value in values:
            require_positive(state, target, value, self.weights)
        return self.weights.read(sum(values))

    def ends_within(self, count: int) -> bool:
        """Explore up to that many states, and say whether they are all there is."""
        states, index, weights = self.states, self.index, self.weights
        largest = _GROWTH_OF_A_STATE + 4 * _bytes(states[0])
        for place in range(self.explored, min(count, MOST_STATES)):
            if place == len(states) or self._effort > _MOST_EFFORT:
                break
            before = weights.effort
            try:
                row = self.row(states[place])
            except OverflowError:
                if not place:
                    raise LimitExceeded("chains.beyond_floats") from None
                self._effort += _MOST_EFFORT
                break
            for target in row:
                if target not in index:
                    index[target] = len(states)
                    states.append(target)
                    self._effort += _MOST_EFFORT * (_bytes(target) > largest)
                self._targets.append(index[target])
            self._values += row.values()
            self._starts.append(len(self._targets))
            self._effort += len(row) + weights.effort - before
        return self.explored == len(states) <= count

    def first(self, count: int) -> Table:
        """The nearest states, at most that many, in the order they were found."""
        self.ends_within(count)
        size = min(count, self.explored)
        end = self._starts[size]
        rows = self._starts[: size + 1], self._targets[:end], self._values[:end]
        return Table(self.weights, tuple(self.states[:size]), *rows)

    @cached_property
    def whole(self) -> Table:
        """The table of a rule that has ended."""
        return self.first(self.explored).in_natural_order()


def _bytes(state: State) -> int:
    parts = state if isinstance(state, tuple | frozenset) else ()
    return sum(map(_bytes, parts), sys.getsizeof(state))
