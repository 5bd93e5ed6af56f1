"""Counting the arrivals of a process whose increments are independent, perhaps given a total."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp

from qsym.algebra.exact import exact
from qsym.algebra.substitution import put_in
from qsym.algebra.symbols import name_of
from qsym.derivation import Board, Derivation, equation, named, worded
from qsym.errors import InvalidModel, LimitExceeded
from qsym.laws import Binomial, Sum
from qsym.laws.forms import neat
from qsym.laws.law import Law
from qsym.laws.parameters import Conditions, as_positive, by_name, keyed_by_name, number_at, read
from qsym.laws.setting import Setting, conclude, titled
from qsym.laws.spans import is_before
from qsym.laws.worked import over
from qsym.processes.points.process import Process, whole_number
from qsym.processes.points.streams import Stream
from qsym.symbols import n as usual_n
from qsym.symbols import t as usual_t
from qsym.wording import Message, message

MOST_STREAMS = 60
_UP_TO, _BETWEEN = named("P(N(#) = #)"), named("P(N(#, #) = #)")
_UP_TO_GIVEN, _BETWEEN_GIVEN = named("P(N(#) = # | N(#) = #)"), named("P(N(#, #) = # | N(#) = #)")
LATER, LATER_GIVEN = named("P(T_# > #)"), named("P(T_# > # | N(#) = #)")
_OUTSIDE = named("P(N(#) - N(#, #) = #)")


def chance(start: Any, end: Any, n: Any, *given: Any) -> Any:
    if start == 0:
        return (_UP_TO_GIVEN if given else _UP_TO)(end, n, *given)
    return (_BETWEEN_GIVEN if given else _BETWEEN)(start, end, n, *given)


@dataclass(frozen=True)
class Window:
    """The arrivals after ``start`` and up to ``end``, given that ``total`` came by ``horizon``."""

    start: Any
    end: Any
    horizon: Any = None
    total: Any = None

    @property
    def given(self) -> tuple[Any, ...]:
        return () if self.horizon is None else (self.horizon, self.total)


class IndependentIncrements(Process):
    """A subclass says what the law of an increment is, and how a known total is shared."""

    _stream: Stream
    _whole_times = False
    _usual: tuple[Any, ...]

    def _adopt(self, stream: Stream, unit: Any = None) -> Any:
        if len(list(stream)) > MOST_STREAMS:
            raise LimitExceeded("points.too_many_streams", most=MOST_STREAMS)
        first = keyed_by_name({x: x for x in stream.symbols}) | {"t": usual_t}
        stream = stream.changed(lambda x: by_name(x.value, first))
        self._fix(_stream=stream, _unit=unit, _symbols=stream.symbols - {usual_t})
        return self

    def thinned(self, p: Any) -> Any:
        """The process of the arrivals that are kept, each one independently with probability p.

        >>> import qsym
        >>> qsym.PoissonProcess(4).thinned(0.75).rate
        3
        """
        kept = read(p, 0, "laws.role_probability").value
        self._require_probability(by_name(kept, {"t": usual_t}))
        return object.__new__(type(self))._adopt(Stream(kept, (self._stream,)), self._unit)

    def _require_probability(self, p: Any) -> None:
        Conditions().probability(p)

    def _title(self) -> Message:
        raise NotImplementedError

    def _description(self) -> list[Message]:
        unit = self._unit and message("laws.unit", unit=message(f"notation.unit_{self._unit.name}"))
        parts, kept = self._stream.parts, self._stream.value
        key = "points.is_thinned" if len(parts) == 1 else "points.is_merged"
        origin = parts and message(key, count=len(parts), p=kept)
        return [self._title(), *(fact for fact in (origin, unit) if fact)]

    def _increment(self, stream: Stream, start: Any, end: Any) -> Any:
        raise NotImplementedError

    def _write_increment(self, board: Board, stream: Stream, start: Any, end: Any) -> Any:
        """The steps to the law of an increment, which is given back."""
        raise NotImplementedError

    def _share(self, stream: Stream, window: Window, until: Any) -> Any:
        """The law of the part of the total that comes between the start and ``until``."""
        raise NotImplementedError

    def _outside(self, stream: Stream, window: Window, until: Any) -> Any:
        """The law of the arrivals before the horizon that are not in that part."""
        raise NotImplementedError

    def _floats(self, stream: Stream, point: Mapping[Any, Any]) -> Any:
        raise NotImplementedError

    def _testimony(
        self, stream: Stream, window: Window, point: Mapping[Any, Any]
    ) -> dict[Any, Any]:
        floats = self._floats(stream, point)
        return {
            _UP_TO: lambda end, n: floats.count(0, end).mass(n),
            _BETWEEN: lambda start, end, n: floats.count(start, end).mass(n),
            _UP_TO_GIVEN: lambda *arguments: floats.conditional(0, *arguments),
            _BETWEEN_GIVEN: floats.conditional,
            _OUTSIDE: lambda horizon, start, end, n: floats.outside(start, end, horizon).mass(n),
            LATER: floats.later,
            LATER_GIVEN: floats.later,
        }

    def _window(self, end: Any, start: Any, given: Any) -> Window:
        start, end = self._time(start), self._time(end)
        Conditions().demand(end - start, False, "points.backwards", start=start, end=end)
        if given is None:
            return Window(start, end)
        if not isinstance(given, list | tuple) or len(given) != 2:
            raise InvalidModel("points.bad_given", given=repr(given)[:60])
        horizon, total = self._time(given[0]), whole_number(given[1], "points.role_total")
        law = self._increment(self._stream, sp.S.Zero, horizon)
        if (total - law._support[1]).is_positive or (total - law._support[0]).is_negative:
            raise InvalidModel("points.impossible_given", total=worded(total), time=worded(horizon))
        return Window(start, end, horizon, total)

    def _reach(self, window: Window) -> str:
        """Where the horizon lies: ``before`` the window, ``inside`` it or ``after`` it."""
        if window.horizon is None:
            return "before"
        start, end, horizon = map(as_positive, (window.start, window.end, window.horizon))
        facts = [start <= end]
        if not is_before(start, horizon, facts):
            return "before"
        return "inside" if is_before(horizon, end, facts) else "after"

    def _parts(self, stream: Stream, window: Window, reach: str) -> tuple[Any, Any]:
        """The share of the known total, and the arrivals that are independent of it."""
        if reach == "before":
            return None, self._increment(stream, window.start, window.end)
        until = window.horizon if reach == "inside" else window.end
        everything = window.start == 0 and until == window.horizon
        share = Binomial(window.total, 1) if everything else self._share(stream, window, until)
        return share, self._increment(stream, until, window.end) if reach == "inside" else None

    def _count(self, end: Any, start: Any, given: Any) -> Law:
        window = self._window(end, start, given)
        return _added(*self._parts(self._stream, window, self._reach(window)))

    def _set(self, lang: str, window: Window, *others: Any) -> tuple[Setting, Stream, Window]:
        """The stream and the window in symbols."""
        given = sp.Tuple(window.start, window.end, *window.given, *others)
        setting = Setting(self._symbols | given.free_symbols, self._unit, lang)
        sources = [x for x in self._stream if not x.parts]
        (source, *names), whole, power = self._usual, self._whole_times, int(not self._whole_times)

        def in_symbols(x: Stream) -> Any:
            if x.value.has(usual_t):
                return x.value.xreplace(
                    {y: setting.ours(y) for y in x.value.free_symbols - {usual_t}}
                )
            is_chance = bool(x.parts) or whole
            if is_chance and x.value == 1:
                return x.value
            name = (
                "q r" if x.parts else f"{source}_{sources.index(x) + 1}" if sources[1:] else source
            )
            value = setting.symbol(name, x.value, 0 if is_chance else -1)
            setting.domain += [value <= 1] if is_chance else [value >= 0]
            return value

        stream, known = self._stream.changed(in_symbols), {}
        for name, time in zip(names, (window.end, window.start, window.horizon), strict=True):
            if time is not None and time not in known:
                known[time] = setting.symbol(name, time, power, whole)
        setting.domain += [known[window.start] <= known[window.end]]
        numbers = sorted(x for x in known if x.is_number)
        setting.domain += [known[a] < known[b] for a, b in zip(numbers, numbers[1:], strict=False)]
        total = None if window.total is None else setting.symbol("k l", window.total, whole=True)
        if whole and total is not None:
            setting.domain.append(total <= known[window.horizon])
        return (
            setting,
            stream,
            Window(known[window.start], known[window.end], known.get(window.horizon), total),
        )

    def _board(self, setting: Setting, stream: Stream, window: Window) -> Board:
        return setting.board(
            lambda point: self._testimony(stream, window, point), "points.in_floats", 1e-7
        )

    def _derive_count(
        self, lang: str, t: Any = None, start: Any = 0, given: Any = None, n: Any = usual_n
    ) -> Derivation:
        asked, value = (
            self._window(self._default(t), start, given),
            whole_number(n, "points.role_total"),
        )
        reach = self._reach(asked)
        low, high = _added(*self._parts(self._stream, asked, reach))._support
        if (value - low).is_negative or (value - high).is_positive:
            raise InvalidModel("laws.impossible", given=worded(value))
        setting, stream, window = self._set(lang, asked, value)
        share, fresh = self._parts(stream, window, reach)
        law, count = _added(share, fresh), setting.variable(usual_n, value)
        low, high = law._support
        setting.domain += [low <= count, count <= high] if count in setting.values else []
        board, start, end = self._board(setting, stream, window), window.start, window.end
        if reach == "before":
            self._write_increment(board, stream, start, end)
            line = equation(
                chance(start, end, count), law._p(count), over=over(board, count, low, high)
            )
            board.write("points.masses", line, law=law._mention)
        else:
            self._write_share(board, stream, window, share, window.horizon if fresh else end)
        quantity, formula = chance(start, end, count, *window.given), law._p(count)
        if window.given and fresh:
            line = equation(quantity, formula, over=over(board, count, low, high))
            key = "points.independent_of_past" if reach == "before" else "points.add_fresh"
            board.write(
                key, line, theorem="points.increments", time=window.horizon, law=fresh._mention
            )
        title = titled(self._title(), "points.subject_count")
        return conclude(board, title, quantity, formula, over=(count, low, high))

    def _default(self, end: Any) -> Any:
        return usual_t if end is None else end

    def _write_share(
        self, board: Board, stream: Stream, window: Window, share: Any, until: Any
    ) -> None:
        start, horizon, total = window.start, window.horizon, window.total
        j = board.symbol("j i", nonnegative=True, integer=True)
        quantity = chance(start, until, j, horizon, total)
        if start == 0 and until == horizon:
            board.write(
                "points.all_known", equation(quantity.xreplace({j: total}), 1), time=horizon
            )
            return
        names = (
            chance(start, until, j),
            _OUTSIDE(horizon, start, until, total - j),
            chance(0, horizon, total),
        )
        inside, whole = (
            self._increment(stream, *x) for x in ((start, until), (sp.S.Zero, horizon))
        )
        rest = self._outside(stream, window, until)
        masses = inside._mass(j), rest._mass(total - j), whole._mass(total)
        lines = [
            equation(*x, over=(j, 0, total) if x[0].has(j) else None)
            for x in zip(names, masses, strict=True)
        ]
        board.write("points.three_counts", *lines, theorem="points.increments")
        chain = equation(
            quantity, names[0] * names[1] / names[2], share._mass(j), over=(j, 0, total)
        )
        board.write("points.bayes", chain, theorem="theorems.bayes", law=share._mention)

    def _evaluate_count(
        self, point: Mapping[str, float], t: float, n: float, start: float = 0, given: Any = None
    ) -> float:
        window = self._window(t, start, given)
        known = [number_at(x, point) for x in window.given]
        floats, n = self._floats(self._stream, point), int(whole_number(n, "points.role_total"))
        return float(
            floats.conditional(start, t, n, *known) if known else floats.count(start, t).mass(n)
        )

    def _rank(self, k: Any, window: Window) -> Any:
        rank = whole_number(k, "laws.role_rank", least=1)
        if window.given:
            Conditions().demand(
                window.total - rank, False, "points.rank_past_total", rank=rank, total=window.total
            )
        return rank

    def _derive_arrival_time(
        self, lang: str, k: Any = 1, t: Any = None, given: Any = None
    ) -> Derivation:
        asked = self._window(self._default(t), 0, given)
        rank = self._rank(k, asked)
        if asked.given:
            Conditions().demand(
                asked.horizon - asked.end, True, "points.past_horizon", time=asked.horizon
            )
        setting, stream, window = self._set(lang, asked, rank)
        rank, end = setting.ours(rank, whole=True), window.end
        setting.domain += [rank <= window.total, end < window.horizon] if window.given else []
        board = self._board(setting, stream, window)
        j = board.symbol("j i", nonnegative=True, integer=True)
        if window.given:
            board.require(end < window.horizon)
            law = self._share(stream, window, end)
            self._write_share(board, stream, window, law, end)
        else:
            law = self._write_increment(board, stream, sp.S.Zero, end)
        quantity = (LATER_GIVEN if window.given else LATER)(rank, end, *window.given)
        fewer = sp.Sum(chance(0, end, j, *window.given), (j, 0, rank - 1))
        formula = sp.Sum(law._mass(j), (j, 0, rank - 1))
        formula = neat(put_in(formula, {j: j})) if rank.is_number and rank <= 4 else formula
        board.write("points.fewer", equation(quantity, fewer, formula), rank=rank, time=end)
        self._name_arrival_time(board, stream, window, rank)
        title = titled(self._title(), "points.subject_arrival_time", rank=rank)
        return conclude(board, title, quantity, formula)

    def _name_arrival_time(self, board: Board, stream: Stream, window: Window, rank: Any) -> None:
        """Say which law the time of an arrival follows."""
        raise NotImplementedError

    def _evaluate_arrival_time(
        self, point: Mapping[str, float], t: float, k: float = 1, given: Any = None
    ) -> float:
        window = self._window(t, 0, given)
        known = [number_at(x, point) for x in window.given]
        return float(self._floats(self._stream, point).later(int(self._rank(k, window)), t, *known))

    def _check(self, point: Mapping[str, float]) -> None:
        for x in self._stream:
            if x.value is not None:
                values = {y: exact(point[name_of(y)]) for y in x.value.free_symbols - {usual_t}}
                check = self._require_probability if x.parts else self._require_source
                check(x.value.xreplace(values))

    def _require_source(self, value: Any) -> None:
        raise NotImplementedError


def _added(share: Any, fresh: Any) -> Any:
    if share is None or fresh is None:
        return share or fresh
    low, high = share._support
    return Sum(low if low == high and low.is_integer else share, fresh)
