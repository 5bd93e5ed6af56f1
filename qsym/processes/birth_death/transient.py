"""The law at a finite time of the pure birth process, of M/M/∞ and of M/M/1."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import sympy as sp

from qsym.algebra.exact import exact
from qsym.algebra.pieces import rank
from qsym.algebra.products import cancel_factorials, close_product
from qsym.algebra.symbols import n, t
from qsym.derivation import Board, Derivation, equation, named
from qsym.errors import InvalidModel, LimitExceeded, NoClosedForm
from qsym.laws import Binomial, Poisson
from qsym.laws.forms import neat
from qsym.laws.parameters import Conditions, number_at, read
from qsym.laws.questions import over_sweep
from qsym.laws.setting import Setting, conclude, titled
from qsym.laws.spans import Span, integrated
from qsym.laws.transforms import original
from qsym.laws.worked import over
from qsym.processes.birth_death.generator import write_kolmogorov, write_rates
from qsym.processes.birth_death.passage import in_floats, rates_testimony, read_state, substituted
from qsym.processes.birth_death.quantities import birth, p, p_slope
from qsym.processes.birth_death.rates import Rates
from qsym.wording import message

MOST_BIRTHS = 30
_IMAGE = named("p^*_#(#)")
_PGF, _BY_TIME, _BY_Z = named("G(#, #)"), named("G'_t(#, #)"), named("G'_z(#, #)")
_AT_MOST, _AT_MOST_SLOPE, _FREE = named("F_#(#)"), named("F'_#(#)"), named("q_#(#)")


@dataclass(frozen=True)
class Question:
    """The probability of ``state`` at ``time``, from ``start``."""

    rates: Rates
    start: Any
    state: Any
    time: Any


def derive(
    rates: Rates, theirs: Mapping, lang: str, n: Any = n, t: Any = t, start: Any = 0
) -> Derivation:
    """``theirs`` maps each symbol of the rates to the user's."""
    state, origin, time = (*(read_state(x, rates.top) for x in (n, start)), _read_time(t))
    setting = Setting({*theirs.values(), *sp.Tuple(state, origin, time).free_symbols}, None, lang)
    rates = substituted(rates, {x: setting.ours(y, bool(x.is_integer)) for x, y in theirs.items()})
    asked = _in_symbols(setting, rates, origin, state, time)
    board = setting.board(
        lambda point: _testimony(asked, point), "transient.in_floats", 1e-7, 1e-14
    )
    method = _method(rates)
    write_rates(board, rates)
    write_kolmogorov(board, rates)
    formula, low = method(board, asked)
    title = titled(message("birth_death.name"), "transient.subject", start=asked.start)
    return conclude(
        board, title, p(asked.state, asked.time), formula, over=(asked.state, low, rates.top)
    )


def _read_time(given: Any) -> Any:
    time = read(given, 0, "points.role_time").value
    Conditions().not_negative(time, "points.role_time")
    return time


def _in_symbols(setting: Setting, rates: Rates, start: Any, state: Any, time: Any) -> Question:
    if any(x.name in ("n", "t") for x in start.free_symbols):
        raise InvalidModel("derivation.reserved", name=str(start))
    start = setting.ours(start, whole=True)
    state = state if state.is_number else setting.variable(n, state)
    return Question(rates, start, state, setting.variable(t, time))


def _method(rates: Rates) -> Any:
    if all(x.term == 0 for x in rates.deaths):
        return _pure_birth
    if rates.top is sp.oo and len(rates.births.pieces) == len(rates.deaths.pieces) == 1:
        up, down = rates.births.last.term, rates.deaths.last.term
        if not up.has(n) and not down.has(n):
            return _one_server
        if not up.has(n) and not sp.cancel(down / n).has(n):
            return _infinitely_many_servers
    raise NoClosedForm("transient.no_formula")


def _pure_birth(board: Board, asked: Question) -> tuple[Any, Any]:
    births, start, state, time = asked.rates.births, asked.start, asked.state, asked.time
    if (state - start).is_negative:
        return board.write("transient.never_falls", equation(p(state, time), 0)), start
    s, k = board.symbol("s w", positive=True), board.symbol("k j", nonnegative=True, integer=True)
    board.write(
        "transient.take_transforms",
        equation(_IMAGE(start, s), 1 / (s + birth(start))),
        equation(
            _IMAGE(k, s),
            birth(k - 1) * _IMAGE(k - 1, s) / (s + birth(k)),
            over=(k, start + 1, asked.rates.top),
        ),
        start=start,
    )
    span = over(board, state, start, asked.rates.top) if not state.is_number else None
    board.require(*([start <= state] if not span else []))
    product = sp.Product(birth(k) / (s + birth(k)), (k, start, state - 1)) / (s + birth(state))
    if (state - start).is_Integer:
        if state - start > MOST_BIRTHS:
            return _by_regular_rates(board, asked, product, s, span), start
        pace = [births.at(start + j) for j in range(state - start + 1)]
        image = sp.Mul(*pace[:-1]) / sp.Mul(*(s + x for x in pace))
        fractions, (piece,) = original(image, s, time)
        board.require(*(sp.Ne(a, b) for a in pace for b in pace if a != b and rank(a) <= rank(b)))
        board.write("transient.product_in_fractions", equation(_IMAGE(state, s), image, fractions))
        return board.write("points.invert", equation(p(state, time), neat(piece.formula))), start
    return _by_regular_rates(board, asked, product, s, span), start


