"""Partial fractions of several rational functions at once, at poles written in closed form.

The expansion at a root of an irreducible factor is computed modulo that factor, so it is done
once for all its roots and involves no radical until the end.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from qsym.algebra.elimination import Elimination
from qsym.algebra.ratios import Field, Polynomial, Ratio
from qsym.errors import NoClosedForm

_HIGHEST_DEGREE = 12

Complex = tuple[sp.Expr, sp.Expr]


@dataclass(frozen=True)
class Pole:
    """``coefficients[k][i]`` multiplies ``1/(x - root)**(k + 1)`` in the i-th function.

    Numbers are pairs of real and imaginary parts. Of two conjugate poles only one is listed.
    The expansion holds where none of ``nonzero`` vanishes.
    """

    root: Complex
    coefficients: list[list[Complex]]
    nonzero: frozenset[sp.Expr]


def poles(field: Field, x: sp.Symbol, functions: Sequence[Ratio]) -> list[Pole]:
    """The poles of functions of ``x`` that vanish at infinity.

    >>> x = sp.Symbol("x")
    >>> F = Field([x])
    >>> [(pole.root, pole.coefficients) for pole in poles(F, x, [F(1 / (x**2 + 4))])]
    [((0, 2), [[(0, -1/4)]])]
    """
    place = field.variables.index(x)
    denominator = field.common_denominator(functions)
    factors = [(f, int(m)) for f, m in denominator.factor()[1] if f.degrees()[place]]
    rings = [_Remainders(field, _in_powers(field, factor, place)) for factor, _ in factors]
    below = _in_powers(field, denominator, place)
    above = [
        _in_powers(field, field.times(f.numerator, denominator / f.denominator), place)
        for f in functions
    ]
    found = []
    for ring, (factor, order) in zip(rings, factors, strict=True):
        inverse = ring.inverse_series([ring.taylor(below, order + k) for k in range(order)])
        expansions = [
            ring.principal_part(
                [] if field.quotient(f.denominator, factor) is None else own, inverse
            )
            for f, own in zip(functions, above, strict=True)
        ]
        divisors = {
            str(a.denominator): a.denominator for parts in expansions for e in parts for a in e
        }
        nonzero = {field.expanded(f) for d in divisors.values() for f, _ in d.factor()[1]}
        for offset in ring.offsets:
            root = ring.centre.expression() + offset[0], offset[1]
            values = [[_value(parts[k], offset) for parts in expansions] for k in range(order)]
            found.append(Pole(root, values, frozenset(nonzero | ring.nonzero)))
    return found


def _in_powers(field: Field, polynomial: Polynomial, place: int) -> list[Ratio]:
    """The coefficients of the powers of one variable, lowest first."""
    parts: dict[int, dict[tuple[int, ...], int]] = defaultdict(dict)
    for powers, number in polynomial.terms():
        parts[int(powers[place])][(*powers[:place], 0, *powers[place + 1 :])] = number
    return [
        Ratio(field, field.ring.from_dict(parts.get(k, {})), field.unit)
        for k in range(max(parts, default=-1) + 1)
    ]


class _Remainders:
    """Polynomials in y, where ``centre + y`` is a root of the factor and the y's add up to 0."""

    def __init__(self, field: Field, factor: list[Ratio]) -> None:
        self.field, self.degree = field, len(factor) - 1
        self.centre = -factor[-2] / (factor[-1] * field(self.degree))
        self.modulus = [
            field.sum(
                a * field(math.comb(j, k)) * self.centre ** (j - k)
                for j, a in enumerate(factor)
                if j >= k
            )
            / factor[-1]
            for k in range(self.degree)
        ]
        self.offsets = self._roots()
        self.nonzero = {self.modulus[0].expression()} if self.degree > 1 else set()

    def _roots(self) -> list[Complex]:
        zero = sp.S.Zero
        if self.degree == 1:
            return [(zero, zero)]
        if self.degree == 2:
            square = (-self.modulus[0]).expression()
            if square.is_nonpositive:
                return [(zero, sp.sqrt((self.modulus[0]).expression()))]
            return [(sp.sqrt(square), zero), (-sp.sqrt(square), zero)]
        if self.degree <= _HIGHEST_DEGREE and sum(a.terms for a in self.modulus) < 100:
            y = sp.Dummy()
            centred = sp.Poly([1, *(a.expression() for a in self.modulus[::-1])], y)
            centre = self.centre.expression()
            # Roots of unity are recognised only where they stand, before the shift.
            for shift in (zero, centre) if centre.is_Rational else (zero,):
                roots = _radicals(centred.shift(-shift) if shift else centred)
                if sum(1 + (imaginary != 0) for _, imaginary in roots) == self.degree:
                    return [(real - shift, imaginary) for real, imaginary in roots]
        raise NoClosedForm("chains.spectrum", degree=self.degree)

    def times_y(self, a: list[Ratio]) -> list[Ratio]:
        shifted = [self.field.zero, *a[:-1]]
        return [b - a[-1] * m for b, m in zip(shifted, self.modulus, strict=True)]

    def product(self, a: list[Ratio], b: list[Ratio]) -> list[Ratio]:
        total = [self.field.zero] * self.degree
        for factor in reversed(a):
            total = [u + factor * v for u, v in zip(self.times_y(total), b, strict=True)]
        return total

    def taylor(self, polynomial: list[Ratio], k: int) -> list[Ratio]:
        """The k-th Taylor coefficient of a polynomial at the root."""
        if self.degree == 1:
            return [
                self._at_centre(
                    [a.numerator * math.comb(j, k) for j, a in enumerate(polynomial)][k:]
                )
            ]
        total = [self.field.zero] * self.degree
        for j in reversed(range(k, len(polynomial))):
            total = [u + self.centre * v for u, v in zip(self.times_y(total), total, strict=True)]
            total[0] += polynomial[j] * self.field(math.comb(j, k))
        return total

    def _at_centre(self, coefficients: list[Polynomial]) -> Ratio:
        """Horner's scheme with one division at the end, as a gcd at each step is costly."""
        field, above, below = self.field, self.field.zero.numerator, self.field.unit
        for a in reversed(coefficients):
            below = field.times(below, self.centre.denominator)
            above = field.times(above, self.centre.numerator) + field.times(a, below)
        return field.ratio(above, below)

    def inverse_series(self, series: list[list[Ratio]]) -> list[list[Ratio]]:
        columns = [series[0]]
        while len(columns) < self.degree:
            columns.append(self.times_y(columns[-1]))
        equations = {i: {j: a[i] for j, a in enumerate(columns)} for i in range(self.degree)}
        equations[0][-1] = -self.field.one
        spent = self.field.work
        solution = Elimination(self.field, equations).solution(-1)
        inverse = [[solution[j] for j in range(self.degree)]]
        self.field.spend(spent)
        while len(inverse) < len(series):
            known = self._convolved(series[1:], inverse)
            inverse.append([-a for a in self.product(inverse[0], known)])
        return inverse

    def principal_part(self, numerator: list[Ratio], inverse: list[list[Ratio]]) -> list:
        """The coefficients of 1/(x - root), 1/(x - root)², and so on."""
        series = [self.taylor(numerator, k) for k in range(len(inverse))]
        return [self._convolved(series, inverse[:k]) for k in range(len(inverse), 0, -1)]

    def _convolved(self, a: list[list[Ratio]], b: list[list[Ratio]]) -> list[Ratio]:
        products = map(self.product, a, reversed(b))
        return [self.field.sum(column) for column in zip(*products, strict=True)]


