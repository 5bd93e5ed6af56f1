"""From a Laplace transform back to moments, and to a function of time."""

from collections.abc import Sequence
from typing import Any

import sympy as sp

from qsym.algebra.tidy import tidy
from qsym.derivation import worded
from qsym.errors import NoClosedForm
from qsym.laws.spans import Span, in_order

_DIGITS = 40


def expansion(transform: Any, s: Any, order: int) -> list[Any]:
    """The coefficients of 1, s, …, s^order as s decreases to 0. They are infinite past a cusp."""
    if transform.is_rational_function(s):
        top, bottom = (sp.Poly(x, s) for x in sp.fraction(sp.cancel(sp.together(transform))))
        if bottom.eval(0) != 0:
            return _quotient(top, bottom, order + 1)
    coefficients, derivative = [], transform
    for k in range(order + 1):
        value = derivative.xreplace({s: sp.S.Zero})
        if value.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
            return _by_series(transform, s, order)
        coefficients.append(tidy(value / sp.factorial(k)))
        derivative = derivative.diff(s) if k < order else derivative
    return coefficients


def _by_series(transform: Any, s: Any, order: int) -> list[Any]:
    h = sp.Dummy(positive=True)
    try:
        series = sp.series(transform.xreplace({s: h}), h, 0, order + 1).removeO()
    except (NotImplementedError, ValueError, sp.PoleError):
        raise NoClosedForm("laws.no_expansion", transform=worded(transform)) from None
    coefficients, cusp = [sp.S.Zero] * (order + 1), sp.oo
    for term in sp.Add.make_args(sp.expand(series)):
        logarithmic = any(x.has(h) for x in term.atoms(sp.log))
        factor, power = term.xreplace({sp.log(h): sp.S.One}).as_coeff_exponent(h)
        if factor.has(h) or not power.is_number:
            raise NoClosedForm("laws.no_expansion", transform=worded(transform))
        if logarithmic or not power.is_Integer or power < 0:
            cusp = min(cusp, power)
        else:
            coefficients[power] += factor
    return [tidy(x) if k < cusp else (-1) ** k * sp.oo for k, x in enumerate(coefficients)]


def _quotient(top: Any, bottom: Any, count: int) -> list[Any]:
    """The first coefficients of the power series of a ratio of polynomials."""
    above, below = (x.all_coeffs()[::-1] + [sp.S.Zero] * count for x in (top, bottom))
    found: list[Any] = []
    for k in range(count):
        known = sp.Add(*(found[j] * below[k - j] for j in range(k)))
        value = (above[k] - known) / below[0]
        found.append(sp.factor(value) if value.free_symbols else sp.expand(value))
    return found


def original(image: Any, s: Any, t: Any, facts: Sequence[Any] = ()) -> tuple[Any, list[Span]]:
    """Invert a sum of delays e^(−as) times rational functions, by partial fractions.

    Gives the image as partial fractions, and the function. Roots that need more than a square
    root are given as decimals.

    >>> from qsym.symbols import s, t
    >>> original(1 / ((s + 1) * (s + 2)), s, t)[1][0].formula
    exp(-t) - exp(-2*t)
    """
    fractions, starts = sp.S.Zero, {}
    for delay, rational in _by_delay(image, s).items():
        parts = _partial_fractions(rational, s, t)
        fractions += sp.exp(-delay * s) * sp.Add(*(part for part, _ in parts))
        starts[delay] = sp.Add(*(function for _, function in parts)).xreplace({t: t - delay})
    edges = [*in_order([sp.S.Zero, *starts], facts), sp.oo]
    pieces, total = [], sp.S.Zero
    for low, high in zip(edges, edges[1:], strict=False):
        total += starts.get(low, 0)
        pieces.append(Span(low, high, total))
    return fractions, pieces


