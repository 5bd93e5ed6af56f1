"""What can be estimated of a law from a run: that of a time, or of a count."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from qsym.errors import InvalidModel
from qsym.notation.quantities import read_quantity
from qsym.simulation.batches import Ratio, Slices
from qsym.simulation.estimate import Estimate
from qsym.simulation.observation import Observation, takes
from qsym.simulation.plan import read_count, read_number, read_time

_HIGHEST_MOMENT = 20


def of_law(
    seen: Observation, measure: str, at: Mapping[str, Any], when: Any, values: Any
) -> Estimate:
    """``values`` were seen at the times ``when``; ``at`` has one of t, s, moment and quantile."""
    part, given = takes(measure, at, "t", "s", "moment", "quantile")
    unit = seen.plan.unit
    if part == "t":
        point = read_time(given, part, unit, may_be_zero=True)
    else:
        point = read_number(read_quantity(given, -1).to(unit) if part == "s" else given, part)
    right = {"moment": point in range(1, _HIGHEST_MOMENT + 1), "quantile": 0 < point < 1}
    if not right.get(part, 0 <= point < math.inf):
        raise InvalidModel("queues.out_of_range", name=part, given=str(given)[:60])
    exact = seen.exact(measure, {part: point})
    if part == "quantile":
        return _quantile(seen, when, values, point, exact)
    if part == "moment":
        return seen.judged(seen.slices.per_event(when, values**point), exact)
    scores = values > point if part == "t" else np.exp(-point * values)
    return seen.judged(seen.slices.per_event(when, scores, most=1), exact)


def _quantile(seen: Observation, when: Any, values: Any, level: float, exact: Any) -> Estimate:
    """Woodruff's interval: that of the distribution function, carried back through the sample."""
    kept = values[(when > seen.warmup) & (when <= seen.end)]
    if not len(kept):
        return Estimate(math.nan, math.nan, math.nan, exact, reliable=False)

    def quantile(p: float) -> float:
        if not p < 1:
            return math.nan if math.isnan(p) else math.inf
        return float(np.quantile(kept, p, method="inverted_cdf")) if p > 0 else 0.0

    value = quantile(level)
    share = seen.judged(seen.slices.per_event(when, values <= value, most=1), exact)
    low, high = level - (share.high - share.value), level + (share.value - share.low)
    return replace(share, value=value, low=quantile(low), high=quantile(high))


def of_count(
    slices: Slices, measure: str, at: Mapping[str, Any], times: Any, counts: Any, kept: Any = True
) -> Ratio:
    """``p`` or ``pgf`` of a count that changes at these times, over the steps that are kept."""
    name, given = takes(measure, at, "n" if measure == "p" else "z")
    if measure == "p":
        return slices.over_time(times, (counts == read_count(given, name)) & kept, most=1)
    if abs(z := read_number(given, name)) > 1:
        raise InvalidModel("queues.out_of_range", name=name, given=str(given)[:60])
    return slices.over_time(times, z**counts * kept, least=-1 if z < 0 else 0, most=1)
