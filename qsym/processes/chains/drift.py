"""The sign of an expression far from the corner of a region."""

from dataclasses import dataclass
from typing import Any

import sympy as sp

from qsym.derivation import worded
from qsym.errors import NoClosedForm
from qsym.processes.chains.weights import as_positive


@dataclass(frozen=True)
class FarSign:
    """Conditions under which, at all but finitely many points, an expression is…"""

    at_most_zero: Any
    away_from_zero: Any  # below some −ε
    unbounded: Any  # below any given number


def far_sign(expression: sp.Expr, offsets: list[Any]) -> FarSign:
    """For a polynomial in the offsets and in powers such as 2ᵐ; with one offset, for a quotient.

    >>> m = sp.Symbol("m", integer=True, nonnegative=True)
    >>> far_sign(5 - m, [m]).unbounded, far_sign(-1 / (m + 1), [m]).away_from_zero
    (True, False)
    """
    expression, powers = _with_powers_named(_positive_parameters(expression, offsets), offsets)
    growing = sp.And(*(base > 1 for base, _ in powers))
    owners = [offset for _, offset in powers] + offsets
    variables = [*powers.values(), *offsets]
    try:
        top, bottom = (sp.Poly(x, *variables) for x in sp.fraction(sp.cancel(expression)))
    except sp.PolynomialError:
        raise NoClosedForm("chains.opaque_drift", drift=worded(expression)) from None
    if top.is_zero:
        return FarSign(sp.true, sp.false, sp.false)
    if len(offsets) == 1 and len(powers) < 2:
        negative = sp.And(growing, _unscaled(top.LC() / bottom.LC()) < 0)
        above, below = top.monoms()[0], bottom.monoms()[0]
        return FarSign(negative, negative & (above >= below), negative & (above > below))
    if not bottom.is_ground:
        raise NoClosedForm("chains.opaque_drift", drift=worded(expression))
    terms = {ks: _unscaled(coefficient / bottom.LC()) for ks, coefficient in top.terms()}
    return _of_polynomial(terms, owners, growing)


def _unscaled(coefficient: sp.Expr) -> sp.Expr:
    return sp.expand(coefficient).as_content_primitive()[1]


def _positive_parameters(expression: sp.Expr, offsets: list[Any]) -> sp.Expr:
    return expression.xreplace({x: as_positive(x) for x in expression.free_symbols - set(offsets)})


def _with_powers_named(expression: sp.Expr, offsets: list[Any]) -> tuple[sp.Expr, dict[Any, Any]]:
    """Each b^m becomes a variable, keyed by its base above 1 and its offset."""
    names: dict[Any, Any] = {}
    changes = {}
    for power in expression.atoms(sp.Pow, sp.exp):
        base, exponent = power.as_base_exp()
        rest, varying = sp.expand(exponent).as_independent(*offsets, as_Add=True)
        slopes = {m: varying.coeff(m) for m in offsets if varying.has(m)}
        linear = sp.expand(varying - sum(k * m for m, k in slopes.items())) == 0
        if (
            slopes
            and linear
            and not base.has(*offsets)
            and not sp.Tuple(*slopes.values()).has(*offsets)
        ):
            changes[power] = base**rest
            for m, slope in slopes.items():
                sign = -1 if (base**slope < 1) is sp.true else 1
                key = base ** (sign * slope), m
                changes[power] *= names.setdefault(key, sp.Dummy(positive=True)) ** sign
    return expression.xreplace(changes), names


def _of_polynomial(terms: dict[Any, sp.Expr], owners: list[Any], growing: Any) -> FarSign:
    """Either each offset has a negative term of its own, or the constant is negative."""
    constant = (0,) * len(owners)
    own = {}
    for ks in sorted(terms):
        used = {owner for owner, k in zip(owners, ks, strict=True) if k}
        if len(used) == 1:
            own[used.pop()] = ks
    none_positive = sp.And(growing, *(x <= 0 for x in terms.values()))
    by_constant = none_positive & (terms.get(constant, sp.S.Zero) < 0)
    if own.keys() != set(owners):
        return FarSign(none_positive, by_constant, sp.false)
    is_polynomial = len(owners) == len(own)

    def is_outweighed(ks: Any) -> bool:
        shares = (sp.Rational(k, sum(own[m])) for m, k in zip(owners, ks, strict=True))
        return bool(ks == constant or is_polynomial and sum(shares) < 1)

    falling = sp.And(
        growing,
        *(
            x < 0 if ks in own.values() else x <= 0
            for ks, x in terms.items()
            if not is_outweighed(ks)
        ),
    )
    return FarSign(falling | none_positive, falling, falling)
