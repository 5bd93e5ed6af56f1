"""Sparse linear systems over rational functions.

Each equation is kept with polynomial coefficients and divided by their gcd whenever it changes,
which holds it at the least size it can have. The next pivot is the one that creates the fewest
coefficients (Markowitz's rule). A homogeneous system, such as any whose coefficients are all
rates, is solved with one variable fewer. A block of plain numbers that has filled in goes to
FLINT's dense solver.
"""

import heapq
from collections import defaultdict
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any

from qsym.algebra.ratios import Field, Polynomial, Ratio

_DENSE_FROM = 24
_CHEAP_LAST_PIVOTS = 8

Equation = dict[Hashable, Polynomial]


@dataclass(frozen=True)
class Vector:
    """Rational functions over one denominator. An entry is worked out only when it is read.

    The numerator of an entry ``(polynomial, k)`` is that polynomial times ``factors[k:]``.
    If ``degree`` is given, the last variable was set to 1 and the entries have that degree.
    """

    field: Field
    entries: Mapping[Hashable, tuple[Polynomial, int]]
    factors: list[Polynomial]
    denominator: Polynomial
    degree: int | None

    def __getitem__(self, key: Hashable) -> Ratio:
        if key not in self.entries:
            return self.field.zero
        self.field.start_task()
        polynomial, k = self.entries[key]
        return self._over_denominator(self.field.times(polynomial, self._tails[k]))

    def relative(self, key: Hashable, other: Hashable) -> Ratio:
        """One entry over another, neither being zero: far cheaper than reading both."""
        field, (above, i), (below, j) = self.field, self.entries[key], self.entries[other]
        above = reduce(field.times, self.factors[i:j], above)
        below = reduce(field.times, self.factors[j:i], below)
        return _restored(field.ratio(above, below), None if self.degree is None else 0)

    def normalised(self) -> "Vector":
        """The multiple of this vector whose entries add up to 1."""
        total = self._numerator_of_sum(dict.fromkeys(self.entries, 1))
        return replace(self, denominator=total, degree=None if self.degree is None else 0)

    def dot(self, weights: Mapping[Hashable, Ratio]) -> Ratio:
        """The sum of the entries, each times its weight."""
        field = self.field
        field.start_task()
        scale = field.common_denominator(weights.values())
        by_monomial: dict[tuple[int, ...], dict[Hashable, int]] = defaultdict(dict)
        for key, weight in weights.items():
            for powers, number in (weight.numerator * (scale / weight.denominator)).terms():
                by_monomial[powers][key] = number
        return field.sum(
            field.ratio(field.ring.from_dict({powers: 1}), scale)
            * self._over_denominator(self._numerator_of_sum(numbers))
            for powers, numbers in by_monomial.items()
        )

    @cached_property
    def _tails(self) -> list[Polynomial]:
        tails = [self.field.unit]
        for factor in reversed(self.factors):
            tails.append(self.field.times(tails[-1], factor))
        return tails[::-1]

    def _numerator_of_sum(self, numbers: Mapping[Hashable, int]) -> Polynomial:
        """Horner's scheme, which multiplies only by the small factors."""
        sums = [self.field.zero.numerator] * (len(self.factors) + 1)
        for key in numbers.keys() & self.entries.keys():
            polynomial, k = self.entries[key]
            sums[k] = sums[k] + polynomial * numbers[key]
        total = sums[0]
        for done, factor in enumerate(self.factors, 1):
            with self.field.one_of(len(self.factors) - done):
                total = self.field.times(total, factor) + sums[done]
        return total

    def _over_denominator(self, numerator: Polynomial) -> Ratio:
        return _restored(self.field.ratio(numerator, self.denominator), self.degree)


