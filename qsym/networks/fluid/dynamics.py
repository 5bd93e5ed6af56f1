"""The rates at which the stages pass fluid on, given which of them hold some.

At each station one stage at most is *marginal*: those above it are empty and pass on what they
receive, it takes all the capacity that is left, and those below get nothing. Each choice of
marginal stages gives a linear system, and the regime is the one whose solution is consistent.
Signs are read at one generic point. Each is recorded, so the result holds wherever they do.
"""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import sympy as sp

from qsym.algebra.elimination import Elimination
from qsym.algebra.ratios import Field, Ratio
from qsym.derivation import worded
from qsym.errors import LimitExceeded, NoClosedForm
from qsym.networks.layout import Layout
from qsym.networks.traffic import written

# An infinite rate is this symbol until the end, when it tends to infinity.
FAST = sp.Dummy("fast", positive=True)
_MOST_CHOICES = 3000


@dataclass(frozen=True)
class Regime:
    """``slack`` holds what must not be negative for the regime to be the right one."""

    rates: tuple[Ratio, ...]
    drifts: tuple[Ratio, ...]
    slack: tuple[Ratio, ...]


def lines_of(layout: Layout) -> list[list[int]]:
    """The stages that compete for the same servers, the most urgent first."""
    lines = []
    for i, servers in enumerate(layout.servers):
        here = sorted(layout.stages_at(i), key=lambda k: layout.stages[k].rank)
        lines += [[k] for k in here] if servers is sp.oo else [here]
    return lines


def shares_a_line(layout: Layout) -> bool:
    """Whether two stages wait together in order of arrival."""
    return any(len({layout.stages[k].rank for k in x}) < len(x) for x in lines_of(layout))


def rivals(layout: Layout) -> list[tuple[int, int]]:
    """Pairs of stages that are never served at once, as each holds up what feeds the other."""
    stages = layout.stages

    def starves(one: int, other: int) -> bool:
        feeder, here = stages[other - 1], stages[one]
        alone = layout.servers[here.station] == 1
        return (
            alone
            and stages[other].step > 1
            and here.station == feeder.station
            and here.rank < feeder.rank
        )

    pairs = itertools.combinations([k for k, x in enumerate(stages) if x.step > 1], 2)
    return [
        (j, k)
        for j, k in pairs
        if stages[j].station != stages[k].station and starves(j, k) and starves(k, j)
    ]


def joint_load(layout: Layout, flows: list[Any], pair: tuple[int, int]) -> Any:
    """Two such stages are as one station, and this is its load."""
    return sp.Add(*(flows[k] / layout.stages[k].service_rate for k in pair))


