"""The customers still present, when each has a server of their own."""

from functools import cache
from typing import Any

from qsym.numeric import laws
from qsym.numeric.laws.base import integrate


class Thinned:
    def __init__(self, rate: float, service: laws.FloatLaw) -> None:
        self.rate, self._service, self.mean = rate, service, cache(self._mean)

    def _mean(self, t: float) -> float:
        service = self._service
        edges = [x for x in (*service.kinks, *service.landmarks()) if x < t]
        return self.rate * float(integrate(lambda u: service.survival(u) * (u < t), [*edges, t]))

    def p(self, n: float, t: float) -> float:
        return laws.Poisson(self.mean(t)).mass(n)

    def pgf(self, z: Any, t: float) -> Any:
        return laws.Poisson(self.mean(t)).expectation(lambda n: z**n)
