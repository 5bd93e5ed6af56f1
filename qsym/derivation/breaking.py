"""Where a formula may be broken, and what is given a name when no break is enough."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import sympy as sp

from qsym.derivation.equation import Equation
from qsym.derivation.names import Given, named
from qsym.derivation.ordering import fraction, is_negated, terms

# What joins a piece to the one before: a sign, or the key of a word.
Piece = tuple[str, Any]
Width = Callable[[Any], float]


@dataclass(frozen=True)
class Aside(Equation):
    """An equation that says what a name in another one stands for."""

    follows_another: bool = False


def pieces(e: Any, room: float, width: Width) -> list[Piece]:
    """The whole if it fits; else its terms, its factors or its conditions."""
    if width(e) <= room:
        return [("", e)]
    if e.is_Add:
        first, *others = terms(e)
        return [("", first), *(("−", -x) if is_negated(x) else ("+", x) for x in others)]
    if isinstance(e, sp.And | sp.Or):
        first, *others = sorted(e.args, key=sp.default_sort_key)
        return [("", first), *((type(e).__name__.lower(), x) for x in others)]
    if e.is_Mul and not is_negated(e) and not fraction(e)[1]:
        first, *others = fraction(e)[0]
        return [("", first), *(("×", x) for x in others)]
    return [("", e)]


class Shortener:
    """Replaces what is too wide by Ψ₁, Ψ₂, …, whose definitions gather in ``asides``."""

    def __init__(self, width: Width) -> None:
        self._width = cache(width)
        self._names: dict[Any, Any] = {}
        self.asides: list[Aside] = []

    def fitted(self, e: Any, room: float) -> Any:
        while wide := [x for _, x in pieces(e, room, self._width) if self._width(x) > room]:
            free = e.free_symbols
            shorter = self._shorter(wide[0], room, free)
            if shorter is None:
                break
            e, before = _replaced(e, wide[0], shorter), e
            if e == before:
                e = _replaced(e, -wide[0], -shorter)
            if e == before:
                break
        return e

    def _shorter(self, e: Any, room: float, free: set[Any]) -> Any:
        if e.is_Matrix:
            return self._in_blocks(e, room, free)
        if e.is_Add:
            return self._name(e, free)
        inside = [x for x in _parts(e) if self._width(x) > 5]
        if not inside:
            return None
        widest = max(inside, key=self._width)
        sums = [x for x in inside if x.is_Add and self._width(x) > 0.5 * self._width(e)]
        if not sums and e.is_Mul and not is_negated(e) and fraction(e)[1]:
            sides = [sp.Mul(*side, evaluate=False) for side in fraction(e)]
            wider = max(sides, key=self._width)
            if wider.is_Mul and self._width(widest) < 0.5 * self._width(wider):
                above, below = (self._name(x, free) if x is wider else x for x in sides)
                return above / below
        chosen = max(sums, key=self._width) if sums else widest
        return _replaced(e, chosen, self._name(chosen, free))

    def _in_blocks(self, matrix: Any, room: float, free: set[Any]) -> Any:
        """Wide entries are named. If there are just too many columns, blocks of them are."""
        widest = max(matrix, key=self._width)
        if self._width(widest) > room / 4 and not widest.is_Atom:
            return matrix.applyfunc(lambda x: self._name(x, free) if x == widest else x)
        if matrix.cols == 1 or all(x in self._names.values() for x in matrix):
            return None
        step = max(1, int(room / (self._width(widest) + 3)) - 1)
        blocks = [matrix[:, k : k + step] for k in range(0, matrix.cols, step)]
        return sp.ImmutableMatrix([[self._name(x, free) for x in blocks]])

    def _name(self, e: Any, free: set[Any]) -> Any:
        """A name takes as arguments the indices of the sums that it stands in."""
        if e not in self._names:
            bound = sorted(e.free_symbols - free, key=sp.default_sort_key)
            letter = f"Psi_{len(self._names) + 1}"
            places = ", ".join("#" * len(bound))
            self._names[e] = named(f"{letter}({places})")(*bound) if bound else named(letter)
        if all(x.lhs != self._names[e] for x in self.asides):
            self.asides.append(
                Aside((self._names[e], e), ("=",), follows_another=bool(self.asides))
            )
        return self._names[e]


def _parts(e: Any) -> list[Any]:
    """The expressions inside, as they are printed: a divisor rather than its inverse."""
    found = []
    for x in () if isinstance(e, Given) else e.args:
        if isinstance(x, sp.Expr) and not x.is_Atom and not (x.is_Pow and is_negated(x.exp)):
            found.append(x)
        found += _parts(x)
    return found


def _replaced(e: Any, old: Any, new: Any) -> Any:
    """Nothing else changes: SymPy would otherwise work out what a step has left as it is."""
    if e == old:
        return new
    if e.is_Matrix or isinstance(e, Given):
        return e
    arguments = [_replaced(x, old, new) for x in e.args]
    if all(x is y for x, y in zip(arguments, e.args, strict=True)):
        return e
    unworked = isinstance(e, sp.Add | sp.Mul | sp.Pow | sp.Rel | sp.exp | sp.Piecewise)
    return e.func(*arguments, evaluate=False) if unworked else e.func(*arguments)
