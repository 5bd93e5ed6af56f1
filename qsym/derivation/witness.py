"""The numeric solution against which a derivation is checked, and where it is consulted."""

import random
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import mpmath as mp
import sympy as sp

from qsym.algebra.precise import Undefined, value_at
from qsym.algebra.symbols import name_of
from qsym.wording import Message

_TRIES = 1500
_MARGIN = 0.2


@dataclass(frozen=True)
class Witness:
    """``solve`` maps values of the parameters to the values of the named quantities.

    It receives exact numbers, keyed by symbol. It returns a mapping keyed by what ``named``
    gave. A named function maps to a callable, which receives ints and floats. A named symbol
    maps to a number, a bool, a matrix (nested lists or an array), or a callable of no argument
    that is called only if needed. ``domain`` holds conditions on the parameters that go without
    saying, such as a probability being below 1. Two values agree if they differ by at most
    ``tolerance`` times their size, plus ``floor``.
    """

    method: Message
    parameters: tuple[Any, ...]
    solve: Callable[[Mapping[Any, Any]], Mapping[Any, Any]]
    domain: tuple[Any, ...] = ()
    tolerance: float = 1e-8
    floor: float = 1e-290
    points: int = 3


def sample_points(
    symbols: Iterable[Any], conditions: Iterable[Any], count: int, seed: int = 0
) -> list[dict]:
    """Seeded points that meet the conditions, well inside them when there is room."""
    ordered, conditions = sorted(set(symbols), key=name_of), list(conditions)
    if not ordered:
        return [{}]
    for margin in (_MARGIN, 0):
        draw, points = random.Random(seed), []
        for attempt in range(_TRIES):
            point = {x: _draw(x, draw, spread=1 + attempt / 200) for x in ordered}
            by_name = {name_of(x): value for x, value in point.items()}
            if point not in points and all(_holds(x, by_name, margin) for x in conditions):
                points.append(point)
            if len(points) == count:
                break
        if points:
            return points
    for margin in (_MARGIN, 0.02):
        while len(points) < count and (found := _walked_in(ordered, conditions, margin, draw)):
            points.append(found)
    return points


def _walked_in(symbols: list, conditions: list, margin: float, draw: random.Random) -> dict | None:
    """With many conditions, chance alone meets none: move one symbol at a time towards them."""
    point = {x: _draw(x, draw, 1) for x in symbols}

    def gaps(among: list) -> dict:
        by_name = {name_of(x): value for x, value in point.items()}
        return {x: _gap(x, by_name, margin) for x in among}

    gap = gaps(conditions)
    for _ in range(_TRIES):
        unmet = [x for x in conditions if gap[x]]
        if not unmet:
            return point
        movable = sorted(draw.choice(unmet).free_symbols & point.keys(), key=name_of)
        if not movable:
            return None
        x = draw.choice(movable)
        before, moved = point[x], float(point[x]) * 3 ** draw.gauss(0, draw.choice((0.05, 0.5, 2)))
        point[x] = sp.Integer(max(1, round(moved))) if x.is_integer else sp.Rational(f"{moved:.3g}")
        new = gaps([y for y in conditions if x in y.free_symbols])
        if sum(new.values()) <= sum(gap[y] for y in new) or draw.random() < 0.01:
            gap |= new
        else:
            point[x] = before
    return None


def _gap(condition: Any, point: Mapping[str, Any], margin: float) -> float:
    if _holds(condition, point, margin):
        return 0
    try:
        low, high = (value_at(x, point) for x in (condition.lts, condition.gts))
    except (AttributeError, Undefined):
        return 2
    return 0.01 + margin + float((low - high) / (max(abs(low), abs(high)) or 1))


def _draw(symbol: Any, draw: random.Random, spread: float) -> Any:
    if symbol.is_integer:
        return sp.Integer(draw.randint(1, int(7 * spread**2)))
    return sp.Rational(f"{3 ** draw.uniform(-spread, spread):.3g}")


def _holds(condition: Any, point: Mapping[str, Any], margin: float) -> bool:
    if isinstance(condition, sp.And | sp.Or):
        combine = all if isinstance(condition, sp.And) else any
        return combine(_holds(x, point, margin) for x in condition.args)
    try:
        if not value_at(condition, point):
            return False
        if not condition.is_Relational or all(side.is_integer for side in condition.args):
            return True
        left, right = (value_at(side, point) for side in condition.args)
    except Undefined:
        return False
    return left == right or bool(abs(left - right) >= margin * max(abs(left), abs(right)))


class Testimony(Mapping[str, Any]):
    """Everything known at one point, by name, with the witness's values worked out on demand."""

    def __init__(self, witness: Witness, point: Mapping[Any, Any], abbreviations: Mapping) -> None:
        solution = witness.solve({x: point[x] for x in witness.parameters})
        self._pending = {name_of(x): value for x, value in solution.items() if x.is_Symbol is True}
        functions: list[Any] = [x for x in solution if isinstance(x, type)]
        self._known = {x.key: _with_floats(solution[x]) for x in functions}
        self._known |= {name_of(x): value for x, value in point.items()}
        self._meanings = {name_of(x): meaning for x, meaning in abbreviations.items()}
        self._pending |= self._meanings
        self._worked_out: dict[tuple[str, int], Any] = {}

    def __getitem__(self, name: str) -> Any:
        if name in self._meanings and name not in self._known:
            if (name, mp.mp.prec) not in self._worked_out:
                self._worked_out[name, mp.mp.prec] = value_at(self._meanings[name], self)
            return self._worked_out[name, mp.mp.prec]
        if name not in self._known:
            value = self._pending[name]
            self._known[name] = value() if callable(value) else value
        return self._known[name]

    def __contains__(self, name: object) -> bool:
        return name in self._known or name in self._pending

    def __iter__(self) -> Iterator[str]:
        return iter(self._known.keys() | self._pending.keys())

    def __len__(self) -> int:
        return len(self._known.keys() | self._pending.keys())


def _with_floats(function: Callable[..., Any]) -> Callable[..., Any]:
    def plain(x: Any) -> int | float | complex:
        return int(x) if mp.isint(x) else complex(x) if mp.im(x) else float(mp.re(x))

    return lambda *arguments: function(*map(plain, arguments))