def _by_delay(image: Any, s: Any) -> dict[Any, Any]:
    if image.is_rational_function(s):
        return {sp.S.Zero: image}
    if isinstance(image, sp.exp) and not (delay := -image.exp.diff(s)).has(s):
        return {sp.expand(delay): image.xreplace({s: sp.S.Zero})}
    if image.is_Add:
        pairs = [pair for term in image.args for pair in _by_delay(term, s).items()]
    elif image.is_Mul or image.is_Pow and image.exp.is_Integer and image.exp > 1:
        first, rest = (
            image.as_two_terms() if image.is_Mul else (image.base, image.base ** (image.exp - 1))
        )
        left, right = _by_delay(first, s), _by_delay(rest, s)
        pairs = [(a + b, f * g) for a, f in left.items() for b, g in right.items()]
    else:
        raise NoClosedForm("laws.no_inverse", transform=worded(image))
    gathered: dict[Any, Any] = {}
    for delay, rational in pairs:
        gathered[delay] = gathered.get(delay, 0) + rational
    return gathered


def _partial_fractions(rational: Any, s: Any, t: Any) -> list[tuple[Any, Any]]:
    """Each simple element, with its original."""
    top, bottom = (sp.Poly(x, s) for x in sp.fraction(sp.cancel(sp.together(rational))))
    if top.degree() >= bottom.degree():
        raise NoClosedForm("laws.no_inverse", transform=worded(rational))
    parts = []
    for factor, times in bottom.factor_list()[1]:
        rest = bottom.to_field().quo(factor**times)
        if factor.degree() == 1:
            parts += _at_pole(
                top, rest * factor.LC() ** times, -factor.TC() / factor.LC(), times, t
            )
        elif factor.degree() == 2 and times == 1:
            parts.append(_of_quadratic(top, rest, factor, t))
        elif not rational.free_symbols - {s}:
            parts += _at_decimal_poles(top, rest, factor, times, t)
        else:
            raise NoClosedForm("laws.no_inverse", transform=worded(rational))
    return parts


def _at_pole(top: Any, rest: Any, pole: Any, times: int, t: Any) -> list[tuple[Any, Any]]:
    s = top.gen
    near = (sp.Poly(sp.expand(x.as_expr().xreplace({s: s + pole})), s) for x in (top, rest))
    parts = []
    for k, coefficient in enumerate(_quotient(next(near), next(near), times)):
        power, weight = times - k - 1, coefficient if coefficient.is_number else tidy(coefficient)
        function = weight * t**power / sp.factorial(power) * sp.exp(pole * t)
        parts.append((weight / (s - pole) ** (power + 1), function))
    return parts


def _of_quadratic(top: Any, rest: Any, factor: Any, t: Any) -> tuple[Any, Any]:
    s, monic = top.gen, factor.to_field().monic()
    above = (top * (rest * factor.LC()).invert(monic)).rem(monic)
    centre = -monic.nth(1) / 2
    square = sp.factor(centre**2 - monic.nth(0))
    slope, level = above.nth(1), above.as_expr().xreplace({s: centre})
    if square.is_negative:
        pace = sp.sqrt(-square)
        waves = tidy(slope) * sp.cos(pace * t) + tidy(level / pace) * sp.sin(pace * t)
        function = sp.exp(centre * t) * waves
    else:
        roots = (sp.sqrt(square), -sp.sqrt(square))
        function = sp.Add(*((slope + level / r) / 2 * sp.exp((centre + r) * t) for r in roots))
    return above.as_expr() / monic.as_expr(), function


def _at_decimal_poles(top: Any, rest: Any, factor: Any, times: int, t: Any) -> list[tuple]:
    s, poles = top.gen, factor.nroots(n=_DIGITS, maxsteps=500)
    parts, real = [], sp.Dummy(real=True)
    for pole in poles:
        others = sp.Mul(factor.LC(), *(s - x for x in poles if x is not pole)) ** times
        for part, function in _at_pole(top, sp.Poly(rest.as_expr() * others, s), pole, times, real):
            parts.append((part, sp.expand(function.as_real_imag()[0]).xreplace({real: t})))
    return parts
