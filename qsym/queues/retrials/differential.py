"""What the closed forms share: every partial function is a combination of P₀ and its slope."""

from functools import cache, cached_property
from typing import Any

import sympy as sp

from qsym.algebra.symbols import z
from qsym.queues.retrials import quantities as named
from qsym.queues.retrials.linear import coefficients, reduced
from qsym.queues.retrials.solution import Solution

IDLE = [named.partial(k)(0, z) for k in range(3)]


def slope(form: Any) -> Any:
    """The derivative of a combination of P₀(z) and P₀′(z)."""
    value, first, _ = coefficients(form, IDLE[:2])
    return value.diff(z) * IDLE[0] + (value + first.diff(z)) * IDLE[1] + first * IDLE[2]


class Differential(Solution):
    """A method supplies the ``forms``, the differential ``equation`` of P₀ solved for its highest
    derivative, and the ``values`` at 1 of the lower ones.
    """

    @property
    def forms(self) -> list[Any]:
        raise NotImplementedError

    @property
    def equation(self) -> dict[Any, Any]:
        raise NotImplementedError

    @property
    def values(self) -> dict[Any, Any]:
        raise NotImplementedError

    def at_one(self, i: int, order: int) -> Any:
        values = self.values
        return reduced(self._derivative(i, order).xreplace(values).xreplace({z: sp.S.One}))

    @cached_property
    def _derivative(self) -> Any:
        @cache
        def derivative(i: int, order: int) -> Any:
            if not order:
                return self.forms[i]
            factors = coefficients(
                slope(derivative(i, order - 1)).xreplace(self.equation), IDLE[:2]
            )
            return reduced(factors[0]) * IDLE[0] + reduced(factors[1]) * IDLE[1]

        return derivative
