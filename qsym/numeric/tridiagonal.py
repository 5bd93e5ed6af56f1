"""One birth-death process solved from its generator, as the witness of a derivation.

Nothing here uses cuts or the product form: the law solves πQ = 0 as a banded linear system.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg, sparse

from qsym.numeric.birth_death import Ladder, Rates
from qsym.numeric.phase_type import Absorption

_TRANSIENT_STATES = 30
_FAR = 2**16


class Tridiagonal:
    def __init__(self, rates: Rates, reach: float = 0) -> None:
        self._rates, self._reach = rates, reach
        self._transients: dict[float, tuple[Any, Any]] = {}

    def birth(self, n: int) -> float:
        return float(np.ravel(self._rates(np.array([float(n)]))[0])[0]) if n >= 0 else 0.0

    def death(self, n: int) -> float:
        return float(np.ravel(self._rates(np.array([float(n)]))[1])[0]) if n >= 1 else 0.0

    @cached_property
    def ladder(self) -> Ladder:
        """It only says how many states matter, unless the tail is too heavy to be cut."""
        return Ladder(self._rates, self._reach)

    @cached_property
    def _kept(self) -> tuple[Any, Any]:
        births = np.append(self.ladder.births[0, :-1], 0)
        count = int((births == 0).argmax()) + 1
        return births[:count], self.ladder.deaths[0, :count]

    @cached_property
    def law(self) -> Any:
        if self.ladder.power_tail:
            return self.ladder.law[0]
        births, deaths = self._kept
        bands = np.array([deaths, -(births + deaths), births])
        # One equation is redundant: it gives way to π = 1 at the most likely state.
        mode, right = int(self.ladder.law[0].argmax()), np.zeros(len(births))
        bands[0, mode + 1 : mode + 2] = bands[2, max(mode - 1, 0) : mode] = 0
        bands[1, mode] = right[mode] = 2 * (births[mode] + deaths[mode])
        weights = linalg.solve_banded((1, 1), bands, right)
        return np.pad(weights / weights.sum(), (0, len(self.ladder.n) - len(weights)))

    def probability(self, n: int) -> float:
        return float(self.law[n]) if 0 <= n < len(self.law) else 0.0

    def mean(self, function: Callable[[Any], Any]) -> float:
        values = function(self.ladder.n)
        return float(
            self.ladder.mean(values)[0] if self.ladder.power_tail else self.law @ np.ravel(values)
        )

    def passage_down(self, start: int = 1) -> Absorption:
        """The time to go from ``start`` to the state below."""
        births, deaths = (rates[start:] for rates in self._kept)
        generator = sparse.diags_array(
            [deaths[1:], -(births + deaths), births[:-1]],
            offsets=[-1, 0, 1],
            shape=(len(births),) * 2,
        )
        return Absorption(np.arange(len(births)) == 0, generator)

    def generator(self, count: int) -> Any:
        """The first rows and columns of the generator."""
        births, deaths = (
            np.array([rate(k) for k in range(count)]) for rate in (self.birth, self.death)
        )
        return np.diag(births[:-1], 1) + np.diag(deaths[1:], -1) - np.diag(births + deaths)

    def transient(self, n: int, t: float, derivative: int = 0) -> float:
        """The probability of n at time t, from 0, if the process dies past the first states."""
        if t not in self._transients:
            last = next(
                (k for k in range(_TRANSIENT_STATES) if not self.birth(k)), _TRANSIENT_STATES
            )
            generator = self.generator(last + 1)
            law = linalg.expm(generator * t)[0]
            self._transients[t] = law, law @ generator
        values = self._transients[t][derivative]
        return float(values[n]) if 0 <= n < len(values) else 0.0

    @cached_property
    def _logarithms(self) -> tuple[Any, Any] | None:
        """Of the weights and the birth rates, as far as floats hold them; None if finite."""
        n = np.arange(_FAR, dtype=float)
        births, deaths, _ = np.broadcast_arrays(*map(np.ravel, self._rates(n)), n)
        held = np.isfinite(births + deaths) | (n == 0)
        count = _FAR if held.all() else int(held.argmin())
        if not births[:count].all():
            return None
        up, down = np.log(births[:count]), np.log(np.maximum(deaths[1:count], 1e-300))
        return np.append(0, np.cumsum(up[:-1] - down)), up

    def is_summable(self) -> bool:
        return self._logarithms is None or _converges(self._logarithms[0])

    def is_recurrent(self) -> bool:
        return self._logarithms is None or not _converges(-sum(self._logarithms))

    def is_explosive(self) -> bool:
        if self._logarithms is None:
            return False
        weights, up = self._logarithms
        return _converges(np.logaddexp.accumulate(weights) - weights - up)


def _converges(logarithms: Any) -> bool:
    """The last half of the terms must weigh clearly less than the quarter before."""
    count = len(logarithms)
    before, last = (np.logaddexp.reduce(logarithms[count // k : 2 * count // k]) for k in (4, 2))
    return bool(last - before < -0.004)
