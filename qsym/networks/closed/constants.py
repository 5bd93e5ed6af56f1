"""The normalizing constants G(0), …, G(N) of a closed network, and its means, exactly."""

import math
from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import sympy as sp

from qsym.algebra.ratios import Field
from qsym.algebra.substitution import MOST_DIGITS, MOST_TERMS
from qsym.algebra.tidy import tidy
from qsym.errors import NoClosedForm
from qsym.networks.traffic import too_large, within_limits, written

_MOST_MVA_TERMS = 20_000
_MOST_POLES = 6


class Constants:
    """Buzen's convolution, on FLINT's fractions or, with symbols, on rational functions."""

    def __init__(self, demands: list[Any], servers: tuple[Any, ...], population: int) -> None:
        from flint import fmpq

        if any(x.free_symbols for x in servers):
            raise NoClosedForm("closed.symbolic_servers")
        self.population = population
        self.servers = [int(min(x, population)) for x in servers]
        self._refuse_if_huge(demands)
        self._numeric = all(x.is_Rational for x in demands)
        self.number: Any = (
            (lambda x: fmpq(sp.S(x).p, sp.S(x).q)) if self._numeric else Field(demands)
        )
        self.demands = [self.number(x) for x in demands]
        self._without: dict[int, list[Any]] = {}

    def _refuse_if_huge(self, demands: list[Any]) -> None:
        population = self.population
        parts = [(x / c).as_coeff_Mul() for x, c in zip(demands, self.servers, strict=True)]
        scale = math.lcm(*(x.q for x, _ in parts))
        digits = population * math.log10(max(scale, *(int(x * scale) for x, _ in parts)))
        shapes = len({shape for _, shape in parts})
        if max(population, math.comb(population + shapes - 1, population)) > MOST_TERMS:
            raise too_large()
        if digits > 3 * MOST_DIGITS:
            raise too_large()

    def expression(self, value: Any) -> Any:
        if self._numeric:
            return within_limits(sp.Rational(int(value.p), int(value.q)))
        return written(value)

    def _sum(self, terms: Any) -> Any:
        return sum(terms, self.number(0))

    def _weights(self, i: int) -> list[Any]:
        weights = [self.number(1)]
        for count in range(1, self.population + 1):
            weights.append(weights[-1] * self.demands[i] / self.number(min(count, self.servers[i])))
        return weights

    def _with_station(self, row: list[Any], i: int) -> list[Any]:
        if self.servers[i] == 1:
            longer = row[:1]
            for value in row[1:]:
                longer.append(value + self.demands[i] * longer[-1])
            return longer
        weights = self._weights(i)
        if not self._numeric:
            return [
                self._sum(weights[k] * row[m - k] for k in range(m + 1)) for m in range(len(row))
            ]
        from flint import fmpq_poly

        product = fmpq_poly(row) * fmpq_poly(weights)
        return [product[m] for m in range(len(row))]

    def _rows(self, stations: Any) -> Iterator[list[Any]]:
        row = [self.number(1)] + [self.number(0)] * self.population
        yield row
        for i in stations:
            yield (row := self._with_station(row, i))

    @cached_property
    def table(self) -> list[list[Any]]:
        """Row k holds the constants of the first k stations."""
        return list(self._rows(range(len(self.demands))))

    def constant(self, population: Any) -> Any:
        return self.expression(self.table[-1][population])

    @property
    def throughput(self) -> Any:
        return self.expression(self.table[-1][-2] / self.table[-1][-1])

    def _others(self, i: int) -> list[Any]:
        """The constants of the network without one station."""
        if i not in self._without and self.servers[i] == 1:
            whole = self.table[-1]
            fewer = zip(whole[1:], whole, strict=False)
            self._without[i] = [whole[0], *(x - self.demands[i] * y for x, y in fewer)]
        elif i not in self._without:
            row = self.table[i]
            for j in range(i + 1, len(self.demands)):
                row = self._with_station(row, j)
            self._without[i] = row
        return self._without[i]

    def _shares(self, i: int, total: int) -> list[Any]:
        weights, others = self._weights(i), self._others(i)
        return [weights[k] * others[total - k] for k in range(total + 1)]

    def marginal(self, i: int) -> list[Any]:
        return [self.expression(x / self.table[-1][-1]) for x in self._shares(i, self.population)]

    def mean(self, i: int) -> Any:
        shares = enumerate(self._shares(i, self.population))
        return self.expression(
            self._sum(self.number(k) * x for k, x in shares) / self.table[-1][-1]
        )

    def p_wait(self, i: int) -> Any:
        full = self._shares(i, self.population - 1)[self.servers[i] :]
        return self.expression(self._sum(full) / self.table[-1][-2])

    def mean_values(self) -> Iterator[tuple[list[Any], Any, list[Any]]]:
        """For each population from 1: the times per cycle, the throughput and the means."""
        number, stations = self.number, range(len(self.demands))
        servers = [0 if c == self.population else c for c in self.servers]
        if self.population * sum(c or 1 for c in servers) > _MOST_MVA_TERMS:
            raise too_large()
        means = [number(0) for _ in stations]
        # Where there are several servers, the chance of each number for which one is still idle.
        few = [[number(int(k == 0)) for k in range(c)] for c in servers]
        for population in range(1, self.population + 1):
            times = []
            for demand, c, mean, law in zip(self.demands, servers, means, few, strict=True):
                idle = self._sum(number(c - 1 - k) * x for k, x in enumerate(law[:-1]))
                times.append(demand * (number(1) + mean + idle) / number(c) if c else demand)
            rate = number(population) / self._sum(times)
            means = [rate * x for x in times]
            for i in (i for i in stations if servers[i] > 1):
                busy, c = rate * self.demands[i], servers[i]
                some = [busy * x / number(k) for k, x in enumerate(few[i][:-1], 1)]
                idle = self._sum(number(c - k) * x for k, x in enumerate(some, 1))
                few[i] = [number(1) - (busy + idle) / number(c), *some]
            yield times, rate, means


