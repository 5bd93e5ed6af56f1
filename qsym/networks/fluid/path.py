"""A fluid limit, as the user sees it."""

import itertools
import math
from functools import cached_property, partial
from typing import Any

import sympy as sp

from qsym.algebra.precise import value_at
from qsym.algebra.substitution import MOST_DIGITS
from qsym.algebra.symbols import name_of
from qsym.algebra.symbols import t as time
from qsym.algebra.tidy import is_zero, tidy
from qsym.derivation import Data, Derivation, Model, equation, worded
from qsym.derivation.application import value_members
from qsym.derivation.sweep import float_or_array, swept
from qsym.errors import InvalidModel, known_language
from qsym.networks.by_station import ByStation
from qsym.networks.description import abridged, unit_facts
from qsym.networks.fluid.course import Course, Piece
from qsym.networks.fluid.lesson import derive_path
from qsym.networks.fluid.problem import Problem
from qsym.networks.traffic import too_large
from qsym.notation.quantities import read_quantity
from qsym.wording import Message, message

_CYCLES_SHOWN = 3


class FluidPath(Model):
    """A piecewise-linear function of time, which holds under its ``conditions``.

    It has a level for each station, or for each step of each class in a multiclass network.

    >>> import qsym
    >>> line = qsym.JacksonNetwork([1, 0], [3, 2], [[0, 1], [0, 0]])
    >>> path = qsym.fluid_limit(line, [1, 0])
    >>> path.breakpoints, path(1 / 4), path.pieces[1].levels
    ((1/2, 1), (1/2, 1/4), (0, 1 - t))
    """

    _problem: Problem
    _course: Course
    _groups: tuple[tuple[int, ...], ...]
    names: tuple[str, ...]

    def __init__(self, problem: Problem, course: Course, by_station: bool = False) -> None:
        layout = problem.layout
        groups = [(k,) for k in range(len(layout.stages))]
        names = tuple(x.name for x in layout.stages)
        if by_station:
            groups = [tuple(layout.stages_at(i)) for i in range(len(layout.names))]  # type: ignore[misc]
        self._fix(
            _problem=problem,
            _course=course,
            _groups=tuple(groups),
            names=layout.names if by_station else names,
            _model=problem.model,
            _layout=layout,
            _symbols=layout.symbols,
            _unit=layout.unit,
        )

    def _theirs(self, value: Any) -> Any:
        return Data(originals=self._problem.layout.originals).theirs(value)

    def _grouped(self, levels: Any) -> list[Any]:
        def total(group: tuple[int, ...]) -> Any:
            if len(group) == 1:
                return levels[group[0]]
            parts = [levels[k].as_independent(time, as_Add=True) for k in group]
            constant, moving = (sp.Add(*x) for x in zip(*parts, strict=True))
            return tidy(constant) + tidy(moving.diff(time)) * time

        return [total(group) for group in self._groups]

    def _result(self, values: Any) -> Any:
        found = ByStation(map(self._theirs, values), self.names)
        return found[0] if self._problem.is_queue else found

    @cached_property
    def _pieces(self) -> list[Piece]:
        return [x._replace(levels=tuple(self._grouped(x.levels))) for x in self._course.pieces]

    @property
    def start(self) -> tuple[Any, ...]:
        """The levels at time 0."""
        return ByStation(map(self._theirs, self._grouped(self._problem.start)), self.names)

    @property
    def pieces(self) -> tuple[Piece, ...]:
        """The regimes, each with ``start``, ``end`` and ``levels``; of a cycle, the first round."""
        return tuple(
            Piece(
                self._theirs(x.start),
                self._theirs(x.end),
                ByStation(map(self._theirs, x.levels), self.names),
            )
            for x in self._pieces
        )

    @property
    def breakpoints(self) -> tuple[Any, ...]:
        """The times at which those regimes end."""
        return tuple(x.end for x in self.pieces if x.end is not sp.oo)

    @property
    def emptying_time(self) -> Any:
        """The time from which there is no fluid left; ``oo`` if that never happens."""
        return self._theirs(self._course.emptying_time)

    @property
    def growth(self) -> Any:
        """The factor by which each cycle multiplies the one before; ``None`` without a cycle."""
        return self._theirs(self._course.growth)

    @property
    def conditions(self) -> tuple[Any, ...]:
        """Your assumptions, and those that were added to settle which regime comes next."""
        return tuple(map(self._theirs, self._course.conditions))

    def by_station(self) -> "FluidPath":
        """The same path, with the classes of each station added up."""
        return type(self)(self._problem, self._course, by_station=True)

    def derive(self, *, lang: str = "en") -> Derivation:
        """The steps, regime by regime."""
        return derive_path(self._problem, self._course, self._groups, self(), known_language(lang))

    def __call__(self, t: Any = time) -> Any:
        """The exact levels at a time; by default, as functions of the symbol ``t``."""
        at = read_quantity(t, 1).to(self._problem.layout.unit)
        if at.is_extended_nonnegative is False or at is sp.oo:
            raise InvalidModel("queues.out_of_range", name="t", given=str(t)[:60])
        ours = {name_of(x): x for x in (*self._problem.layout.symbols, time)}
        at = at.xreplace({x: ours.get(name_of(x), x) for x in at.free_symbols})
        if at.is_number and not self._problem.layout.symbols:
            return self._result(self._exactly_at(at))
        return self._result([self._formula(k, at) for k in range(len(self.names))])

    def _formula(self, k: int, at: Any) -> Any:
        course, before = self._course, sp.Lt if self._course.jumps else sp.Le
        if course.growth is None:
            return _joined(self._pieces, k, before).xreplace({time: at})
        if (at < course.emptying_time) is sp.false:
            return sp.S.Zero
        begin, growth = self._pieces[course.repeats].start, course.growth
        period = self._pieces[-1].end - begin
        if growth == 1:
            scale, elapsed = 1, period * sp.floor((at - begin) / period)
        else:
            scale = growth ** sp.floor(sp.log(1 + (growth - 1) * (at - begin) / period, growth))
            elapsed = period * (scale - 1) / (growth - 1)
        cycle = _joined(self._pieces[course.repeats :], k, before)
        later = scale * cycle.xreplace({time: begin + (at - begin - elapsed) / scale})
        first = [(x.xreplace({time: at}), before(at, end)) for x, end in _branches(self._pieces, k)]
        if course.emptying_time is sp.oo:
            return sp.Piecewise(*first, (later, True))
        return sp.Piecewise(*first, (later, at < course.emptying_time), (0, True))

    def _exactly_at(self, at: Any) -> list[Any]:
        course, pieces, scale = self._course, self._pieces, sp.S.One
        if at >= course.emptying_time:
            return [sp.S.Zero] * len(self.names)
        if course.growth is not None and at >= pieces[-1].end:
            begin = pieces[course.repeats].start
            period, at = pieces[-1].end - begin, at - begin
            if course.growth == 1:
                at %= period
            while at >= period:
                at, scale = (at - period) / course.growth, scale * course.growth
                if (
                    sum(x.q.bit_length() + x.p.bit_length() for x in scale.atoms(sp.Rational))
                    > 3 * MOST_DIGITS
                ):
                    raise too_large()
            at += begin
        piece = next(x for x in pieces if at < x.end)
        return [scale * x.xreplace({time: at}) for x in piece.levels]

    def evaluate(self, t: Any, **values: Any) -> Any:
        """Floats at a time or an array of them, with a last axis for the levels.

        Each symbol needs one value, and together they must meet the ``conditions``.
        """
        import numpy as np

        at = read_quantity(t, 1).to(self._problem.layout.unit) if isinstance(t, str) else t
        times = swept({"t": at}, [time])["t"]
        if not ((times >= 0) & (times < np.inf)).all():
            raise InvalidModel("queues.out_of_range", name="t", given=str(t)[:60])
        levels = self._polyline(values).at(times)
        return float_or_array(levels[..., 0] if self._problem.is_queue else levels)

    def _corners(self, until: float | None = None, **values: Any) -> tuple[Any, Any]:
        """The times and levels of the corners, up to ``until`` or to where all is seen."""
        line = self._polyline(values)
        return line.corners(line.horizon(_CYCLES_SHOWN) if until is None else float(until))

    def _point(self, values: dict[str, Any]) -> dict[str, float]:
        arrays = swept(values, self._problem.layout.symbols)
        if many := [name for name, x in arrays.items() if x.ndim or not 0 <= x < math.inf]:
            raise InvalidModel("fluid.one_value", name=many[0])
        point = {name: float(x) for name, x in arrays.items()}
        self._problem.layout.floats(point)
        for condition in (*self._course.conditions, *self._problem.start_conditions):
            if not value_at(condition, point):
                raise InvalidModel("fluid.outside", condition=worded(condition))
        return point

    @staticmethod
    def _number(e: Any, point: dict[str, float]) -> float:
        return float(value_at(e, point | {"t": 0}))

    def _polyline(self, values: dict[str, Any]) -> Any:
        from qsym.numeric.networks.polyline import Polyline

        number = partial(self._number, point=self._point(values))
        pieces, growth = self._pieces, self._course.growth
        return Polyline(
            ends=[number(x.end) for x in pieces],
            intercepts=[[number(y) for y in x.levels] for x in pieces],
            slopes=[[number(y.diff(time)) for y in x.levels] for x in pieces],
            repeats=self._course.repeats,
            growth=None if growth is None else number(growth),
        )

    def _opening(self) -> list[Message]:
        facts = [message("fluid.heading", start=_vector(self._grouped(self._problem.start)))]
        if not self._problem.is_queue:
            facts.append(message("fluid.components", names=list(self.names)))
        return facts

    def _description(self) -> list[Message]:
        course, layout = self._course, self._problem.layout
        data, facts = Data(unit=layout.unit), self._opening()
        pieces = [
            message(
                "fluid.last_piece" if x.end is sp.oo else "fluid.piece",
                start=x.start,
                end=x.end,
                levels=_vector(x.levels),
            )
            for x in self._pieces
        ]
        facts += abridged(pieces)
        if course.growth is not None:
            begin = self._pieces[course.repeats].start
            facts.append(message("fluid.repeats", start=begin, growth=course.growth))
        if course.emptying_time is sp.oo:
            facts.append(message("fluid.never_empty"))
        else:
            when = equation(time, *value_members(course.emptying_time, 1, data))
            facts.append(message("fluid.empty_from", time=when))
        if course.conditions:
            facts.append(message("fluid.assuming", conditions=course.conditions))
        return facts + unit_facts(layout)


def _vector(levels: Any) -> Any:
    return levels[0] if len(levels) == 1 else sp.ImmutableMatrix([list(levels)])


def _branches(pieces: list[Piece], k: int) -> list[tuple[Any, Any]]:
    """Each straight stretch of one level, with the time at which it ends."""
    runs = itertools.groupby(pieces, key=lambda x: x.levels[k])
    return [(line, list(run)[-1].end) for line, run in runs]


def _joined(pieces: list[Piece], k: int, before: Any) -> Any:
    """One level as a function of time. A line that runs into 0 and stays is its positive part."""
    branches = _branches(pieces, k)
    if len(branches) > 1 and branches[-1][0] == 0:
        line, end = branches[-2]
        if is_zero(line.xreplace({time: end})):
            branches[-2:] = [(sp.Max(0, line, evaluate=False), sp.oo)]
    *first, (last, _) = branches
    return sp.Piecewise(*((line, before(time, end)) for line, end in first), (last, True))
