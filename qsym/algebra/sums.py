"""Sums closed by the ratio of their consecutive terms.

A term is a polynomial times t(n), where t(n + 1)/t(n) = x·Π(j + a)/Π(j + b) at n = low + j.
The lists a and b name the series: geometric, exponential, binomial or hypergeometric. The
polynomial is written in falling powers of j, each of which is a derivative of that series.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import sympy as sp

from qsym.algebra.closed import Closed
from qsym.algebra.products import cancel_factorials

_WRITTEN_OUT = 5
_WRITTEN_OUT_IF_STUBBORN = 12


@lru_cache(maxsize=1024)
def close_sum(term: Any, n: Any, low: Any, high: Any) -> Closed:
    """The sum of ``term`` for n from ``low`` to ``high``. What does not close stays a ``Sum``.

    >>> from qsym.symbols import n, rho
    >>> close_sum(n * rho**n, n, 0, sp.oo)
    Closed(value=rho/(1 - rho)**2, conditions=(rho < 1,), kinds=('geometric',))
    """
    low, high = sp.S(low), sp.S(high)
    count = high - low + 1
    if term == 0 or count.is_Integer and count <= _WRITTEN_OUT:
        return _written_out(term, n, low, 0 if term == 0 else count)
    constant, varying = term.as_independent(n, as_Add=False)
    if varying.is_Add and not varying.is_polynomial(n):
        parts = [close_sum(x, n, low, high) for x in varying.args]
        return sum(parts[1:], parts[0]).times(constant)
    polynomial, rest = sp.sift(
        sp.Mul.make_args(varying), lambda x: bool(x.is_polynomial(n)), binary=True
    )
    series = Series.of(sp.Mul(*rest), n, low)
    found = series and _weighted(series, _falling_coefficients(sp.Mul(*polynomial), n, low), count)
    if found:
        first = cancel_factorials(constant * sp.Mul(*rest).xreplace({n: low}))
        return found.times(first)
    if count.is_Integer and count <= _WRITTEN_OUT_IF_STUBBORN:
        return _written_out(term, n, low, count)
    return Closed(constant * sp.Sum(varying, (n, low, high)), kinds=("open",))


def _written_out(term: Any, n: Any, low: Any, count: Any) -> Closed:
    return Closed(sp.Add(*(_finite_products(term.xreplace({n: low + j})) for j in range(count))))


def _finite_products(e: Any) -> Any:
    return e.replace(
        lambda x: isinstance(x, sp.Product) and (x.limits[0][2] - x.limits[0][1]).is_Integer,
        lambda x: x.doit(deep=False),
    )


@dataclass(frozen=True)
class Series:
    """Σ xʲ·Π(a)ⱼ/(Π(b)ⱼ·j!) over j ≥ 0, for a in ``upper`` and b in ``lower``."""

    upper: tuple[Any, ...]
    lower: tuple[Any, ...]
    x: Any

    @classmethod
    def of(cls, term: Any, n: Any, low: Any) -> "Series | None":
        """The series of term(low + j)/term(low), if its ratio is rational."""
        ratio = term_ratio(term, n)
        if ratio is None:
            return None
        x, upper = sp.S.One, [sp.S.One]
        lower: list[Any] = []
        for factor in sp.Mul.make_args(ratio):
            base, exponent = factor.as_base_exp()
            slope = base.diff(n)
            if not factor.has(n):
                x *= factor
            elif slope.has(n) or not exponent.is_Integer:
                return None
            else:
                x *= slope**exponent
                start = sp.expand_mul(base.xreplace({n: low}) / slope)
                (upper if exponent > 0 else lower).extend([start] * abs(exponent))
        for a in list(upper):
            if a in lower:
                upper.remove(a)
                lower.remove(a)
        return cls(tuple(upper), tuple(lower), x)

    def derivative(self, order: int) -> tuple[Any, "Series"]:
        """xᵐ times the m-th derivative is a constant times the series with shifted lists."""
        upper, lower = ([sp.rf(a, order) for a in row] for row in (self.upper, self.lower))
        shifted = (tuple(a + order for a in row) for row in (self.upper, self.lower))
        return self.x**order * sp.Mul(*upper) / sp.Mul(*lower), Series(*shifted, self.x)  # type: ignore[call-arg]


def term_ratio(term: Any, n: Any) -> Any:
    """term(n + 1)/term(n), read off factor by factor, or ``None``."""
    ratio = sp.S.One
    for factor in sp.Mul.make_args(term):
        base, exponent = factor.as_base_exp()
        if not base.has(n):
            ratio *= base ** sp.expand_mul(exponent.xreplace({n: n + 1}) - exponent)
        elif exponent.has(n) or (step := _ratio_of_base(base, n)) is None:
            return None
        else:
            ratio *= step**exponent
    return ratio


def _ratio_of_base(base: Any, n: Any) -> Any:
    if isinstance(base, sp.binomial):
        top, chosen = base.args
        return term_ratio(sp.factorial(top) / sp.factorial(chosen) / sp.factorial(top - chosen), n)
    if isinstance(base, sp.factorial | sp.gamma):
        start = base.args[0] + int(isinstance(base, sp.factorial))
        return sp.rf(start, start.diff(n)) if start.diff(n).is_Integer else None
    if isinstance(base, sp.rf | sp.ff):
        start, count = base.args
        if start.has(n) or count.diff(n) != 1:
            return None
        return start + count if isinstance(base, sp.rf) else start - count
    if isinstance(base, sp.Product):
        ((k, low, high),) = base.limits
        return (
            base.function.xreplace({k: high + 1}) if high.diff(n) == 1 and not low.has(n) else None
        )
    if base.is_polynomial(n):
        return sp.factor(base.xreplace({n: n + 1})) / sp.factor(base)
    return None


def _falling_coefficients(polynomial: Any, n: Any, low: Any) -> list[Any]:
    """Newton's coefficients: polynomial(low + j) = Σ cₘ·j(j − 1)…(j − m + 1)."""
    degree = max(int(sp.degree(polynomial, n)), 0)
    differences = [polynomial.xreplace({n: low + j}) for j in range(degree + 1)]
    coefficients = []
    for order in range(degree + 1):
        coefficients.append(sp.factor(differences[0]) / sp.factorial(order))
        differences = [sp.expand(b - a) for a, b in zip(differences, differences[1:], strict=False)]
    return coefficients


