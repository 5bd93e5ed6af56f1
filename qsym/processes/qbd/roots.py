"""The roots that a transform method needs, told apart by the region in which they lie.

No root can leave its region while the model stays stable, so one stable point settles the matter
for all values of the symbols. A root is written with radicals if its factor is a quadratic, as a
``CRootOf`` if it is a real algebraic number, and otherwise as a decimal. A lone root of a factor
with symbols keeps its name, and its equation joins the conditions of the result.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import mpmath as mp
import sympy as sp

from qsym.algebra.precise import value_at
from qsym.algebra.ratios import Field, factor_list
from qsym.algebra.symbols import name_of, unused
from qsym.algebra.tidy import size
from qsym.derivation import equation, named
from qsym.derivation.equation import Equation
from qsym.derivation.witness import sample_points
from qsym.errors import InvalidModel, NoClosedForm

DIGITS = 50
HIGHEST_DEGREE = 40
_MOST_NAMED = 4
_LONG = 10**20


@dataclass(frozen=True)
class Region:
    """``holds`` tests a number, ``condition`` a real symbol, and ``letter`` names the roots."""

    letter: str
    holds: Callable[[Any], bool]
    condition: Callable[[Any], Any]

    def __call__(self, root: Any) -> bool:
        return bool(self.holds(root))

    def __invert__(self) -> "Region":
        return Region(self.letter, lambda x: not self(x), lambda x: ~self.condition(x))


@dataclass(frozen=True)
class Factor:
    """An irreducible factor, with its roots at the sample point."""

    polynomial: Any
    power: int
    roots: tuple[Any, ...]

    @property
    def is_numeric(self) -> bool:
        return not self.polynomial.free_symbols_in_domain

    def root(self, near: Any, sample: Mapping[str, Any]) -> Any:
        """The root that has this value at the sample point, or ``None`` if nothing writes it."""
        polynomial = self.polynomial
        if polynomial.degree() == 1:
            return sp.factor(-polynomial.TC() / polynomial.LC())
        if polynomial.degree() == 2:
            a, b, c = polynomial.all_coeffs()
            pair = [(-b + sign * _root(b**2 - 4 * a * c)) / (2 * a) for sign in (1, -1)]
            return min(map(sp.factor_terms, pair), key=lambda x: abs(value_at(x, sample) - near))
        if not self.is_numeric:
            return None
        if mp.im(near) or not polynomial.domain.is_ZZ:
            return as_decimal(near)
        place = sum(1 for x in self.roots if not mp.im(x) and x < near - abs(near) * 1e-14)
        return sp.CRootOf(polynomial.replace(polynomial.gen, sp.Symbol("x")), place)


def _root(square: Any) -> Any:
    """The square root, up to its sign, with the squares taken out."""
    number, factors = sp.factor_list(square) if square.free_symbols else (square, [])
    outside = sp.Mul(*(x ** (k // 2) for x, k in factors))
    inside = sp.Mul(*(x for x, k in factors if k % 2))
    return outside * sp.sqrt(abs(number)) * sp.sqrt(sp.sign(number) * inside)


def sides(polynomial: Any, x: Any) -> tuple[Any, Any]:
    """Those of the equation that it vanishes at ``x``, with no minus sign in front of a term."""
    terms = [sp.factor_terms(a) * x**k for (k,), a in polynomial.terms()]
    minus, plus = sp.sift(terms, lambda term: term.could_extract_minus_sign(), binary=True)
    return sp.Add(*plus), sp.Add(*(-term for term in minus))


def as_decimal(number: Any) -> Any:
    return sp.Float(mp.re(number), DIGITS) + sp.I * sp.Float(mp.im(number), DIGITS)


def in_decimals(expression: Any) -> Any:
    """The expression with a decimal for each ``CRootOf``."""
    return expression.xreplace({x: _decimal_of(x) for x in expression.atoms(sp.CRootOf)})


@lru_cache(maxsize=256)
def _decimal_of(root: Any) -> Any:
    return root.eval_approx(DIGITS)


def stable_point(symbols: Iterable[Any], conditions: Iterable[Any]) -> dict[str, Any]:
    points = sample_points(symbols, conditions, 1)
    if not points:
        raise InvalidModel("roots.no_stable_point")
    return {name_of(x): value for x, value in points[0].items()}


def factors_of(expression: Any, x: Any, sample: Mapping[str, Any]) -> list[Factor]:
    """The factors of the numerator that hold ``x``.

    >>> x = sp.Symbol("x")
    >>> [(f.polynomial.as_expr(), f.power) for f in factors_of(3 * (x - 2) ** 2, x, {})]
    [(x - 2, 2)]
    """
    ring = Field([expression, x])
    found = []
    for piece, power in factor_list(ring(expression).numerator)[1]:
        if (degree := piece.degrees()[ring.variables.index(x)]) > HIGHEST_DEGREE:
            raise NoClosedForm("roots.high_degree", most=HIGHEST_DEGREE)
        if degree:
            polynomial = sp.Poly(ring.expanded(piece), x)
            polynomial = -polynomial if polynomial.LC().could_extract_minus_sign() else polynomial
            found.append(Factor(polynomial, int(power), _roots_at(polynomial, sample)))
    return sorted(found, key=lambda f: (f.polynomial.degree(), size(f.polynomial.as_expr())))


def _roots_at(polynomial: Any, point: Mapping[str, Any]) -> tuple[Any, ...]:
    from flint import acb, acb_poly, ctx

    with mp.workdps(2 * DIGITS), ctx.workdps(3 * DIGITS):
        coefficients = [value_at(x, point) for x in polynomial.all_coeffs()]
        if len(coefficients) == 2:
            return (-coefficients[1] / coefficients[0],)
        try:
            balls = acb_poly([acb(x) for x in coefficients[::-1]]).roots(
                tol=10.0 ** -(DIGITS + 20), maxprec=4000
            )
        except ValueError:
            raise NoClosedForm("roots.not_separated") from None
        roots = [mp.mpc(x.real.mid(), x.imag.mid()) for x in balls]
        cleaned = [x.real if abs(x.imag) <= 1e-45 * abs(x) else x for x in roots]
        return tuple(sorted(cleaned, key=lambda x: (abs(x), mp.im(x))))


@dataclass(frozen=True)
class Root:
    """``value`` is ``None`` for a root that only its ``definition`` describes.

    ``formula`` is what is shown before the data are put in.
    """

    name: Any
    value: Any
    definition: tuple[Any, ...]
    formula: Any = None


@dataclass
class Roots:
    """Those that one derivation has named. ``rounded`` says that decimals stood in for some.

    They do when a polynomial of numbers above the degree ``highest_named`` has to be split.
    """

    sample: Mapping[str, Any]
    taken: Iterable[Any]
    highest_named: int = HIGHEST_DEGREE
    listed: list[Root] = field(default_factory=list)
    rounded: bool = False
    near: dict[Any, Any] = field(default_factory=dict)
    _origins: dict[Any, tuple[Factor, Region]] = field(default_factory=dict)

    def new_name(self, candidates: str) -> Any:
        names = [*self.taken, *(sp.Symbol(x.name.name) for x in self.listed)]
        return named(unused(candidates, names).name)

    def split(self, factor: Factor, region: Region) -> tuple[Any, Any]:
        """The polynomial of the roots in the region, and that of the others."""
        whole, x = factor.polynomial, factor.polynomial.gen
        inside, outside = sp.sift(factor.roots, region, binary=True)
        if not (inside and outside):
            return (whole.as_expr(), sp.S.One) if inside else (sp.S.One, whole.as_expr())
        inner = len(inside) <= len(outside)
        few = inside if inner else outside
        is_real_pair = len(few) == 2 and not self.listed and not any(map(mp.im, few))
        is_cheap = whole.degree() <= self.highest_named and len(self.listed) < 2
        if len(few) == 1 and (is_cheap or not factor.is_numeric):
            part = x - self._named(factor, few[0], region if inner else ~region)
        elif factor.is_numeric and is_real_pair and whole.degree() < self.highest_named:
            part = sp.Mul(*(x - self._named(factor, r, region) for r in few))
        elif factor.is_numeric:
            self.rounded = True
            decimals = sp.Poly(sp.expand(sp.Mul(*(x - as_decimal(r) for r in few))), x)
            part = sp.Poly([sp.Rational(sp.re(a)) for a in decimals.all_coeffs()], x).as_expr()
        else:
            raise NoClosedForm("roots.no_formula", degree=whole.degree())
        rest = sp.Poly(whole.as_expr(), x).quo(sp.Poly(part, x)).as_expr()
        return (part, rest) if inner else (rest, part)

    def each(self, factors: Iterable[Factor], region: Region) -> dict[Any, int]:
        """Each root in the region, with its multiplicity."""
        pairs = [(f, r) for f in factors for r in f.roots if region(r)]
        irrational = [r for f, r in pairs if f.polynomial.degree() > 1]
        if all(f.is_numeric for f, _ in pairs) and (
            len(irrational) > _MOST_NAMED or any(map(mp.im, irrational))
        ):
            self.rounded = True
            return {as_decimal(r): f.power for f, r in pairs}
        return {self._named(f, r, region): f.power for f, r in pairs}

    def _named(self, factor: Factor, near: Any, region: Region) -> Any:
        value = factor.root(near, self.sample)
        if factor.polynomial.degree() == 1:
            return value
        for name, (other, _) in self._origins.items():
            if other == factor and self.near[name_of(name)] == near:
                return name
        if value is None and sum(map(region, factor.roots)) > 1:
            raise NoClosedForm("roots.no_formula", degree=factor.polynomial.degree())
        name = self.new_name(" ".join(f"{region.letter}_{k}" for k in range(1, HIGHEST_DEGREE)))
        vanishes = sp.Eq(factor.polynomial.as_expr(name), 0, evaluate=False)
        definition = (vanishes,) if value is not None else (vanishes, region.condition(name))
        self.listed.append(Root(name, value, definition))
        self.near[name_of(name)], self._origins[name] = near, (factor, region)
        return name

    def lines(self, since: int = 0) -> list[Equation]:
        """What each root solves, and what it is."""
        found: dict[Factor, Equation] = {}
        for root in self.listed[since:]:
            factor = self._origins[root.name][0]
            found.setdefault(factor, equation(*sides(factor.polynomial, root.name)))
        values = [
            equation(x.name, *exact_or_rounded(x.value))
            for x in self.listed[since:]
            if x.value is not None
        ]
        return [*found.values(), *values]

    def shown(self, expression: Any) -> Any:
        """With decimals for the long fractions that stood in for a root."""
        if not self.rounded:
            return expression
        long = [x for x in expression.atoms(sp.Rational) if max(abs(x.p), x.q) > _LONG]
        return expression.xreplace({x: sp.Float(x, DIGITS) for x in long})

    def testimony(self, point: Mapping[Any, Any]) -> dict[Any, Any]:
        known = {name_of(x): value for x, value in point.items()}

        def value(root: Root) -> Any:
            if root.value is not None:
                return value_at(in_decimals(root.value), known)
            factor, region = self._origins[root.name]
            return next(filter(region, _roots_at(factor.polynomial, known)))

        return {x.name: value(x) for x in self.listed if x.name in self._origins}


def exact_or_rounded(value: Any) -> list[Any]:
    """The end of a chain of equalities."""
    if value.has(sp.CRootOf, sp.Float):
        return ["≈", in_decimals(value).evalf(DIGITS)]
    return (
        [value, "≈", value.evalf(DIGITS)] if value.is_number and not value.is_Rational else [value]
    )
