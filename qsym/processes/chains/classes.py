"""Communicating classes, their recurrence and their periods."""

import math
from collections.abc import Iterable, Iterator, Set
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from sympy.utilities.iterables import strongly_connected_components

from qsym.processes.chains.states import State, listed
from qsym.processes.chains.table import Table
from qsym.wording import Message, message


@dataclass(frozen=True, eq=False, repr=False)
class CommunicatingClass(Set[State]):
    """A set of states that all lead to each other.

    In a finite chain a class is ``recurrent``, and positively so, when nothing leaves it.
    ``period`` is ``None`` in continuous time, and for a state that cannot be returned to.

    >>> from qsym import DTMC
    >>> (cycle,) = DTMC([[0, 1], [1, 0]]).classes
    >>> cycle == {0, 1}, cycle.recurrent, cycle.period
    (True, True, 2)
    """

    states: tuple[State, ...]
    recurrent: bool
    period: int | None

    @cached_property
    def _members(self) -> frozenset[State]:
        return frozenset(self.states)

    @classmethod
    def _from_iterable(cls, states: Iterable[Any]) -> Any:
        return frozenset(states)

    def __contains__(self, state: object) -> bool:
        return state in self._members

    def __iter__(self) -> Iterator[State]:
        return iter(self.states)

    def __len__(self) -> int:
        return len(self.states)

    def __hash__(self) -> int:
        return hash(self._members)

    def __repr__(self) -> str:
        return described(self).render("en")


def described(found: CommunicatingClass) -> Message:
    kind = "recurrent" if found.recurrent else "transient"
    if found.recurrent and len(found) == 1:
        kind = "absorbing"
    elif found.recurrent and (found.period or 1) > 1:
        kind = "periodic"
    return message(f"chains.class_{kind}", states=as_set(found.states), period=found.period)


def as_set(states: Any) -> str:
    return f"{{{listed(states)}}}"


def classes_of(table: Table) -> tuple[CommunicatingClass, ...]:
    """The classes in the order of their first states."""
    edges = [(i, j) for i in range(len(table)) for j in table.successors(i)]
    components = strongly_connected_components((range(len(table)), edges))
    found = []
    for places in sorted(map(sorted, components)):
        members = set(places)
        closed = all(j in members for i in places for j in table.successors(i))
        period = math.gcd(*return_lengths(table, places)) or None if table.discrete else None
        found.append(CommunicatingClass(tuple(table.states[i] for i in places), closed, period))
    return tuple(found)


def return_lengths(table: Table, places: list[int]) -> list[int]:
    """The lengths of some loops through the first state of a class, whose gcd is its period.

    For each transition, one loop takes a shortest way to it and a shortest way back.
    """
    forwards: dict[int, list[int]] = {i: [] for i in places}
    backwards: dict[int, list[int]] = {i: [] for i in places}
    for i in places:
        for j in table.successors(i):
            if j in forwards:
                forwards[i].append(j)
                backwards[j].append(i)
    there, back = distances(forwards, places[:1]), distances(backwards, places[:1])
    return sorted({there[i] + 1 + back[j] for i in places for j in forwards[i]})


def distances(neighbours: Any, sources: Iterable[int]) -> dict[int, int]:
    """The number of moves to each state that can be reached, nearest first."""
    found = dict.fromkeys(sources, 0)
    queue = list(found)
    for i in queue:
        for j in neighbours[i]:
            if j not in found:
                found[j] = found[i] + 1
                queue.append(j)
    return found
