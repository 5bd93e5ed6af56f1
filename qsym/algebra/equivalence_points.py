"""The points at which two expressions are compared: drawn at random, then put on boundaries.

Random points never fall where ``ρ < 1`` and ``ρ ≤ 1`` disagree, and seldom inside a narrow
domain. Both are reached by moving one variable until a relation changes sign.
"""

import random
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import combinations, count, pairwise
from typing import Any

import mpmath as mp
import sympy as sp

from qsym.algebra.equivalence_values import Coordinates, Evaluator

# The largest factor between a real value and 1, and the largest integer, for each draw in turn.
_SCALES = [(2, 4), (4, 8), (3, 2), (10, 12), (30, 25), (1000, 60), (2, 3), (10**5, 9), (5, 6)]
_REAL_GRID = [Fraction(10) ** k for k in (-30, -12, -6, -3)]
_REAL_GRID += [Fraction(3, 2) ** k for k in range(-12, 13, 2)]
_REAL_GRID += [Fraction(10) ** k for k in (3, 6, 12, 30)]
_WHOLE_GRID = [0, 1, 2, 3, 5, 8, 16, 64, 256, 10**3, 10**4, 10**6, 10**9]
_HAIR = Fraction(1, 10**30)
_DRAWS_BEFORE_REPAIR = 12


def boundaries_of(expressions: Iterable[Any]) -> list[tuple[Any, Any]]:
    """The pairs whose equality marks a jump or a corner.

    >>> x = sp.Symbol("x")
    >>> boundaries_of([sp.Max(x, 2), x < 1])
    [(2, x), (x, 1)]
    """
    pairs: list[tuple[Any, Any]] = []
    for expression in expressions:
        for e in sp.preorder_traversal(expression):
            if e.is_Relational or isinstance(e, sp.Min | sp.Max | sp.KroneckerDelta):
                pairs += combinations(e.args, 2)
            elif isinstance(e, sp.Abs | sp.sign | sp.Heaviside):
                pairs.append((e.args[0], sp.S.Zero))
    return list(dict.fromkeys(pairs))


class Domain:
    """Positive variables under conditions. ``whole`` gives each integer its least value."""

    def __init__(
        self,
        names: Sequence[str],
        whole: dict[str, int],
        conditions: Sequence[Any],
        evaluator: Evaluator,
    ) -> None:
        self.names, self.whole, self.conditions = names, whole, conditions
        self.evaluator = evaluator
        self.random = random.Random(1909)

    def holds(self, point: Coordinates) -> bool:
        return self._broken(point) is None

    def _broken(self, point: Coordinates) -> Any:
        return next((x for x in self.conditions if not self.evaluator.value(x, point)), None)

    def points(self) -> Iterator[Coordinates | None]:
        """Endless attempts at a point of the domain; None for an attempt that fails."""
        for turn in count():
            for _ in range(_DRAWS_BEFORE_REPAIR):
                point = self._draw(turn)
                if self.holds(point):
                    yield point
                    break
            else:
                yield self._repaired(point)

    def _draw(self, turn: int) -> Coordinates:
        """The first values are short, so that a counterexample can be checked by hand."""
        factor, largest = _SCALES[turn % len(_SCALES)]
        point = {}
        for name in self.names:
            if name in self.whole:
                point[name] = Fraction(self.random.randint(self.whole[name], largest))
            else:
                real = factor ** self.random.uniform(-1, 1)
                point[name] = Fraction(f"{real:.1f}" if turn < 2 else f"{real:.6g}")
        return point

    def _repaired(self, point: Coordinates) -> Coordinates | None:
        for _ in range(len(self.conditions) + 1):
            broken = self._broken(point)
            moves = [
                {**point, name: x}
                for pair in boundaries_of([broken])
                for name, root in self._roots(pair, point)
                for x in self._into(name, root)
            ]
            self.random.shuffle(moves)
            if found := next(filter(self.holds, moves), None):
                return found
            mended = next((move for move in moves if self.evaluator.value(broken, move)), None)
            if mended is None:
                return None
            point = mended
        return None

    def _into(self, name: str, root: Fraction) -> list[Fraction]:
        """Values at many distances from a root, to land in a domain however narrow."""
        steps = [Fraction(self.random.randint(100, 999), 10**k) for k in (3, 4, 5, 7, 10, 15)]
        values = [root * (1 + sign * step) for step in steps for sign in (1, -1)]
        if name in self.whole:
            return [Fraction(max(round(x), self.whole[name])) for x in [*values, root, root + 1]]
        # A rounded root would not satisfy an equality at every precision.
        return [*values, root] if root.denominator <= 10**18 else values

    def around(self, pair: tuple[Any, Any], point: Coordinates) -> Iterator[Coordinates]:
        """Points of the domain where the two members are equal, and just to either side."""
        for name, root in self._roots(pair, point):
            if name in self.whole:
                values = [x for x in (root, root + 1, root - 1, root + 2) if x >= self.whole[name]]
            else:
                steps = (0, Fraction(1, 100), Fraction(-1, 100), _HAIR, -_HAIR)
                values = [root * (1 + step) for step in steps]
            yield from filter(self.holds, ({**point, name: x} for x in values))

    def _roots(self, pair: tuple[Any, Any], point: Coordinates) -> Iterator[tuple[str, Fraction]]:
        gap = sp.Add(pair[0], sp.Mul(-1, pair[1], evaluate=False), evaluate=False)
        for name in self.names:
            line = _Line(self.evaluator, gap, point, name)
            if name in self.whole:
                yield from ((name, root) for root in line.whole_roots(self.whole[name]))
            else:
                yield from ((name, root) for root in line.real_roots())


