"""The instants of a renewal process, as far as a plan goes."""

import math
from typing import Any

import numpy as np

from qsym.errors import InvalidModel
from qsym.simulation.plan import CHUNK, Plan


def renewals(gap: Any, plan: Plan, role: str) -> Any:
    random = plan.random(role)
    if plan.count < math.inf:
        return np.cumsum(gap.sample(random, int(plan.count)))
    if not (mean := gap.moment(1)) > 0:
        raise InvalidModel("derivation.not_positive", name="E[X]", given=f"{mean:g}")
    plan.foresee(expected := plan.duration / mean)
    parts, now, count = [], 0.0, 0
    while now <= plan.duration:
        parts.append(now + np.cumsum(gap.sample(random, min(int(expected) + 64, 16 * CHUNK))))
        now = parts[-1][-1]
        plan.foresee((count := count + len(parts[-1])) / 2)
    times = np.concatenate(parts)
    return times[times <= plan.duration]
