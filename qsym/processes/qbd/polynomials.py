"""Polynomials in one variable whose coefficients are rational functions, and linear systems."""

import math
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import mpmath as mp
import sympy as sp

from qsym.algebra.factoring import factored
from qsym.algebra.precise import value_at
from qsym.algebra.ratios import Field, Ratio
from qsym.algebra.tidy import size, tidy

Coefficients = list[Ratio]  # lowest first
Form = dict[Any, Ratio]  # a linear combination of unknowns

_MOST_GATHERED = 200
_NEGLIGIBLE = mp.mpf(10) ** -32


def coefficients(ratio: Ratio, x: Any) -> Coefficients:
    """Those of a ratio whose denominator does not hold ``x``.

    >>> x = sp.Symbol("x")
    >>> [a.expression() for a in coefficients(Field([x])(x**2 / 2 + 3), x)]
    [3, 0, 1/2]
    """
    field, rest = ratio.field, ratio.numerator
    place, found = field.variables.index(x), []
    while rest:
        constant = rest.subs({place: 0})
        found.append(field.ratio(constant, ratio.denominator))
        rest = (rest - constant) / field(x).numerator
    return found


def joined(parts: Sequence[Ratio], x: Ratio) -> Ratio:
    """The value of a polynomial at ``x``."""
    total = x.field.zero
    for a in reversed(parts):
        total = total * x + a
    return total


def divided(top: Coefficients, bottom: Coefficients) -> tuple[Coefficients, Coefficients]:
    """The quotient and the remainder."""
    rest, quotient = list(top), []
    while len(rest) >= len(bottom):
        factor = rest.pop() / bottom[-1]
        quotient.append(factor)
        for k, a in enumerate(bottom[-2::-1], 1):
            rest[-k] -= factor * a
    return quotient[::-1], rest


def halves(ratio: Ratio) -> tuple[Ratio, Ratio]:
    """The numerator and the denominator."""
    field = ratio.field
    return Ratio(field, ratio.numerator, field.unit), Ratio(field, ratio.denominator, field.unit)


def at(ratio: Ratio, x: Any, value: int) -> Ratio:
    field, point = ratio.field, {ratio.field.variables.index(x): value}
    return field.ratio(ratio.numerator.subs(point), ratio.denominator.subs(point))


def derivatives_at_one(ratio: Ratio, x: Any, order: int) -> list[Ratio]:
    """The value and the derivatives up to that order, by Leibniz's rule."""
    field, place = ratio.field, ratio.field.variables.index(x)
    top, bottom, below, found = ratio.numerator, ratio.denominator, [], list[Ratio]()
    for k in range(order + 1):
        above, under = (Ratio(field, y.subs({place: 1}), field.unit) for y in (top, bottom))
        below.append(under)
        known = field.sum(field(math.comb(k, j)) * y * below[k - j] for j, y in enumerate(found))
        found.append((above - known) / below[0])
        top, bottom = top.derivative(place), bottom.derivative(place)
    return found


def shortened(ratio: Ratio, digits: int) -> Ratio:
    """A number that is only known to so many digits need not carry more."""
    if not (ratio.numerator.is_constant() and ratio.denominator.is_constant()):
        return ratio
    number = ratio.expression()
    is_long = max(abs(number.p), number.q) > 10**digits
    return ratio.field(sp.Rational(sp.Float(number, digits + 10))) if is_long else ratio


def in_short_fractions(ratio: Ratio, x: Any, digits: int) -> Any:
    """A function of ``x`` whose denominator starts with 1, and whose numbers are shortened."""
    top, bottom = (coefficients(half, x) for half in halves(ratio))
    above, below = (
        sp.Add(*(shortened(a / bottom[0], digits).expression() * x**k for k, a in enumerate(part)))
        for part in (top, bottom)
    )
    return above / below


def gathered(expression: Any) -> Any:
    """Each long factor is collected by the powers of whichever symbol makes it shortest."""
    if size(expression) > _MOST_GATHERED:
        return expression
    expression = tidy(expression)
    factors = []
    for factor in sp.Mul.make_args(expression):
        base, power = factor.as_base_exp()
        if base.is_Add and len(base.args) > 3:
            symbols = sorted(base.free_symbols, key=sp.default_sort_key)
            base = min(base, *(sp.collect(base, x, factored) for x in symbols), base, key=size)
        factors.append(base**power)
    return sp.Mul(*factors)