def _radicals(polynomial: sp.Poly) -> list[Complex]:
    """The real roots and those above the axis, where they have a form that can be read."""
    if polynomial.degree() == 3 and polynomial.domain.is_Numerical:
        return _cubic_roots(*polynomial.all_coeffs()[2:])
    if polynomial.free_symbols_in_domain and any(polynomial.all_coeffs()[1::2]):
        return []
    roots = [
        root.as_real_imag() if root.is_number or root.has(sp.I) else (root, sp.S.Zero)
        for root in sp.roots(polynomial, cubics=False, quartics=False, quintics=False)
    ]
    if any(part.has(sp.re, sp.im, sp.atan2) for root in roots for part in root):
        return []
    return [(real, imaginary) for real, imaginary in roots if imaginary.is_nonnegative]


def _cubic_roots(p: sp.Expr, q: sp.Expr) -> list[Complex]:
    """The roots of y³ + py + q: by Viète's cosines if all are real, else by Cardano's formula."""
    excess = q**2 / 4 + p**3 / 27
    if excess < 0:
        angle = sp.acos(3 * q / (2 * p) * sp.sqrt(-3 / p)) / 3
        cosines = (sp.cos(angle), -sp.cos(angle - sp.pi / 3), -sp.cos(angle + sp.pi / 3))
        return [(2 * sp.sqrt(-p / 3) * cosine, sp.S.Zero) for cosine in cosines]
    u, v = (sp.sign(w) * sp.cbrt(abs(w)) for w in (-q / 2 + k * sp.sqrt(excess) for k in (1, -1)))
    return [(u + v, sp.S.Zero), (-(u + v) / 2, sp.sqrt(3) * (u - v) / 2)]


def _value(element: list[Ratio], y: Complex) -> Complex:
    real, imaginary, power = sp.S.Zero, sp.S.Zero, (sp.S.One, sp.S.Zero)
    for a in element:
        coefficient = a.expression()
        real, imaginary = real + coefficient * power[0], imaginary + coefficient * power[1]
        power = power[0] * y[0] - power[1] * y[1], power[0] * y[1] + power[1] * y[0]
    return real, imaginary
