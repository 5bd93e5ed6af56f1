"""Power series with exact coefficients, for limits of the form 0/0 and for reading off a law."""

from collections.abc import Iterator
from functools import reduce
from typing import Any

import sympy as sp

from qsym.algebra.ratios import Field, Ratio
from qsym.derivation import worded
from qsym.errors import NoClosedForm

Terms = list[Ratio]

# A quotient of two series that vanish at the origin has fewer known terms than they have.
SPARE_TERMS = 3
_MOST_DERIVATIVES = 12
_FACTORED_TERMS = 40


def taylor(expression: Any, x: Any, count: int) -> list[Any]:
    """The first coefficients at x = 0.

    >>> x = sp.Symbol("x")
    >>> taylor(x / (1 - sp.exp(-x)), x, 3)
    [1, 1/2, 1/12]
    """
    return [written(term) for term in Expansion([expression], x, count).of(expression)]


class Expansion:
    """The series of several expressions, with their coefficients in one field."""

    def __init__(self, expressions: list[Any], x: Any, count: int) -> None:
        self._x, self._count, self._length = x, count, count + SPARE_TERMS
        self._given: dict[Any, list[Any]] = {}
        self._known: dict[Any, Terms] = {}
        self._seen: set[Any] = set()
        self.field = Field([y for e in expressions for y in self._constants(e)])

    def of(self, expression: Any) -> Terms:
        terms = self._series(expression)
        if len(terms) < self._count:
            raise NoClosedForm("laws.no_expansion", transform=worded(expression))
        return terms[: self._count]

    def _constants(self, e: Any) -> Iterator[Any]:
        if e in self._seen or e == self._x:
            return
        self._seen.add(e)
        if not e.has(self._x):
            yield e
            return
        if not (e.is_Add or e.is_Mul or e.is_Pow and e.exp.is_Integer):
            self._given[e] = self._first_terms(e)
            yield from self._given[e]
        if e not in self._given or self._has_recurrence(e):
            for part in e.args:
                yield from self._constants(part)

    def _has_recurrence(self, e: Any) -> bool:
        return isinstance(e, sp.exp) or bool(e.is_Pow and not e.exp.has(self._x))

    def _first_terms(self, e: Any) -> list[Any]:
        """The value at the origin, and the derivatives too where no recurrence gives them."""
        wanted = 1 if self._has_recurrence(e) else self._length
        terms, derivative = [], e
        for k in range(min(wanted, _MOST_DERIVATIVES)):
            derivative = derivative.diff(self._x) / k if k else derivative
            terms.append(derivative.xreplace({self._x: sp.S.Zero}))
        if any(term.has(sp.nan, sp.zoo, sp.oo) for term in terms):
            raise NoClosedForm("laws.no_expansion", transform=worded(e))
        return terms

    def _series(self, e: Any) -> Terms:
        if e not in self._known:
            self._known[e] = self._worked_out(e)
        return self._known[e]

    def _worked_out(self, e: Any) -> Terms:
        field = self.field
        if e == self._x or not e.has(self._x):
            first = [field.zero, field.one] if e == self._x else [field(e)]
            return first + [field.zero] * (self._length - len(first))
        if e.is_Add:
            return [field.sum(column) for column in zip(*map(self._series, e.args), strict=False)]
        if e in self._given:
            return self._of_function(e)
        above: list[Terms] = [self._series(sp.S.One)]
        below: list[Terms] = []
        for factor in sp.Mul.make_args(e):
            base, power = factor.args if factor.is_Pow and factor.exp.is_Integer else (factor, 1)
            (above if power > 0 else below).append(self._power(self._series(base), abs(int(power))))
        product = reduce(self._times, above)
        return self._over(product, reduce(self._times, below), e) if below else product

    def _of_function(self, e: Any) -> Terms:
        """exp(g) and g^α each satisfy a linear differential equation, hence a recurrence."""
        field, terms = self.field, [self.field(x) for x in self._given[e]]
        if not self._has_recurrence(e):
            return terms
        inner = self._series(e.args[0])
        if e.is_Pow and not inner[0]:
            raise NoClosedForm("laws.no_expansion", transform=worded(e))
        for k in range(1, len(inner)):
            total = field.sum(
                (field(e.exp) * field(j) - field(k - j) if e.is_Pow else field(j))
                * inner[j]
                * terms[k - j]
                for j in range(1, k + 1)
                if inner[j]
            )
            terms.append(total / field(k) / (inner[0] if e.is_Pow else field.one))
        return terms

    def _power(self, terms: Terms, power: int) -> Terms:
        if power == 1:
            return terms
        square = self._power(self._times(terms, terms), power // 2)
        return self._times(square, terms) if power % 2 else square

    def _times(self, one: Terms, other: Terms) -> Terms:
        return [
            self.field.sum(one[j] * other[k - j] for j in range(k + 1) if one[j] and other[k - j])
            for k in range(min(len(one), len(other)))
        ]

    def _over(self, above: Terms, below: Terms, e: Any) -> Terms:
        shift = next((k for k, term in enumerate(below) if term), len(below))
        if any(above[:shift]):
            raise NoClosedForm("laws.no_expansion", transform=worded(e))
        above, below = above[shift:], below[shift:]
        found: Terms = []
        for k in range(min(len(above), len(below))):
            known = self.field.sum(found[j] * below[k - j] for j in range(k) if below[k - j])
            found.append((above[k] - known) / below[0])
        return found


def written(ratio: Ratio) -> Any:
    """As a SymPy expression. A long one is not worth the time that factoring it takes."""
    if ratio.terms <= _FACTORED_TERMS:
        return ratio.expression()
    return ratio.field.expanded(ratio.numerator) / ratio.field.expanded(ratio.denominator)


def polynomial(coefficients: list[Any], x: Any) -> Any:
    """In Horner's form, whose series takes one product for each coefficient."""
    return reduce(lambda total, term: term + x * total, reversed(coefficients))
