"""From an exact law to one that can be drawn from."""

from collections.abc import Callable
from typing import Any

import numpy as np
import sympy as sp

from qsym.algebra.symbols import name_of, t
from qsym.derivation import worded
from qsym.derivation.sweep import as_function
from qsym.errors import NoClosedForm
from qsym.laws.law import Law
from qsym.numeric.laws import FloatLaw, FromDensity
from qsym.simulation.plan import Plan
from qsym.wording import Message, message

_FINEST = 2e-3
_RAREST = 1e-12
_MEAN_TOLERANCE = 3e-3


def in_floats(law: Law, plan: Plan, notes: list[Message]) -> Any:
    """If only the moments of the law are known, the notes say what stands in for it."""
    values = {x: plan.point[name] for x in law._symbols if (name := name_of(x)) in plan.point}
    settled = law._with(values) if values else law
    if not law._is_determined and (note := message("simulation.stand_in")) not in notes:
        notes.append(note)
    floats = settled._numeric({})
    if type(floats)._draw is not FloatLaw._draw:
        return floats
    if tail := _tail_formula(settled) or _integrated_density(floats):
        return _ByTail(tail, floats)
    levels, times = floats._inverse_table
    if abs(np.trapezoid(times, levels) / floats.moment(1) - 1) > _MEAN_TOLERANCE:
        raise NoClosedForm("simulation.cannot_draw", law=worded(settled._mention))
    return floats


def _tail_formula(law: Law) -> Callable[[Any], Any] | None:
    try:
        tail = law.survival(t) if law._is_determined else None
    except NoClosedForm:
        return None
    if tail is None or tail.has(sp.Integral, sp.Sum, sp.RootSum):
        return None
    return as_function(tail, [t])


def _integrated_density(law: FloatLaw) -> Callable[[Any], Any] | None:
    """By two-point Gauss rules on a geometric grid, unless these miss some of the mass."""
    if not isinstance(law, FromDensity):
        return None
    edges = law.low + (law.moment(1) - law.low) * 2.0 ** np.arange(-30, 24, 1 / 48)
    edges = np.unique([*edges[edges < law.high], *law.kinks])
    centres, halves = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
    density = np.vectorize(law.density, otypes=[float])
    masses = halves * sum(density(centres + side * halves / np.sqrt(3)) for side in (-1, 1))
    if abs(masses.sum() - 1) > 1e-4 or masses.max() > 0.1:
        return None
    tails = np.append(np.cumsum(masses[::-1])[::-1], 0) / masses.sum()
    return lambda times: np.interp(times, edges, tails)


class _ByTail:
    """Inversion through a table of −log P(X > t), which is as fine in the tail as in the bulk."""

    def __init__(self, tail: Callable[[Any], Any], law: FloatLaw) -> None:
        self.moment = law.moment
        times = law.moment(1) * 2.0 ** np.arange(-60, 60)
        while True:
            # Far out, a formula may overflow on its way to 0.
            tails = np.clip(np.nan_to_num(tail(times), posinf=0), _RAREST, 1)
            hazards = np.maximum.accumulate(-np.log(tails))
            rises, widths = np.diff(hazards), np.diff(times) / times[1:]
            coarse = (rises > _FINEST) & (widths > 1e-12) | (rises > 0) & (widths > 0.01)
            if not coarse.any() or len(times) > 1e5:
                break
            times = np.sort(np.append(times, (times[1:] + times[:-1])[coarse] / 2))
        self._table = hazards, times

    def sample(self, random: Any, size: int) -> Any:
        return np.interp(random.standard_exponential(size), *self._table)
