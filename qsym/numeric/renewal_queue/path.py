"""The first customers of a queue, followed by their instants of arrival and departure."""

import heapq
from collections.abc import Sequence

import numpy as np

from qsym.numeric.laws import Constant, FloatLaw
from qsym.numeric.renewal_queue.solution import Solution

CUSTOMERS = 400


class Path:
    """Customer 0 finds the system empty. ``gaps[k]`` goes from arrival k to the next.

    >>> Path(Constant(1), Constant(3), servers=2).waits[:5]
    [0.0, 0.0, 1.0, 1.0, 2.0]
    """

    def __init__(self, gap: FloatLaw, service: FloatLaw, servers: float = 1) -> None:
        random = np.random.default_rng(0)
        self.gaps, self.services = (x.sample(random, CUSTOMERS) for x in (gap, service))
        self.waits: list[float] = []
        free = [0.0] * int(min(servers, CUSTOMERS))
        for arrival, length in zip(np.cumsum(self.gaps) - self.gaps, self.services, strict=True):
            start = max(arrival, heapq.heappop(free))
            heapq.heappush(free, start + length)
            self.waits.append(float(start - arrival) if start > arrival * (1 + 1e-12) else 0.0)


class Unhindered(Solution):
    """A queue whose sojourn is a service, as long as the ``waits`` measured on a path are 0."""

    def __init__(self, gap: FloatLaw, service: FloatLaw, waits: Sequence[float] = (0.0,)) -> None:
        self.rate, self._waits = 1 / gap.moment(1), waits
        self.load, self.wait = self.rate * service.moment(1), Constant(float(np.mean(waits)))
        self.sojourn = self.busy_period = service

    def at_least(self, count: int) -> float:
        return self.load * (count == 1)

    def finds_at_least(self, count: int) -> float:
        return float(np.mean(np.greater(self._waits, 0)))
