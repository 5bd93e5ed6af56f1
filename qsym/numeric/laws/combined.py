"""Laws made from independent others, in floats."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from qsym.errors import LimitExceeded
from qsym.numeric.laws.base import FloatLaw, Function
from qsym.numeric.laws.continuous import Constant, Gamma, PhaseType, Transformed
from qsym.numeric.laws.counting import Counting, Tabulated

MOST_TERMS = 5000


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

    def mass(self, n: float) -> float:
        return float(self._average("mass", n))

    def phases(self) -> tuple[Any, Any] | None:
        found = [(w, x) for w, part in self.weighted if (x := part.phases())]
        if len(found) < len(self.weighted):
            return None
        return np.concatenate([w * x[0] for w, x in found]), block_diag(*(x[1] for _, x in found))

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


class Sum(FloatLaw):
    def __init__(self, first: FloatLaw, rest: FloatLaw) -> None:
        self.first, self.rest = first, rest
        ends = {a + b for a in (0.0, *first.kinks) for b in (0.0, *rest.kinks)}
        self.kinks = tuple(sorted(ends))

    def _given_first(self, f: Function, t: float) -> float:
        breaks = [t - x for x in (0.0, *self.rest.kinks, *self.rest.landmarks())]
        return float(self.first.expectation(lambda x: f(t - x), breaks))

    def survival(self, t: float) -> float:
        # An atom that rounding has put just past t is still at t.
        return self._given_first(self.rest.survival, t * (1 + 4e-16))

    def cdf(self, t: float) -> float:
        return self._given_first(self.rest.cdf, t * (1 + 4e-16))

    def mass(self, n: float) -> float:
        return self._given_first(self.rest.mass, n)

    def density(self, t: float) -> float:
        atoms = sum(self.rest.mass(x) * self.first.density(t - x) for x in {0.0, *self.rest.kinks})
        return self._given_first(self.rest.density, t) + atoms

    def expectation(self, f: Function, breaks: Iterable[float] = ()) -> Any:
        edges = tuple(breaks)

        def given(x: float) -> Any:
            return self.rest.expectation(lambda y: f(x + y), [b - x for b in edges])

        return self.first.expectation(given, [b - x for b in edges for x in (0, *self.rest.kinks)])

    def moment(self, order: float) -> float:
        if order % 1:
            return super().moment(order)
        k = int(order)
        pairs = [(self.first.moment(j), self.rest.moment(k - j)) for j in range(k + 1)]
        return math.fsum(math.comb(k, j) * a * b for j, (a, b) in enumerate(pairs) if a and b)

    def variance(self) -> float:
        return self.first.variance() + self.rest.variance()

    def laplace(self, s: Any) -> Any:
        return self.first.laplace(s) * self.rest.laplace(s)

    def _draw(self, random: Any, size: int) -> Any:
        return self.first.sample(random, size) + self.rest.sample(random, size)


def sum_of(parts: Sequence[FloatLaw]) -> FloatLaw:
    """Phases are put end to end and tables convolved, which spares nested integrals.

    >>> sum_of([Constant(1), PhaseType([1], [[-2]]), PhaseType([1], [[-4]])]).moment(1)
    1.75
    """
    chains = [found for x in parts if (found := x.phases())]
    tables = [x for x in parts if isinstance(x, Counting)]
    terms = [x for x in parts if x not in tables and not x.phases()]
    if tables:
        masses = np.ones(1)
        for counts, weights in (x.table for x in tables):
            masses = np.convolve(masses, np.bincount(counts, weights))
        terms.insert(0, Tabulated(masses))
    if chains:
        initial, generator = chains[0]
        for start, rates in chains[1:]:
            joined = block_diag(generator, rates)
            joined[: len(initial), len(initial) :] = np.outer(-generator.sum(axis=1), start)
            initial, generator = np.concatenate([initial, (1 - initial.sum()) * start]), joined
        terms.append(PhaseType(initial, generator))
    *others, total = sorted(terms, key=lambda x: not isinstance(x, Constant))
    for term in reversed(others):
        total = Sum(term, total)
    return total


class Extreme(FloatLaw):
    """The least of independent variables, or else the greatest."""

    def __init__(self, parts: Sequence[FloatLaw], least: bool) -> None:
        self.parts, self.least = list(parts), least
        self.kinks = tuple(x for part in parts for x in part.kinks)

    def survival(self, t: float) -> float:
        tails = [x.survival(t) for x in self.parts]
        if self.least:
            return math.prod(tails)
        return sum(tail * math.prod(1 - x for x in tails[:i]) for i, tail in enumerate(tails))

    def _beats_the_others(self, index: int, t: float, ties: bool) -> float:
        """With ``ties``, the first listed of equal values wins."""

        def loses(j: int, other: FloatLaw) -> float:
            tied = other.mass(t) if ties and j > index else 0.0
            return other.survival(t) + tied if self.least else other.cdf(t) - other.mass(t) + tied

        return math.prod(loses(j, x) for j, x in enumerate(self.parts) if j != index)

    def density(self, t: float) -> float:
        parts = enumerate(self.parts)
        return sum(x.density(t) * self._beats_the_others(i, t, False) for i, x in parts)

    def share(self, index: int, f: Function, breaks: Iterable[float], ties: bool) -> Any:
        def counted(t: float) -> Any:
            return w * f(t) if (w := self._beats_the_others(index, t, ties)) else 0.0

        return self.parts[index].expectation(counted, [*breaks, *self.kinks, *self.landmarks()])

    def expectation(self, f: Function, breaks: Iterable[float] = ()) -> Any:
        edges = tuple(breaks)
        return sum(self.share(i, f, edges, True) for i in range(len(self.parts)))

    def landmarks(self) -> list[float]:
        return [x for part in self.parts for x in part.landmarks()]

    def _draw(self, random: Any, size: int) -> Any:
        draws = np.array([x.sample(random, size) for x in self.parts])
        return draws.min(axis=0) if self.least else draws.max(axis=0)


class RandomSum(FloatLaw):
    """The sum of a random number of terms: a mixture, over that number, of plain sums."""

    def __init__(self, count: FloatLaw, term: FloatLaw) -> None:
        self.count, self.term = count, term

    def laplace(self, s: Any) -> Any:
        each = self.term.laplace(s)
        return self.count.expectation(lambda n: each**n)

    def moment(self, order: float) -> float:
        k = int(order)
        series = np.array([self.term.moment(j) / math.factorial(j) for j in range(k + 1)])
        if not np.isfinite(series).all():
            return math.inf
        series[0], power, total = 0, np.eye(k + 1)[0], float(k == 0)
        for j in range(1, k + 1):
            power = np.convolve(power, series)[: k + 1]
            total += power[k] * self.count.expectation(lambda n, j=j: math.comb(int(n), j))  # type: ignore[misc]
        return float(total * math.factorial(k))

    @cached_property
    def _mixture(self) -> FloatLaw:
        top = int(self.count.quantile(1 - 1e-15))
        if top > MOST_TERMS:
            raise LimitExceeded("laws.too_many_terms", most=MOST_TERMS)
        weights, term = [self.count.mass(n) for n in range(top + 1)], self.term
        if isinstance(term, Gamma):
            sums = [Gamma(n * term.shape, term.rate) for n in range(1, top + 1)]
            return Mixture(weights, [Constant(0.0), *sums])
        if isinstance(term, Constant):
            return Mixture(weights, [Constant(n * term.value) for n in range(top + 1)])
        if isinstance(term, Counting):
            masses, step = np.zeros(1), np.bincount(*term.table)
            for weight in reversed(weights):
                masses = np.trim_zeros(np.convolve(masses, step), "b") if masses.any() else masses
                masses[0] += weight
            return Tabulated(masses)
        return Transformed(lambda s: self.laplace(complex(s)), digits=8)

    def survival(self, t: float) -> float:
        return self._mixture.survival(t)

    def density(self, t: float) -> float:
        return self._mixture.density(t)

    def mass(self, n: float) -> float:
        return self._mixture.mass(n)

    def expectation(self, f: Function, breaks: Iterable[float] = ()) -> Any:
        return self._mixture.expectation(f, breaks)

    def _draw(self, random: Any, size: int) -> Any:
        counts = self.count.sample(random, size).astype(int)
        terms = self.term.sample(random, int(counts.sum()))
        return np.bincount(np.repeat(np.arange(size), counts), terms, size)
