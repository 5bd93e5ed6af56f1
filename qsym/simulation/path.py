"""A sample path: a step function of time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qsym.errors import InvalidModel, LimitExceeded
from qsym.notation.quantities import Unit
from qsym.simulation.plan import read_number, read_time
from qsym.wording import say

_MOST_ENTRIES = 100_000_000


@dataclass(frozen=True, eq=False, repr=False)
class SamplePath:
    """The state is ``states[k]`` from ``times[k]`` to the next time, and the last until ``end``.

    ``states`` is a read-only array. It has one column for each of the ``names`` if the state is
    a vector, and holds objects if the states of a chain are not numbers.

    >>> import qsym
    >>> clock = qsym.queue("D/D/1", interarrival_time=2, service_time=1)
    >>> path = qsym.simulate(clock, duration=5.5).path
    >>> path.times.tolist(), path.states.tolist(), path.at(2.5), path.area()
    ([0.0, 2.0, 3.0, 4.0, 5.0], [0, 1, 0, 1, 0], 1, 2.0)
    """

    times: Any
    states: Any
    end: float
    names: tuple[str, ...] = ()
    unit: Unit | None = None

    def __post_init__(self) -> None:
        self.times.flags.writeable = self.states.flags.writeable = False

    def at(self, t: Any) -> Any:
        """The state at a time, or at each time of an array."""
        found = self.states[np.searchsorted(self.times, self._instants(t), side="right") - 1]
        return found.item() if isinstance(found, np.generic) else found

    def area(self, until: Any = None) -> Any:
        """The integral of the path from time 0: a float, or one for each column."""
        areas = integrals(self.times, self._numbers, self._instants(until))
        return areas if areas.ndim else float(areas)

    def until(self, t: Any) -> "SamplePath":
        """The beginning of the path."""
        end = float(self._instants(read_time(t, "t", self.unit)))
        kept = slice(np.searchsorted(self.times, end, side="right"))
        return replace(self, times=self.times[kept], states=self.states[kept], end=end)

    def scaled(self, n: Any) -> "SamplePath":
        """The path X(nt)/n, which nears the fluid limit if it starts from n times a state."""
        scale = read_number(n, "n")
        if not 0 < scale < np.inf:
            raise InvalidModel("derivation.not_positive", name="n", given=str(n)[:60])
        times, states = self.times / scale, self._numbers / scale
        return replace(self, times=times, states=states, end=self.end / scale)

    @property
    def _numbers(self) -> Any:
        if self.states.dtype == object:
            raise InvalidModel("simulation.not_numbers")
        return self.states

    def _instants(self, given: Any) -> Any:
        if given is None or isinstance(given, str):
            given = self.end if given is None else read_time(given, "t", self.unit, True)
        try:
            instants = np.asarray(given, dtype=float)
        except (TypeError, ValueError):
            raise InvalidModel("simulation.not_a_number", name="t", given=str(given)[:60]) from None
        if not ((instants >= 0) & (instants <= self.end * (1 + 1e-12))).all():
            raise InvalidModel("simulation.outside_path", end=f"{self.end:g}")
        return instants

    def __repr__(self) -> str:
        end = f"{self.end:g} {self.unit.label() if self.unit else ''}".strip()
        return say("simulation.path", "en", changes=len(self.times) - 1, end=end)


def integrals(times: Any, values: Any, until: Any) -> Any:
    """The integral of a step function from 0 to each of these times."""
    last = np.searchsorted(times, until, side="right") - 1
    pieces = np.cumsum(values[:-1].T * np.diff(times), axis=-1)
    before = np.concatenate([np.zeros((*values.shape[1:], 1)), pieces], axis=-1)
    return (before[..., last] + values[last].T * (until - times[last])).T


def present(entries: Any, exits: Any, end: float, unit: Unit | None = None) -> SamplePath:
    """The number who have entered and not left. Changes at one instant are merged."""
    entries, exits = entries[entries <= end], exits[exits <= end]
    times = np.concatenate([[0.0], entries, exits])
    moves = np.repeat(np.array([0, 1, -1], np.int8), [1, len(entries), len(exits)])
    order = np.argsort(times, kind="stable")
    times, counts = times[order], np.cumsum(moves[order], dtype=np.int64)
    settled = np.append(times[1:] > times[:-1], True)
    return changes_only(times[settled], counts[settled], end, unit)


def changes_only(times: Any, states: Any, end: float, unit: Unit | None) -> SamplePath:
    changed = np.append(True, states[1:] != states[:-1])
    return SamplePath(times[changed], states[changed], end, unit=unit)


def side_by_side(paths: Sequence[SamplePath], names: Sequence[str]) -> SamplePath:
    times = np.unique(np.concatenate([x.times for x in paths]))
    if len(times) * len(paths) > _MOST_ENTRIES:
        raise LimitExceeded("simulation.large_path", most=_MOST_ENTRIES)
    states = np.column_stack([x.at(times) for x in paths])
    return replace(paths[0], times=times, states=states, names=tuple(names))
