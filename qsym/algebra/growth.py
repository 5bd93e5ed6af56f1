"""Whether a series of positive terms converges, from the ratio of consecutive terms."""

from dataclasses import dataclass
from typing import Any

import sympy as sp

from qsym.algebra.conditions import plain_condition
from qsym.algebra.symbols import n
from qsym.errors import NoClosedForm


@dataclass(frozen=True)
class Growth:
    """A ratio that behaves as ``limit``·(1 + ``drift``/n) for large n."""

    limit: Any
    drift: Any

    @classmethod
    def of(cls, ratio: Any) -> "Growth":
        """
        >>> Growth.of(n / (n + 2))
        Growth(limit=1, drift=-2)
        """
        ratio = sp.powsimp(ratio)
        if ratio.is_rational_function(n):
            return cls._of_fraction(*(sp.Poly(x, n) for x in sp.fraction(sp.cancel(ratio))))
        limit = _limit(ratio)
        if limit in (0, sp.oo) or limit.is_number and limit != 1:
            return cls(limit, sp.S.Zero)
        drift = _limit(n * (ratio / limit - 1))
        if drift == -1 and _limit(n * sp.log(n) * (ratio / limit - 1 + 1 / n)) != 0:
            raise NoClosedForm("birth_death.undecided", ratio=str(ratio))
        return cls(limit, drift)

    @classmethod
    def _of_fraction(cls, top: Any, bottom: Any) -> "Growth":
        if top.degree() != bottom.degree():
            return cls(sp.oo if top.degree() > bottom.degree() else sp.S.Zero, sp.S.Zero)
        second = [
            x.nth(x.degree() - 1) / x.LC() if x.degree() else sp.S.Zero for x in (top, bottom)
        ]
        return cls(sp.factor(top.LC() / bottom.LC()), sp.expand(second[0] - second[1]))

    def converges(self, extra_power: int = 0) -> Any:
        """The condition, by Gauss's test, for the terms times nᵖ to have a finite sum."""
        if self.limit is sp.oo:
            return sp.false
        on_the_edge = plain_condition(self.drift + extra_power < -1)
        if on_the_edge is sp.true:
            return plain_condition(self.limit <= 1)
        return plain_condition(self.limit < 1) | (self.is_critical() & on_the_edge)

    def is_critical(self) -> Any:
        return plain_condition(sp.Eq(self.limit, 1))


def _limit(e: Any) -> Any:
    x = sp.Dummy(positive=True)
    try:
        found = sp.limit(e.xreplace({n: x}), x, sp.oo)
    except (NotImplementedError, ValueError, TypeError, sp.PoleError):
        found = sp.nan
    unsettled = found.has(x, sp.nan, sp.zoo, sp.AccumBounds, sp.Limit)
    if unsettled or found.has(sp.oo, -sp.oo) and not found.is_Number:
        raise NoClosedForm("birth_death.undecided", ratio=str(e))
    return found
