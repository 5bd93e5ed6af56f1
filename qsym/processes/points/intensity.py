"""A rate that varies with time: its sign, and its integral."""

from functools import lru_cache
from typing import Any

import sympy as sp

from qsym.algebra.precise import Undefined, value_at
from qsym.algebra.tidy import size
from qsym.derivation import worded
from qsym.errors import InvalidModel, NoClosedForm
from qsym.laws.forms import neat
from qsym.laws.parameters import as_positive
from qsym.laws.spans import Span, integrated, joined, spans
from qsym.symbols import t

_TIMES_INSPECTED = [sp.Rational(int(1.2**k * 1000), 1000) for k in range(-30, 60)]


def require_between(function: Any, high: Any, key: str) -> None:
    """Look at a function of time alone at many instants, and at each change of formula."""
    if function.free_symbols != {t}:
        return
    for time in sorted({*_TIMES_INSPECTED, *(x.low for x in spans(function, t))}):
        try:
            value = value_at(function, {"t": time})
        except Undefined:
            continue
        if value.imag or not 0 <= value.real <= high:
            raise InvalidModel(key, given=worded(function), time=worded(sp.N(time, 4)))


@lru_cache(maxsize=256)
def cumulative(rate: Any) -> Any:
    """Λ(t), the mean number of arrivals by time t."""
    if not rate.has(t):
        return rate * t
    theirs = {as_positive(x): x for x in rate.free_symbols - {t}}
    rate, u = rate.xreplace({x: ours for ours, x in theirs.items()}), sp.Dummy("u", positive=True)
    pieces, before = [], sp.S.Zero
    for low, high, formula in spans(rate, t):
        total = neat(before + _from(low, formula.xreplace({t: u}), u))
        if total.has(sp.oo, sp.zoo, sp.nan):
            raise InvalidModel("points.not_integrable", given=worded(rate))
        pieces.append(Span(low, high, total))
        before = total.xreplace({t: high}) if high is not sp.oo else before
    return joined(pieces, t).xreplace(theirs)


def _from(low: Any, rate: Any, u: Any) -> Any:
    total = sp.S.Zero
    for term in sp.Add.make_args(sp.expand_mul(rate)):
        written, value = integrated([Span(low, t, term)], u)
        if value.has(sp.Integral, sp.nan, sp.zoo) and _is_elementary(term, u):
            primitive = sp.integrate(term, u)
            value = primitive.xreplace({u: t}) - primitive.xreplace({u: low})
        if value.has(sp.Integral, sp.Piecewise):
            raise NoClosedForm("laws.no_formula", what=worded(written))
        total += value
    return total


def _is_elementary(term: Any, u: Any) -> bool:
    """A short rational function, or a polynomial in time and in sines of multiples of it."""
    waves = {x: sp.Dummy() for x in term.atoms(sp.sin, sp.cos) if not x.args[0].diff(u).has(u)}
    if waves:
        return size(term) < 30 and bool(term.xreplace(waves).is_polynomial(u, *waves.values()))
    return (
        size(term) < 20 and bool(term.is_rational_function(u)) and sp.degree(sp.denom(term), u) < 3
    )


def runs_dry(rate: Any) -> bool:
    """Whether the arrivals are finitely many."""
    last = spans(as_positive(cumulative(rate).xreplace({t: (u := sp.Dummy(positive=True))})), u)[
        -1
    ].formula
    steady = last.replace(lambda x: isinstance(x, sp.sin | sp.cos), lambda x: sp.S.Zero)
    return bool(sp.limit(steady, u, sp.oo).is_finite)
