"""A bound and an approximation of the mean wait, from two moments of each law."""

import math
from typing import Any, NamedTuple

import numpy as np

from qsym.numeric.laws import FloatLaw
from qsym.numeric.markovian import Station


class Moments(NamedTuple):
    """Each field is a number or an array.

    >>> Moments(2.0, 4.0, 1.0, 1.0, 1).kingman()
    2.5
    """

    gap: Any
    gap_variance: Any
    service: Any
    service_variance: Any
    servers: Any

    @classmethod
    def of(cls, gap: FloatLaw, service: FloatLaw, servers: int) -> "Moments":
        return cls(gap.moment(1), gap.variance(), service.moment(1), service.variance(), servers)

    def kingman(self) -> Any:
        spread = self.servers * self.gap_variance + self.service_variance
        return spread / (2 * (self.servers * self.gap - self.service))

    def markovian(self, measure: str) -> Any:
        fields = 1 / self.gap, 1 / self.service, self.servers, math.inf, math.inf, 0
        return Station(*np.broadcast_arrays(*(np.asarray(x, float) for x in fields))).evaluate(
            measure
        )

    def variations(self) -> tuple[Any, Any]:
        return self.gap_variance / self.gap**2, self.service_variance / self.service**2

    def allen_cunneen(self) -> Any:
        return self.markovian("Wq") * sum(self.variations()) / 2