def series(ratio: Ratio, x: Any) -> Iterator[Ratio]:
    """The Taylor coefficients at 0."""
    top, bottom = (coefficients(half, x) for half in halves(ratio))
    found: list[Ratio] = []
    while True:
        known = ratio.field.sum(a * b for a, b in zip(bottom[1:], reversed(found), strict=False))
        own = top[len(found)] if len(found) < len(top) else ratio.field.zero
        found.append((own - known) / bottom[0])
        yield found[-1]


def adjugate(matrix: Sequence[Sequence[Ratio]]) -> tuple[Ratio, list[list[Ratio]]]:
    """The determinant and the adjugate, by Gauss and Jordan's method. It must be invertible."""
    field, count = matrix[0][0].field, len(matrix)
    rows = [[*row, *(field(int(i == j)) for j in range(count))] for i, row in enumerate(matrix)]
    determinant = field.one
    for k in range(count):
        place = min((i for i in range(k, count) if rows[i][k]), key=lambda i: rows[i][k].terms)
        rows[k], rows[place] = rows[place], rows[k]
        pivot = rows[k][k]
        determinant *= pivot if place == k else -pivot
        rows[k] = [a / pivot if a else a for a in rows[k]]
        for i, row in enumerate(rows):
            if i != k and row[k]:
                rows[i] = [a - row[k] * b if b else a for a, b in zip(row, rows[k], strict=True)]
    return determinant, [[a * determinant for a in row[count:]] for row in rows]


class Independent:
    """Keeps the equations that say something new, judged by their values at one point.

    An exact test would not do: a named root hides the identities that it satisfies.
    """

    def __init__(self, field: Field, point: Mapping[str, Any]) -> None:
        self._values = [value_at(x, point) for x in field.variables]
        self._reduced: list[tuple[Hashable, dict[Hashable, Any]]] = []
        self.kept: dict[Hashable, Form] = {}

    def value(self, ratio: Ratio) -> Any:
        top, bottom = (
            mp.fsum(
                int(a) * mp.fprod(x ** int(k) for x, k in zip(self._values, ks, strict=True) if k)
                for ks, a in polynomial.terms()
            )
            for polynomial in (ratio.numerator, ratio.denominator)
        )
        return top / bottom

    def offer(self, form: Form, unknowns: Iterable[Hashable], scale: Any = 0) -> Form | None:
        """``scale`` is the size of the numbers from which the coefficients came."""
        row = {x: self.value(a) for x, a in form.items() if a}
        noise = _NEGLIGIBLE * max([scale, *map(abs, row.values())])
        form = {x: form[x] for x, a in row.items() if abs(a) > noise}
        for pivot, other in self._reduced:
            if factor := row.pop(pivot, 0):
                row |= {x: row.get(x, 0) - factor * a for x, a in other.items()}
        row = {x: a for x, a in row.items() if abs(a) > noise}
        if not (candidates := [x for x in unknowns if x in row]):
            return None
        pivot = max(candidates, key=lambda x: abs(row[x]))
        self._reduced.append((pivot, {x: a / row[pivot] for x, a in row.items() if x != pivot}))
        self.kept[pivot] = form
        return form


def reduced(ratio: Ratio, root: Any, vanishing: Ratio) -> Ratio:
    """The same value at a root of ``vanishing``, with lower powers of it if that is shorter."""
    field, modulus = ratio.field, coefficients(vanishing, root)
    top, bottom = (
        joined(divided(coefficients(half, root), modulus)[1], field(root)) for half in halves(ratio)
    )
    forms = [ratio, top / bottom]
    if all(x.expression().free_symbols <= {root} for x in (vanishing, bottom)):
        below, whole = (sp.Poly(x.expression(), root) for x in (bottom, vanishing))
        if below.domain.is_Numerical and whole.domain.is_Numerical:
            product = top * field(below.to_field().invert(whole.to_field()).as_expr())
            forms.append(joined(divided(coefficients(product, root), modulus)[1], field(root)))
    return min(forms, key=lambda x: len(str(x.numerator)) + len(str(x.denominator)))
