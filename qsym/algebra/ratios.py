"""Rational functions on python-flint's integer polynomials, turned into SymPy on demand.

Whatever is not a sum, a product or a whole power, such as ``exp(-x)`` or ``sqrt(2)``, is
treated as one more variable. Work is counted, so that a computation that swells is stopped.
"""

import math
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from functools import cache, cmp_to_key
from typing import Any

import sympy as sp
from sympy.core.exprtools import decompose_power

from qsym.errors import LimitExceeded

Polynomial = Any  # flint.fmpz_mpoly

MOST_TERMS = 3_000_000
MOST_WORK = 10**9  # the unit is about one product of two short terms
HIGHEST_POWER = 10_000
_WORK_OF_A_CALL = 400
_FACTORED_TERMS = 400

_sympy_order = cmp_to_key(sp.Basic.compare)


class Field:
    """The rational functions in which the given expressions can be written.

    >>> x, y = sp.symbols("x y")
    >>> field = Field([x, y])
    >>> (field(x**2 - y**2) / field(x + y) + field(y)).expression()
    x
    """

    def __init__(self, expressions: Iterable[sp.Expr]) -> None:
        from flint import fmpz_mpoly_ctx
        from flint.utils.flint_exceptions import DomainError

        self._inexact = DomainError
        found: set[sp.Expr] = set()
        for expression in set(expressions):
            found.update(_variables(expression))
        self.variables = tuple(sorted(found, key=sp.default_sort_key))
        self.ring = fmpz_mpoly_ctx.get(("x", len(self.variables)), "lex")
        self.unit = self.ring.constant(1)
        self._known = {
            variable: Ratio(self, x, self.unit)
            for variable, x in zip(self.variables, self.ring.gens(), strict=True)
        }
        self.zero, self.one = self(sp.S.Zero), self(sp.S.One)
        self.start_task()

    def start_task(self) -> None:
        """Renew the allowance of work."""
        self.work = 0

    def holds(self, expressions: Iterable[sp.Expr]) -> bool:
        return all(x in self.variables for e in set(expressions) for x in _variables(e))

    def __call__(self, expression: sp.Expr | int) -> "Ratio":
        if expression not in self._known:
            self._known[expression] = self._read(sp.S(expression))
        return self._known[expression]

    def _read(self, e: sp.Expr) -> "Ratio":
        if e.is_Rational:
            return Ratio(self, self.ring.constant(e.p), self.ring.constant(e.q))
        if e.is_Add:
            return self.sum(map(self, e.args))
        if e.is_Mul:
            product = self.one
            for factor in e.args:
                product *= self(factor)
            return product
        if e == _split_power(e)[0]:
            raise ValueError(f"{e} is not in this field")
        base, power = _split_power(e)
        return self(base) ** power

    def sum(self, terms: Iterable["Ratio"]) -> "Ratio":
        return sum(terms, self.zero)

    def times(self, a: Polynomial, b: Polynomial) -> Polynomial:
        self.allow_products([a], b)
        return a * b

    def allow_products(self, polynomials: Collection[Polynomial], b: Polynomial) -> None:
        """Count the work of multiplying each by ``b``, and refuse it beforehand if too much."""
        a = max(polynomials, key=len, default=None)
        if not (a and b):
            return
        if len(a) * len(b) > MOST_TERMS:
            box = math.prod(int(i + j + 1) for i, j in zip(a.degrees(), b.degrees(), strict=True))
            if box > MOST_TERMS:
                raise LimitExceeded("chains.swells", terms=MOST_TERMS)
        short, long = sorted([_words(a), _words(b)])
        each = len(a) * len(b) * long * short**0.3
        self.spend(len(polynomials) * (each + _WORK_OF_A_CALL))

    def quotient(self, a: Polynomial, b: Polynomial) -> Polynomial | None:
        """``a / b`` if it is a polynomial."""
        try:
            return a / b
        except self._inexact:
            return None

    def gcd(self, a: Polynomial, b: Polynomial) -> Polynomial:
        if a and b:
            terms = min(len(a), len(b))
            spread = len(self.variables) ** 2 if terms > 1 else 0
            self.spend(
                terms * max(_words(a), _words(b)) ** 1.3 * (8 + 8 * spread) + _WORK_OF_A_CALL
            )
        return a.gcd(b)

    def spend(self, work: float, foreseen: float = 0) -> None:
        self.work += int(work)
        if self.work + foreseen > MOST_WORK:
            self.start_task()
            raise LimitExceeded("chains.too_long")

    @contextmanager
    def one_of(self, remaining: int) -> Iterator[None]:
        """For steps that grow dearer: give up as soon as those that remain cannot be afforded."""
        before = self.work
        yield
        self.spend(0, foreseen=(self.work - before) * remaining)

    def ratio(self, numerator: Polynomial, denominator: Polynomial) -> "Ratio":
        """The quotient of two polynomials, in lowest terms."""
        if not denominator:
            raise ZeroDivisionError
        common = self.gcd(numerator, denominator)
        if denominator.leading_coefficient() < 0:
            common = -common
        return Ratio(self, numerator / common, denominator / common)

    def common_denominator(self, ratios: Iterable["Ratio"]) -> Polynomial:
        multiple = self.unit
        for ratio in ratios:
            if not ratio.denominator.is_one():
                multiple = self.times(multiple, ratio.denominator / ratio.denominator.gcd(multiple))
        return multiple

    def dehomogenised(self, polynomial: Polynomial) -> Polynomial:
        """The polynomial with its last variable set to 1."""
        return polynomial.subs({len(self.variables) - 1: 1})

    def homogenised(self, polynomial: Polynomial, degree: int) -> Polynomial:
        """The inverse of ``dehomogenised``, for a polynomial whose terms all had that degree."""
        terms = polynomial.terms()
        return self.ring.from_dict({(*ks[:-1], degree - sum(ks)): a for ks, a in terms})

    def expanded(self, polynomial: Polynomial) -> sp.Expr:
        """A polynomial as a SymPy sum."""
        monomials = [
            (int(coefficient), [_power(x, int(k)) for x, k in zip(self.variables, ks) if k])  # noqa: B905
            for ks, coefficient in polynomial.terms()
        ]
        if len(monomials) < 8 or not all(x.is_Symbol for x in self.variables):
            return sp.Add(*(sp.Mul(number, *powers) for number, powers in monomials))
        return _sum_of_monomials(monomials)


