"""What one long path cannot tell: many short ones, independent, from the same start."""

import math
from bisect import bisect
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from qsym.errors import LimitExceeded
from qsym.simulation.batches import SLICES, Ratio, estimated
from qsym.simulation.chains.walk import Walker
from qsym.simulation.estimate import Estimate
from qsym.simulation.plan import LONGEST_RUN, Plan

RUNS = 10_000
_MOST_STATES = 100_000


def replicate(
    walker: Walker, plan: Plan, stops: Callable[[int], bool], until: float = math.inf
) -> tuple[Any, Any]:
    """Where and when each run ends: at a state that ``stops`` it, absorbed, or at a given time."""
    chance, clock = plan.uniforms("replications"), plan.exponentials("replicated holding")
    places, times, steps = [], [], 0
    for _ in range(RUNS):
        place, now = 0, 0.0
        while not stops(place):
            bounds, targets = walker.row(place)
            if not 0 < (rate := walker.rates[place]) < math.inf:
                break
            if (now := now + (1 if walker.discrete else clock() / rate)) > until:
                break
            place, steps = targets[bisect(bounds, chance())], steps + 1
            if steps > LONGEST_RUN or len(walker.states) > _MOST_STATES:
                raise LimitExceeded("simulation.long_replications", runs=RUNS)
        places.append(place)
        times.append(now)
    return np.array(places), np.array(times)


def mean_of(values: Any, plan: Plan, exact: Any, most: float = math.inf) -> Estimate:
    groups = np.arange(len(values)) * SLICES // len(values)
    ratio = Ratio(np.bincount(groups, values), np.bincount(groups).astype(float), 0, most)
    found = estimated(ratio, plan.confidence)
    return found if exact is None else replace(found, exact=float(exact))
