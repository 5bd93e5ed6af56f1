"""A law whose transform is rational, written with a matrix."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg

from qsym.numeric.laws import FloatLaw


class MatrixLaw(FloatLaw):
    """The tail is ``initial @ expm(generator * t) @ closing``, and the rest is an atom at 0.

    A phase-type law is the case where ``closing`` is all ones.

    >>> round(MatrixLaw.of_transform([4], [1, 4, 4]).moment(2), 12)
    1.5
    """

    def __init__(self, initial: Any, generator: Any, closing: Any = None) -> None:
        self.initial, self.generator = np.asarray(initial), np.asarray(generator)
        self.closing = np.ones(len(initial)) if closing is None else closing
        self.exits = -self.generator @ self.closing
        self.atom = max(1 - float(self.initial @ self.closing), 0.0)

    @classmethod
    def of_transform(cls, above: Sequence[float], below: Sequence[float]) -> "MatrixLaw":
        """From the coefficients of a ratio of polynomials, highest first."""
        bottom = np.asarray(below) / below[0]
        top = np.pad(np.asarray(above) / below[0], (len(below) - len(above), 0))
        generator, (scale, _) = linalg.matrix_balance(
            linalg.companion(bottom), permute=False, separate=True
        )
        exits = np.eye(len(generator))[0] / scale
        initial = (top - top[0] * bottom)[1:] * scale
        return cls(initial, generator, np.linalg.solve(-generator, exits))

    @classmethod
    def of(cls, law: FloatLaw) -> "MatrixLaw | None":
        if isinstance(law, cls):
            return law
        return cls(*phases) if (phases := law.phases()) else None

    @cached_property
    def _decay(self) -> float:
        return -float(np.linalg.eigvals(self.generator).real.max())

    def _state(self, t: float) -> Any:
        if t * self._decay > 800 + 10 * len(self.initial):
            return 0 * self.initial
        return self.initial @ linalg.expm(self.generator * t)

    def survival(self, t: float) -> float:
        return 1.0 if t < 0 else min(max(float(self._state(t) @ self.closing), 0.0), 1.0)

    def density(self, t: float) -> float:
        return 0.0 if t < 0 else float(self._state(t) @ self.exits)

    def moment(self, order: float) -> float:
        vector = self.closing
        for k in range(1, int(order) + 1):
            vector = k * np.linalg.solve(-self.generator, vector)
        return float(self.initial @ vector) if order else 1.0

    def laplace(self, s: Any) -> Any:
        if s == math.inf:
            return self.atom
        shifted = s * np.eye(len(self.initial)) - self.generator
        return self.atom + (self.initial @ np.linalg.solve(shifted, self.exits)).item()
