"""What a chain accumulates in a set of states before it leaves that set."""

from typing import Any

import numpy as np

from qsym.numeric.chains.gth import Factors
from qsym.numeric.chains.wide import WideFactors

# Every jump is given this chance of ending the run, so that no pivot is zero and nothing
# overflows. It and any underflow are harmless if runs are far shorter than its inverse.
_ESCAPE = 1e-280
_LONGEST_RUN = 1e240


class Sojourn:
    """The stay of a chain in the states ``inside``, all of which it can leave.

    ``killing`` is a further rate of leaving, the same from every state.

    >>> from scipy import sparse
    >>> rates = sparse.csr_array([[0, 2.0, 0], [1, 0, 1], [0, 0, 0]])
    >>> Sojourn(rates, np.array([True, True, False])).accumulated(np.ones(2)).tolist()
    [2.0, 1.5]
    """

    def __init__(self, rates: Any, inside: Any, killing: float = 0) -> None:
        rows = rates[inside]
        self._rates, self._leak = rows[:, inside], rows @ (~inside).astype(float) + killing
        self._total = self._rates.sum(axis=1) + self._leak
        jumps = self._rates.copy()
        jumps.data /= np.repeat(self._total, np.diff(jumps.indptr))
        self._factors = Factors(jumps, self._leak / self._total + _ESCAPE)
        self.fits_in_floats = self._factors.solve(np.ones(len(self._leak))).max() < _LONGEST_RUN
        self._wide: WideFactors | None = None

    def accumulated(self, reward: Any) -> Any:
        """From each state, the mean total of a reward earned per unit of time."""
        if not self.fits_in_floats:
            return self._widely().solve(reward)
        with np.errstate(over="ignore"):
            return self._factors.solve((reward.T / self._total).T)

    def time_shares(self, entering: Any) -> Any:
        """The stationary law with one more state, last, that feeds the others at these rates."""
        if not self.fits_in_floats:
            return self._widely().time_shares(entering)
        scale = entering.sum()
        visits = np.append(self._factors.solve_left(entering / scale), 1)
        mantissas, exponents = np.frexp(np.append(self._total, scale))
        visits, more = np.frexp(visits / mantissas)
        exponents = more - exponents
        times = np.ldexp(visits, exponents - exponents[visits > 0].max())
        return times / times.sum()

    def most_visited(self) -> int:
        """A state at the bottom of a deep well, if the chain has one."""
        return int(self._factors.solve_left(np.ones(len(self._leak))).argmax())

    def _widely(self) -> WideFactors:
        self._wide = self._wide or WideFactors(self._rates, self._leak)
        return self._wide
