"""What closing a sum or an integral gives."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Closed:
    """``value`` holds under ``conditions``. ``kinds`` names the series that were recognised."""

    value: Any
    conditions: tuple[Any, ...] = ()
    kinds: tuple[str, ...] = ()

    def __add__(self, other: "Closed") -> "Closed":
        return Closed(
            self.value + other.value,
            tuple(dict.fromkeys(self.conditions + other.conditions)),
            tuple(dict.fromkeys(self.kinds + other.kinds)),
        )

    def times(self, factor: Any) -> "Closed":
        return Closed(factor * self.value, self.conditions, self.kinds)
