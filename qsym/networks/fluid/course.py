"""The fluid followed from regime to regime, until it settles or repeats itself at another scale."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import sympy as sp

from qsym.algebra.conditions import plain_condition
from qsym.algebra.ratios import Ratio
from qsym.algebra.symbols import t
from qsym.algebra.tidy import size
from qsym.errors import InvalidModel, LimitExceeded
from qsym.networks.fluid.dynamics import Dynamics, Regime
from qsym.networks.layout import Layout
from qsym.networks.region import Region

_SPARE_PIECES = 40
_CASES_TRIED = 4
_FEW_SYMBOLS = 6


class Piece(NamedTuple):
    """Between two times, each level is a linear expression in ``t``."""

    start: Any
    end: Any
    levels: tuple[Any, ...]


@dataclass(frozen=True)
class Course:
    """``rates`` holds, for each piece, those at which the stages pass fluid on.

    If there is a ``growth``, the pieces from the one numbered ``repeats`` come again and again,
    each time multiplied by it in space and in time. With ``jumps``, some service takes no time.
    ``inside`` is the point at which the course was chosen.
    """

    pieces: tuple[Piece, ...]
    rates: tuple[tuple[Any, ...], ...]
    emptying_time: Any
    conditions: tuple[Any, ...] = ()
    repeats: int = 0
    growth: Any = None
    jumps: bool = False
    inside: Any = None


class Endless(LimitExceeded):
    """The path has neither a last piece nor a cycle among its first pieces."""


class _Follower:
    def __init__(self, dynamics: Dynamics, start: tuple[Any, ...], both_ways: bool) -> None:
        self.dynamics, self.field, self.both_ways = dynamics, dynamics.field, both_ways
        self.times, self.states = [self.field.zero], [tuple(map(self.field, start))]
        self.regimes: list[Regime] = []
        self.conditions: list[Any] = []

    def _keep_sign(self, x: Ratio, strict: bool = False) -> None:
        """Record that each factor keeps the sign that it has at the point."""
        x, _ = self.dynamics.leading(x)
        for polynomial, nonzero in ((x.numerator, strict), (x.denominator, True)):
            for factor, _ in [] if polynomial.is_constant() else polynomial.factor()[1]:
                signed = self.field.expanded(factor * self.dynamics.sign_of(factor))
                self.conditions.append(plain_condition(signed > 0 if nonzero else signed >= 0))

    def _advance(self) -> bool:
        """Go to the next time at which a stage empties, if there is one."""
        state, sign = self.states[-1], self.dynamics.sign
        regime = self.dynamics.regime(frozenset(k for k, x in enumerate(state) if sign(x)))
        self.regimes.append(regime)
        for x in regime.slack:
            self._keep_sign(x)
        first = None
        for level, drift in zip(state, regime.drifts, strict=True):
            if sign(drift) < 0 and (first is None or sign(-level / drift - first[0]) < 0):
                first = -level / drift, drift
        if first is None:
            for x in regime.drifts:
                self._keep_sign(x)
            return False
        duration, drift = first
        self._keep_sign(drift, strict=True)
        self.times.append(self.times[-1] + duration)
        self.states.append(
            tuple(x + duration * v for x, v in zip(state, regime.drifts, strict=True))
        )
        for x in self.states[-1]:
            self._keep_sign(x)
        return True

    def _recurrence(self) -> tuple[int, Ratio] | None:
        """An earlier state of which the present one is a multiple."""
        *earlier, now = self.states
        lead = next((k for k, x in enumerate(now) if x), None)
        for place, state in enumerate(earlier if lead is not None else []):
            if list(map(bool, state)) == list(map(bool, now)):
                factor = now[lead] / state[lead]  # type: ignore[index]
                if not any(x * factor - y for x, y in zip(state, now, strict=True)):
                    return place, factor
        return None

    def follow(self) -> Course:
        most = len(self.states[0]) + _SPARE_PIECES
        cycle = None
        while not cycle and self._advance():
            cycle = self._recurrence()
            if len(self.regimes) > most:
                raise Endless("fluid.endless", most=most)
        limit = self.dynamics.limit
        times = [*map(limit, self.times), sp.oo]
        kept = [k for k in range(len(self.regimes)) if times[k] != times[k + 1]]
        pieces = tuple(Piece(times[k], times[k + 1], self._levels(k)) for k in kept)
        rates = tuple(tuple(map(limit, self.regimes[k].rates)) for k in kept)
        jumps = len(kept) < len(self.regimes)
        if not cycle:
            emptying = sp.oo if any(pieces[-1].levels) else pieces[-1].start
            return Course(pieces, rates, emptying, tuple(self.conditions), jumps=jumps)
        first, growth = cycle
        loss, emptying = self.field.one - growth, sp.oo
        shrinks = limit(loss) != 0 and self.dynamics.sign(loss) > 0
        if shrinks:
            emptying = limit(self.times[first] + (self.times[-1] - self.times[first]) / loss)
        if not self.both_ways:
            self._keep_sign(loss, strict=shrinks)
        if limit(growth) == 0:
            rest = Piece(emptying, sp.oo, (sp.S.Zero,) * len(self.states[0]))
            idle = tuple(map(limit, self.dynamics.regime(frozenset()).rates))
            return Course(
                (*pieces, rest), (*rates, idle), emptying, tuple(self.conditions), jumps=jumps
            )
        repeats = sum(k < first for k in kept)
        return Course(
            pieces, rates, emptying, tuple(self.conditions), repeats, limit(growth), jumps
        )

    def _levels(self, k: int) -> tuple[Any, ...]:
        limit, pairs = self.dynamics.limit, zip(self.states[k], self.regimes[k].drifts, strict=True)
        return tuple(limit(x - v * self.times[k]) + limit(v) * t for x, v in pairs)


def follow(
    layout: Layout, start: tuple[Any, ...], region: Region, both_ways: bool = False
) -> Course:
    """The course at a point of the region, with the further conditions that it needs.

    With ``both_ways``, nothing is assumed of the growth, and the emptying time is not to be used.
    """
    best = None
    for point in region.points(_CASES_TRIED if len(region.symbols) <= _FEW_SYMBOLS else 1):
        course = _Follower(Dynamics(layout, start, point), start, both_ways).follow()
        needed = pruned(course.conditions, region.narrowed(inside=point))
        merit = len(needed), -len(course.pieces)
        if best is None or merit < best[0]:
            best = merit, replace(course, conditions=needed, inside=point)
        if not needed:
            break
    if best is None:
        raise InvalidModel("networks.contradictory")
    return best[1]


def follow_in_floats(layout: Layout, start: tuple[Any, ...]) -> Course:
    """For a Jackson network whose exact course would have thousands of digits."""
    from qsym.numeric.networks.fluid import FluidSolution

    solution = FluidSolution(layout.floats({}), list(map(float, start)))

    def number(x: float) -> Any:
        return sp.Float(x) if x and x < math.inf else sp.oo if x else sp.S.Zero

    pieces, rates = [], []
    for begin, end, state, flows, drifts in solution.stretches():
        levels = (number(x - v * begin) + number(v) * t for x, v in zip(state, drifts, strict=True))
        pieces.append(Piece(number(begin), number(end), tuple(levels)))
        rates.append(tuple(map(number, flows)))
    return Course(tuple(pieces), tuple(rates), number(solution.emptying_time()))


def pruned(conditions: Any, region: Region) -> tuple[Any, ...]:
    """The conditions, less those that the region and the others imply. Long ones go first."""
    kept = [x for x in dict.fromkeys(conditions) if not region.proves(x)]
    for condition in sorted(kept, key=lambda x: (-size(x), isinstance(x, sp.Lt | sp.Gt))):
        others = [x for x in kept if x != condition]
        if region.narrowed(*others, inside=region.inside).proves(condition):
            kept = others
    return tuple(kept)
