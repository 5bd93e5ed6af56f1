"""Trying values of the unknown: in floats for the search, exactly for what is shown."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import sympy as sp

from qsym.algebra.precise import value_at
from qsym.algebra.substitution import decimal
from qsym.algebra.symbols import name_of
from qsym.derivation import Board, Data, Witness, named, worded
from qsym.errors import InvalidModel, LimitExceeded, NoClosedForm, Unstable
from qsym.queues.sizing.goal import Gauge, Goal
from qsym.queues.sizing.unknown import Unknown
from qsym.wording import Message, message

COST = named("C(#)")
_TIE = 1e-9
_MOST_FOR_EXACT = 200


class Trials:
    """``others`` gives a value, by name, to each symbol but the unknown."""

    def __init__(
        self, unknown: Unknown, goal: Goal, lang: str, others: Mapping[str, Any] | None = None
    ) -> None:
        self.unknown, self.goal, self.lang, self.others = unknown, goal, lang, dict(others or {})
        self._read: dict[Any, float] = {}
        self._queues: dict[Any, Any] = {}

    @property
    def symbols(self) -> set[Any]:
        """Those that remain once the unknown is chosen."""
        written = sp.Tuple(*self.goal.clauses, self.goal.cost or 0).free_symbols
        return (written | self.unknown.others) - {self.unknown.symbol}

    def _queue(self, x: Any) -> Any:
        if not self.unknown.is_count:
            return self.unknown.open
        if x not in self._queues:
            self._queues[x] = self.unknown.rebuilt(x)
        return self._queues[x]

    def _point(self, x: Any) -> dict[str, Any]:
        return self.others | {name_of(self.unknown.symbol): x}

    def is_stable(self, x: Any) -> bool:
        condition = self._queue(x)._stability
        return bool(value_at(condition, self._point(x)) if condition.free_symbols else condition)

    def reading(self, gauge: Gauge, x: Any) -> float:
        if (gauge, x) not in self._read:
            queue, point = self._queue(x), self._point(x)
            values = {name_of(y): float(point[name_of(y)]) for y in queue._specification.symbols}
            at = {part: float(value_at(y, point)) for part, y in gauge.at}
            self._read[gauge, x] = queue.evaluate(gauge.measure, **at, **values)
        return self._read[gauge, x]

    def value(self, expression: Any, x: Any) -> float:
        known = {
            y: sp.Float(self.reading(gauge, x))
            for y, gauge in self.goal.gauges.items()
            if expression.has(y)
        }
        return float(value_at(expression.xreplace(known), self._point(x)))

    def exactly(self, expression: Any, x: int) -> Any:
        """For a count: from the derivations where they reach, and else in decimals."""

        def found(gauge: Gauge) -> Any:
            try:
                if x <= _MOST_FOR_EXACT:
                    return self._queue(x).derive(gauge.measure, **dict(gauge.at)).result
            except (NoClosedForm, LimitExceeded):
                pass
            return sp.Float(self.reading(gauge, x))

        known = {y: found(gauge) for y, gauge in self.goal.gauges.items() if expression.has(y)}
        return expression.xreplace(known).xreplace({self.unknown.symbol: sp.S(x)})

    def meets(self, clause: Any, x: Any) -> bool:
        try:
            if not self.is_stable(x):
                return False
            left, right = (self.value(side, x) for side in clause.args)
        except Unstable:
            return False
        if self.unknown.is_count and abs(left - right) <= _TIE * abs(right) and right:
            gap = self.exactly(clause.lhs - clause.rhs, x)
            left, right = decimal(gap) if gap != 0 else 0, 0
        return bool(clause.func(left, right))

    def out_of_reach(self, clause: Any, start: Any) -> InvalidModel:
        """The error for a clause that fails from ``start`` on, with the nearest miss."""
        tried = {start, *(x for _, x in self._read if x >= start or not self.unknown.is_count)}
        closest = min(tried, key=lambda x: abs(self.value(clause.lhs - clause.rhs, x)))
        reached = worded(sp.Float(self.value(clause.lhs, closest)))
        key = "sizing.out_of_reach" if len(self.goal.clauses) == 1 else "sizing.conflict"
        return InvalidModel(
            key, unknown=worded(self.unknown.symbol), target=worded(clause), reached=reached
        )

    def title(self) -> Message:
        name = self.unknown.role or "symbol"
        subject = message(
            "sizing.subject", unknown=message(f"sizing.{name}", symbol=self.unknown.symbol)
        )
        return message(
            "derivation.title", model=str(self.unknown.open._specification.kendall), subject=subject
        )

    def board(self, best: Any) -> Board:
        """A board that opens on the steps to the first measure, with the unknown as a symbol."""
        given, symbol = self.unknown.queue._specification, self.unknown.symbol
        witness, values, steps = Witness(message("sizing.witness"), (), lambda _: {}), {}, None
        for gauge in list(self.goal.gauges.values())[:1]:
            try:
                steps = self.unknown.open.derive(gauge.measure, **dict(gauge.at))
                witness, values = steps.witness, dict(steps.data)
            except (NoClosedForm, LimitExceeded):
                pass
        inner = witness

        def solve(point: Mapping[Any, Any]) -> dict[Any, Any]:
            trials = Trials(
                self.unknown, self.goal, self.lang, {name_of(y): point[y] for y in self.symbols}
            )
            return {**inner.solve({y: point[y] for y in inner.parameters}), **trials.testimony()}

        parameters = tuple(sorted({*inner.parameters, *self.symbols, symbol}, key=name_of))
        witness = replace(inner, parameters=parameters, solve=solve)
        # The general steps are checked at any size, and those that follow at the one chosen.
        values[symbol] = best + 1 if self.unknown.role == "waiting_room" else best
        board = Board(
            witness, Data(values, {}, given.unit, given.second_unit, given.originals, self.lang)
        )
        if steps is not None:
            board.steps += [x for x in steps.steps if not x.applied]
            board.abbreviations |= steps.abbreviations
            board.hypotheses += steps.hypotheses
        return board

    def testimony(self) -> dict[Any, Any]:
        """Each gauge and the cost, as functions that ``verify`` may call."""

        def reader(gauge: Gauge) -> Any:
            parts = [part for part, _ in gauge.at]
            return lambda x, *at: self.reading(
                replace(gauge, at=tuple(zip(parts, map(sp.S, at), strict=True))), x
            )

        functions = {gauge.function: reader(gauge) for gauge in self.goal.gauges.values()}
        return functions | {COST: lambda x: self.value(self.goal.cost, x)}


def write_applied(board: Board, key: str, /, *equations: Any, **blanks: Any) -> None:
    board.write(key, *equations, **blanks)
    board.steps[-1] = replace(board.steps[-1], applied=True)
