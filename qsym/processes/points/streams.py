"""How a stream of arrivals was made: from a source, by superposition, or by thinning."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, eq=False)
class Stream:
    """A source has no ``parts``, and ``value`` is its rate or its probability of an arrival.

    With one part, ``value`` is the probability of keeping an arrival. Several are superposed.
    """

    value: Any = None
    parts: tuple["Stream", ...] = ()

    def __add__(self, other: "Stream") -> "Stream":
        sides = (x.parts if len(x.parts) > 1 else (x,) for x in (self, other))
        return Stream(
            None, tuple(part.changed(lambda x: x.value) for side in sides for part in side)
        )

    def __iter__(self) -> Iterator["Stream"]:
        """Each stream, after those that it is made from."""
        for part in self.parts:
            yield from part
        yield self

    def changed(self, new_value: Callable[["Stream"], Any]) -> "Stream":
        parts = tuple(x.changed(new_value) for x in self.parts)
        return Stream(None if self.value is None else new_value(self), parts)

    def folded(self, merge: Callable[[list[Any]], Any]) -> Any:
        """The rate, or the probability, of the whole stream."""
        values = [x.folded(merge) for x in self.parts]
        return merge(values) if len(values) > 1 else self.value * (values or [1])[0]

    @property
    def symbols(self) -> frozenset[Any]:
        return frozenset(y for x in self if x.value is not None for y in x.value.free_symbols)
