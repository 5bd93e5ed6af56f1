"""Passage times and transient laws of a birth-death process, in floats.

``rates`` maps an array of states to their birth rates and their death rates.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from qsym.errors import LimitExceeded
from qsym.numeric.laws.base import FloatLaw
from qsym.numeric.laws.counting import Poisson
from qsym.numeric.phase_type import Absorption

Rates = Callable[[Any], tuple[Any, Any]]

MOST_STATES = 2**17
MOST_WORK = 2 * 10**8
_WORK_OF_A_JUMP = 1000


class Passage(FloatLaw):
    """The time to go from ``start`` to ``target``. States are listed from the target outwards.

    >>> Passage(lambda n: (1.0 + 0 * n, 2.0 * (n > 0)), 3, 0).moment(1)
    3.0
    """

    def __init__(self, rates: Rates, start: int, target: int) -> None:
        self._place = abs(start - target) - 1
        if max(start, target) > MOST_STATES:
            raise LimitExceeded("transient.too_many_states", most=MOST_STATES)
        if start < target:
            self._toward, self._away = rates(np.arange(target - 1.0, -1, -1))
        else:
            self._away, self._toward = rates(np.arange(target + 1.0, _ceiling(rates, start) + 1))
        self._away = np.append(self._away[:-1], 0)

    def moment(self, order: float) -> float:
        """Differences between neighbours are sums of positive terms, so no digit is lost."""
        moments = np.ones(len(self._toward))
        for k in range(1, int(order) + 1):
            differences, outer = np.zeros(len(moments)), 0.0
            for i in reversed(range(len(moments))):
                outer = differences[i] = (k * moments[i] + self._away[i] * outer) / self._toward[i]
            moments = np.cumsum(differences)
        return float(moments[self._place])

    def laplace(self, s: Any) -> Any:
        return self._absorption.laplace(s)

    def survival(self, t: float) -> float:
        return self._absorption.survival(t)

    def density(self, t: float) -> float:
        return self._absorption.density(t) if t >= 0 else 0.0

    @cached_property
    def _absorption(self) -> Absorption:
        bands = [self._toward[1:], -self._toward - self._away, self._away[:-1]]
        start = np.eye(1, len(self._toward), self._place)[0]
        return Absorption(start, sparse.diags_array(bands, offsets=[-1, 0, 1]))


def _ceiling(rates: Rates, start: int) -> int:
    """A state above which the process is too seldom found to matter."""
    count = 64
    while count <= MOST_STATES:
        births, deaths = rates(start + np.arange(count + 1.0))
        if not births.all():
            return start + int(np.argmin(births))
        weights = np.cumsum(np.log(births[:-1] / deaths[1:]))
        if weights[count // 2 :].max() < max(weights.max(), 0) - 40:
            return start + count
        count *= 2
    raise LimitExceeded("transient.too_many_states", most=MOST_STATES)


def transient(rates: Rates, start: int, t: float, needed: int) -> Any:
    """The probabilities at time t, right at least up to state ``needed``, by uniformisation."""
    count = max(start, needed) + 1
    if not rates(np.arange(count + 64.0))[1].any():
        return _uniformised(rates, start, t, count)
    count, before = count + 16, None
    while count <= MOST_STATES:
        found = _uniformised(rates, start, t, count)
        if before is not None and np.allclose(found[: needed + 1], before[: needed + 1], 1e-11, 0):
            return found
        count, before = 2 * count, found
    raise LimitExceeded("transient.too_many_states", most=MOST_STATES)


def _uniformised(rates: Rates, start: int, t: float, count: int) -> Any:
    """What climbs out of the first ``count`` states is lost."""
    births, deaths = rates(np.arange(float(count)))
    pace = float((births + deaths).max()) or 1.0
    if (pace * t + 10 * math.sqrt(pace * t)) * (count + _WORK_OF_A_JUMP) > MOST_WORK:
        raise LimitExceeded("transient.too_long")
    weights = np.bincount(*Poisson(pace * t).table)
    weights = weights[: int(pace * t + 10 * math.sqrt(pace * t)) + 40 + count]
    up, down, stay = births / pace, deaths / pace, (pace - births - deaths) / pace
    state, total = np.eye(1, count, start)[0], np.zeros(count)
    for weight in weights:
        total += weight * state
        moved = stay * state
        moved[1:] += (up * state)[:-1]
        moved[:-1] += (down * state)[1:]
        state = moved
    return total
