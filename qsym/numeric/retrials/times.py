"""The wait, the sojourn and the busy period of a retrial queue, as times to absorption."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from qsym.errors import LimitExceeded
from qsym.numeric.chains.sojourn import Sojourn
from qsym.numeric.inversion import invert
from qsym.numeric.phase_type import Absorption, quantile_of
from qsym.numeric.retrials.station import Joint

MOST_PHASES = 200_000
INVERSION_ERROR = 1e-8
_MOST_WORK = 2e9


class Passage:
    """The time to leave some states, from ``initial``; what that lacks is an atom at 0.

    Moments and transforms are solved without subtraction, as a busy period can be far longer
    than the inverse of a rounding error. Tails come from uniformisation, unless the chain is
    ``stiff``: its transform is then inverted, to an absolute error of ``INVERSION_ERROR``.
    """

    def __init__(self, initial: Any, rates: Any, exits: Any, stiff: bool = False) -> None:
        self.initial, self._exits, self._stiff = initial, exits, stiff
        self._inside = np.arange(len(exits) + 1) < len(exits)
        self._rates = sparse.csr_array(rates)
        self._with_exit = sparse.hstack([self._rates, exits[:, None]], format="csr")
        self._with_exit.resize((len(exits) + 1,) * 2)

    def moments(self, order: int) -> Any:
        """From each state."""
        stay, vector = Sojourn(self._with_exit, self._inside), np.ones(len(self.initial))
        for k in range(1, order + 1):
            vector = k * stay.accumulated(vector)
        return vector

    def moment(self, order: float) -> float:
        return float(self.initial @ self.moments(int(order))) if order else 1.0

    def laplace(self, s: float) -> float:
        reached = Sojourn(self._with_exit, self._inside, s).accumulated(self._exits)
        return float(max(1 - self.initial.sum(), 0) + self.initial @ reached)

    def occupation(self) -> Any:
        """The mean time spent in each state."""
        shares = Sojourn(self._with_exit, self._inside).time_shares(self.initial)
        return shares[:-1] / shares[-1]

    def survival(self, t: float) -> float:
        if t >= self._long_past:
            return 0.0
        if self._stiff and t > 0:
            return max(invert(np.vectorize(self._tail_transform), t), 0.0)
        jumps = -self._uniformised.generator.diagonal().min() * t
        if jumps * len(self.initial) > _MOST_WORK:
            raise LimitExceeded("errors.too_many_jumps", most=int(_MOST_WORK / len(self.initial)))
        return self._uniformised.survival(t)

    def quantile(self, p: float) -> float:
        return quantile_of(self.survival, p, self.moment(1))

    def _tail_transform(self, s: complex) -> complex:
        generator, ones = self._uniformised.generator, np.ones(len(self.initial), dtype=complex)
        return self.initial @ spsolve(sparse.diags_array(s * ones, format="csc") - generator, ones)

    @cached_property
    def _long_past(self) -> float:
        """By Markov's inequality the tail halves every two longest means, so here it underflows."""
        return 2200 * float(self.moments(1).max())

    @cached_property
    def _uniformised(self) -> Absorption:
        leaving = sparse.diags_array(self._rates.sum(axis=1) + self._exits)
        return Absorption(self.initial, self._rates - leaving)


def time_law(joint: Joint, name: str) -> Passage:
    if joint.table.size > MOST_PHASES:
        raise LimitExceeded("retrials.many_phases", most=MOST_PHASES)
    return _busy_period(joint) if name == "busy_period" else tagged(joint, name)


def _busy_period(joint: Joint) -> Passage:
    rates = joint.station.rates(len(joint.table) - 1)[1:]
    return Passage(
        1.0 * (np.arange(rates.shape[0]) == 0),
        rates[:, 1:],
        rates[:, [0]].toarray()[:, 0],
        joint.station.is_stiff,
    )


def tagged(joint: Joint, name: str) -> Passage:
    """Follow an admitted customer: in the states (i, j) with j ≥ 1, themselves included, and then
    in place k of the station, for k from 0 to full − 1.

    ``name`` is ``"wait"``, ``"sojourn"``, or ``"orbit"`` for the time spent there.
    """
    station, table = joint.station, joint.table
    full, width = station.full, station.full + 1
    seen = table * station.entries(joint.i, joint.j)
    seen[-1, full] = 0
    seen /= seen.sum()
    to_orbit = np.zeros((len(table) - 1, width))
    to_orbit[:, full] = seen[:-1, full]

    others = station.rates(len(table) - 1, lambda j: np.maximum(j - 1, 0))[width:, width:]
    i = np.arange(to_orbit.size) % width
    finding = np.flatnonzero(i < full)
    seated = sparse.csr_array(
        (np.full(len(finding), station.retrial), (finding, i[finding])), shape=(len(i), full)
    )

    k = np.arange(full)
    queued = k >= station.servers
    ahead = sparse.diags_array((station.departures(k) * queued)[1:], offsets=-1, shape=(full, full))
    rates = sparse.block_array([[others, seated], [None, ahead]], format="csr")
    exits = np.append(station.leaving_orbit(i), np.where(queued, station.abandon, station.service))
    initial = np.append(to_orbit, seen[:, :full].sum(axis=0))
    counted = {"sojourn": k >= 0, "wait": queued, "orbit": k < 0}[name]
    kept = np.append(np.ones(len(i), dtype=bool), counted)
    if not kept.any():
        return Passage(np.zeros(1), sparse.csr_array((1, 1)), np.ones(1))
    exits = exits[kept] + rates[kept] @ (1.0 * ~kept)
    return Passage(initial[kept], rates[kept][:, kept], exits, station.is_stiff)