class Dynamics:
    def __init__(self, layout: Layout, start: tuple[Any, ...], point: Mapping[Any, Any]) -> None:
        self.layout, self.lines, self.rivals = layout, lines_of(layout), rivals(layout)
        stages = layout.stages
        capacities = [layout.servers[x.station] * x.service_rate for x in stages]
        capacities = [FAST if x is sp.oo else x for x in capacities]
        given = [p for x in stages for p in (x.arrival_rate, *x.onward.values())]
        self.field = field = Field([*capacities, *start, *given])
        self.capacities = list(map(field, capacities))
        self._fast = field.variables.index(FAST) if FAST in field.variables else None
        self._sources: list[dict[Any, Ratio]] = [{"one": field(x.arrival_rate)} for x in stages]
        for j, stage in enumerate(stages):
            for k, probability in stage.onward.items():
                self._sources[k][j] = field(probability)
        # Nudged, so that nothing vanishes at the point unless it does everywhere.
        self._point = [
            Fraction(str(sp.N(x.xreplace({**point, FAST: sp.S.One}), 30)))
            * (1 + Fraction(1, 10**9 + 7**k))
            if x.free_symbols
            else Fraction(str(sp.N(x, 60)))
            for k, x in enumerate(field.variables, 9)
        ]
        self._known: dict[frozenset[int], Regime] = {}

    def leading(self, x: Ratio) -> tuple[Ratio, int]:
        """The coefficient and the power of the term that dominates when rates become infinite."""
        if self._fast is None or not x:
            return x, 0
        parts, place = [], self._fast
        for polynomial in (x.numerator, x.denominator):
            degree = polynomial.degrees()[place]
            top = {
                (*powers[:place], 0, *powers[place + 1 :]): number
                for powers, number in polynomial.terms()
                if powers[place] == degree
            }
            parts.append((self.field.ring.from_dict(top), int(degree)))
        return self.field.ratio(parts[0][0], parts[1][0]), parts[0][1] - parts[1][1]

    def limit(self, x: Ratio) -> Any:
        coefficient, power = self.leading(x)
        return sp.S.Zero if power < 0 else sp.oo if power else written(coefficient)

    def sign_of(self, polynomial: Any) -> int:
        value = sum(
            int(number) * math.prod(x ** int(k) for x, k in zip(self._point, powers, strict=True))
            for powers, number in polynomial.terms()
        )
        return (value > 0) - (value < 0)

    def sign(self, x: Ratio) -> int:
        x, _ = self.leading(x)
        return self.sign_of(x.numerator) * self.sign_of(x.denominator)

    def regime(self, full: frozenset[int]) -> Regime:
        """The regime while exactly these stages hold fluid."""
        if full not in self._known:
            single = all(len(line) == 1 for line in self.lines)
            self._known[full] = self._by_release(full) if single else self._by_trial(full)
        return self._known[full]

    def _by_release(self, full: frozenset[int]) -> Regime:
        """Without priorities, flows only fall as empty stages stop working at full rate."""
        busy = set(range(len(self.capacities)))
        while True:
            regime = self._solve([k if k in busy else None for (k,) in self.lines], full)
            assert regime is not None, "every station has a way out"
            starved = {k for k in busy - full if self.sign(regime.drifts[k]) < 0}
            if not starved:
                return regime
            busy -= starved

    def _choices(self, full: frozenset[int]) -> Iterator[tuple[int | None, ...]]:
        options: list[list[Any]] = []
        for line in self.lines:
            first = next((place for place, k in enumerate(line) if k in full), None)
            options.append([None, *line] if first is None else line[: first + 1])
        if math.prod(map(len, options)) > _MOST_CHOICES:
            raise LimitExceeded("fluid.too_many_regimes", most=_MOST_CHOICES)
        return itertools.product(*options)

    def _by_trial(self, full: frozenset[int]) -> Regime:
        tried = (self._solve(choice, full) for choice in self._choices(full))
        found = [x for x in tried if x and all(self.sign(y) >= 0 for y in x.slack)]
        # An urgent stage that can grow ends up doing so. Failing that, one that is fed exactly as
        # fast as it serves has busy periods of infinite mean, and so takes all the time.
        urgent = [k for pair in self.rivals for k in pair]
        growing = [x for x in found if any(self.sign(x.drifts[k]) > 0 for k in urgent)]
        busy = [x for x in found if any(not x.rates[k] - self.capacities[k] for k in urgent)]
        found = growing or busy or found
        if not found or any(
            a - b for x in found for a, b in zip(x.drifts, found[0].drifts, strict=True)
        ):
            names = [self.layout.stages[k].name for k in sorted(full)]
            raise NoClosedForm("fluid.not_determined", stages=worded(names or "∅"))
        return found[0]

    def _solve(self, marginal: Any, full: frozenset[int]) -> Regime | None:
        field, rows = self.field, {}
        for line, last in zip(self.lines, marginal, strict=True):
            place = len(line) if last is None else line.index(last)
            for k in line[:place]:
                rows[k] = self._sources[k] | {k: self._sources[k].get(k, field.zero) - field.one}
            rows |= {k: {k: field.one} for k in line[place + 1 :]}
            if last is not None:
                shares = {k: field.one / self.capacities[k] for k in line[: place + 1]}
                rows[last] = {"one": -field.one, **shares}
        system = Elimination(field, rows)
        if system.free:
            return None
        solution = system.solution("one")
        rates = tuple(solution[k] for k in range(len(rows)))
        drifts = tuple(
            field.sum(x if j == "one" else x * rates[j] for j, x in sources.items()) - rates[k]
            for k, sources in enumerate(self._sources)
        )
        used = [rate / most for rate, most in zip(rates, self.capacities, strict=True)]
        slack = [field.one - used[j] - used[k] for j, k in self.rivals if not {j, k} <= full]
        for line, last in zip(self.lines, marginal, strict=True):
            if last is None:
                slack.append(field.one - field.sum(used[k] for k in line))
            else:
                slack += [rates[last]] if last in full else [rates[last], drifts[last]]
        return Regime(rates, drifts, tuple(slack))
