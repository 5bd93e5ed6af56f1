"""A result with one value for each state."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from qsym.derivation.lines import Markdown, Terminal
from qsym.processes.chains.states import State, UnknownState, brief, require_hashable
from qsym.processes.chains.table import Table
from qsym.wording import Message, message

_ALL_SHOWN = 16
_FIRST_SHOWN = 4
_LONGEST = 240


class ByState(Mapping[State, Any]):
    """A read-only mapping from states to values, each worked out when it is first read.

    ``error`` is ``None`` unless the values come from truncating a countable chain: it is then
    the estimate of their error. The states ``beyond`` those that were kept have probability 0.

    >>> from qsym import CTMC
    >>> CTMC({("up", "down"): 1, ("down", "up"): 9}).stationary
    up: 9/10
    down: 1/10
    """

    def __init__(
        self,
        table: Table,
        value: Callable[[int], Any],
        terms: Callable[[int], int] = lambda i: 0,
        error: float | None = None,
        beyond: Mapping[State, Any] | None = None,
    ) -> None:
        self._table, self._value, self._terms, self._error = table, value, terms, error
        self._beyond = beyond or {}
        self._known: dict[int, Any] = {}

    @property
    def error(self) -> float | None:
        return self._error

    def __getitem__(self, state: State) -> Any:
        require_hashable(state)
        if state in self._beyond and state not in self:
            return self._value(-1) * 0.0
        if self.error is not None and not self._beyond and state not in self:
            raise UnknownState("chains.not_kept", state=repr(state)[:60], count=len(self))
        place = self._table.place(state)
        if place not in self._known:
            self._known[place] = self._value(place)
        return self._known[place]

    def __contains__(self, state: object) -> bool:
        return state in self._table.index

    def __iter__(self) -> Iterator[State]:
        return iter(self._table.states)

    def __len__(self) -> int:
        return len(self._table)

    def _lines(self) -> list[Message]:
        count = len(self) if len(self) <= _ALL_SHOWN else _FIRST_SHOWN
        lines = [
            message("chains.entry", state=brief(state), value=self._shown(place, state))
            for place, state in enumerate(self._table.states[:count])
        ]
        if count < len(self):
            lines.append(message("chains.more_states", count=len(self) - count))
        if self.error is not None:
            lines.append(message("chains.truncated", error=f"{self.error:.0e}"))
        return lines

    def _shown(self, place: int, state: State) -> Any:
        terms = self._terms(place)
        if terms > _LONGEST:
            return message("chains.large_fraction", terms=terms)
        value = self[state]
        return f"{value:.12g}" if isinstance(value, float) else value

    def __repr__(self) -> str:
        return "\n".join(map(Terminal("en").sentence, self._lines()))

    def _repr_markdown_(self) -> str:
        return "\n".join(f"- {Markdown('en').sentence(line)}" for line in self._lines())
