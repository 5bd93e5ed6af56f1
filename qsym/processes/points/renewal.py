"""The renewal process: gaps that are independent and share one law."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import sympy as sp

from qsym.algebra.symbols import name_of
from qsym.derivation import Board, Derivation, equation, named, worded
from qsym.errors import InvalidModel, LimitExceeded, NoClosedForm
from qsym.laws import Deterministic, Erlang, Gamma, HyperExponential, PhaseType, Sum
from qsym.laws.composite import MOST_PARTS, law_or_constant
from qsym.laws.forms import neat
from qsym.laws.law import TIME, Law
from qsym.laws.names import X
from qsym.laws.parameters import by_name, number_at, read
from qsym.laws.remaining import LengthBiased
from qsym.laws.setting import Setting, conclude, titled
from qsym.laws.spans import expected, joined, spans
from qsym.laws.transforms import original
from qsym.processes.points.process import Process, whole_number
from qsym.symbols import t as usual_t
from qsym.wording import Message, message

_MEAN_COUNT, _ITS_TRANSFORM, _NEXT = named("m(#)"), named("m^*(#)"), named("E[T_{N(#)+1}]")
_RATE, _REWARD, _REWARD_RATE = named("lambda_∞"), named("E[R]"), named("r_∞")


class RenewalProcess(Process):
    """Arrivals separated by independent gaps, each of the law ``interarrival``.

    >>> from qsym import laws
    >>> buses = RenewalProcess(laws.Uniform("5 min", "15 min"))
    >>> buses.rate, buses.residual.mean
    (1/10, 65/12)
    """

    _subjects = ("rate", "mean_count", "next_arrival", "reward_rate")
    _gap: Any

    def __init__(self, interarrival: Any) -> None:
        gap = law_or_constant(interarrival)
        require_length(gap)
        self._fix(_gap=gap, _unit=gap._unit, _symbols=gap._symbols)

    @cached_property
    def rate(self) -> Any:
        """The mean number of arrivals for each unit of time, in the long run."""
        return self.derive("rate").result

    @cached_property
    def residual(self) -> Law:
        """The law of the wait for the next arrival, from a distant instant."""
        return self._gap.residual()

    def straddling(self) -> Law:
        """The law of the length of the gap that contains a distant instant.

        >>> from qsym import laws
        >>> RenewalProcess(laws.Uniform(0, 6)).straddling().mean
        4
        """
        return LengthBiased(self._gap)

    def arrival_time(self, k: Any = 1) -> Law:
        """The law of the time of the k-th arrival.

        >>> from qsym import laws
        >>> RenewalProcess(laws.Uniform(0, 1)).arrival_time(3).cdf(1)
        1/6
        """
        rank, gap = whole_number(k, "laws.role_rank", least=1), self._gap
        if isinstance(gap, Gamma):
            kind = Erlang if isinstance(gap, Erlang) else Gamma
            return kind(rank * gap._shape, gap._measured(gap._rate, -1))
        if isinstance(gap, Deterministic):
            return Deterministic(gap._measured(rank * gap._value, 1))
        if not rank.is_number or rank > MOST_PARTS:
            raise LimitExceeded("laws.too_many_parts", most=MOST_PARTS)
        return gap if rank == 1 else Sum(*[gap] * int(rank))

    def mean_count(self, t: Any = usual_t) -> Any:
        """The renewal function: the mean number of arrivals up to time ``t``.

        >>> from qsym import laws
        >>> RenewalProcess(laws.Erlang(2, 2)).mean_count()
        t - 1/4 + exp(-4*t)/4
        """
        return self.derive("mean_count", t=t).result

    def next_arrival(self, t: Any = usual_t) -> Any:
        """The mean time of the first arrival after ``t``, by Wald's identity.

        >>> from qsym import laws
        >>> RenewalProcess(laws.Exponential("lam")).next_arrival()
        t + 1/lambda
        """
        return self.derive("next_arrival", t=t).result

    def reward_rate(self, reward: Any) -> Any:
        """What is earned for each unit of time, in the long run, if each gap earns ``reward``.

        The reward is a number, a law, or a formula in ``t``, the length of its gap.

        >>> from qsym import laws
        >>> RenewalProcess(laws.Exponential("mu")).reward_rate("t^2/2")
        1/mu
        """
        return self.derive("reward_rate", reward=reward).result

    def _title(self) -> Message:
        return message("points.renewal")

    def _description(self) -> list[Message]:
        return [
            self._title(),
            message("points.gaps", law=self._gap._mention),
            *self._gap._description()[1:],
        ]

    def _check(self, point: Mapping[str, float]) -> None:
        require_length(self._gap._with({x: point[name_of(x)] for x in self._symbols}))

    def _board(self, setting: Setting, gap: Law, more: Callable[..., dict] | None = None) -> Board:
        def testify(point: Mapping[Any, Any]) -> dict[Any, Any]:
            floats = _floats(gap, point)
            found = X.witnessed(floats.gap) | {_MEAN_COUNT: floats.mean_count, _RATE: floats.rate}
            found |= {_NEXT: floats.next_arrival, _ITS_TRANSFORM: floats.transform}
            return found | (more(point, floats) if more else {})

        return setting.board(
            testify, "points.renewal_in_floats", max(gap._tolerance, accuracy(gap))
        )

    def _write_mean(self, board: Board, gap: Law) -> Any:
        line = equation(X.mean, gap._moment(sp.S.One))
        return board.write("points.mean_gap", line, gap=X.itself, law=gap._mention)

    def _write_wald(self, board: Board, time: Any, *value: Any) -> Any:
        line = equation(_NEXT(time), X.mean * (_MEAN_COUNT(time) + 1), *value)
        return board.write(
            "points.wald", line, theorem="laws.wald", time=time, count=_MEAN_COUNT(time)
        )

    def _derive_rate(self, lang: str) -> Derivation:
        setting = Setting(self._symbols, self._unit, lang)
        gap = setting.law(self._gap)
        board = self._board(setting, gap)
        mean, time = self._write_mean(board, gap), board.symbol("t x", positive=True)
        self._write_wald(board, time)
        ratio = _MEAN_COUNT(time) / time
        board.write("points.from_below", equation(ratio, "≥", 1 / X.mean - 1 / time), time=time)
        if _has_second_moment(gap):
            bound = 1 / X.mean + X.variance / (time * X.mean**2)
            board.write(
                "points.from_above", equation(ratio, "≤", bound), theorem="points.lorden", time=time
            )
        key = "points.squeeze" if _has_second_moment(gap) else "points.truncate"
        chain = equation(_RATE, 1 / X.mean, neat(1 / mean))
        rate = board.write(key, chain, theorem="points.elementary", ratio=ratio, time=time)
        return conclude(board, titled(self._title(), "points.subject_rate"), _RATE, rate, -1)

    def _at_time(self, lang: str, t: Any) -> tuple[Board, Any, Any]:
        given = self._time(t)
        setting = Setting(self._symbols | given.free_symbols, self._unit, lang)
        gap = setting.law(self._gap, numbers=isinstance(self._gap, Erlang | Deterministic))
        time = setting.variable(usual_t, given, 1)
        return self._board(setting, gap), gap, time

    def _write_mean_count(self, board: Board, gap: Any, time: Any) -> Any:
        if isinstance(gap, Deterministic):
            line = equation(_MEAN_COUNT(time), sp.floor(time / gap._value))
            return board.write("points.regular", line, gap=gap._value)
        s = board.symbol("s w", positive=True)
        line = equation(X.laplace(s), gap._laplace(s))
        transform = board.write("points.gap_transform", line, gap=X.itself, law=gap._mention)
        fractions, pieces = original(transform / (s * (1 - transform)), s, time)
        renewed = X.laplace(s) * (1 / s + _ITS_TRANSFORM(s))
        board.write(
            "points.renewal_equation", equation(_ITS_TRANSFORM(s), renewed), count=_MEAN_COUNT(time)
        )
        solved = X.laplace(s) / (s * (1 - X.laplace(s)))
        board.write("points.solve_in_fractions", equation(_ITS_TRANSFORM(s), solved, fractions))
        return board.write("points.invert", equation(_MEAN_COUNT(time), joined(pieces, time, neat)))

    def _derive_mean_count(self, lang: str, t: Any = usual_t) -> Derivation:
        board, gap, time = self._at_time(lang, t)
        formula = self._write_mean_count(board, gap, time)
        title = titled(self._title(), "points.subject_mean_count")
        return conclude(board, title, _MEAN_COUNT(time), formula)

    def _derive_next_arrival(self, lang: str, t: Any = usual_t) -> Derivation:
        board, gap, time = self._at_time(lang, t)
        count, mean = self._write_mean_count(board, gap, time), self._write_mean(board, gap)
        formula = self._write_wald(board, time, neat(sp.expand_mul(mean * (count + 1))))
        title = titled(self._title(), "points.subject_next_arrival")
        return conclude(board, title, _NEXT(time), formula, 1)

    def _derive_reward_rate(self, lang: str, reward: Any = 1) -> Derivation:
        given = _read_reward(reward)
        setting = Setting(self._symbols | (given.free_symbols - {TIME}), self._unit, lang)
        gap = setting.law(self._gap, numbers=not given.has(sp.Piecewise, sp.Min, sp.Max))
        earned = given.xreplace({x: setting.ours(x) for x in given.free_symbols - {TIME}})

        def more(point: Mapping[Any, Any], floats: Any) -> dict[Any, Any]:
            mean = _mean_reward(earned, floats, point)
            return {_REWARD: mean, _REWARD_RATE: mean * floats.rate()}

        board = self._board(setting, gap, more)
        mean, time = self._write_mean(board, gap), board.symbol("t x", positive=True)
        function = earned.xreplace({TIME: time})
        *written, value = _expected_reward(function, gap, time)
        line = equation(_REWARD, *written, neat(value))
        board.write("points.mean_reward", line, reward=function.xreplace({time: X.itself}))
        chain = equation(_REWARD_RATE, _REWARD / X.mean, neat(value / mean))
        rate = board.write("points.reward_ratio", chain, theorem="theorems.renewal_reward")
        return conclude(
            board, titled(self._title(), "points.subject_reward_rate"), _REWARD_RATE, rate
        )

    def _symbols_of(self, arguments: Mapping[str, Any]) -> frozenset[Any]:
        return frozenset(_read_reward(arguments.get("reward", 1)).free_symbols - {TIME})

    def _known_in_floats(self, point: Mapping[str, float]) -> Any:
        if not self._gap._is_determined:
            raise NoClosedForm("laws.transform_missing")
        return _floats(self._gap, point)

    def _evaluate_rate(self, point: Mapping[str, float]) -> float:
        return float(1 / self._gap.evaluate("mean", **point))

    def _evaluate_mean_count(self, point: Mapping[str, float], t: float) -> float:
        return float(self._known_in_floats(point).mean_count(float(self._time(t))))

    def _evaluate_next_arrival(self, point: Mapping[str, float], t: float) -> float:
        return float(self._known_in_floats(point).next_arrival(float(self._time(t))))

    def _evaluate_reward_rate(self, point: Mapping[str, float], reward: Any) -> float:
        if not self._gap._is_determined:
            return number_at(self.reward_rate(reward), point)
        floats = _floats(self._gap, point)
        return float(_mean_reward(_read_reward(reward), floats, point) / floats.gap.moment(1))


def require_length(law: Law) -> None:
    try:
        mean = law.mean
    except NoClosedForm:
        return
    if mean in (0, sp.oo):
        raise InvalidModel("laws.no_cycle", mean=worded(mean))


def _floats(gap: Law, point: Mapping[Any, Any]) -> Any:
    from qsym.numeric.laws.renewal import Renewal

    return Renewal(gap._numeric(point))


def accuracy(gap: Any) -> float:
    """That of the numeric solution, which has a grid unless the law has phases."""
    few = isinstance(gap, Erlang) and gap._shape.is_number and gap._shape <= 200
    return 1e-8 if few or isinstance(gap, HyperExponential | PhaseType | Deterministic) else 1e-3


def _has_second_moment(gap: Law) -> bool:
    try:
        return gap._moment(sp.S(2)) is not sp.oo
    except NoClosedForm:
        return False


def _read_reward(given: Any) -> Any:
    """A formula in ``TIME``. A law counts only for its mean."""
    if isinstance(given, Law) or any(
        hasattr(x, "pspace") for x in getattr(given, "free_symbols", ())
    ):
        return law_or_constant(given).mean
    reward = by_name(read(given, 0, "points.role_reward").value, {"t": TIME})
    return reward.rewrite(sp.Piecewise) if reward.has(sp.Min, sp.Max) else reward


def _expected_reward(function: Any, gap: Law, time: Any) -> tuple[Any, ...]:
    if not function.is_polynomial(time) or function.has(sp.Piecewise):
        return expected(function, gap._survival(time), time, gap._domain)
    terms = [(sp.S(k), x) for (k,), x in sp.Poly(function, time).terms()]
    sides = (X.moment, gap._moment)
    return tuple(sp.Add(*(x * (moment(k) if k else 1) for k, x in terms)) for moment in sides)


def _mean_reward(reward: Any, floats: Any, point: Mapping[Any, Any]) -> float:
    values = {x: sp.Rational(number_at(x, point)) for x in reward.free_symbols - {TIME}}
    function = reward.xreplace(values)
    breaks = [float(x.low) for x in spans(function, TIME)]
    return float(floats.gap.expectation(lambda x: number_at(function, {TIME: x}), breaks))
