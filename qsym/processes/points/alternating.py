"""The alternating renewal process: a system that is up, then down, then up again."""

import math
from collections.abc import Mapping
from typing import Any

import sympy as sp

from qsym.algebra.symbols import name_of
from qsym.derivation import Board, Derivation, equation, named
from qsym.errors import NoClosedForm
from qsym.laws import Exponential, Sum
from qsym.laws.composite import together
from qsym.laws.forms import neat
from qsym.laws.names import Variable
from qsym.laws.setting import Setting, conclude, titled
from qsym.laws.spans import joined
from qsym.laws.transforms import original
from qsym.processes.points.process import Process, is_forever
from qsym.processes.points.renewal import accuracy, require_length
from qsym.symbols import t as usual_t
from qsym.wording import Message, message

_UP, _DOWN = Variable("U"), Variable("D")
_AT, _TRANSFORM, _LIMIT = named("A(#)"), named("A^*(#)"), named("A_∞")


class AlternatingProcess(Process):
    """It starts up. Its periods ``up`` and ``down`` are independent, with these two laws.

    >>> from qsym import laws
    >>> AlternatingProcess(laws.Exponential("1/day"), "2 h").availability()
    12/13
    """

    _subjects = ("availability",)
    _periods: tuple[Any, Any]

    def __init__(self, up: Any, down: Any) -> None:
        periods, unit = together([up, down])
        require_length(Sum(*periods))
        symbols = periods[0]._symbols | periods[1]._symbols
        self._fix(_periods=tuple(periods), _unit=unit, _symbols=symbols)

    def availability(self, t: Any = None) -> Any:
        """The probability of being up at time ``t``, or else the share of time spent up.

        >>> from qsym import laws
        >>> AlternatingProcess(laws.Exponential(1), laws.Exponential(3)).availability("t")
        3/4 + exp(-4*t)/4
        """
        return self.derive("availability", t=t).result

    def _description(self) -> list[Message]:
        up, down = (x._mention for x in self._periods)
        return [
            message("points.alternating"),
            message("points.up", law=up),
            message("points.down", law=down),
        ]

    def _check(self, point: Mapping[str, float]) -> None:
        require_length(
            Sum(*(x._with({y: point[name_of(y)] for y in x._symbols}) for x in self._periods))
        )

    def _derive_availability(self, lang: str, t: Any = None) -> Derivation:
        given = sp.oo if is_forever(t) else self._time(t)
        setting = Setting(self._symbols | given.free_symbols, self._unit, lang)
        numbers = given is sp.oo or all(isinstance(x, Exponential) for x in self._periods)
        up, down = (setting.law(x, numbers) for x in self._periods)
        time = given if given is sp.oo else setting.variable(usual_t, given, 1)

        def testify(point: Mapping[Any, Any]) -> dict[Any, Any]:
            floats = _floats(up, down, point)
            found = _UP.witnessed(floats.up) | _DOWN.witnessed(floats.down)
            return found | {_AT: floats.at, _TRANSFORM: floats.transform, _LIMIT: floats.share}

        tolerance = max(
            up._tolerance,
            down._tolerance,
            *(map(accuracy, (up, down)) if given is not sp.oo else ()),
        )
        board = setting.board(testify, "points.renewal_in_floats", tolerance)
        title = titled(message("points.alternating"), "points.subject_availability")
        if time is sp.oo:
            return conclude(board, title, _LIMIT, _in_the_long_run(board, up, down))
        return conclude(board, title, _AT(time), _at_time(board, up, down, time))

    def _evaluate_availability(self, point: Mapping[str, float], t: float = math.inf) -> float:
        if is_forever(t):
            up, down = (
                x.evaluate("mean", **{name_of(y): point[name_of(y)] for y in x._symbols})
                for x in self._periods
            )
            return float(up / (up + down))
        if not all(x._is_determined for x in self._periods):
            raise NoClosedForm("laws.transform_missing")
        return float(_floats(*self._periods, point).at(float(self._time(t))))


def _floats(up: Any, down: Any, point: Mapping[Any, Any]) -> Any:
    from qsym.numeric.laws.renewal import Alternating

    return Alternating(up._numeric(point), down._numeric(point))


def _state(board: Board, up: Any, down: Any, subject: str, argument: Any) -> tuple[Any, Any]:
    pairs = (_UP, up), (_DOWN, down)
    lines = [
        equation(x.of(subject, argument), getattr(law, f"_{subject}")(argument)) for x, law in pairs
    ]
    laws = [message("laws.follows", name=x.itself, law=law._mention) for x, law in pairs]
    board.write("points.periods", *lines, up=laws[0], down=laws[1])
    return lines[0].rhs, lines[1].rhs


def _in_the_long_run(board: Board, up: Any, down: Any) -> Any:
    working, idle = _state(board, up, down, "moment", sp.S.One)
    chain = equation(_LIMIT, _UP.mean / (_UP.mean + _DOWN.mean), neat(working / (working + idle)))
    return board.write("points.up_is_reward", chain, theorem="theorems.renewal_reward")


def _at_time(board: Board, up: Any, down: Any, time: Any) -> Any:
    s = board.symbol("s w", positive=True)
    working, idle = _state(board, up, down, "laplace", s)
    fractions, pieces = original((1 - working) / (s * (1 - working * idle)), s, time)
    first, cycle = (1 - _UP.laplace(s)) / s, _UP.laplace(s) * _DOWN.laplace(s)
    board.write(
        "points.up_equation", equation(_TRANSFORM(s), first + cycle * _TRANSFORM(s)), time=time
    )
    board.write(
        "points.solve_in_fractions", equation(_TRANSFORM(s), first / (1 - cycle), fractions)
    )
    return board.write("points.invert", equation(_AT(time), joined(pieces, time, neat)))
