"""A Markovian queue in floats: its measures from any solution of its birth-death process."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from qsym.numeric.birth_death import Ladder, in_chunks
from qsym.numeric.erlang import erlang_measures
from qsym.numeric.phase_type import Absorption
from qsym.numeric.tridiagonal import Tridiagonal

Mean = Callable[[Callable[[Any], Any]], Any]


@dataclass(frozen=True)
class Station:
    """Each field is a number or an array. ``abandon`` is 0 for patient customers."""

    arrival: Any
    service: Any
    servers: Any
    capacity: Any
    population: Any
    abandon: Any

    def offered(self, n: Any) -> Any:
        endless = np.isinf(self.population)
        return self.arrival * np.where(endless, 1, np.maximum(self.population - n, 0))

    def births(self, n: Any) -> Any:
        return self.offered(n) * (n < self.capacity)

    def busy(self, n: Any) -> Any:
        return np.minimum(n, self.servers)

    def waiting(self, n: Any) -> Any:
        return np.maximum(n - self.servers, 0)

    def rates(self, n: Any) -> tuple[Any, Any]:
        return self.births(n), self.service * self.busy(n) + self.abandon * self.waiting(n)

    def reach(self, name: str) -> float:
        """The furthest state whose probability the measure needs with all its digits."""
        bound = self.capacity if name == "p_block" else np.minimum(self.servers, self.capacity)
        return float(np.max(np.where(bound <= self.population, np.nan_to_num(bound, posinf=0), 0)))

    def measure(self, name: str, mean: Mean) -> Any:
        """``mean`` gives the stationary mean of a function of the state."""
        return {
            "L": lambda: mean(lambda n: n),
            "Lq": lambda: mean(self.waiting),
            "offered": lambda: mean(self.offered),
            "admitted": lambda: mean(self.births),
            "W": lambda: mean(lambda n: n) / mean(self.births),
            "Wq": lambda: mean(self.waiting) / mean(self.births),
            "throughput": lambda: mean(lambda n: self.service * self.busy(n)),
            "utilization": lambda: mean(lambda n: self.busy(n) / self.servers),
            "p_wait": lambda: self._share(mean, lambda n: self.offered(n) * (n >= self.servers)),
            "p_block": lambda: self._share(mean, lambda n: self.offered(n) * (n >= self.capacity)),
            "p_abandon": lambda: self._share(mean, lambda n: self.abandon * self.waiting(n)),
        }[name]()

    def _share(self, mean: Mean, flow: Callable[[Any], Any]) -> Any:
        return mean(flow) / mean(self.offered)

    @property
    def is_erlang(self) -> bool:
        plain = np.isinf(self.population) & (self.abandon == 0) & np.isfinite(self.servers)
        return bool(np.all(plain))

    def evaluate(self, name: str, at: Any = 0) -> Any:
        """A mean or a probability; ``at`` is the state for ``p`` and z for ``pgf``."""
        if self.is_erlang and name not in ("p", "pgf"):
            return self._by_erlang(name)
        return in_chunks(
            lambda x, *row: Station(*row)._by_ladder(name, x), at, *vars(self).values()
        )

    def _by_ladder(self, name: str, at: Any) -> Any:
        return read_off(self.rates, name, at, self.reach(name), self.measure)

    def _by_erlang(self, name: str) -> Any:
        found = erlang_measures(self.arrival, self.service, self.servers, self.capacity)
        admitted, busy = found["admitted"], found["admitted"] / self.service
        found |= {"throughput": admitted, "utilization": busy / self.servers, "p_abandon": 0 * busy}
        found |= {"L": found["Lq"] + busy, "Wq": found["Lq"] / admitted}
        return (found | {"W": found["Wq"] + 1 / self.service})[name]

    def time_law(self, name: str) -> Absorption:
        """The law of ``wait``, ``sojourn`` or ``busy_period``, at one point."""
        chain = Tridiagonal(self.rates, self.reach(name))
        if name == "busy_period":
            return chain.passage_down()
        if self.is_erlang and np.isinf(self.capacity):
            # Behind a geometric queue the wait is one exponential phase, however long the queue.
            queued, drain = self._by_erlang("p_wait"), self.servers * self.service - self.arrival
            single = replace(self, servers=1, service=drain)
            return single._tagged(np.array([1 - queued, queued]), name, self.service)
        return self.tagged(chain.ladder.law[0], name)

    def tagged(self, law: Any, name: str, patient: bool = False) -> Absorption:
        """Follow one admitted customer, from the place in the queue at which they arrive."""
        seen = law * self.births(np.arange(len(law)))
        first = int(min(self.servers, len(seen)))
        places = np.trim_zeros(seen[first:], "b")
        return self._tagged(
            np.append(seen[:first].sum(), places) / seen.sum(), name, self.service, patient
        )

    def from_place(self, ahead: int) -> Absorption:
        """The wait of someone who never gives up, with that many waiting in front."""
        moves = self.servers * self.service + self.abandon * np.arange(ahead + 1)
        return Absorption(np.arange(ahead + 1) == ahead, np.diag(moves[1:], -1) - np.diag(moves))

    def _tagged(self, places: Any, name: str, service: float, patient: bool = False) -> Absorption:
        """Place 0 is in service, and place j has j − 1 customers waiting in front."""
        moves = self.servers * self.service + self.abandon * np.arange(len(places) - 1)
        exits = np.append(service, moves + (0 if patient else self.abandon))
        if name == "wait" and len(places) > 1:
            places, moves, exits = places[1:], moves[1:], exits[1:]
        elif name == "wait":
            places = 0 * places
        return Absorption(
            places, sparse.diags_array([moves, -exits], offsets=[-1, 0], shape=(len(exits),) * 2)
        )


def read_off(
    rates: Any, name: str, at: Any, reach: float, measure: Callable[[str, Mean], Any]
) -> Any:
    """Solve a ladder, and read ``p`` or ``pgf`` at ``at``, or any other measure."""
    if name == "p":
        ladder = Ladder(rates, reach)
        if at.max() >= len(ladder.n) - 2 and ladder.law[:, -1].any():
            ladder = Ladder(rates, at.max())
        return (ladder.law * (ladder.n == at)).sum(axis=1)
    ladder = Ladder(rates, reach)
    if name == "pgf":
        return ladder.mean(at**ladder.n)
    return measure(name, lambda function: ladder.mean(function(ladder.n)))
