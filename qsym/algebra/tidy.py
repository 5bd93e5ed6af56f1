"""The form in which a lecturer would write an expression.

A few rewritings of bounded cost are tried and the shortest is kept. Each bracket is turned so
that it is positive in light traffic, which gives ``1 − ρ`` and ``μ − λ``.
"""

from functools import lru_cache
from typing import Any

import sympy as sp

from qsym.algebra.factoring import factored
from qsym.algebra.precise import Undefined, value_at
from qsym.algebra.symbols import name_of
from qsym.errors import LimitExceeded

_MOST_NODES = 600
_MOST_MONOMIALS = 3000
_HIGHEST_DEGREE = 60
_LIGHT_TRAFFIC = {"lambda": 0.011, "mu": 1.7, "rho": 0.013, "a": 0.017, "c": 3, "K": 17, "N": 29}
_LIGHT_TRAFFIC["@pi"] = 0.9


def size(expression: Any) -> int:
    """The number of nodes, a fair measure of the room it takes."""
    return 1 + sum(map(size, expression.args))


@lru_cache(maxsize=4096)
def tidy(expression: Any) -> Any:
    """An equal expression, as short as factoring and collecting can make it.

    >>> from qsym.symbols import lam, mu
    >>> tidy((lam / mu) / (1 - lam / mu))
    lambda/(-lambda + mu)
    """
    if expression.is_Atom or size(expression) > _MOST_NODES:
        return expression
    if isinstance(expression, sp.Piecewise):
        return sp.Piecewise(*((tidy(branch), where) for branch, where in expression.args))
    if not isinstance(expression, sp.Expr) or expression.is_Matrix:
        return expression
    in_parts = _in_parts(expression)
    return min(*_factored(in_parts), _turned(_powers_joined(in_parts)), key=_length)


def is_zero(expression: Any) -> bool:
    """Whether the expression cancels as a rational function of its parts."""
    return bool(factored(_Kernels().hide(expression)) == 0)


def _length(expression: Any) -> float:
    """Divisions inside a bracket make a formula tall, so they count extra."""
    stacked = sum(
        1
        for bracket in expression.atoms(sp.Add)
        if bracket is not expression
        for term in bracket.args
        if any(x.is_Pow and x.exp.is_negative for x in sp.Mul.make_args(term))
    )
    return size(expression) + 3 * stacked


def _in_parts(e: Any) -> Any:
    if e.is_Add or e.is_Mul or isinstance(e, sp.Function) and not isinstance(e, sp.hyper):
        return e.func(*map(tidy, e.args))
    if e.is_Pow:
        return tidy(e.base) ** (e.exp if e.exp.is_integer else tidy(e.exp))
    return e


def _factored(e: Any) -> list[Any]:
    kernels = _Kernels()
    rational = kernels.hide(e)
    if not rational.free_symbols or max(_monomials(rational)) > _MOST_MONOMIALS:
        return [_turned(e)]
    top, bottom = sp.fraction(factored(rational))
    forms = [top / bottom]
    if sum(x.is_Add for x in sp.Mul.make_args(bottom)) > 1:
        outside, inside = sp.sift(sp.Mul.make_args(bottom), lambda x: not x.is_Add, binary=True)
        forms.append(top / sp.Mul(*outside) / sp.expand(sp.Mul(*inside)))
    if kernels.hidden and rational.is_Add:
        gathered = sp.collect(sp.expand_mul(rational), list(kernels.hidden.values()), factored)
        forms.append(sp.Add(*(_turned(kernels.show(x)) for x in sp.Add.make_args(gathered))))
    return [_turned(kernels.show(form)) for form in forms]