def _weighted(series: Series, coefficients: list[Any], count: Any) -> Closed | None:
    total = Closed(sp.S.Zero)
    for order, coefficient in enumerate(coefficients):
        if coefficient == 0:
            continue
        scale, shifted = series.derivative(order)
        if count is sp.oo:
            found = _infinite(shifted).times(scale)
        elif (series.upper, series.lower) == ((1,), ()):
            found = _finite_geometric(series.x, count, order)
        elif series.upper in ((1 - count,), (-count,)) and not series.lower:
            degree = -series.upper[0]
            # A sum that stops one short of the binomial's end lacks its last term.
            lacking = sp.ff(degree, order) * (-series.x) ** degree if degree == count else 0
            found = Closed(
                scale * (1 - series.x) ** (degree - order) - lacking, kinds=("binomial",)
            )
        else:
            return None
        total += found.times(coefficient)
    geometric = (series.upper, series.lower) == ((1,), ())
    return Closed(total.value, total.conditions, ("geometric",) if geometric else total.kinds[:1])


def _finite_geometric(x: Any, count: Any, order: int) -> Closed:
    if x == 1:
        return Closed(sp.ff(count, order + 1) / (order + 1))
    y, to_count = sp.Dummy(positive=True), sp.Dummy(positive=True)
    value = (1 - to_count) / (1 - y)
    for done in range(order):
        # y·d/dy, on a function of y and of y^count
        value = y * value.diff(y) + count * to_count * value.diff(to_count) - done * value
    value = sp.factor(value) if order else value
    return Closed(value.xreplace({y: x, to_count: x**count}), _nontrivial(sp.Ne(x, 1)))


def _infinite(series: Series) -> Closed:
    upper, lower, x = series.upper, series.lower, series.x
    common = [a for a in upper if a in lower]
    if common:
        rows = (
            tuple(row[: row.index(common[0])] + row[row.index(common[0]) + 1 :])
            for row in (upper, lower)
        )
        return _infinite(Series(*rows, x))  # type: ignore[call-arg]
    if not upper and not lower:
        return Closed(sp.exp(x), kinds=("exponential",))
    if len(upper) > len(lower) + 1:
        return Closed(sp.oo, kinds=("divergent",))
    converges = sp.true
    if len(upper) == len(lower) + 1:
        margin = sp.Add(*lower) - sp.Add(*upper)
        size = x if x.is_nonnegative or x.free_symbols and not x.is_real else abs(x)
        converges = margin > 0 if x == 1 else size <= 1 if margin.is_positive else size < 1
        if converges is sp.false:
            return Closed(sp.oo, kinds=("divergent",))
    if len(upper) == 1 and not lower:
        return Closed((1 - x) ** -upper[0], _nontrivial(converges), ("binomial",))
    value = _elementary(upper, lower, x)
    kind = "exponential" if value.has(sp.exp) else "hypergeometric"
    return Closed(value, _nontrivial(converges), (kind,))


def _elementary(upper: tuple[Any, ...], lower: tuple[Any, ...], x: Any) -> Any:
    """The hypergeometric function, in elementary terms if it has them and they come quickly."""
    function = sp.hyper(upper, lower, x)
    if x == 1 and (len(upper), len(lower)) == (2, 1):
        (a, b), (c,) = sorted(upper, key=lambda y: not y.is_Integer), lower
        if a.is_Integer:
            return sp.rf(c - a, a) / sp.rf(c - a - b, a)
        return sp.gamma(c) * sp.gamma(c - a - b) / (sp.gamma(c - a) * sp.gamma(c - b))
    small = all(y.is_Integer and 0 < y <= 8 for y in upper + lower)
    if small and len(upper) == len(lower) == 1 and upper[0] < lower[0]:
        return _exponential_remainder(int(upper[0]), int(lower[0]), x)
    if small and not upper and len(lower) == 1:
        order = lower[0] - 1
        return sp.factorial(order) * sp.besseli(order, 2 * sp.sqrt(x)) / x ** (order / 2)
    if small and (len(upper), len(lower)) == (2, 1):
        y = sp.Dummy(positive=True)
        expanded = sp.hyperexpand(sp.hyper(upper, lower, y))
        return function if expanded.has(sp.hyper, sp.exp_polar, sp.I) else expanded.xreplace({y: x})
    return function


def _exponential_remainder(a: int, b: int, x: Any) -> Any:
    """₁F₁(a; b; x), as a derivative of what is left of eˣ after its first terms."""
    y, skipped = sp.Dummy(), b - a
    head = sp.Add(*(y**j / sp.factorial(j) for j in range(skipped)))
    remainder = sp.factorial(skipped) * (sp.exp(y) - head) / y**skipped
    scale = sp.rf(skipped + 1, a - 1) / sp.factorial(a - 1)
    return sp.factor(scale * remainder.diff(y, a - 1)).xreplace({y: x})


def _nontrivial(condition: Any) -> tuple[Any, ...]:
    return () if condition is sp.true else (condition,)
