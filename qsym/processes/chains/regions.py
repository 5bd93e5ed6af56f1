"""A rule applied to a symbolic state.

A rule is ordinary Python, with tests such as ``n > 0`` or ``min(n, 2)``. It is called on
coordinates that stand for all the states of a region. When a test has not the same outcome
throughout the region, the region is cut in two and the rule is called on each part.
"""

import itertools
import math
import operator
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import sympy as sp

from qsym.algebra.exact import exact
from qsym.algebra.tidy import is_zero
from qsym.errors import NoClosedForm
from qsym.notation.quantities import read_quantity
from qsym.processes.chains.rule import Exploration, pairs_of
from qsym.processes.chains.states import State, is_whole
from qsym.processes.chains.table import Table
from qsym.processes.chains.weights import exact_weight

MOST_REGIONS = 500
_UNDECIDED = (sp.Min, sp.Max, sp.Piecewise, sp.Abs)

Box = dict[int, tuple[float, float]]


class _Undecided(BaseException):
    """Carries a form whose sign varies in the region. A rule's own ``except`` must not stop it."""


class _Offset(sp.Dummy):
    """How far a state is from the corner of its region, along one edge."""


def _offsets(expression: Any) -> list[_Offset]:
    return sorted(expression.atoms(_Offset), key=lambda x: x.dummy_index)


def _arithmetic(operation: Callable[[Any, Any], Any], reflected: bool = False) -> Any:
    def method(self: "_Coordinate", other: Any) -> Any:
        operands = self.value, _plain(other)
        value = operation(*(operands[::-1] if reflected else operands))
        return _Coordinate(value) if value.free_symbols <= value.atoms(_Offset) else value

    return method


def _comparison(relation: Any) -> Any:
    def method(self: "_Coordinate", other: Any) -> bool:
        if isinstance(other, str | tuple | None):
            return relation is sp.Ne
        gap = sp.expand(self.value - _plain(other))
        outcome = relation(gap, 0)
        if outcome not in (sp.true, sp.false):
            raise _Undecided(gap)
        return bool(outcome)

    return method


class _Coordinate:
    """A number that depends on where the state is in its region."""

    def __init__(self, value: sp.Expr) -> None:
        self.value = value

    __add__ = __radd__ = _arithmetic(operator.add)
    __mul__ = __rmul__ = _arithmetic(operator.mul)
    __sub__, __rsub__ = _arithmetic(operator.sub), _arithmetic(operator.sub, True)
    __pow__, __rpow__ = _arithmetic(operator.pow), _arithmetic(operator.pow, True)
    __truediv__, __rtruediv__ = _arithmetic(operator.truediv), _arithmetic(operator.truediv, True)
    __lt__, __le__, __gt__, __ge__ = map(_comparison, (sp.Lt, sp.Le, sp.Gt, sp.Ge))
    __eq__, __ne__ = map(_comparison, (sp.Eq, sp.Ne))

    def __neg__(self) -> "_Coordinate":
        return _Coordinate(-self.value)

    def __abs__(self) -> "_Coordinate":
        return self if self >= 0 else -self

    def __bool__(self) -> bool:
        return bool(self != 0)

    def __hash__(self) -> int:
        return hash(self.value)

    def _sympy_(self) -> sp.Expr:
        return self.value


def _plain(value: Any) -> Any:
    if isinstance(value, _Coordinate):
        return value.value
    if isinstance(value, str):
        return read_quantity(value).value
    return exact(int(value) if isinstance(value, bool) else value)


@dataclass(frozen=True)
class Region:
    """The states ``parts`` as the ``offsets`` run over 0, 1, 2, …, and a function's drift."""

    parts: tuple[Any, ...]
    offsets: list[Any]
    value: sp.Expr
    moves: list[tuple[sp.Expr, sp.Expr]]

    @property
    def drift(self) -> sp.Expr:
        return sp.Add(*(rate * (after - self.value) for rate, after in self.moves))