class Elimination:
    """Linear equations, each of the form "this combination is zero".

    ``equations[x]`` maps names to coefficients, and is solved for ``x`` if it can be. Names that
    head no equation are parameters: that is how right-hand sides are given. ``free`` lists the
    unknowns that no equation determines. With ``redundant=1``, one equation is known to follow
    from the others, and the last is not looked at.

    >>> import sympy as sp
    >>> a = sp.Symbol("a")
    >>> F = Field([a])
    >>> system = {"x": {"x": F(a), "y": F(1), "one": F(-1)}, "y": {"x": F(1), "y": F(-1)}}
    >>> Elimination(F, system).solution("one")["x"].expression()
    1/(a + 1)
    """

    def __init__(
        self,
        field: Field,
        equations: Mapping[Any, Mapping[Any, Ratio]],
        redundant: int = 0,
    ) -> None:
        field.start_task()
        self.field = field
        self._pivots: list[tuple[Hashable, Equation]] = []
        self._rows = {name: self._cleared(row) for name, row in equations.items()}
        self._degrees = _degrees(self._rows) if field.variables else None
        if self._degrees is not None:
            for row in self._rows.values():
                row.update({x: field.dehomogenised(a) for x, a in row.items()})
        self._users: dict[Hashable, set[Hashable]] = {name: set() for name in equations}
        for name, row in self._rows.items():
            for unknown in row.keys() & self._users.keys():
                self._users[unknown].add(name)
        self._eliminate(redundant)
        self.free = list(self._users)

    def pivots(self) -> list[tuple[Any, dict[Any, Ratio]]]:
        """The unknowns in the order they left, each as a combination of the names that stayed."""
        return [
            (x, {y: self._coefficient(row, x, y) for y in row if y != x}) for x, row in self._pivots
        ]

    def solution(self, parameter: Hashable) -> Vector:
        """The solution in which one parameter or free unknown is 1 and the others are 0."""
        field = self.field
        # The denominator grows by factors. A numerator is brought up to date when it is needed.
        factors: list[Polynomial] = []
        known, denominator = {parameter: (field.unit, 0)}, field.unit
        for unknown, row in reversed(self._pivots):
            total = field.zero.numerator
            for name in [name for name in row if name in known]:
                value, k = known[name]
                if k < len(factors):
                    value = field.times(value, reduce(field.times, factors[k:]))
                known[name] = value, len(factors)
                total = total - field.times(row[name], value)
            if total:
                ratio = field.ratio(total, row[unknown])
                if not ratio.denominator.is_one():
                    factors.append(ratio.denominator)
                    denominator = field.times(denominator, ratio.denominator)
                known[unknown] = ratio.numerator, len(factors)
        if parameter not in self.free:
            del known[parameter]
        return Vector(field, known, factors, denominator, self._degree(parameter))

    def _degree(self, name: Hashable) -> int | None:
        return None if self._degrees is None else self._degrees.get(name, 0)

    def _coefficient(self, row: Equation, unknown: Hashable, name: Hashable) -> Ratio:
        return _restored(self.field.ratio(-row[name], row[unknown]), self._degree(name))

    def _cleared(self, row: Mapping[Hashable, Ratio]) -> Equation:
        scale = self.field.common_denominator(row.values())
        self.field.allow_products([scale] * len(row), scale)
        cleared = {x: a.numerator * (scale / a.denominator) for x, a in row.items() if a}
        return self._primitive(cleared)

    def _eliminate(self, redundant: int) -> None:
        rows, field = self._rows, self.field
        # Ties go to the last equation, so that a chain is worked back towards its first state.
        rank = {name: -place for place, name in enumerate(rows)}
        queue = [(self._cost(name), rank[name], name) for name in rows]
        heapq.heapify(queue)
        while len(rows) > redundant:
            cost, _, name = heapq.heappop(queue)
            if name not in rows or cost != self._cost(name):
                continue
            if self._is_dense(cost[0]) and self._finish_densely(redundant):
                return
            with field.one_of(len(rows) - _CHEAP_LAST_PIVOTS):
                changed = self._pivot_on(name)
            for other in changed:
                if other in rows:
                    heapq.heappush(queue, (self._cost(other), rank[other], other))

    def _cost(self, name: Hashable) -> tuple[int, int]:
        row = self._rows[name]
        fill = (len(row) - 1) * (len(self._users.get(name, ())) - 1)
        return fill, len(row.get(name, ()))

    def _pivot_on(self, name: Hashable) -> set[Hashable]:
        """Use up one equation, and name those whose cost may have changed."""
        rows, users = self._rows, self._users
        pivot_row = rows.pop(name)
        unknowns = [x for x in pivot_row if x in users]
        for x in unknowns:
            users[x].discard(name)
        if not unknowns:
            return set()
        unknown = name if name in unknowns else min(unknowns, key=lambda x: len(users[x]))
        self._pivots.append((unknown, pivot_row))
        changed = users.pop(unknown)
        for other in changed:
            rows[other] = self._without(unknown, rows[other], pivot_row)
            for x in unknowns:
                if x in rows[other]:
                    users[x].add(other)
                elif x != unknown:
                    users[x].discard(other)
        return changed.union(unknowns)

    def _without(self, unknown: Hashable, row: Equation, pivot_row: Equation) -> Equation:
        multiple = self.field.ratio(row[unknown], pivot_row[unknown])
        self.field.allow_products(row.values(), multiple.denominator)
        self.field.allow_products(pivot_row.values(), multiple.numerator)
        combined = {x: a * multiple.denominator for x, a in row.items() if x != unknown}
        for x, a in pivot_row.items():
            if x != unknown:
                product = a * multiple.numerator
                combined[x] = combined[x] - product if x in combined else -product
        return self._primitive({x: a for x, a in combined.items() if a})

    def _primitive(self, row: Equation) -> Equation:
        """The equation divided by the gcd of its coefficients."""
        if len(row) < 2:
            return dict.fromkeys(row, self.field.unit)
        common = self.field.gcd(*heapq.nsmallest(2, row.values(), key=len))
        quotients: Equation = {}
        # The gcd of two coefficients nearly always divides the rest, and dividing is far cheaper.
        for x, a in row.items():
            if common.is_one():
                return row
            quotient = self.field.quotient(a, common)
            if quotient is None:
                smaller = self.field.gcd(common, a)
                excess, common, quotient = common / smaller, smaller, a / smaller
                quotients = {y: b * excess for y, b in quotients.items()}
            quotients[x] = quotient
        return quotients

    def _is_dense(self, least_fill: int) -> bool:
        size = len(self._rows)
        return not self.field.variables and size >= _DENSE_FROM and 16 * least_fill >= size**2

    def _finish_densely(self, redundant: int) -> bool:
        from flint import fmpz_mat

        size = len(self._rows) - redundant
        rows, unknowns = list(self._rows.values())[:size], dict.fromkeys(list(self._users)[:size])
        others = dict.fromkeys(x for row in rows for x in row if x not in unknowns)
        left, right = (
            fmpz_mat([[row[x].coefficient(0) if x in row else 0 for x in names] for row in rows])
            for names in (unknowns, others)
        )
        words = 1 + max(int(a.bit_length()) for a in left.entries()) // 64
        self.field.spend(size**3 * words**1.6 * (1 + len(others)) / 4)
        try:
            solved, denominator = left.solve(right).numer_denom()
        except ZeroDivisionError:
            return False
        constant = self.field.ring.constant
        for unknown, numbers in zip(unknowns, solved.tolist(), strict=True):
            row = {x: constant(a) for x, a in zip(others, numbers, strict=True) if a}
            self._pivots.append((unknown, row | {unknown: constant(denominator)}))
            del self._users[unknown]
        return True


def _degrees(rows: Mapping[Hashable, Equation]) -> dict[Hashable, int] | None:
    """For each name, the degree of the unknowns when it is 1; None unless all is homogeneous."""
    degrees = dict.fromkeys(rows, 0)
    for row in rows.values():
        found = {x: {int(sum(powers)) for powers in a.monoms()} for x, a in row.items()}
        base = next((min(found[x]) for x in row if x in rows), 0)
        for x in row:
            if found[x] != {base + degrees.setdefault(x, min(found[x]) - base)}:
                return None
    return degrees


def _restored(ratio: Ratio, degree: int | None) -> Ratio:
    """Put back the variable that was set to 1."""
    if degree is None or not ratio:
        return ratio
    field = ratio.field
    below = max(ratio.denominator.total_degree(), ratio.numerator.total_degree() - degree)
    return Ratio(
        field,
        field.homogenised(ratio.numerator, below + degree),
        field.homogenised(ratio.denominator, below),
    )