def _by_regular_rates(board: Board, asked: Question, product: Any, s: Any, span: Any) -> Any:
    start, state, time, piece = asked.start, asked.state, asked.time, asked.rates.births.last
    j, k = (board.symbol(x, nonnegative=True, integer=True) for x in ("j l", "k r"))
    gap = piece.term.diff(n)
    if (
        rank(piece.low) > rank(start)
        or gap.has(n)
        and not (gap.xreplace({n: n + 1}).is_positive and asked.rates.top is sp.oo)
    ):
        if (state - start).is_Integer:
            raise LimitExceeded("transient.too_many_steps", most=MOST_BIRTHS)
        raise NoClosedForm("transient.symbolic_states")
    if asked.rates.top is not sp.oo and piece.term.xreplace({n: asked.rates.top}) != 0:
        raise NoClosedForm("transient.symbolic_states")
    board.write("transient.product", equation(_IMAGE(state, s), product, over=span))

    def pace(x: Any) -> Any:
        return piece.term.xreplace({n: x})

    climbs = close_product(pace(k), k, start, state - 1)
    if gap.has(n):
        others = (
            sp.Product(pace(j) - pace(k), (j, *ends)) for ends in ((start, k - 1), (k + 1, state))
        )
        formula = climbs * sp.Sum(sp.exp(-pace(k) * time) / sp.Mul(*others), (k, start, state))
        return board.write("transient.simple_poles", equation(p(state, time), formula, over=span))
    u = board.symbol("u v", positive=True)
    clock = neat(integrated([Span(0, time, sp.exp(-gap * u))], u)[1])
    scale, bracket = clock.as_independent(time, as_Add=False)
    count = state - start
    formula = cancel_factorials(sp.powsimp(climbs * scale**count) / sp.factorial(count))
    formula *= bracket**count * sp.exp(-pace(start) * time)
    return board.write(
        "transient.even_poles", equation(p(state, time), formula, over=span), clock=clock
    )


def _infinitely_many_servers(board: Board, asked: Question) -> tuple[Any, Any]:
    arrival, service = asked.rates.births.last.term, sp.cancel(asked.rates.deaths.last.term / n)
    start, state, time = asked.start, asked.state, asked.time
    z, u = board.symbol("z y", positive=True), board.symbol("u v", positive=True)
    flow = (z - 1) * (arrival * _PGF(z, time) - service * _BY_Z(z, time))
    board.write("transient.pgf_equation", equation(_BY_TIME(z, time), flow), power=z**n)
    staying = sp.exp(-service * time)
    newcomers = neat(integrated([Span(0, time, arrival * sp.exp(-service * u))], u)[1])
    pgf = (1 + (z - 1) * staying) ** start * sp.exp(newcomers * (z - 1))
    board.write(
        "transient.characteristics",
        equation(_PGF(z, time), pgf),
        constant=(z - 1) * staying,
        initial=z**start,
    )
    old, new, j = (
        Binomial(start, staying),
        Poisson(newcomers),
        board.symbol("j l", nonnegative=True, integer=True),
    )
    formula = new._mass(state)
    if start != 0:
        formula = sp.Sum(old._mass(j) * new._mass(state - j), (j, 0, sp.Min(start, state)))
    line = equation(
        p(state, time), formula, over=None if state.is_number else over(board, state, 0, sp.oo)
    )
    key = "transient.from_empty" if start == 0 else "transient.old_and_new"
    return board.write(key, line, old=old._mention, new=new._mention), 0