class Partition:
    """Regions that cover the states of a rule, on each of which it is one formula.

    The nearest states suggest which coordinates are unbounded. That no transition leaves the
    set so described is then checked, region by region.
    """

    def __init__(self, search: Exploration, near: Table, function: Callable[[Any], Any]) -> None:
        self._search, self._function = search, function
        self._is_tuple = isinstance(near.states[0], tuple)
        states = [self._parts(state) for state in near.states]
        if len(set(map(len, states))) > 1:
            raise NoClosedForm("chains.opaque_rule", regions=MOST_REGIONS)
        early = states[: len(states) // 4]
        self.counters = [
            k
            for k in range(len(states[0]))
            if all(is_whole(x[k]) for x in states)
            and {x[k] for x in early} != {x[k] for x in states}
        ]
        self._boxes = self._boxes_around(states, set(early))
        self.regions = [x for x in self._split() if x.offsets]

    def state(self, parts: Any, point: Any) -> State:
        """The state of a region at given offsets."""
        whole = [int(x.xreplace(point)) if k in self.counters else x for k, x in enumerate(parts)]
        return tuple(whole) if self._is_tuple else whole[0]

    def _parts(self, state: Any) -> tuple[Any, ...]:
        return state if isinstance(state, tuple) else (state,)

    def _phase(self, parts: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple(None if k in self.counters else x for k, x in enumerate(parts))

    def _boxes_around(self, states: list[Any], early: set[Any]) -> dict[Any, Box]:
        by_phase = defaultdict(list)
        for parts in states:
            by_phase[self._phase(parts)].append(parts)
        boxes: dict[Any, Box] = {phase: {} for phase in by_phase}
        for (phase, members), k in itertools.product(by_phase.items(), self.counters):
            seen = [x[k] for x in members]
            first = [x[k] for x in members if x in early] or seen[:1]
            low, high = min(seen), max(seen)
            boxes[phase][k] = (
                low if low in first else -math.inf,
                high if high in first else math.inf,
            )
        return boxes

    def _split(self) -> Iterator[Region]:
        pending = [
            parts
            for phase, box in self._boxes.items()
            for parts in itertools.product(
                *(_pieces(*box[k]) if k in box else [x] for k, x in enumerate(phase))
            )
        ]
        for count, parts in enumerate(pending):
            if count > 2 * MOST_REGIONS:
                raise NoClosedForm("chains.opaque_rule", regions=MOST_REGIONS)
            try:
                yield self._region(parts)
            except _Undecided as why:
                pending += [self._moved(parts, change) for change in _cuts(why.args[0])]
            except Exception as why:
                raise NoClosedForm("chains.opaque_rule", regions=MOST_REGIONS) from why

    def _moved(self, parts: tuple[Any, ...], change: Any) -> tuple[Any, ...]:
        return tuple(x.xreplace(change) if k in self.counters else x for k, x in enumerate(parts))

    def _region(self, parts: tuple[Any, ...]) -> Region:
        parts = tuple(sp.S(x) if k in self.counters else x for k, x in enumerate(parts))
        offsets = _offsets(sp.Tuple(*(parts[k] for k in self.counters)))
        if not offsets:
            for target in self._search.row(self.state(parts, {})):
                self._require_inside(self._parts(target))
            return Region(parts, [], sp.S.Zero, [])
        tracked = tuple(_tracked(x) if k in self.counters else x for k, x in enumerate(parts))
        state = tracked if self._is_tuple else tracked[0]
        moves = []
        for target, rate in pairs_of(self._search.rule(state), state):
            rate = self._settled(rate)
            if rate != 0:
                self._require_inside(self._parts(target))
                moves.append((rate, self._settled(self._function(target))))
        region = Region(parts, offsets, self._settled(self._function(state)), moves)
        self._require_faithful(region)
        return region

    def _settled(self, value: Any) -> sp.Expr:
        value = self._search.weights.matched(_plain(value))
        for test in value.atoms(*_UNDECIDED):
            if _offsets(test):
                is_pair = isinstance(test, sp.Min | sp.Max)
                raise _Undecided(test.args[0] - test.args[1] if is_pair else test)
        return value

    def _require_inside(self, parts: tuple[Any, ...]) -> None:
        box = self._boxes.get(self._phase(parts))
        if box is None or not all(
            (low == -math.inf or parts[k] >= low) and (high == math.inf or parts[k] <= high)
            for k, (low, high) in box.items()
        ):
            raise ValueError(parts)

    def _require_faithful(self, region: Region) -> None:
        """A look-up such as ``n in {0, 1}`` asks no question: it is caught on actual states."""
        for moving, distance in itertools.product(region.offsets, (0, 1, 2, 3, 5, 10)):
            point = dict.fromkeys(region.offsets, sp.S.Zero) | {moving: sp.S(distance)}
            state = self.state(region.parts, point)
            here = self._settled(self._function(state))
            actual = sum(
                exact_weight(rate) * (self._settled(self._function(target)) - here)
                for target, rate in self._search.row(state).items()
            )
            gap = sp.expand(actual - region.drift.xreplace(point))
            rounding = 1e-9 * max(
                map(abs, sp.expand(actual + here).as_coefficients_dict().values())
            )
            if not is_zero(gap) and max(map(abs, gap.as_coefficients_dict().values())) > rounding:
                raise _Undecided(moving)


def _tracked(value: sp.Expr) -> Any:
    return int(value) if value.is_Integer else _Coordinate(value)


def _pieces(low: float, high: float) -> list[Any]:
    offset = _Offset(integer=True, nonnegative=True)
    if math.isinf(low) and math.isinf(high):
        return [offset, -1 - offset]
    if math.isinf(low) or math.isinf(high):
        return [int(high) - offset if math.isinf(low) else int(low) + offset]
    return list(range(int(low), int(high) + 1))


def _cuts(form: Any) -> list[dict[Any, Any]]:
    """Two changes of offsets that share out a region and bring the sign of ``form`` closer."""
    offsets = _offsets(form)
    if not offsets:
        raise NoClosedForm("chains.opaque_rule", regions=MOST_REGIONS)
    rising = [x for x in offsets if form.coeff(x).is_positive]
    falling = [x for x in offsets if form.coeff(x).is_negative]
    if rising and falling:
        a, b = rising[0], falling[0]
        return [{a: a + b}, {b: a + b + 1}]
    return [{offsets[0]: sp.S.Zero}, {offsets[0]: offsets[0] + 1}]
