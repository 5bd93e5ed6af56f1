"""The steps of a fluid limit: one regime after another, each checked against a path in floats."""

from collections.abc import Mapping
from typing import Any

import sympy as sp

from qsym.algebra.precise import value_at
from qsym.algebra.symbols import name_of, t
from qsym.algebra.tidy import size, tidy
from qsym.derivation import Board, Data, Derivation, Witness, equation, named
from qsym.derivation.application import value_members
from qsym.networks.fluid.course import Course, Piece
from qsym.networks.fluid.problem import Problem
from qsym.networks.layout import Layout
from qsym.networks.lesson import SHOWN
from qsym.networks.quantities import numbers_of
from qsym.wording import message

growth, emptying = named("g"), named("T")
TOLERANCE = 1e-5
_AT_LENGTH = 3


def subscripts(layout: Layout) -> list[str]:
    """A station's number, or a class's and a step's."""
    classes = list(dict.fromkeys(x.customer_class for x in layout.stages))
    if classes == [None]:
        return numbers_of(layout) if len(layout.names) > 1 else [""]
    if len(classes) == 1:
        return [str(x.step) for x in layout.stages]
    return [f"{classes.index(x.customer_class) + 1},{x.step}" for x in layout.stages]


def _function(letter: str, subscript: str) -> Any:
    return named(f"{letter}_{{{subscript}}}(#)" if subscript else f"{letter}(#)")


class Regimes:
    """Writes a course on a board. In each regime, ``t`` stands for a time inside it."""

    def __init__(self, layout: Layout, start: tuple[Any, ...], course: Course) -> None:
        self.layout, self.start, self.course = layout, start, course
        self.levels = [_function("x", x) for x in subscripts(layout)]
        self.rates = [_function("d", x) for x in subscripts(layout)]
        self.inside = [sp.Dummy("t", positive=True) for _ in course.pieces]
        self.ends = [named(f"t_{{{k + 1}}}") for k in range(len(course.pieces))]

    def middle(self, piece: Piece) -> Any:
        return 2 * piece.start + 1 if piece.end is sp.oo else (piece.start + 2 * piece.end) / 3

    def next_cycle(self) -> tuple[Any, Any]:
        """A time in the first cycle, and the one that matches it in the second."""
        first = self.course.pieces[self.course.repeats]
        now = self.middle(first)
        return now, self.course.pieces[-1].end + self.course.growth * (now - first.start)

    def testify(self, point: Mapping[Any, Any]) -> dict[Any, Any]:
        from qsym.numeric.networks.fluid import FluidSolution

        def number(e: Any) -> float:
            return float(value_at(e, {name_of(x): value for x, value in point.items()}))

        path = FluidSolution(self.layout.floats_at(point), list(map(number, self.start)))
        known: dict[Any, Any] = {emptying: path.emptying_time}
        for k, (level, rate) in enumerate(zip(self.levels, self.rates, strict=True)):
            known[level] = lambda time, k=k: path.levels(time)[k]
            known[rate] = lambda time, k=k: path.rates(time)[k]
        for piece, inside, end in zip(self.course.pieces, self.inside, self.ends, strict=True):
            known[inside] = number(self.middle(piece))
            known[end] = lambda piece=piece: path.nearest_breakpoint(number(piece.end))
        if self.course.growth is not None:
            now, later = map(number, self.next_cycle())
            known[growth] = lambda: path.levels(later).sum() / path.levels(now).sum()
        return known

    def write_start(self, board: Board, key: str = "fluid.scaling", **blanks: Any) -> None:
        given = [equation(x(0), level) for x, level in zip(self.levels, self.start, strict=True)]
        shown = given if len(given) <= SHOWN else [x for x in given if x.rhs != 0][:SHOWN]
        board.cite(
            "fluid.theorem",
            key,
            *shown,
            **blanks,
            scaled=named("X(N t)") / named("N"),
            limit=named("x(t)"),
            legend=self._legend(),
        )

    def _legend(self) -> Any:
        stages, numbers = self.layout.stages, subscripts(self.layout)
        if all(
            x.name.replace(".", ",") == y or not y for x, y in zip(stages, numbers, strict=True)
        ):
            return message("fluid.by_class") if stages[0].customer_class else ""
        pairs = zip(numbers[:SHOWN], stages, strict=False)
        listed = [message("networks.numbered", number=i, name=x.name) for i, x in pairs]
        return message("networks.legend", stations=listed)

    def write_pieces(self, board: Board) -> None:
        pieces = self.course.pieces
        for k, piece in enumerate(pieces[:SHOWN]):
            now, full = self.inside[k], [j for j, x in enumerate(piece.levels) if x != 0]
            levels = [
                equation(self.levels[j](now), self._shortest(k, j).xreplace({t: now}))
                for j in (full or range(len(self.levels)))
            ][:SHOWN]
            rates = [
                equation(d(now), x) for d, x in zip(self.rates, self.course.rates[k], strict=True)
            ]
            since = (
                message("fluid.since", time=self.ends[k - 1]) if k else message("fluid.at_first")
            )
            if not full:
                board.write("fluid.stays_empty", *rates[:SHOWN], since=since, rate=self._rate_name)
                continue
            blanks: dict[str, Any] = {
                "since": since,
                "levels": [self.levels[j](t) for j in full[:SHOWN]],
            }
            starved = [self.levels[j](t) for j in full if self.course.rates[k][j] == 0]
            blanks["starved"] = message("fluid.starved", levels=starved[:SHOWN]) if starved else ""
            ending = self._ending(board, k)
            if len(pieces) > _AT_LENGTH:
                key = "fluid.regime" if ending else "fluid.last_regime"
                board.write(key, *levels, *ending, **blanks, end=self.ends[k], first=self._first(k))
                continue
            kind = "priority" if self.layout.stages[0].customer_class else "network"
            kind = "queue" if len(self.levels) == 1 else kind
            board.write(f"fluid.rates_{kind}", *rates[:SHOWN], **blanks, rate=self._rate_name)
            board.write("fluid.levels" if ending else "fluid.last_levels", *levels)
            if ending:
                board.write("fluid.regime_ends", *ending, first=self._first(k))
        if len(pieces) > SHOWN:
            last = max(k for k, x in enumerate(pieces) if x.end is not sp.oo)
            board.write("fluid.and_so_on", *self._ending(board, last), count=last + 1)

    def _shortest(self, k: int, j: int) -> Any:
        """A level as it stands, or counted from the start of its regime."""
        piece = self.course.pieces[k]
        level = piece.levels[j]
        if not k or not level.has(t) or not self.layout.symbols:
            return level
        from_start = tidy(level.xreplace({t: piece.start})) + level.diff(t) * (t - self.ends[k - 1])
        return min(level, from_start, key=size)

    @property
    def _rate_name(self) -> Any:
        return named("d" if len(self.levels) == 1 else "d_i")

    def _ending(self, board: Board, k: int) -> list[Any]:
        end = self.course.pieces[k].end
        return [] if end is sp.oo else [equation(self.ends[k], *value_members(end, 1, board.data))]

    def _first(self, k: int) -> Any:
        """The level that reaches 0 when the regime ends."""
        piece = self.course.pieces[k]
        left = {j: x.xreplace({t: piece.end}) for j, x in enumerate(piece.levels) if x != 0}
        emptied = [j for j, x in left.items() if piece.end is not sp.oo and sp.cancel(x) == 0]
        return self.levels[emptied[0]](t) if emptied else ""

    def write_growth(self, board: Board) -> None:
        first = self.course.repeats
        board.write(
            "fluid.cycle",
            equation(growth, *value_members(self.course.growth, 0, board.data)),
            end=self.ends[-1],
            start=self.ends[first - 1] if first else sp.S.Zero,
        )


