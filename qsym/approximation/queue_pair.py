"""The v-norms of two M/G/1 queues at departures, for v(n) = βⁿ.

Every row but the first is a shift of the aⱼ, so ρ = A(β)/β, ‖α‖ = B(β), and ‖π‖ is the generating
function of π at β.
"""

import math
from functools import cached_property, lru_cache
from typing import Any

import sympy as sp

from qsym.algebra.exact import exact
from qsym.algebra.symbols import z
from qsym.algebra.tidy import tidy
from qsym.approximation.bounds import Norms, last_admissible
from qsym.approximation.departures import MOST_EXACT_STATES, Departures, masses
from qsym.approximation.series import long_floats, long_series
from qsym.approximation.sources import as_float
from qsym.errors import InvalidModel, LimitExceeded, NoClosedForm

_FIRST_TERMS = 256
_MOST_TERMS = 4_096
_NEGLIGIBLE = 1e-40


class Series:
    """The terms at β of Σ cⱼ zʲ, until they no longer count, and the ``tail`` that is left.

    A transform goes on past its pole, where the series does not: ``total`` is then infinite.
    """

    def __init__(self, function: Any, beta: Any, count: int = _FIRST_TERMS) -> None:
        self.total, self.tail, self.terms = math.inf, math.inf, []
        while count <= _MOST_TERMS:
            with long_floats(300 + int(count * math.log2(as_float(beta))), count + 1):
                try:
                    total = long_series(function, z, beta, 0, 1)[0]
                except (ZeroDivisionError, ValueError):
                    return
                terms = long_series(sp.Mul(z, function) / beta, z, 0, beta, count + 1)[1:]
                tail = float((total - sum(terms)) / total)
            if not (0 < float(total) < math.inf and tail > -_NEGLIGIBLE):
                return
            if tail < _NEGLIGIBLE or terms[-1] < terms[-2]:
                self.total, self.tail, self.terms = float(total), max(tail, 0) * float(total), terms
                return
            count *= 2


@lru_cache(maxsize=64)
def _limit(service: Any, first: Any) -> float:
    """Where A(β) reaches β, or sooner if the first row diverges."""

    def is_admissible(value: float) -> bool:
        beta = sp.Rational(value)
        try:
            if not 0 < as_float(service.xreplace({z: beta})) < value:
                return False
        except InvalidModel:
            return False
        return all(Series(x, beta).total < math.inf for x in {service, first})

    return last_admissible(is_admissible)


class QueuePair:
    is_finite = False
    is_estimated = False
    step = 1.0

    def __init__(self, ideal: Departures, perturbed: Departures) -> None:
        self.ideal, self.perturbed = ideal, perturbed
        self.is_exact = not ideal.floating

    @property
    def limit(self) -> float:
        return _limit(self.ideal.service, self.ideal.first)

    def drifts(self, beta: Any) -> list[Any]:
        return [tidy(self.ideal.service.xreplace({z: beta}) / beta)]

    def drift(self, beta: Any) -> Any:
        return self.drifts(beta)[0]

    def first(self, beta: Any) -> Any:
        return tidy(self.ideal.first.xreplace({z: beta}))

    @cached_property
    def idle(self) -> Any:
        """π₀."""
        return tidy((1 - self.ideal.load) / self.ideal.waiting)

    def law(self, beta: Any) -> Any:
        drift = self.drift(beta)
        return tidy(self.idle * (self.first(beta) - drift) / (1 - drift))

    def floats(self, value: float, careful: bool = False) -> Norms:
        beta = exact(value)
        drift, first = (
            as_float(x.xreplace({z: beta})) for x in (self.ideal.service / z, self.ideal.first)
        )
        law = as_float(self.idle) * (first - drift) / (1 - drift) if drift < 1 else math.inf
        return Norms(drift, first, self.distance(beta, in_floats=True), law)

    def distance(self, beta: Any, in_floats: bool = False) -> Any:
        """The larger of what the first row and any other give."""
        gaps = self.gap("first", beta, in_floats), self.gap("service", beta, in_floats) / beta
        largest = max(gaps, key=lambda x: x if isinstance(x, float) else float(sp.N(x)))
        return float(largest) if isinstance(largest, sp.Float) or largest is sp.oo else largest

    def gap(self, row: str, beta: Any, in_floats: bool = False) -> Any:
        """Σ βʲ |c̃ⱼ − cⱼ|. It has a formula if the sign of its terms soon settles."""
        functions = [getattr(x, row) for x in (self.ideal, self.perturbed)]
        if functions[0] == functions[1]:
            return 0.0 if in_floats else sp.S.Zero
        if beta.free_symbols or any(x.free_symbols - {z} for x in functions):
            raise NoClosedForm("stability.needs_numbers")
        count = _FIRST_TERMS
        while True:
            mine, theirs = (Series(x, beta, count) for x in functions)
            if math.inf in (mine.total, theirs.total):
                return math.inf
            left = mine.tail + theirs.tail
            if len(mine.terms) == len(theirs.terms) and (
                left < _NEGLIGIBLE or count >= _MOST_TERMS
            ):
                break
            count = min(2 * max(len(mine.terms), len(theirs.terms)), _MOST_TERMS)
        with long_floats(300, 1):
            gaps = [float(y - x) for x, y in zip(mine.terms, theirs.terms, strict=True)]
        signs = {j: x > 0 for j, x in enumerate(gaps) if abs(x) > _NEGLIGIBLE**1.5}
        rising = signs[max(signs)] if signs else True
        against = [j for j, sign in signs.items() if sign != rising]
        if in_floats or left > _NEGLIGIBLE or max(against, default=0) >= MOST_EXACT_STATES:
            return math.fsum(map(abs, gaps)) + left
        try:
            a, b = (masses(z * x, 1, max(against, default=0) + 1, exact=True)[0] for x in functions)
        except LimitExceeded:
            return math.fsum(map(abs, gaps))
        whole = (functions[1] - functions[0]).xreplace({z: beta})
        return (whole - 2 * sum((b[j] - a[j]) * beta**j for j in against)) * (1 if rising else -1)

    def error(self, beta: Any) -> float:
        from qsym.approximation.reference import departure_law
        from qsym.numeric.approximation.norms import distance_between

        if not (
            Series(self.perturbed.service, beta).total < as_float(beta)
            and Series(self.perturbed.first, beta).total < math.inf
        ):
            return math.inf
        return distance_between(*(departure_law(x, beta) for x in (self.ideal, self.perturbed)))