def _one_server(board: Board, asked: Question) -> tuple[Any, Any]:
    up, down = asked.rates.births.last.term, asked.rates.deaths.last.term
    start, state, time = asked.start, asked.state, asked.time
    j, k = board.symbol("j l", nonnegative=True, integer=True), board.symbol("k r", integer=True)
    load, pace = (
        board.abbreviate("rho r", up / down),
        board.abbreviate("a b", 2 * sp.sqrt(up * down)),
    )
    flow = (
        up * _AT_MOST(k - 1, time) + down * _AT_MOST(k + 1, time) - (up + down) * _AT_MOST(k, time)
    )
    line = equation(_AT_MOST_SLOPE(k, time), flow, over=(k, 0, sp.oo))
    board.write(
        "transient.cumulate",
        line,
        sum=_AT_MOST(k, time),
        state=k,
        edge=equation(_AT_MOST(-1, time), 0),
    )

    def free(shift: Any) -> Any:
        """P(walk = shift), without the factor that all shifts share."""
        return load ** (shift / 2) * sp.besseli(
            abs(shift) if shift.is_negative else shift, pace * time
        )

    decay = sp.exp(-(up + down) * time)
    pairs = sp.Sum(Poisson(up * time)._mass(j + k) * Poisson(down * time)._mass(j), (j, 0, sp.oo))
    board.write(
        "transient.free_walk",
        equation(_FREE(k, time), pairs, decay * free(k), over=(k, 0, sp.oo)),
        equation(_FREE(-k, time), load**-k * _FREE(k, time), over=(k, 0, sp.oo)),
        state=k,
        names=[board.meaning(x) for x in (load, pace)],
    )
    direct = sp.Sum(_FREE(k - start - j, time), (j, 0, sp.oo))
    mirrored = load ** (k + 1) * sp.Sum(_FREE(-j, time), (j, k + start + 2, sp.oo))
    board.write(
        "transient.images",
        equation(_AT_MOST(k, time), direct - mirrored, over=(k, 0, sp.oo)),
        edge=_AT_MOST(-1, time),
    )
    far = sp.Sum(free(-j), (j, state + start + 2, sp.oo))
    near = free(state - start) + load**state * free(-state - start - 1)
    terms = (*sp.Add.make_args(sp.powsimp(near)), (1 - load) * load**state * far)
    formula = sp.Add(*(decay * x for x in terms))
    drop = _AT_MOST(state, time) - _AT_MOST(state - 1, time)
    span = None if state.is_number else over(board, state, 0, sp.oo)
    return board.write("transient.subtract", equation(p(state, time), drop, formula, over=span)), 0


def _testimony(asked: Question, point: Mapping[Any, Any]) -> dict[Any, Any]:
    import numpy as np

    from qsym.numeric.laws import Poisson as FloatPoisson
    from qsym.numeric.laws import ladders
    from qsym.numeric.laws.arrivals import slope

    rates, start = in_floats(asked.rates, point), int(number_at(asked.start, point))
    found, last = (
        rates_testimony(rates),
        number_at(asked.state, point) if asked.state.is_number else 0,
    )
    reach = int(max(last, start)) + 40

    @lru_cache(maxsize=64)
    def law(time: float, needed: int = reach) -> Any:
        return ladders.transient(rates, start, time, needed)

    def mass(state: int, time: float) -> float:
        pure = not rates(np.arange(2.0 + state))[1].any()
        return float(law(time, state if pure else max(state, reach))[state]) if state >= 0 else 0.0

    def pgf(z: float, time: float) -> float:
        return float(np.polynomial.polynomial.polyval(z, law(time)))

    def at_most(state: int, time: float) -> float:
        return float(law(time)[: state + 1].sum())

    def image(state: int, s: float) -> float:
        births = rates(np.arange(float(max(state, start) + 1)))[0]
        generator = np.diag(births[:-1], 1) - np.diag(births)
        return float(np.linalg.inv(s * np.eye(len(births)) - generator)[start, state])

    @lru_cache(maxsize=64)
    def steps(time: float) -> list[Any]:
        return [FloatPoisson(float(x[0]) * time) for x in rates(np.ones(1))]

    @lru_cache(maxsize=4096)
    def free(shift: int, time: float) -> float:
        ups, downs = steps(time)
        counts, masses = ups.table
        return float(masses[counts >= shift] @ downs._masses(counts[counts >= shift] - shift))

    return found | {
        p: mass,
        p_slope: lambda state, time: slope(lambda x: mass(state, x), time),
        _IMAGE: image,
        _PGF: pgf,
        _BY_TIME: lambda z, time: slope(lambda x: pgf(z, x), time),
        _BY_Z: lambda z, time: slope(lambda x: pgf(x, time), z),
        _AT_MOST: at_most,
        _AT_MOST_SLOPE: lambda state, time: slope(lambda x: at_most(state, x), time),
        _FREE: free,
    }


def evaluate(rates: Rates, symbols: Any, values: Mapping[str, Any]) -> Any:
    """By uniformisation, for any rates."""
    from qsym.numeric.laws import ladders

    values = {"start": 0, **values}
    if missing := [x for x in ("n", "t") if x not in values]:
        raise InvalidModel("laws.argument_needed", name="transient", keyword=missing[0])
    arguments = [values.pop(x) for x in ("n", "t", "start")]

    def one(point: dict[str, float], state: float, time: float, start: float) -> float:
        for x in symbols:
            check = Conditions().whole if x.is_integer else Conditions().positive
            check(exact(number_at(x, point)), "transient.role_parameter")
        top = exact(number_at(rates.top, point))
        state, start = int(read_state(state, sp.oo)), int(read_state(start, top))
        found = ladders.transient(in_floats(rates, point), start, float(_read_time(time)), state)
        return float(found[state])

    return over_sweep(one, symbols, values, *arguments)