@lru_cache(maxsize=4096)
def _monomials(e: Any) -> tuple[int, int]:
    """Bounds on the terms of the expanded numerator and denominator."""
    if e.is_Pow:
        power = abs(int(e.exp))
        if power > _HIGHEST_DEGREE:
            return _MOST_MONOMIALS + 1, 1
        top, bottom = (int(sp.binomial(k + power - 1, power)) for k in _monomials(e.base))
        if e.exp < 0:
            top, bottom = bottom, top
    else:
        top, bottom = int(not e.is_Add), 1
        for over, under in map(_monomials, e.args):
            top = top * under + over * bottom if e.is_Add else top * over
            bottom *= under
    # With few variables most of those terms coincide.
    dense = (sum(abs(x.exp) for x in e.atoms(sp.Pow)) + 8) ** min(len(e.free_symbols), 4)
    most = min(int(dense), _MOST_MONOMIALS + 1)
    return min(top, most), min(bottom, most)


class _Kernels:
    """Stands a symbol in for each part that is not rational: ρ^K, e^(−μt), a sum."""

    def __init__(self) -> None:
        self.hidden: dict[Any, Any] = {}

    def hide(self, e: Any) -> Any:
        if e.is_Symbol or e.is_Rational:
            return e
        if e.is_Add or e.is_Mul:
            return e.func(*map(self.hide, e.args))
        if e.is_Pow and e.exp.is_Integer:
            return self.hide(e.base) ** e.exp
        if e.is_Pow:
            whole, rest = e.exp.as_coeff_Add()
            if whole.is_Integer and whole != 0:
                return self.hide(e.base) ** whole * self.hide(e.base**rest)
            if e.exp.could_extract_minus_sign():
                return 1 / self._symbol(e.base**-e.exp)
        if isinstance(e, sp.exp) and sp.exp(-e.exp) in self.hidden:
            return 1 / self._symbol(sp.exp(-e.exp))
        return self._symbol(e)

    def _symbol(self, e: Any) -> Any:
        return self.hidden.setdefault(e, sp.Symbol(f"kernel {len(self.hidden)}"))

    def show(self, e: Any) -> Any:
        return _powers_joined(e.xreplace({x: part for part, x in self.hidden.items()}))


@lru_cache(maxsize=4096)
def _powers_joined(e: Any) -> Any:
    """ρ·ρ^K becomes ρ^(K + 1), and a product of exponentials a single one."""
    if e.is_Add:
        return sp.Add(*map(_powers_joined, e.args))
    if e.is_Pow and e.base.is_Add:
        return _powers_joined(e.base) ** e.exp
    if not e.is_Mul:
        return e
    exponents: dict[Any, Any] = {}
    for factor in e.args:
        base, exponent = (factor, 1) if factor.is_Rational else _powers_joined(factor).as_base_exp()
        exponents[base] = exponents.get(base, sp.S.Zero) + exponent
    if sp.E in exponents:
        exponents[sp.E] = tidy(exponents[sp.E])
    return sp.Mul(*(base**exponent for base, exponent in exponents.items()))


def _turned(e: Any) -> Any:
    if not (e.is_Mul or e.is_Pow):
        return e
    sign, factors = 1, []
    for factor in sp.Mul.make_args(e):
        base, exponent = factor.as_base_exp()
        if base.is_Add and exponent.is_Integer and _negative_in_light_traffic(base):
            sign, factor = sign * (-1) ** (int(exponent) % 2), (-base) ** exponent
        if factor.is_Pow and base.is_Add and exponent.is_Integer:
            content, bracket = factor.base.primitive()
            if content.is_Integer:
                sign, factor = sign * content**exponent, bracket**exponent
        factors.append(factor)
    return sp.Mul(sign, *factors)


@lru_cache(maxsize=4096)
def _negative_in_light_traffic(bracket: Any) -> bool:
    if bracket.has(sp.Integral):  # not worth a quadrature
        return bool(bracket.could_extract_minus_sign())
    point = {}
    for x in bracket.free_symbols:
        name = name_of(x)
        usual = 2 if x.is_integer else 0.1 + sum(map(ord, x.name)) % 37 / 200
        point[name] = _LIGHT_TRAFFIC.get(name.partition("_")[0], usual)
    try:
        return bool(value_at(bracket, point, budget=5_000) < 0)
    except (Undefined, LimitExceeded, TypeError):
        return bool(bracket.could_extract_minus_sign())
