"""What is left of a duration that is already running, in floats."""

from collections.abc import Iterable
from typing import Any

from qsym.numeric.laws.base import FloatLaw, Function, integrate


class Residual(FloatLaw):
    """What is left of the interval that a random instant falls in."""

    def __init__(self, law: FloatLaw) -> None:
        self.law, self.kinks, self._mean = law, law.kinks, law.moment(1)

    def density(self, t: float) -> float:
        return self.law.survival(t) / self._mean if t >= 0 else 0.0

    def survival(self, t: float) -> float:
        return float(integrate(self.density, [*self.kinks, *self.landmarks()], max(t, 0)))

    def landmarks(self) -> list[float]:
        return self.law.landmarks()

    def moment(self, order: float) -> float:
        finite = self.law.moment(order + 1) < float("inf")
        return super().moment(order) if finite else float("inf")


class Reweighted(FloatLaw):
    """The law of X − ``shift`` when each value of X counts for its ``weight``."""

    def __init__(self, law: FloatLaw, weight: Function, shift: float = 0.0) -> None:
        self.law, self.weight, self.shift = law, weight, shift
        self.kinks = tuple(x - shift for x in law.kinks if x > shift)
        self._total = law.expectation(weight, [shift])

    def expectation(self, f: Function, breaks: Iterable[float] = ()) -> Any:
        def weighted(x: float) -> Any:
            return w * f(x - self.shift) if (w := self.weight(x)) else 0.0

        edges = [self.shift + x for x in (0, *breaks, *self.landmarks())]
        return self.law.expectation(weighted, edges) / self._total

    def density(self, t: float) -> float:
        x = t + self.shift
        return float(self.weight(x) * self.law.density(x) / self._total) if t >= 0 else 0.0

    def survival(self, t: float) -> float:
        return float(self.expectation(lambda x: float(x > t), [t]))

    def landmarks(self) -> list[float]:
        return self.law.landmarks()

    def moment(self, order: float) -> float:
        growth = self.weight(2e300) > self.weight(1e300)
        finite = self.law.moment(order + growth) < float("inf")
        return super().moment(order) if finite else float("inf")
