"""The data of a variant. A draw depends on the exercise, the student and the attempt alone."""

import hashlib
import json
import math
from collections.abc import Iterable
from contextvars import ContextVar
from itertools import islice
from numbers import Integral
from typing import Any

from qsym.errors import InvalidModel

MOST_VALUES = 100_000

# Set while a solution is run for one student: who it is, and how many draws were refused before.
WANTED: ContextVar[tuple[str | None, int]] = ContextVar("variant", default=(None, 0))


class Draws:
    def __init__(self, exercise: str, variant: str | None) -> None:
        wanted, attempt = WANTED.get()
        self._variant = variant if wanted is None else wanted
        self._seed = [exercise, self._variant, attempt]
        self.drawn: list[Any] = []

    def draw(self, value: Any, among: Iterable[Any]) -> Any:
        ordered = isinstance(among, Iterable) and not isinstance(among, str | set | frozenset)
        values = [_literal(x) for x in islice(among, MOST_VALUES + 1)] if ordered else []
        if not 0 < len(values) <= MOST_VALUES:
            raise InvalidModel("teaching.bad_among", most=MOST_VALUES)
        # Not random.choice, which Python is free to change between the build and the grading.
        digest = hashlib.sha256(json.dumps([*self._seed, len(self.drawn)]).encode()).digest()
        common = _literal(value)
        drawn = common if self._variant is None else values[int.from_bytes(digest) % len(values)]
        self.drawn.append(drawn)
        return drawn


def _literal(value: Any) -> Any:
    """A value that can be written into a student's copy."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, list | tuple):
        return [_literal(x) for x in value]
    if isinstance(value, str | bool):
        return value
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, float) and math.isfinite(value):
        return float(f"{value:.15g}")  # 0.1 * 3 is not to be shown as 0.30000000000000004
    raise InvalidModel("teaching.bad_datum", given=repr(value)[:60])
