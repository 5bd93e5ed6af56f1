"""The three bounds of strong stability, and the β that makes them least.

Let P = T + h α, where T is P without the row α of one state, and let v ≥ 1 be 1 in that state. If
ρ = ‖T‖ < 1, then π̃ − π = π̃ (P̃ − P) (I − T)⁻¹ (I − Π), so that with δ = ‖P̃ − P‖ and c = 1 + ‖π‖,
‖π̃ − π‖ ≤ ‖π̃‖ δ c/(1 − ρ). The bounds differ in how they bound ‖π̃‖ and c.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import sympy as sp

from qsym.approximation.sources import as_float

NUMBERS = (1, 2, 3)
_WORSE_THAN_ANY_BOUND = 1e3


class Norms(NamedTuple):
    """ρ, ‖α‖, δ and ‖π‖, as floats or as formulas."""

    drift: Any
    first: Any
    distance: Any
    law: Any

    def room(self, number: int) -> Any:
        """What δ must stay under, for that bound to hold."""
        return (1 - self.drift) / (1 + self.law) if number == 1 else 1 - self.drift

    def bound(self, number: int) -> Any:
        rho, alpha, delta, pi = self
        if number == 1:
            return (1 + pi) * pi * delta / (1 - rho - (1 + pi) * delta)
        if number == 2:
            return alpha * delta * (1 + alpha / (1 - rho)) / (1 - rho - delta) ** 2
        return (1 + pi) * alpha * delta / ((1 - rho) * (1 - rho - delta))

    @property
    def bounds(self) -> dict[int, Any]:
        """Those whose hypotheses hold."""
        if not all(not isinstance(x, float) or math.isfinite(x) for x in self):
            return {}
        return {k: self.bound(k) for k in NUMBERS if as_float(self.room(k) - self.distance) > 0}


def least_beta(norms: Callable[[float], Norms], top: float) -> sp.Rational:
    """The short decimal below ``top`` with the least bound, or else the nearest to having one."""
    from scipy.optimize import minimize_scalar

    def cost(beta: float) -> float:
        found = norms(beta) if 1 < beta < top else None
        if found is None or not found.drift < 1:
            return 3 * _WORSE_THAN_ANY_BOUND
        if not found.distance:
            return float(found.drift)
        if bounds := found.bounds:
            return math.log(min(bounds.values()))
        return _WORSE_THAN_ANY_BOUND + math.log(min(found.distance / (1 - found.drift), 1e300))

    shares = [0, *(2.0**-k for k in range(24, 4, -1)), *(k / 16 for k in range(1, 16)), 0.99, 1]
    grid = [top**share for share in shares]
    best = min(range(1, len(grid) - 1), key=lambda k: cost(grid[k]))
    options = {"xatol": 1e-6 * (grid[best] - 1)}
    refined = minimize_scalar(cost, bounds=(grid[best - 1], grid[best + 1]), options=options).x
    beta = min(float(refined), grid[best], key=cost)
    least = cost(beta)
    decimals = (1 + sp.Rational(f"{beta - 1:.{digits}e}") for digits in range(1, 16))
    return next((x for x in decimals if cost(float(x)) <= least + 1e-6), sp.Rational(beta))


def last_admissible(is_admissible: Callable[[float], bool], step: float = 1.0) -> float:
    """The end of an interval that starts at 1. ``step`` is the scale of the moves of the level."""
    low, high = 0.0, 1 / step
    while is_admissible(math.exp(high)):
        low, high = high, 2 * high
        if high * step > 40 or high > 300:
            return math.inf
    while high - low > 1e-14 * max(high, 0.1):
        middle = (low + high) / 2
        low, high = (middle, high) if is_admissible(math.exp(middle)) else (low, middle)
    return math.exp(low)


def root_of_drift(drift: Any, beta: Any, near: float | None) -> Any | None:
    """The β > 1 at which a rational drift is 1, as a formula if there is a plain one.

    ``near`` is its value in floats. With symbols there is none, and there must be one root only.
    """
    if not drift.is_rational_function(beta):
        return None
    top = sp.numer(sp.together(drift - 1))
    if sp.degree(top, beta) > 30:
        return None
    factors = [
        x for x, _ in sp.factor_list(top)[1] if x.has(beta) and x.subs(beta, 1).expand() != 0
    ]
    factors = [x for x in factors if x != beta]
    if near is None:
        is_single = len(factors) == 1 and sp.degree(factors[0], beta) == 1
        return sp.factor(*sp.roots(factors[0], beta)) if is_single else None
    roots = [x for f in factors if sp.degree(f, beta) <= 2 for x in sp.roots(f, beta) if x.is_real]
    return next((x for x in roots if abs(as_float(x) - near) < 1e-7 * near), None)