class _Line:
    """A function of one variable, the others being held at a point."""

    def __init__(self, evaluator: Evaluator, gap: Any, point: Coordinates, name: str) -> None:
        self.evaluator, self.gap, self.point, self.name = evaluator, gap, point, name

    def at(self, x: Fraction) -> Any:
        value = self.evaluator.value(self.gap, {**self.point, self.name: x})
        return value if isinstance(value, mp.mpf) and mp.isfinite(value) else None

    def _brackets(self, grid: Iterable[Fraction]) -> list[tuple[Fraction, Fraction]]:
        """At most three intervals over which the sign changes."""
        signs = [(x, mp.sign(value)) for x in grid if (value := self.at(x)) is not None]
        return [(x, y) for (x, before), (y, after) in pairwise(signs) if before != after][:3]

    def whole_roots(self, least: int) -> Iterator[Fraction]:
        """The last integer before each change of sign."""
        for low, high in self._brackets(map(Fraction, _WHOLE_GRID[least:])):
            sign = mp.sign(self.at(low))
            while high - low > 1:
                middle = Fraction((low + high) // 2)
                value = self.at(middle)
                same = value is not None and mp.sign(value) == sign
                low, high = (middle, high) if same else (low, middle)
            yield low

    def real_roots(self) -> Iterator[Fraction]:
        roots = (self._root(low, high) for low, high in self._brackets(_REAL_GRID))
        return iter(dict.fromkeys(roots))

    def _root(self, low: Fraction, high: Fraction) -> Fraction:
        """False position (the Illinois variant), with bisections that close in on a pole too."""
        bits = self.evaluator.bits
        ends, values = [low, high], [self.at(low), self.at(high)]
        if not all(values):
            return high if values[0] else low
        moved = None
        for turn in range(2 * bits):
            width = ends[1] - ends[0]
            with mp.workprec(bits):
                share = mp.mpf(0.5) if turn % 4 == 3 else values[0] / (values[0] - values[1])
                guess = _fraction(_real(ends[0]) + share * _real(width))
            simple = guess.limit_denominator(10 ** min(2 + turn // 2, 18))
            close = ends[0] < simple < ends[1] and abs(simple - guess) < width / 1000
            middle = simple if close else guess
            value = self.at(middle)
            if not value or width < low / 2 ** (bits - 8):
                break
            side = int((value > 0) != (values[0] > 0))
            if side == moved:
                values[1 - side] = mp.ldexp(values[1 - side], -1)
            ends[side], values[side], moved = middle, value, side
        simple = middle.limit_denominator(10**18)
        return simple if simple and not self.at(simple) else middle


def _real(x: Fraction) -> Any:
    return mp.mpf(x.numerator) / x.denominator


def _fraction(x: Any) -> Fraction:
    return Fraction(int(x.man)) * Fraction(2) ** int(x.exp)