class Ratio:
    """An element of a ``Field``, in lowest terms."""

    __slots__ = ("denominator", "field", "numerator")

    def __init__(self, field: Field, numerator: Polynomial, denominator: Polynomial) -> None:
        self.field, self.numerator, self.denominator = field, numerator, denominator

    def __bool__(self) -> bool:
        return bool(self.numerator)

    def __neg__(self) -> "Ratio":
        return Ratio(self.field, -self.numerator, self.denominator)

    def __add__(self, other: "Ratio") -> "Ratio":
        if not (self and other):
            return self or other
        if self.denominator == other.denominator:
            return self.field.ratio(self.numerator + other.numerator, self.denominator)
        times, common = self.field.times, self.denominator.gcd(other.denominator)
        mine, theirs = self.denominator / common, other.denominator / common
        return self.field.ratio(
            times(self.numerator, theirs) + times(other.numerator, mine),
            times(self.denominator, theirs),
        )

    def __sub__(self, other: "Ratio") -> "Ratio":
        return self + -other

    def __mul__(self, other: "Ratio") -> "Ratio":
        field = self.field
        a = field.ratio(self.numerator, other.denominator)
        b = field.ratio(other.numerator, self.denominator)
        return Ratio(
            field, field.times(a.numerator, b.numerator), field.times(a.denominator, b.denominator)
        )

    def __truediv__(self, other: "Ratio") -> "Ratio":
        return self * self.field.ratio(other.denominator, other.numerator)

    def __pow__(self, power: int) -> "Ratio":
        if abs(power) > HIGHEST_POWER:
            raise LimitExceeded("chains.too_long")
        if power < 0:
            return self.field.one / self**-power
        if power < 2:
            return self if power else self.field.one
        half = self ** (power // 2)
        return half * half * self ** (power % 2)

    @property
    def terms(self) -> int:
        """How many terms it has when expanded."""
        return len(self.numerator) + len(self.denominator)

    @property
    def digits(self) -> int:
        """About how many digits its coefficients have."""
        return 20 * max(_words(self.numerator), _words(self.denominator)) if self else 0

    def vanishes(self) -> bool:
        """Whether it is zero, once identities such as ``sqrt(2)**2 == 2`` are counted."""
        if not self or all(x.is_Symbol for x in self.field.variables):
            return not self
        return bool(sp.expand(self.field.expanded(self.numerator)) == 0)

    def expression(self) -> sp.Expr:
        """The SymPy form, factored where that is no longer than expanding."""
        if not self:
            return sp.S.Zero
        top, above = _factors(self.numerator)
        bottom, below = _factors(self.denominator)
        number = sp.Rational(top, bottom)
        factors = above + [(factor, -k) for factor, k in below]
        if number < 0:
            for place, (factor, k) in enumerate(factors):
                if k % 2 and min(factor.coeffs()) < 0:
                    number, factors[place] = -number, (-factor, k)
                    break
        return sp.Mul(number, *(self.field.expanded(factor) ** k for factor, k in factors))


def _split_power(e: sp.Expr) -> tuple[sp.Expr, int]:
    base, power = decompose_power(e)
    # exp(-0.123 x) is better left alone than written as a high power of exp(x/1000).
    if power not in (1, -1) and abs(power) > 64 and not (e.is_Pow and e.exp.is_Integer):
        return e, 1
    return base, int(power)


def _variables(e: sp.Expr) -> Iterable[sp.Expr]:
    if e.is_Add or e.is_Mul:
        for argument in e.args:
            yield from _variables(argument)
    elif not e.is_Rational:
        base, _ = _split_power(e)
        yield from [e] if base == e else _variables(base)


def _words(polynomial: Polynomial) -> int:
    return 1 + int(polynomial.coefficient(len(polynomial) // 2).bit_length()) // 64


def factor_list(polynomial: Polynomial) -> tuple[int, list[tuple[Polynomial, int]]]:
    try:
        return polynomial.factor()
    except OverflowError:
        # python-flint 0.9 sorts whole factors with C longs, and rational ones without.
        from flint import fmpq_mpoly_ctx

        ring = polynomial.context()
        rationals = fmpq_mpoly_ctx.get(ring.names(), "lex")
        content, pieces = rationals.from_dict(polynomial.to_dict()).factor()
        whole = [(ring.from_dict({x: int(a) for x, a in p.terms()}), k) for p, k in pieces]
        return int(content), whole


def _factors(polynomial: Polynomial) -> tuple[int, list[tuple[Polynomial, int]]]:
    """A whole number and powers of polynomials, each written as ``1 - p``, not ``p - 1``."""
    monomial = polynomial.term_content()
    number, factors = monomial.factor()
    rest = polynomial / monomial
    sign, pieces = factor_list(rest) if len(rest) <= _FACTORED_TERMS else (1, [(rest, 1)])
    if sum(len(piece) for piece, _ in pieces) > len(rest):
        sign, pieces = 1, [(rest, 1)]
    number *= sign
    for piece, k in pieces:
        # Among terms of equal degree the last is positive: mu - lambda.
        _, lowest = min(reversed(list(piece.terms())), key=lambda term: sum(term[0]))
        factors.append((piece if lowest > 0 else -piece, k))
        number *= 1 if lowest > 0 else (-1) ** int(k)
    return int(number), [(factor, int(k)) for factor, k in factors]


@cache
def _power(variable: sp.Expr, k: int) -> sp.Expr:
    return variable**k


def _sum_of_monomials(monomials: list[tuple[int, list[sp.Expr]]]) -> sp.Expr:
    """What ``Add`` of ``Mul``s gives, without their questions about each term's assumptions."""
    powers = sorted({x for _, factors in monomials for x in factors}, key=_sympy_order)
    rank = {x: place for place, x in enumerate(powers)}
    terms = []
    for number, factors in monomials:
        factors = sorted(factors, key=rank.__getitem__)
        key = [(1, rank[x]) for x in factors]
        if number != 1:
            factors, key = [sp.Integer(number), *factors], [(0, number), *key]
        terms.append(((len(key), key), sp.Mul(*factors, evaluate=False)))
    nearly = [term for _, term in sorted(terms, key=lambda pair: pair[0])]
    return sp.Add(*sorted(nearly, key=_sympy_order), evaluate=False)
