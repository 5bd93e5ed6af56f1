"""A quasi-birth-death process in floats, by logarithmic reduction.

Each round watches the process on every other level, so the first passage down is found in a
number of rounds that grows as the logarithm of 1/(1 − load). Every inverse in the reduction and in
the first levels is taken without subtraction.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from qsym.errors import InvalidModel
from qsym.numeric.chains.graph import without_diagonal
from qsym.numeric.chains.gth import visits
from qsym.numeric.chains.long_run import stationary_laws

_MOST_ROUNDS = 80


class Levels:
    """``first`` maps pairs of places to rates, for the states up to the first repeating level.

    ``states`` gives the level and the phase of each, and ``rising`` its rate of going up. The
    three blocks are those of the repeating levels; the diagonal of ``local`` is not read.

    >>> one = np.ones((1, 1))
    >>> first = {(0, 1): 1, (1, 0): 2}
    >>> round(Levels(first, [(0, 0), (1, 0)], [1, 1], one, 0 * one, 2 * one).moment(1), 12)
    1.0
    """

    def __init__(
        self, first: Any, states: Sequence[Any], rising: Any, up: Any, local: Any, down: Any
    ) -> None:
        self.first, self.rising = first, np.asarray(rising)
        self.up, self.local, self.down = up, local, down
        self.levels, self.phases = np.array(states).T
        self.start, self._count = int(self.levels[-1]), len(up)

    @cached_property
    def phase_laws(self) -> list[Any]:
        """Far from level 0: one law of the phase for each class in which it may end."""
        found = stationary_laws(without_diagonal(self.up + self.local + self.down))
        return [np.bincount(states, law, self._count) for states, law in found]

    def drifts(self) -> list[tuple[float, float]]:
        """The mean rates up and down under each of those laws."""
        return [(float((x @ self.up).sum()), float((x @ self.down).sum())) for x in self.phase_laws]

    def is_stable(self) -> bool:
        return all(up < down * (1 - 1e-14) for up, down in self.drifts())

    @cached_property
    def _passage(self) -> Any:
        """G: the phase in which the level below is first reached."""
        times = visits(self.local, (self.up + self.down).sum(axis=1))
        up, down = times @ self.up, times @ self.down
        passage, climbed = down, up
        for _ in range(_MOST_ROUNDS):
            if climbed.max() < 1e-40:
                break
            twice_up, twice_down = up @ up, down @ down
            returns = visits(up @ down + down @ up, (twice_up + twice_down).sum(axis=1))
            up, down = returns @ twice_up, returns @ twice_down
            passage, climbed = passage + climbed @ down, climbed @ up
        return passage

    @cached_property
    def rate_matrix(self) -> Any:
        return self.up @ visits(self.local + self.up @ self._passage, self.down.sum(axis=1))

    @cached_property
    def law(self) -> Any:
        """The stationary probabilities of ``states``."""
        size, count = len(self.levels), self._count
        returns = (self.up @ self._passage).ravel()
        back = np.indices((count, count)).reshape(2, -1) + size - count
        places = np.concatenate([np.array(list(self.first), dtype=int).reshape(-1, 2).T, back], 1)
        rates = sparse.csr_array(([*self.first.values(), *returns], places), shape=(size, size))
        classes = stationary_laws(without_diagonal(rates))
        if len(classes) > 1:
            raise InvalidModel("qbd.several_classes")
        law = np.bincount(*classes[0], size)
        return law / (law[:-count].sum() + self._summed(law[-count:], 1).sum())

    def _summed(self, row: Any, z: float) -> Any:
        return np.linalg.solve(np.eye(self._count) - z * self.rate_matrix.T, row)

    def tail(self, z: float) -> Any:
        """The generating function of each phase, counted from the first repeating level."""
        return self._summed(self.law[-self._count :], z)

    def _kept(self, phase: int | None) -> Any:
        return np.full(len(self.phases), True) if phase is None else self.phases == phase

    def p(self, level: int, phase: int | None = None) -> float:
        kept, count = self._kept(phase), self._count
        if level < self.start:
            return float(self.law[kept & (self.levels == level)].sum())
        row = self.law[-count:] @ np.linalg.matrix_power(self.rate_matrix, level - self.start)
        return float(row[kept[-count:]].sum())

    def pgf(self, z: float, phase: int | None = None) -> float:
        terms = np.concatenate([self.law[: -self._count], self.tail(z)]) * float(z) ** self.levels
        return float(terms[self._kept(phase)].sum())

    def throughput(self) -> float:
        return float(np.concatenate([self.law[: -self._count], self.tail(1)]) @ self.rising)

    def moment(self, order: int) -> float:
        """The first or the second moment of the level."""
        once = self._summed(self.tail(1) @ self.rate_matrix, 1)
        twice = self._summed(once @ self.rate_matrix, 1)
        base = np.concatenate([self.law[: -self._count], self.tail(1)]) @ self.levels**order
        extra = once.sum() if order == 1 else (2 * self.start + 1) * once.sum() + 2 * twice.sum()
        return float(base + extra)

    def measure(self, name: str) -> float:
        if name == "W" and not self.throughput():
            raise InvalidModel("qbd.no_flow")
        return {
            "L": lambda: self.moment(1),
            "variance": lambda: self.moment(2) - self.moment(1) ** 2,
            "throughput": self.throughput,
            "W": lambda: self.moment(1) / self.throughput(),
        }[name]()
