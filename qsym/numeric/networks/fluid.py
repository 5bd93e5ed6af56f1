"""The fluid model of a network with priorities, followed in floats from one event to the next."""

import bisect
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from qsym.numeric.networks.arrays import Arrays

_FAST = 1e8
_MOST_EVENTS = 100_000
_MOST_PIVOTS = 2000


class FluidSolution:
    def __init__(self, net: Arrays, start: Sequence[float]) -> None:
        self.net = net
        capacity = net.service * net.servers[net.station]
        speed = max(net.arrival.max(), capacity[np.isfinite(capacity)].max(initial=0))
        self._capacity = np.where(np.isinf(capacity), _FAST * speed, capacity)
        self._noise = 1e-6 if np.isinf(capacity).any() else 1e-11
        self._still = 1e-12 * speed
        shared = np.where(
            np.isinf(net.servers[net.station]), -1 - np.arange(len(start)), net.station
        )
        order = np.argsort(net.rank, kind="stable")
        self._lines = [order[shared[order] == x].tolist() for x in np.unique(shared)]
        self._regimes: dict[bytes, tuple[Any, Any]] = {}
        self._times, self._states = [0.0], [np.array(start, dtype=float)]

    def _regime(self, state: Any) -> tuple[Any, Any]:
        full = state > 0
        if full.tobytes() not in self._regimes:
            self._regimes[full.tobytes()] = self._pivoted(full)
        return self._regimes[full.tobytes()]

    def _pivoted(self, full: Any) -> tuple[Any, Any]:
        """Suppose a backlog just downstream of each full stage, then correct one line at a time."""
        guess = full | (full @ self.net.routing > 0)
        depth = [next((j for j, k in enumerate(x) if guess[k]), len(x)) for x in self._lines]
        draw = np.random.default_rng(0)
        deepest = [next((j for j, k in enumerate(x) if full[k]), len(x)) for x in self._lines]
        for pivot in range(_MOST_PIVOTS):
            rates = self._solved(depth)
            drifts = self.net.arrival + rates @ self.net.routing - rates
            drifts[abs(drifts) < np.maximum(self._still, 1e-13 * abs(rates))] = 0
            moves = []
            for i, (line, j) in enumerate(zip(self._lines, depth, strict=True)):
                if (rates[line[:j]] / self._capacity[line[:j]]).sum() > 1 + 1e-12:
                    moves.append((i, -1))
                elif j < len(line) and not full[line[j]] and drifts[line[j]] < 0:
                    moves.append((i, 1))
            if not moves:
                return rates, drifts
            i, move = moves[draw.integers(len(moves))]
            # Single moves can go round in a circle, which a jump breaks.
            circling = pivot > 4 * len(full) and pivot % 4 == 0
            depth[i] = int(draw.integers(deepest[i] + 1)) if circling else depth[i] + move
        raise ValueError("no consistent regime")

    def _solved(self, depth: list[int]) -> Any:
        """In each line, so many stages keep up, and the next takes what capacity is left."""
        size = len(self._capacity)
        matrix, right = np.eye(size), np.zeros(size)
        for line, j in zip(self._lines, depth, strict=True):
            matrix[line[:j]] -= self.net.routing.T[line[:j]]
            right[line[:j]] = self.net.arrival[line[:j]]
            for k in line[j : j + 1]:
                matrix[k, line[:j]] = self._capacity[k] / self._capacity[line[:j]]
                right[k] = self._capacity[k]
        try:
            return np.linalg.solve(matrix, right)
        except np.linalg.LinAlgError:
            return np.linalg.solve(matrix + 1e-9 * np.eye(size), right)

    def _extend(self) -> bool:
        """Add the next event, unless the last regime lasts for ever."""
        state = self._states[-1]
        drifts = self._regime(state)[1]
        falling = (drifts < 0) & (state > 0)
        if not falling.any() or len(self._times) > _MOST_EVENTS or not state.sum() < 1e200:
            return False
        duration = (state[falling] / -drifts[falling]).min()
        after = state + duration * drifts
        after[after <= 1e-12 * state] = 0
        after *= after.sum() > 1e-14 * self._states[0].sum()
        self._times.append(self._times[-1] + duration)
        self._states.append(after)
        return True

    def _event_before(self, time: float) -> int:
        while self._times[-1] <= time and self._extend():
            pass
        return bisect.bisect_right(self._times, time) - 1

    def levels(self, time: float) -> Any:
        k = self._event_before(time)
        levels = self._states[k] + (time - self._times[k]) * self._regime(self._states[k])[1]
        return levels * (levels > self._noise * max(levels.sum(), self._states[0].sum()))

    def rates(self, time: float) -> Any:
        rates = self._regime(self._states[self._event_before(time)])[0]
        return rates * (rates > self._noise * rates.max())

    def stretches(self) -> Iterator[tuple[float, float, Any, Any, Any]]:
        """The start, end, first state, rates and drifts of each regime."""
        self._event_before(math.inf)
        ends = [*self._times[1:], math.inf]
        for begin, end, state in zip(self._times, ends, self._states, strict=True):
            yield begin, end, state, *self._regime(state)

    def nearest_breakpoint(self, time: float) -> float:
        k = self._event_before(time)
        return min(self._times[k : k + 2], key=lambda x: abs(x - time))

    def emptying_time(self) -> float:
        self._event_before(math.inf)
        last = self._states[-1]
        if last.any() or self._regime(last)[1].any():
            return math.inf
        return self._times[-1] * (
            self._times[-1] * self._still > 1e-12 * self._noise * self._states[0].sum()
        )
