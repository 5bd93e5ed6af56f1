"""The root between 0 and 1 of x = g(x), where g is a generating function."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import mpmath as mp
import sympy as sp

from qsym.algebra.precise import value_at
from qsym.algebra.symbols import name_of
from qsym.algebra.tidy import tidy
from qsym.errors import NoClosedForm
from qsym.processes.qbd.roots import DIGITS, HIGHEST_DEGREE, as_decimal, factors_of, sides


class FixedPoint(NamedTuple):
    """``sides`` are those of the equation from which ``value`` is read, if there is one."""

    kind: str
    sides: tuple[Any, Any] | None
    value: Any


def fixed_point(g: Any, x: Any, sample: Mapping[str, Any]) -> FixedPoint:
    """``value`` is ``None`` if it depends on symbols and nothing writes it.

    >>> x = sp.Symbol("x", positive=True)
    >>> fixed_point(sp.exp(2 * (x - 1)), x, {}).value
    -LambertW(-2*exp(-2))/2
    """
    found = _by_lambert(g, x) or _by_polynomial(g, x, sample)
    if found:
        return found
    is_numeric = g.free_symbols == {x}
    return FixedPoint("numeric", None, as_decimal(_located(g, x, {})) if is_numeric else None)


def _by_lambert(g: Any, x: Any) -> FixedPoint | None:
    """x = a + b·exp(kx) reads u·exp(u) = −kb·exp(ka), where u = −k(x − a) is above −1."""
    if len(growing := [e for e in g.atoms(sp.exp) if e.has(x)]) != 1:
        return None
    y = sp.Dummy()
    line, k = g.xreplace({growing[0]: y}), tidy(growing[0].exp.diff(x))
    if k.has(x) or line.has(x) or line.diff(y).has(y):
        return None
    a = tidy(line.xreplace({y: sp.S.Zero}))
    level = tidy(-k * line.diff(y)) * sp.exp(tidy(growing[0].exp.xreplace({x: a})))
    u = tidy(-k * (x - a))
    return FixedPoint("lambert", (u * sp.exp(u), level), a - sp.LambertW(level) / k)


def _by_polynomial(g: Any, x: Any, sample: Mapping[str, Any]) -> FixedPoint | None:
    exponents = [e.exp for e in g.atoms(sp.Pow) if e.base.has(x)]
    if not all(e.is_Rational and abs(e.p) <= HIGHEST_DEGREE for e in exponents):
        return None
    power = sp.ilcm(1, 1, *(e.q for e in exponents))
    gap = x**power - sp.Mul(*(factor**power for factor in sp.Mul.make_args(g)))
    if power > HIGHEST_DEGREE or not gap.is_rational_function(x):
        return None
    try:
        factors = factors_of(gap, x, sample)
    except NoClosedForm:
        return None
    near = _located(g, x, sample)
    factor, root = min(((f, r) for f in factors for r in f.roots), key=lambda p: abs(p[1] - near))
    kind = {1: "linear", 2: "quadratic"}.get(factor.polynomial.degree(), "algebraic")
    return FixedPoint(kind, sides(factor.polynomial, x), factor.root(root, sample))


def _located(g: Any, x: Any, point: Mapping[str, Any]) -> Any:
    """g is convex and rising, so the chords from the left close in on the root from that side."""

    def excess(at: Any) -> Any:
        return mp.re(value_at(g, {**point, name_of(x): at})) - at

    with mp.workdps(2 * DIGITS):
        before = mp.mpf(0)
        high = excess(before)
        at = high
        for _ in range(300):
            low = excess(at)
            if abs(low) <= at * mp.mpf(10) ** -(DIGITS + 20) or low == high:
                break
            before, at, high = at, at + low * (at - before) / (high - low), low
        return at
