"""Laws made from independent others, in floats."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from qsym.numeric.laws.base import FloatLaw, Function


class Mixture(FloatLaw):
    def __init__(self, weights: Sequence[float], parts: Sequence[FloatLaw]) -> None:
        self.weighted = [(w, part) for w, part in zip(weights, parts, strict=True) if w > 0]
        self.kinks = tuple(x for _, part in self.weighted for x in part.kinks)

    def _average(self, method: str, *arguments: Any) -> Any:
        return sum(w * getattr(part, method)(*arguments) for w, part in self.weighted)

    def survival(self, t: float) -> float:
        return float(self._average("survival", t))

    def cdf(self, t: float) -> float:
        return float(self._average("cdf", t))

    def density(self, t: float) -> float:
        return float(self._average("density", t))

    def moment(self, order: float) -> float:
        return float(self._average("moment", order))

    def laplace(self, s: Any) -> Any:
        return self._average("laplace", s)

    def expectation(self, f: Function, breaks: Iterable[float] = ()) -> Any:
        return self._average("expectation", f, tuple(breaks))

    def landmarks(self) -> list[float]:
        return [x for _, part in self.weighted for x in part.landmarks()]

    def _draw(self, random: Any, size: int) -> Any:
        weights = np.array([w for w, _ in self.weighted])
        chosen, draws = (
            random.choice(len(weights), size, p=weights / math.fsum(weights)),
            np.empty(size),
        )
        for index, (_, part) in enumerate(self.weighted):
            draws[chosen == index] = part.sample(random, int((chosen == index).sum()))
        return draws
