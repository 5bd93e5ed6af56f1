"""The instants of a renewal process, as far as a plan goes."""

import math
from typing import Any

import numpy as np

from qsym.algebra.symbols import name_of
from qsym.errors import InvalidModel
from qsym.laws.law import Law
from qsym.simulation.plan import CHUNK, Plan
from qsym.wording import Message, message


def in_floats(law: Law, plan: Plan, notes: list[Message]) -> Any:
    """A law that can be drawn from. If only its moments are known, the notes say what stands in."""
    values = {x: plan.point[name] for x in law._symbols if (name := name_of(x)) in plan.point}
    settled = law._with(values) if values else law
    if not law._is_determined and (note := message("simulation.stand_in")) not in notes:
        notes.append(note)
    return settled._numeric({})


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
