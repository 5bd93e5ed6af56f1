"""States: how they are written, put in order, and picked out."""

import numbers
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any

from qsym.errors import InvalidModel

State = Hashable
_LONGEST_NAME = 40
_LISTED = 8


class UnknownState(InvalidModel, KeyError):
    """Also a ``KeyError``, so that results behave as mappings should."""


def is_whole(state: State) -> bool:
    return isinstance(state, numbers.Integral) and not isinstance(state, bool)


def spelt(state: State) -> str:
    """A state as text, whatever its type.

    >>> spelt((0, "idle"))
    '(0, idle)'
    """
    if isinstance(state, tuple):
        return f"({', '.join(map(spelt, state))})"
    return "…" if isinstance(state, int) and state.bit_length() > 4000 else str(state)


def brief(state: State) -> str:
    text = spelt(state)
    return text if len(text) <= _LONGEST_NAME else text[: _LONGEST_NAME - 1] + "…"


def listed(states: Sequence[State]) -> str:
    """The first few of some states, and the last."""
    if len(states) <= _LISTED:
        return ", ".join(map(brief, states))
    return ", ".join([*map(brief, states[: _LISTED - 2]), "…", brief(states[-1])])


def place_of(state: Any, index: Mapping[State, int], states: Sequence[State]) -> int:
    try:
        return index[state]
    except (KeyError, TypeError):
        raise UnknownState(
            "chains.unknown_state", state=repr(state)[:60], known=listed(states)
        ) from None


def natural_order(states: Sequence[State]) -> list[int]:
    """Whole numbers and tuples of them are sorted; names stay in the order they came."""
    kinds = set(map(type, states))
    if all(issubclass(kind, tuple) for kind in kinds):
        kinds = {type(part) for state in states for part in state}  # type: ignore[attr-defined]
    if all(issubclass(kind, numbers.Integral) for kind in kinds):
        return sorted(range(len(states)), key=states.__getitem__)  # type: ignore[arg-type]
    return list(range(len(states)))


class Targets:
    """A set of states, given as one state, several, or a test on a state.

    >>> Targets([2, 3], {0: 0})(3), Targets(lambda n: n > 5, {0: 0})(3)
    (True, False)
    """

    def __init__(self, given: Any, index: Mapping[State, int]) -> None:
        self.named: list[State] = []
        self._test: Callable[[Any], Any]
        if _is_one_state(given, index):
            self.named = [given]
        elif callable(given):
            self._test = given
            return
        else:
            self.named = list(given)
        if not self.named:
            raise InvalidModel("chains.no_target")
        for state in self.named:
            require_hashable(state)
        self._test = frozenset(self.named).__contains__

    def __call__(self, state: State) -> bool:
        return bool(self._test(state))

    def among(self, index: Mapping[State, int], states: Sequence[State]) -> frozenset[int]:
        """The places of the targets, all of which must be there."""
        if self.named:
            return frozenset(place_of(state, index, states) for state in self.named)
        places = frozenset(i for i, state in enumerate(states) if self(state))
        if not places:
            raise InvalidModel("chains.no_target")
        return places


def _is_one_state(given: Any, index: Mapping[State, int]) -> bool:
    if isinstance(given, tuple | frozenset):
        if _is_hashable(given) and given in index:
            return True
        # (3, 9) is a state if the states are pairs, and two states if they are numbers.
        nested = any(isinstance(part, tuple | list) for part in given)
        return isinstance(given, tuple) and isinstance(next(iter(index)), tuple) and not nested
    if callable(given):
        return _is_hashable(given) and given in index
    return isinstance(given, str) or not isinstance(given, Iterable)


def _is_hashable(value: Any) -> bool:
    try:
        hash(value)
    except TypeError:
        return False
    return True


def require_hashable(state: Any) -> None:
    if not _is_hashable(state):
        raise InvalidModel("chains.unhashable", state=repr(state)[:60])