class AnyPopulation:
    """For single servers, G(N) is a coefficient of 1/Π(1 − Dᵢ z), and so a sum of residues."""

    def __init__(self, demands: list[Any], servers: tuple[Any, ...], population: Any) -> None:
        if set(servers) != {1} or not 1 < len(servers) <= _MOST_POLES:
            raise NoClosedForm("closed.symbolic_population", most=_MOST_POLES)
        self.demands, self.population = demands, population

    @staticmethod
    def _coefficient(demands: list[Any], power: Any) -> Any:
        u, m = sp.Dummy(positive=True), sp.Dummy(integer=True)
        terms = []
        for pole, order in Counter(demands).items():
            rest = u ** (m + len(demands) - 1) / sp.Mul(*(u - x for x in demands if x != pole))
            slope = sp.expand_power_exp(rest.diff(u, order - 1)).xreplace({u**m: sp.S.One})
            factor = slope.xreplace({u: pole}).xreplace({m: power}) / math.factorial(order - 1)
            terms.append(sp.factor(factor) * pole**power)
        return sp.Add(*terms)

    def constant(self, population: Any) -> Any:
        return self._coefficient(self.demands, population)

    def _over_constant(self, value: Any, fewer: int = 0) -> Any:
        return tidy(value / self.constant(self.population - fewer))

    @property
    def throughput(self) -> Any:
        return self._over_constant(self.constant(self.population - 1))

    def probability(self, i: int, count: Any) -> Any:
        others = self.demands[:i] + self.demands[i + 1 :]
        weight = self.demands[i] ** count * self._coefficient(others, self.population - count)
        return weight / self.constant(self.population)

    def mean(self, i: int) -> Any:
        twice = self._coefficient([*self.demands, self.demands[i]], self.population - 1)
        return self._over_constant(self.demands[i] * twice)

    def p_wait(self, i: int) -> Any:
        return self._over_constant(self.demands[i] * self.constant(self.population - 2), 1)
