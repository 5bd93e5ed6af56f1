"""The first coefficients of the power series of an expression: exactly, or as long floats."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache, reduce
from typing import Any

import sympy as sp

from qsym.derivation import equation, worded
from qsym.errors import InvalidModel, NoClosedForm
from qsym.queues.general_service.series import SPARE_TERMS, taylor

_KINKS = (sp.Min, sp.Max, sp.Abs, sp.Piecewise, sp.Heaviside, sp.sign)


def series_about(expressions: Iterable[Any], x: Any, at: Any, count: int) -> dict[Any, list[Any]]:
    """The first coefficients of each expression, as a series in ``x − at``.

    >>> x = sp.Symbol("x")
    >>> series_about([sp.log(x)], x, sp.S.One, 4)
    {log(x): [0, 1, -1/2, 1/3]}
    """
    offset = sp.Dummy("u")

    def by_derivatives(function: Any) -> Any:
        terms = []
        for k in range(count + SPARE_TERMS):
            terms.append(function.xreplace({offset: sp.S.Zero}))
            function = sp.expand_mul(function.diff(offset) / (k + 1))
        return sp.Add(*(term * offset**k for k, term in enumerate(terms)))

    def shifted(e: Any) -> Any:
        moved = active_branch(e, x, at).xreplace({x: at + offset})
        moved = moved.replace(
            lambda y: y.is_Function and y.func is not sp.exp and y.has(offset), by_derivatives
        )
        if moved.has(sp.zoo, sp.nan, sp.oo, -sp.oo, sp.I, sp.Derivative, sp.Subs):
            raise _no_series(e, x, at)
        return moved

    found = {}
    for e in set(expressions):
        try:
            found[e] = (
                taylor(shifted(e), offset, count) if e.has(x) else [e] + [sp.S.Zero] * (count - 1)
            )
        except NoClosedForm:
            raise _no_series(e, x, at) from None
    return found


def _no_series(e: Any, x: Any, at: Any) -> InvalidModel:
    return InvalidModel("expansion.not_smooth", expression=worded(e), where=worded(equation(x, at)))


def active_branch(e: Any, x: Any, at: Any) -> Any:
    """The formula that a Min, an absolute value or a Piecewise has on both sides of the point."""
    if not e.has(*_KINKS):
        return e
    cases = e.replace(
        lambda y: isinstance(y, _KINKS) and y.has(x), lambda y: y.rewrite(sp.Piecewise)
    )
    while tests := [test for test in cases.atoms(sp.Rel) if test.has(x)]:
        gaps = {test: (test.lhs - test.rhs).xreplace({x: at}) for test in tests}
        if not all(gap.is_positive or gap.is_negative for gap in gaps.values()):
            raise _no_series(e, x, at)
        cases = cases.xreplace({test: test.func(gap, 0) for test, gap in gaps.items()})
    return cases


@contextmanager
def long_floats(bits: int, count: int) -> Iterator[None]:
    """FLINT's precision and length of series are global, so they are put back afterwards."""
    from flint import ctx

    before = ctx.prec, ctx.cap
    ctx.prec, ctx.cap = bits, count
    try:
        yield
    finally:
        ctx.prec, ctx.cap = before


def long_series(expression: Any, x: Any, start: Any, slope: Any, count: int) -> list[Any]:
    """The coefficients in u, for ``x = start + slope·u``. To be called under ``long_floats``."""
    from flint import arb, arb_series, ctx

    def number(e: Any) -> Any:
        e = sp.S(e)
        return arb(e.p) / e.q if e.is_Rational else arb(str(sp.N(e, ctx.dps + 5)))

    @cache
    def series(e: Any) -> Any:
        if not e.has(x):
            return arb_series([number(e)], prec=count)
        if e == x:
            return arb_series([number(start), number(slope)], prec=count)
        if e.is_Add or e.is_Mul:
            return reduce(lambda a, b: a + b if e.is_Add else a * b, map(series, e.args))
        if e.is_Pow and e.exp.is_Integer:
            return series(e.base) ** int(e.exp) if e.exp > 0 else 1 / series(e.base) ** -int(e.exp)
        if e.is_Pow:
            return (series(e.base).log() * series(e.exp)).exp()
        if type(e).__name__ in ("exp", "log", "erf", "erfc", "sin", "cos", "atan"):
            return getattr(series(e.args[0]), type(e).__name__)()
        raise NoClosedForm("approximation.opaque_transform", part=worded(e))

    found = [c.mid() for c in series(expression).coeffs()]
    return found + [arb(0)] * (count - len(found))
