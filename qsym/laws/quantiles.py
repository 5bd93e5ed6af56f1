"""The least time by which a probability is reached, from the formula of the tail."""

from collections.abc import Sequence
from typing import Any

import mpmath as mp
import sympy as sp

from qsym.algebra.precise import value_at
from qsym.algebra.symbols import name_of
from qsym.algebra.tidy import tidy
from qsym.errors import LimitExceeded, NoClosedForm
from qsym.laws.spans import Span

MOST_COUNTS = 5000


def quantile_of(tail: Sequence[Span], t: Any, p: Any) -> Any:
    """Exact where the equation can be solved, and otherwise a decimal.

    >>> from qsym.symbols import mu, t
    >>> quantile_of([Span(sp.S.Zero, sp.oo, sp.exp(-mu * t))], t, sp.S.Half)
    log(2)/mu
    """
    if any(x.formula.has(sp.Integral) for x in tail):
        raise NoClosedForm("laws.no_quantile")
    if p == 1:
        return next((x.low for x in tail if x.formula == 0), sp.oo)
    cases, reached = [], sp.S.Zero
    for piece in tail:
        at_start = tidy(1 - piece.formula.xreplace({t: piece.low}))
        at_end = (
            sp.S.One if piece.high is sp.oo else tidy(1 - piece.formula.xreplace({t: piece.high}))
        )
        if at_start != reached or p == 0:
            cases.append((piece.low, _at_most(p, at_start)))
        within = _at_most(p, at_end)
        if piece.formula.has(t) and within != sp.false and all(x != sp.true for _, x in cases):
            cases.append((_root(piece, t, 1 - p), within))
        reached = at_end
    return sp.Piecewise(*cases)


def _at_most(p: Any, level: Any) -> Any:
    return sp.true if level == 1 or p == 0 else p <= level


def _root(piece: Span, t: Any, level: Any) -> Any:
    constant, varying = sp.expand_mul(piece.formula).as_independent(t, as_Add=True)
    scale, shape = sp.powsimp(sp.factor_terms(varying)).as_independent(t, as_Add=False)
    target = tidy((level - constant) / scale)
    if isinstance(shape, sp.exp) and not (slope := shape.exp.diff(t)).has(t):
        return tidy((sp.log(tidy(1 / target)) + shape.exp.xreplace({t: 0})) / -slope)
    if isinstance(shape, sp.exp) and not (monomial := shape.exp.as_coeff_exponent(t))[0].has(t):
        return (sp.log(tidy(1 / target)) / -monomial[0]) ** (1 / monomial[1])
    if shape.is_Pow and shape.base == t:
        return target ** (1 / shape.exp)
    if piece.formula.is_polynomial(t) and sp.degree(piece.formula, t) <= 2:
        a, b, c = (sp.Poly(piece.formula - level, t).nth(k) for k in (2, 1, 0))
        # A tail decreases, which settles the sign of the square root.
        return tidy(-c / b if a == 0 else (-b - sp.sqrt(tidy(b**2 - 4 * a * c))) / (2 * a))
    symbols = (piece.formula - level).free_symbols - {t}
    for unit in [sp.S.One] if not symbols else [x**k for x in symbols for k in (1, -1)]:
        gap = (
            sp.expand((piece.formula - level).xreplace({t: t * unit}))
            if symbols
            else piece.formula - level
        )
        low, high = piece.low / unit, piece.high / unit
        if gap.free_symbols <= {t} and low.is_number and high.is_number:
            return _bisected(gap, t, low, high) * unit
    raise NoClosedForm("laws.no_quantile")


def _bisected(gap: Any, t: Any, start: Any, end: Any) -> Any:
    def is_past(x: Any) -> bool:
        return bool(mp.re(value_at(gap, {name_of(t): x})) <= 0)

    with mp.workdps(60):
        low, high = value_at(start, {}), value_at(end, {})
        if high == mp.inf:
            high = 2 * low + 1
            while not is_past(high):
                low, high = high, 2 * high
        while high - low > 1e-18 * high and high > 1e-300:
            middle = (low + high) / 2
            low, high = (low, middle) if is_past(middle) else (middle, high)
        return sp.Float(high, 15)


def count_reaching(mass: Any, n: Any, support: tuple[Any, Any], p: Any) -> Any:
    """The least count at which the masses add up to ``p``."""
    low, high = support
    if p in (0, 1):
        return high if p else sp.S.Zero
    if mass.free_symbols - {n} or p.free_symbols:
        raise NoClosedForm("laws.no_quantile")
    with mp.workdps(60):
        missing = value_at(p, {}) * (1 - mp.mpf(10) ** -50)
        for count in range(low, low + MOST_COUNTS):
            missing -= value_at(mass, {name_of(n): count})
            if missing <= 0:
                return sp.S(count)
    raise LimitExceeded("laws.far_quantile", most=MOST_COUNTS)
