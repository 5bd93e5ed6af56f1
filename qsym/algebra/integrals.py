"""Integrals over time of the densities that queues produce.

These are sums of terms u^j e^(−ru) and, with impatience, e^(−ru − b e^(−αu)). Recognising them
takes milliseconds where ``sympy.integrate`` takes seconds. Anything else stays an ``Integral``.
"""

from typing import Any

import sympy as sp

from qsym.algebra.closed import Closed
from qsym.algebra.tidy import tidy

_HIGHEST_EXPANDED = 40
_MOVED = sp.Dummy("v", positive=True)


def integral(integrand: Any, u: Any, low: Any, high: Any) -> Closed:
    """The integral from ``low`` ≥ 0 to ``high``, which may be infinite.

    >>> from qsym.symbols import mu, t
    >>> integral(t * sp.exp(-mu * t), t, 0, sp.oo).value
    mu**(-2)
    """
    low, high = sp.S(low), sp.S(high)
    if (offset := _offset(integrand, u)) is not None:
        moved = integrand.replace(
            lambda x: x.is_Pow and _root_of(x, u) == offset, lambda x: _from_root(x, u)
        )
        found = integral(moved.xreplace({u: u - offset, _MOVED: u}), u, low + offset, high + offset)
        return (
            Closed(sp.Integral(integrand, (u, low, high)))
            if found.value.has(sp.Integral)
            else found
        )
    total = Closed(sp.S.Zero)
    for term in _terms(integrand, u):
        constant, varying = term.as_independent(u, as_Add=False)
        part = _of_term(varying, u, low, high)
        if part is None:
            return Closed(sp.Integral(integrand, (u, low, high)))
        total += part.times(constant)
    return total


def by_decay(function: Any, u: Any) -> Any:
    """The same function of time, with one term for each exponential.

    >>> from qsym.symbols import mu, t
    >>> by_decay(sp.exp(-mu * t) * (1 + t + sp.exp(-t)), t)
    (t + 1)*exp(-mu*t) + exp(-t*(mu + 1))
    """
    weights: dict[Any, Any] = {}
    for term in _terms(function, u):
        decays, others = sp.sift(
            sp.Mul.make_args(term), lambda x: isinstance(x, sp.exp) and x.has(u), binary=True
        )
        exponent = sp.expand(sp.Add(*(x.exp for x in decays)))
        weights[exponent] = weights.get(exponent, sp.S.Zero) + sp.Mul(*others)
    return sp.Add(*(tidy(weight) * sp.exp(tidy(x)) for x, weight in weights.items()))


def _offset(integrand: Any, u: Any) -> Any:
    """The b of a factor (u + b)^N, which is a plain power once the origin has moved."""
    offsets = {_root_of(x, u) for x in integrand.atoms(sp.Pow)} - {None}
    return offsets.pop() if len(offsets) == 1 and not integrand.has(sp.Sum) else None


def _root_of(power: Any, u: Any) -> Any:
    if power.exp.is_Integer or power.exp.has(u) or not (power.base.is_Add and power.base.has(u)):
        return None
    offset = tidy(power.base / power.base.diff(u) - u)
    return offset if offset.is_positive and not offset.has(u) else None


def _from_root(power: Any, u: Any) -> Any:
    return power.base.diff(u) ** power.exp * _MOVED**power.exp


def _terms(e: Any, u: Any) -> list[Any]:
    """Products of sums multiplied out, as far as they depend on ``u``."""
    if not e.has(u):
        return [e]
    if e.is_Add:
        return [term for x in e.args for term in _terms(x, u)]
    if e.is_Pow and e.base.is_Add and e.exp.is_Integer and 0 < e.exp <= _HIGHEST_EXPANDED:
        return _terms(sp.expand_multinomial(e, deep=False), u)
    if e.is_Mul:
        products = [sp.S.One]
        for factor in e.args:
            products = [a * b for a in products for b in _terms(factor, u)]
        return products
    return [e]


def _of_term(term: Any, u: Any, low: Any, high: Any) -> Closed | None:
    constant, power, exponent = sp.S.One, sp.S.Zero, sp.S.Zero
    for factor in sp.Mul.make_args(term):
        if isinstance(factor, sp.Sum):
            inner = integral(factor.function * (term / factor), u, low, high)
            if inner.value.has(sp.Integral):
                return None
            return Closed(sp.Sum(inner.value, *factor.limits), inner.conditions)
        base, raised = factor.as_base_exp()
        if not base.has(u):
            exponent += raised * sp.log(base)
        elif raised.has(u) or (base / u).has(u):
            return None
        else:
            constant, power = constant * (base / u) ** raised, power + raised
    shift, varying = sp.expand_mul(exponent).as_independent(u, as_Add=True)
    nested, linear = sp.sift(
        sp.Add.make_args(varying), lambda x: (x / u).has(u) and x != 0, binary=True
    )
    rate = tidy(-sp.Add(*(x / u for x in linear)))
    if not nested:
        found = _gamma_type(power, rate, low, high)
    else:
        found = _double_exponential(sp.Add(*nested), power, rate, u, low, high)
    return found and found.times(constant * sp.exp(shift))


def _gamma_type(power: Any, rate: Any, low: Any, high: Any) -> Closed | None:
    if rate == 0:
        return Closed((high ** (power + 1) - low ** (power + 1)) / (power + 1))
    if high is sp.oo and rate.is_negative:
        return Closed(sp.oo)

    def tail(start: Any) -> Any:
        if start is sp.oo:
            return sp.S.Zero
        if start == 0:
            return sp.factorial(power) if power.is_integer else sp.gamma(power + 1)
        return sp.uppergamma(power + 1, rate * start)

    condition = rate > 0 if high is sp.oo else sp.Ne(rate, 0)
    if low == 0 and high is not sp.oo and not power.is_Integer:
        between = sp.lowergamma(power + 1, rate * high)
    else:
        between = tail(low) - tail(high)
    return Closed(between / rate ** (power + 1), () if condition is sp.true else (condition,))


def _double_exponential(
    nested: Any, power: Any, rate: Any, u: Any, low: Any, high: Any
) -> Closed | None:
    """With v = b e^(−αu), the integral of e^(−ru − v) is an incomplete gamma function."""
    scale, decay = sp.factor_terms(-nested).as_independent(u, as_Add=False)
    if not isinstance(decay, sp.exp) or (decay.exp / u).has(u):
        return None
    alpha = -decay.exp / u
    shape = tidy(rate / alpha)
    if not (scale.is_positive and alpha.is_positive and shape.is_positive):
        return None
    if power != 0:
        if not (power.is_Integer and power > 0 and low == 0 and high is sp.oo):
            return None
        # Integrate the series of e^(−v) term by term.
        series = sp.hyper([shape] * (power + 1), [shape + 1] * (power + 1), -scale)
        return Closed(sp.factorial(power) * series / rate ** (power + 1))
    upper, lower = (
        sp.S.Zero if x is sp.oo else sp.lowergamma(shape, scale * sp.exp(-alpha * x))
        for x in (low, high)
    )
    return Closed((upper - lower) / (alpha * scale**shape))
