"""The data of a single-server queue, and what happens while its server is away.

Everything is counted over one cycle, which starts when the system empties.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from qsym.errors import LimitExceeded
from qsym.numeric.laws import FloatLaw
from qsym.numeric.single_server.durations import Duration, either
from qsym.numeric.single_server.jets import generating


@dataclass(frozen=True)
class Station:
    """``rate`` counts the batches that are not empty; ``sizes[k]`` is P(size > k) for those.

    ``service`` includes repairs, and ``work`` is the mean of the service alone. A ``gap`` is
    1 − z, where z is the variable of a generating function.
    """

    rate: float
    service: Duration
    work: float
    sizes: Any = field(default_factory=lambda: np.ones(1))
    vacation: Duration | None = None
    repeats: bool = True
    setup: Duration | None = None
    threshold: int = 1
    capacity: float = np.inf
    is_last_first: bool = False

    @property
    def flow(self) -> float:
        """Customers offered in a unit of time."""
        return float(self.rate * self.sizes.sum())

    @property
    def load(self) -> float:
        return self.flow * self.service.mean

    @property
    def is_quick(self) -> bool:
        return all(x.is_quick for x in (self.service, self.vacation, self.setup) if x)

    def pace(self, gap: Any) -> Any:
        """Arrivals in a time u have the generating function exp(−u × pace)."""
        return self.rate * gap * generating(self.sizes, gap)

    @cached_property
    def vacations(self) -> float:
        """The mean number of vacations."""
        if self.vacation is None:
            return 0.0
        return float(1 / self.vacation.drop(self.rate)) if self.repeats else 1.0

    @cached_property
    def idle(self) -> float:
        """The mean time for which the server waits, in each state below the threshold."""
        if self.vacation is None:
            return 1 / self.rate
        return 0.0 if self.repeats else float(1 - self.vacation.drop(self.rate)) / self.rate

    @cached_property
    def away(self) -> float:
        """The mean time until service starts again."""
        pauses = (self.vacations, self.vacation), (1, self.setup)
        return self.idle * self.threshold + sum(count * x.mean for count, x in pauses if x)

    def called(self, gap: Any) -> Any:
        """1 − E[z^n], where n are present when the server is called back, before any set-up."""
        if self.threshold > 1:
            return gap * generating(np.ones(self.threshold), gap)
        pace = self.pace(gap)
        return self.idle * pace + (
            self.vacations * self.vacation.drop(pace) if self.vacation else 0
        )

    def restart(self, gap: Any) -> Any:
        """The same when service starts again."""
        called = self.called(gap)
        return either(called, self.setup.drop(self.pace(gap))) if self.setup else called

    def during_service(self, gap: Any) -> Any:
        """1 − A(z), where A counts the arrivals during a service."""
        return self.service.drop(self.pace(gap))


def batch_tails(law: FloatLaw) -> Any:
    """P(size > k), for as long as that counts."""
    count = next((2**k for k in range(14) if law.survival(2**k) < 1e-22), None)
    if count is None:
        raise LimitExceeded("transforms.large_batches", most=2**13)
    tails = np.array([law.survival(k) for k in range(count)])
    return tails[tails >= 1e-22]