def derive_path(
    problem: Problem, course: Course, groups: tuple[tuple[int, ...], ...], result: Any, lang: str
) -> Derivation:
    layout = problem.layout
    regimes = Regimes(layout, problem.start, course)
    symbols = tuple(sorted(layout.symbols, key=name_of))
    witness = Witness(message("fluid.witness"), symbols, regimes.testify, layout.domain, TOLERANCE)
    board = Board(witness, Data(unit=layout.unit, originals=layout.originals, lang=lang))
    board.hypotheses += course.conditions
    regimes.write_start(board)
    regimes.write_pieces(board)
    ending = equation(emptying, *value_members(course.emptying_time, 1, board.data))
    if course.growth is not None:
        regimes.write_growth(board)
        board.write("fluid.diverges" if course.emptying_time is sp.oo else "fluid.dies_out", ending)
    totals = [
        lambda x, group=group: sp.Add(*(regimes.levels[k](x) for k in group)) for group in groups
    ]
    times = [*regimes.inside, *(regimes.next_cycle()[1:] if course.growth is not None else ())]

    def claims(found: Any) -> tuple[Any, ...]:
        formulas = map(board.data.own, [found] if problem.is_queue else found)
        return tuple(
            equation(total(x), sp.Subs(formula, t, x))
            for total, formula in zip(totals, formulas, strict=True)
            for x in times
        )

    formulas = [board.data.own(x) for x in ([result] if problem.is_queue else result)]
    now = regimes.inside[0]
    paths = [
        equation(total(now), x.xreplace({t: now}))
        for total, x in zip(totals, formulas, strict=True)
    ]
    short = course.growth is None and len(course.pieces) <= _AT_LENGTH + 1
    return board.close(
        message("fluid.title"),
        result,
        conclusion=(*(paths[:SHOWN] if short else ()), ending),
        claims=claims,
        verdict=message(
            "fluid.never" if course.emptying_time is sp.oo else "fluid.empties", time=emptying
        ),
    )
