"""Sequences given in pieces, such as min(n, c)·μ, whose breakpoints may be symbols."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from qsym.algebra.symbols import n
from qsym.errors import NoClosedForm

_USUAL_ORDER = {"c": 10**7, "K": 10**9, "N": 10**11}


def rank(bound: Any) -> Any:
    """Where a bound is taken to stand: numbers, then other symbols, then c ≤ K ≤ N."""
    if bound.is_Number:
        return bound
    place = {
        x: _USUAL_ORDER.get(x.name, 10**5 + 1000 * sum(map(ord, x.name)))
        for x in bound.free_symbols
    }
    return bound.xreplace({x: sp.S(value) for x, value in place.items()})


@dataclass(frozen=True)
class Piece:
    low: Any
    high: Any
    term: Any

    def is_described_by(self, term: Any) -> bool:
        here = {n: self.low} if self.low == self.high else {}
        return bool(self.term.xreplace(here) == term.xreplace(here))


@dataclass(frozen=True)
class Pieces:
    """Terms in ``n`` on consecutive ranges, each of which includes both its ends."""

    pieces: tuple[Piece, ...]

    @classmethod
    def listed(cls, terms: Sequence[Any], first: int = 0) -> "Pieces":
        return cls(tuple(Piece(sp.S(k), sp.S(k), term) for k, term in enumerate(terms, first)))

    @classmethod
    def of(cls, term: Any, low: Any, high: Any) -> "Pieces":
        """Split a term at each Min, Max, Piecewise or step that depends on ``n``."""
        low, high, term = sp.S(low), sp.S(high), sp.S(term)
        switches = {test: _switch_points(test) for test in _tests(term)}
        inside = {
            x for points in switches.values() for x in points if rank(low) < rank(x) <= rank(high)
        }
        starts = [low, *sorted(inside, key=rank)]
        ends = [start - 1 for start in starts[1:]] + [high]
        return cls(
            tuple(Piece(a, b, _branch(term, a)) for a, b in zip(starts, ends, strict=True))
        ).merged()

    def __iter__(self) -> Iterator[Piece]:
        return iter(self.pieces)

    @property
    def high(self) -> Any:
        return self.pieces[-1].high

    @property
    def last(self) -> Piece:
        return self.pieces[-1]

    def merged(self) -> "Pieces":
        """Neighbours that one term describes become one piece."""
        kept: list[Piece] = []
        for piece in self:
            if kept and kept[-1].is_described_by(piece.term):
                piece = Piece(kept.pop().low, piece.high, piece.term)
            kept.append(piece)
        return Pieces(tuple(kept))

    def map(self, change: Callable[[Any], Any]) -> "Pieces":
        return Pieces(tuple(Piece(x.low, x.high, change(x.term)) for x in self))

    def delayed(self) -> "Pieces":
        """The sequence whose term at n is this one's at n − 1."""
        return Pieces(
            tuple(Piece(x.low + 1, x.high + 1, x.term.xreplace({n: n - 1})) for x in self)
        )

    def times(self, other: "Pieces") -> "Pieces":
        """The product, wherever both are defined."""
        products, mine, theirs = [], list(self), list(other)
        while mine and theirs:
            a, b = mine[0], theirs[0]
            low, high = max(a.low, b.low, key=rank), min(a.high, b.high, key=rank)
            if rank(low) <= rank(high):
                products.append(Piece(low, high, a.term * b.term))
            (mine if high == a.high else theirs).pop(0)
        return Pieces(tuple(products))

    def between(self, low: Any, high: Any) -> "Pieces":
        return self.times(Pieces((Piece(sp.S(low), sp.S(high), sp.S.One),)))

    def at(self, state: Any) -> Any:
        """The term at one state, or 0 outside the range."""
        state = sp.S(state)
        found = (x.term for x in self if rank(x.low) <= rank(state) <= rank(x.high))
        return next(found, sp.S.Zero).xreplace({n: state})

    def order(self) -> list[Any]:
        """What must hold for the pieces to follow one another. A piece may be empty."""
        return [x.low - 1 <= x.high for x in self if x.high is not sp.oo]

    def expression(self) -> Any:
        *first, last = self
        branches = [
            (x.term.xreplace({n: x.low}), sp.Eq(n, x.low))
            if x.low == x.high
            else (x.term, _up_to(x.high))
            for x in first
        ]
        return sp.Piecewise(*branches, (last.term, True))


def _up_to(high: Any) -> Any:
    return n < high + 1 if high.is_Add and high.as_coeff_Add()[0] == -1 else n <= high


_KINKS = (sp.Min, sp.Max, sp.Abs, sp.Heaviside, sp.KroneckerDelta, sp.sign)


def _unfolded(term: Any) -> Any:
    def as_cases(e: Any) -> Any:
        if isinstance(e, sp.Min | sp.Max) and len(e.args) == 2:
            still, moving = sorted(e.args, key=lambda x: x.has(n))
            first, then = (moving, still) if isinstance(e, sp.Min) else (still, moving)
            return sp.Piecewise((first, moving <= still), (then, True))
        return e.rewrite(sp.Piecewise)

    return term.replace(lambda e: isinstance(e, _KINKS) and e.has(n), as_cases)


def _tests(term: Any) -> set[Any]:
    return {x for x in _unfolded(term).atoms(sp.Rel) if x.has(n)}


def _switch_points(test: Any) -> list[Any]:
    """The states at which the test differs from what it is at the state before."""
    gap = sp.expand_mul(test.lhs - test.rhs)
    slope = gap.diff(n)
    if slope.has(n) or not (slope.is_positive or slope.is_negative):
        raise NoClosedForm("birth_death.bad_breakpoint", test=str(test))
    root = sp.cancel(-gap.xreplace({n: 0}) / slope)
    if isinstance(test, sp.Eq | sp.Ne):
        return [root, root + 1]
    includes_root = isinstance(test, sp.Le | sp.Ge)
    holds_below = isinstance(test, sp.Le | sp.Lt) == bool(slope.is_positive)
    return [sp.floor(root) + 1 if includes_root == holds_below else sp.ceiling(root)]


def _branch(term: Any, state: Any) -> Any:
    """The term on the piece that starts at this state."""

    def decided(test: Any) -> Any:
        return test.func(rank(sp.expand_mul((test.lhs - test.rhs).xreplace({n: state}))), 0)

    term = _unfolded(term)
    while tests := [x for x in term.atoms(sp.Rel) if x.has(n)]:
        term = term.xreplace({x: decided(x) for x in tests})
    return term
