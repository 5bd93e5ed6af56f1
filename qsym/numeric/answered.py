"""A float law whose values come from a model's own ``evaluate``."""

from collections.abc import Callable
from typing import Any

from qsym.numeric.laws import FloatLaw


class Answered(FloatLaw):
    def __init__(self, ask: Callable[..., float]) -> None:
        self._ask = ask

    def survival(self, t: float) -> float:
        return self._ask(t=t)

    def moment(self, order: float) -> float:
        return self._ask(moment=order)

    def laplace(self, s: Any) -> Any:
        return self._ask(s=s)

    def quantile(self, p: float) -> float:
        return self._ask(quantile=p)
