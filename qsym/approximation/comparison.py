"""The errors of several methods, level by level."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from qsym.approximation.measures import Measure
from qsym.approximation.sources import Source
from qsym.approximation.tables import ErrorTable
from qsym.errors import InvalidModel, known_language
from qsym.wording import Message, message

# Below this, an error relative to the true value is that of the floats and not of the method.
_ROUNDING = 2e-14


def by_level(
    source: Source,
    measure: Measure | None,
    levels: tuple[int, ...],
    labels: Mapping[str, Message],
    weights: Callable[[str, int], tuple[Sequence[Any], Any]],
    lang: str,
) -> ErrorTable:
    """``weights`` gives the states that a method keeps at a level, and their weights."""
    from qsym.approximation.reference import reference

    lang, true = known_language(lang), reference(source)
    wanted = measure.mean(source, true.states, true.law) if measure else 0.0

    def value(method: str, level: int) -> float:
        try:
            states, law = weights(method, level)
        except InvalidModel:
            return math.nan
        return measure.mean(source, states, law) if measure else true.distance(states, law)

    def error(found: float) -> float:
        gap = abs(found - wanted)
        return 0.0 if gap < _ROUNDING * (abs(wanted) if measure else 1) else gap

    values = {method: tuple(value(method, level) for level in levels) for method in labels}
    errors = {method: tuple(map(error, column)) for method, column in values.items()}
    title = message("approximation.error_of_mean" if measure else "approximation.error_of_law")
    return ErrorTable("level", levels, errors, values if measure else None, lang, title, labels)
