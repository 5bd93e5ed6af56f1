"""The Poisson process, whose rate may vary with time."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import sympy as sp

from qsym.algebra.exact import exact
from qsym.algebra.precise import Undefined, value_at
from qsym.derivation import Board, Derivation, equation, named, worded
from qsym.errors import InvalidModel, NoClosedForm
from qsym.laws import Binomial, Erlang, Exponential, Minimum, Poisson, Sum
from qsym.laws.forms import neat
from qsym.laws.law import TIME, Law
from qsym.laws.named_density import NamedDensity
from qsym.laws.parameters import Conditions, by_name, keyed_by_name, number_at, read
from qsym.laws.setting import conclude, titled
from qsym.laws.spans import Span, integrated, spans
from qsym.notation.quantities import Quantity, read_unit
from qsym.processes.points.counts import IndependentIncrements, Window, chance
from qsym.processes.points.intensity import cumulative, require_between, runs_dry
from qsym.processes.points.process import is_forever
from qsym.processes.points.streams import Stream
from qsym.symbols import t
from qsym.wording import Message, message

_MASS, _SLOPE = named("p_#(#)"), named("p'_#(#)")
_PGF_AT, _PGF_SLOPE_AT = named("G(#, #)"), named("G'_t(#, #)")
_PGF_OVER, _PGF_OF = named("G_{#,#}(#)"), named("G_#(#)")
_MEAN, _DENSITY = named("Lambda(#)"), named("f_#(#)")
_AGE, _LEFT = named("P(A > #)"), named("P(R > #)")
_MEAN_AGE, _MEAN_LEFT, _LENGTH = named("E[A]"), named("E[R]"), named("E[A + R]")


class PoissonProcess(IndependentIncrements):
    """Arrivals at this ``rate``: a number, a symbol, text with a unit, or a formula in ``t``.

    The sum of two processes is their superposition.

    >>> shop = PoissonProcess("4/h")
    >>> shop.count("1 h").cdf(1), shop.arrival_time(10).mean
    (5*exp(-4), 5/2)
    """

    _subjects = ("count", "arrival_time", "straddling")
    _usual = ("lambda", "t t_1", "s t_0", "u t_2")

    def __init__(self, rate: Any, time_unit: str | None = None) -> None:
        given = read(rate, -1, "laws.role_rate")
        unit = given.unit if time_unit is None else read_unit(time_unit)
        value = by_name(given.value, {"t": t})
        self._require_source(value)
        self._adopt(_converted(Stream(value), given.unit, unit), unit)

    def _require_source(self, value: Any) -> None:
        Conditions().not_negative(value, "laws.role_rate")
        require_between(value, math.inf, "points.negative_rate")

    def _require_probability(self, p: Any) -> None:
        super()._require_probability(p)
        require_between(p, 1, "points.not_probability")

    def __add__(self, other: "PoissonProcess") -> "PoissonProcess":
        if not isinstance(other, PoissonProcess):
            return NotImplemented
        if bool(self._unit) != bool(other._unit):
            raise InvalidModel(
                "laws.unit_missing", given=worded((other if self._unit else self).rate)
            )
        stream = self._stream + _converted(other._stream, other._unit, self._unit)
        return object.__new__(PoissonProcess)._adopt(stream, self._unit)

    @cached_property
    def rate(self) -> Any:
        """The mean number of arrivals for each unit of time.

        >>> (PoissonProcess("30/h") + PoissonProcess("1/min")).rate
        90
        """
        return _rate(self._stream)

    def count(self, t: Any = t, start: Any = 0, given: Any = None) -> Law:
        """The law of the number of arrivals between ``start`` and ``t``.

        ``given=(u, k)`` says that there were k arrivals by time u.

        >>> PoissonProcess("40/h").count("15 min", given=("30 min", 3)).p(0)
        1/8
        """
        return self._count(t, start, given)

    def arrival_time(self, k: Any = 1, given: Any = None) -> Law:
        """The law of the time of the k-th arrival, perhaps one of those that ``given`` counts.

        >>> PoissonProcess("lam").arrival_time(1, given=(1, 3)).mean
        1/4
        """
        window = self._window(t, 0, given)
        rank, unit = self._rank(k, window), self._unit
        if not window.given and runs_dry(self.rate):
            raise InvalidModel("points.runs_dry")
        if not window.given and not self.rate.has(t):
            return Erlang(rank, Quantity(self.rate, -1, unit))
        density, tail = self._arrival_formulas(self._stream, window, rank)
        shape = sp.Tuple(density, 0, window.horizon if window.given else sp.oo, tail).xreplace(
            {t: TIME}
        )
        return NamedDensity(message("points.arrival", rank=rank), shape, unit)

    def _arrival_formulas(self, stream: Stream, window: Window, rank: Any) -> tuple[Any, Any]:
        """The density and the tail: one arrival comes at the end, with ``rank`` − 1 before it."""
        j, end = sp.Dummy("j", nonnegative=True, integer=True), window.end
        pace = _rate(stream).xreplace({t: end})
        if window.given:
            law = self._share(stream, window, end)
            before = Binomial(window.total - 1, law._given[1])
            pace *= window.total / _mean(stream, sp.S.Zero, window.horizon)
        else:
            law = before = self._increment(stream, sp.S.Zero, end)
        tail = sp.Sum(law._mass(j), (j, 0, rank - 1))
        tail = (
            sp.Add(*(law._mass(sp.S(i)) for i in range(rank)))
            if rank.is_number and rank <= 50
            else tail
        )
        return pace * before._mass(rank - 1), tail

    def straddling(self, t: Any = None) -> Law:
        """The law of the length of the gap that contains time ``t``, by default a distant one.

        >>> PoissonProcess("lam").straddling().mean
        2/lambda
        """
        gap = Exponential(Quantity(self._steady_rate(self._stream), -1, self._unit))
        age = gap if is_forever(t) else Minimum(gap, Quantity(self._time(t), 1, self._unit))
        return Sum(age, gap)

    def _steady_rate(self, stream: Stream) -> Any:
        if (rate := _rate(stream)).has(t):
            raise NoClosedForm("points.varying_gap")
        if rate == 0:
            raise InvalidModel("points.runs_dry")
        return rate

    def _title(self) -> Message:
        return message("points.poisson", rate=Quantity(self.rate, -1, self._unit))

    def _increment(self, stream: Stream, start: Any, end: Any) -> Any:
        return Poisson(_mean(stream, start, end))

    def _share(self, stream: Stream, window: Window, until: Any) -> Any:
        whole = _mean(stream, sp.S.Zero, window.horizon)
        return Binomial(window.total, neat(_mean(stream, window.start, until) / whole))

    def _outside(self, stream: Stream, window: Window, until: Any) -> Any:
        whole = _mean(stream, sp.S.Zero, window.horizon)
        return Poisson(neat(whole - _mean(stream, window.start, until)))

    def _write_increment(self, board: Board, stream: Stream, start: Any, end: Any) -> Any:
        z = board.symbol("z y", positive=True)
        if stream.parts and not any(
            x.parts and x.value is not None and x.value.has(t) for x in stream
        ):
            pgf = _write_origin(board, stream, start, end, z)
        else:
            pgf = _write_kolmogorov(board, stream, start, end, z)
        return Poisson(neat(pgf.diff(z).xreplace({z: sp.S.One})))

    def _name_arrival_time(self, board: Board, stream: Stream, window: Window, rank: Any) -> None:
        if window.given:
            return
        density, _ = self._arrival_formulas(stream, window, rank)
        line = equation(_DENSITY(rank, window.end), neat(density))
        if (rate := _rate(stream)).has(t) or rate == 0:
            board.write("points.telescope", line)
        else:
            board.write("points.telescope_to_erlang", line, law=Erlang(rank, rate)._mention)

    def _derive_straddling(self, lang: str, t: Any = None) -> Derivation:
        far = is_forever(t)
        setting, stream, window = self._set(
            lang, Window(sp.S.Zero, sp.S.Zero if far else self._time(t))
        )
        now, rate = sp.oo if far else window.end, self._steady_rate(stream)

        def testify(point: Mapping[Any, Any]) -> dict[Any, Any]:
            gap = self._floats(stream, point).gap(number_at(now, point))
            tails = {
                _AGE: gap.age,
                _LEFT: gap.left,
                _MEAN_AGE: gap.mean_age,
                _MEAN_LEFT: gap.mean_left,
            }
            return self._testimony(stream, window, point) | tails | {_LENGTH: gap.mean}

        board = setting.board(testify, "points.in_floats", 1e-7)
        x = board.symbol("x y", positive=True)
        none = self._increment(stream, sp.S.Zero, x)._mass(sp.S.Zero)
        board.write(
            "points.gap_ahead", equation(_LEFT(x), chance(0, x, 0), none), left=named("R"), span=x
        )
        line = equation(_AGE(x), sp.Piecewise((none, x < now), (0, True)))
        board.write(
            "points.gap_behind_far" if far else "points.gap_behind", line, age=named("A"), span=x
        )
        ends = (_MEAN_AGE, now), (_MEAN_LEFT, sp.oo)
        lines = [
            equation(name, *map(_shown, integrated([Span(0, end, none)], x))) for name, end in ends
        ]
        board.write("points.integrate_tails", *lines)
        chain = equation(_LENGTH, _MEAN_AGE + _MEAN_LEFT, neat(lines[0].rhs + lines[1].rhs))
        length = board.write("points.paradox", chain, usual=1 / rate)
        return conclude(
            board, titled(self._title(), "points.subject_straddling"), _LENGTH, length, 1
        )

    def _evaluate_straddling(self, point: Mapping[str, float], t: float = math.inf) -> float:
        now = t if is_forever(t) else float(self._time(t))
        if now == math.inf and self._stream.symbols != self._symbols:
            raise InvalidModel("laws.argument_needed", name="straddling", keyword="t")
        return float(self._floats(self._stream, point).gap(now).mean())

    def _floats(self, stream: Stream, point: Mapping[Any, Any]) -> Any:
        from qsym.numeric.laws import arrivals

        known = {name: exact(x) for name, x in keyed_by_name(point).items() if name != "t"}

        def in_floats(x: Stream) -> Any:
            parts = [in_floats(part) for part in x.parts]
            if len(parts) > 1:
                return arrivals.Superposed(parts)
            if not x.value.has(t):
                value = number_at(x.value, point)
                return arrivals.Thinned(parts[0], value) if parts else arrivals.PoissonSource(value)
            rate = by_name(_rate(x), known)
            return arrivals.PoissonSource(
                lambda time: _rate_at(rate, time), [float(y.low) for y in spans(rate, t)]
            )

        return in_floats(stream)

    def _testimony(
        self, stream: Stream, window: Window, point: Mapping[Any, Any]
    ) -> dict[Any, Any]:
        from qsym.numeric.laws.arrivals import slope

        floats, nodes = self._floats(stream, point), [self._floats(x, point) for x in stream]

        def pgf(start: float, end: float, z: float, node: Any = floats) -> float:
            return float(node.count(start, end).expectation(lambda n: z**n))

        return super()._testimony(stream, window, point) | {
            _MEAN: lambda end: floats.count(0, end).moment(1),
            _MASS: lambda n, end: floats.count(0, end).mass(n),
            _SLOPE: lambda n, end: slope(lambda x: floats.count(0, x).mass(n), end),
            _PGF_AT: lambda z, end: pgf(0, end, z),
            _PGF_SLOPE_AT: lambda z, end: slope(lambda x: pgf(0, x, z), end),
            _PGF_OVER: pgf,
            _PGF_OF: lambda i, z: pgf(
                number_at(window.start, point), number_at(window.end, point), z, nodes[i - 1]
            ),
            _DENSITY: lambda k, end: -slope(lambda x: floats.later(k, x), end),
        }


def _shown(e: Any) -> Any:
    return e if e.has(sp.Integral) else neat(e)


def _rate_at(rate: Any, time: float) -> float:
    try:
        value = float(value_at(rate, {"t": time}))
    except (Undefined, TypeError):
        value = math.nan
    if not value >= 0:
        raise InvalidModel("points.negative_rate", given=worded(rate), time=f"{time:.4g}")
    return value


def _converted(stream: Stream, unit: Any, to: Any) -> Stream:
    scale = Quantity(sp.S.One, 1, unit).to(to)
    return stream.changed(lambda x: x.value.xreplace({t: t / scale}) / (1 if x.parts else scale))


def _rate(stream: Stream) -> Any:
    return neat(stream.folded(lambda rates: sp.Add(*rates)))


def _mean(stream: Stream, start: Any, end: Any) -> Any:
    total = cumulative(_rate(stream))
    return neat(total.xreplace({t: end}) - total.xreplace({t: start}))


def _write_kolmogorov(board: Board, stream: Stream, start: Any, end: Any, z: Any) -> Any:
    """The generating function of an increment, from the chance of an arrival in a short time."""
    n, rate = board.symbol("n i", nonnegative=True, integer=True), _rate(stream).xreplace({t: end})
    mean = _mean(stream, sp.S.Zero, end)
    board.write(
        "points.short_time" if not stream.parts else "points.short_time_thinned",
        equation(_SLOPE(0, end), -rate * _MASS(0, end)),
        equation(_SLOPE(n, end), rate * (_MASS(n - 1, end) - _MASS(n, end)), over=(n, 1, sp.oo)),
        theorem="theorems.kolmogorov",
        rate=rate,
        mass=_MASS(n, end),
        n=n,
    )
    line = equation(_PGF_SLOPE_AT(z, end), rate * (z - 1) * _PGF_AT(z, end))
    board.write("points.sum_equations", line, power=z**n, time=end)
    if _rate(stream).has(t):
        board.write("points.cumulative", equation(_MEAN(end), mean))
    pgf = board.write(
        "points.integrate_equation", equation(_PGF_AT(z, end), sp.exp(mean * (z - 1)))
    )
    if start == 0:
        return pgf
    ratio = _PGF_AT(z, end) / _PGF_AT(z, start)
    chain = equation(_PGF_OVER(start, end, z), ratio, sp.exp(_mean(stream, start, end) * (z - 1)))
    return board.write("points.divide", chain, theorem="points.increments", start=start)


def _write_origin(board: Board, stream: Stream, start: Any, end: Any, z: Any) -> Any:
    """The generating function of an increment, from those of the sources."""
    places, found = {x: i for i, x in enumerate(stream, 1)}, {}

    def name(x: Stream, at: Any = z) -> Any:
        return _PGF_OF(places[x], at)

    for x in (x for x in stream if not x.parts):
        found[x] = _mean(x, start, end) * (z - 1)
    board.write("points.sources", *(equation(name(x), sp.exp(y)) for x, y in found.items()))
    for x in (x for x in stream if x.parts):
        if len(x.parts) > 1:
            found[x] = neat(sp.Add(*(found[part] for part in x.parts)))
            line = equation(name(x), sp.Mul(*map(name, x.parts)), sp.exp(found[x]))
            board.write("points.superpose", line)
        else:
            marked = 1 - x.value + x.value * z
            found[x] = neat(found[x.parts[0]].xreplace({z: marked}))
            line = equation(name(x), name(x.parts[0], marked), sp.exp(found[x]))
            board.write("points.thin", line, p=x.value, marked=marked, z=z)
    return sp.exp(found[stream])
