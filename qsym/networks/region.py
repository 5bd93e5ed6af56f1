"""The values of the symbols that some conditions allow, and what holds throughout them.

A polynomial is certainly not negative if it is a sum of products of the symbols and of the
polynomials assumed positive (Handelman's certificate). Finding the weights is a linear
programme. What cannot be proved in this way is never taken for true.
"""

import itertools
import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import sympy as sp

from qsym.algebra.conditions import plain_condition
from qsym.algebra.exact import exact
from qsym.algebra.symbols import name_of
from qsym.derivation import worded
from qsym.derivation.witness import sample_points
from qsym.errors import InvalidModel
from qsym.notation.expressions import parse

_MOST_PRODUCTS = 500
_MOST_TERMS = 16


def read_assumptions(
    assuming: Any, symbols: Iterable[Any], meanings: Mapping[str, Any] | None = None
) -> list[Any]:
    """Inequalities in our own symbols, from a condition, a text, or a list of those.

    ``meanings`` gives those of other names that may be used, such as ρ.
    """
    if assuming is None:
        return []
    if isinstance(assuming, list | tuple | set | sp.And | sp.Tuple):
        parts = assuming.args if isinstance(assuming, sp.Basic) else assuming
        return [x for part in parts for x in read_assumptions(part, symbols, meanings)]
    if isinstance(assuming, str):
        return read_assumptions(parse(assuming), symbols, meanings)
    if assuming is True or assuming is sp.true:
        return []
    if assuming is False or assuming is sp.false:
        raise InvalidModel("networks.contradictory")
    if not isinstance(assuming, sp.Lt | sp.Le | sp.Gt | sp.Ge):
        raise InvalidModel("networks.bad_assumption", given=str(assuming)[:60])
    ours = {**(meanings or {}), **{name_of(x): x for x in symbols}}
    if strangers := [x for x in assuming.free_symbols if name_of(x) not in ours]:
        known = worded(sorted(symbols, key=name_of) or "∅")
        raise InvalidModel("derivation.unknown_value", name=worded(strangers), known=known)
    found = exact(assuming).xreplace({x: ours[name_of(x)] for x in assuming.free_symbols})
    return [found] if isinstance(found, sp.Rel) else read_assumptions(found, symbols)


class Region:
    """``inside`` is a point of the region, if one is known: it shows which signs to try."""

    def __init__(
        self, symbols: Iterable[Any], conditions: Iterable[Any], inside: Any = None
    ) -> None:
        self.inside = inside
        self.symbols = sorted(symbols, key=name_of)
        self.conditions = [x for x in dict.fromkeys(conditions) if x is not sp.true]

    def points(self, count: int) -> list[dict[Any, Any]]:
        if sp.false in self.conditions:
            return []
        return sample_points(self.symbols, self.conditions, count)

    def narrowed(self, *conditions: Any, inside: Any = None) -> "Region":
        return Region(self.symbols, [*self.conditions, *conditions], inside)

    def narrowed_if_possible(self, condition: Any) -> "Region":
        """With the condition, unless no point can be found that meets it too."""
        if self.inside is not None and condition.xreplace(self.inside) is sp.true:
            return self.narrowed(condition, inside=self.inside)
        points = self.narrowed(condition).points(1)
        return self.narrowed(condition, inside=points[0]) if points else self

    def proves(self, condition: Any) -> bool:
        """Whether the inequality holds throughout. A denominator is taken not to vanish."""
        if condition in self.conditions:
            return True
        condition = plain_condition(condition)
        if not isinstance(condition, sp.Rel):
            return bool(condition)
        strict = isinstance(condition, sp.Lt | sp.Gt)
        top, bottom = sp.fraction(sp.factor(condition.gts - condition.lts))
        sign = self._sign(top, strict) * self._sign(bottom, False)
        return sign > 0 or condition in self.conditions

    def _sign(self, product: Any, strict: bool) -> int:
        """1 or −1 if that is proved, and otherwise 0."""
        sign = 1
        for factor in sp.Mul.make_args(product):
            base, power = factor.as_base_exp() if factor.is_Pow else (factor, sp.S.One)
            if base.is_positive or power.is_even and not strict:
                continue
            signs = (
                (1, -1) if self.inside is None else (-1 if base.xreplace(self.inside) < 0 else 1,)
            )
            found = next((s for s in signs if self._certified(s * base, strict)), 0)
            sign *= found**power if power.is_Integer else max(found, 0)
        return int(sign)

    @cached_property
    def _known(self) -> list[tuple[Any, bool]]:
        """Polynomials that are not negative, each with whether it is positive."""
        known = [(x, True) for x in self.symbols]
        fractions = []
        for condition in self.conditions:
            top, bottom = sp.fraction(sp.together(condition.gts - condition.lts))
            strict = isinstance(condition, sp.Lt | sp.Gt)
            if bottom.is_positive:
                known.append((top, strict))
            else:
                fractions.append((top, bottom, strict))
        if fractions:
            plain = Region(
                self.symbols, [x > 0 if strict else x >= 0 for x, strict in known], self.inside
            )
            for top, bottom, strict in fractions:
                if sign := plain._sign(sp.factor(bottom), False):
                    known += [(sign * top, strict), (sign * bottom, True)]
        polynomials = ((x.as_poly(*self.symbols, domain=sp.QQ), strict) for x, strict in known)
        return [(x, strict) for x, strict in polynomials if x is not None and not x.is_ground]

    def _certified(self, expression: Any, strict: bool) -> bool:
        if expression.is_positive or expression.is_negative or expression.is_number:
            return bool(expression.is_positive)
        target = expression.as_poly(*self.symbols, domain=sp.QQ)
        if target is None or target.length() > _MOST_TERMS:
            return False
        near = expression.free_symbols
        wider = near.union(*(x.free_symbols for x, _ in self._known if x.free_symbols & near))
        scopes = dict.fromkeys(map(frozenset, (near, wider, self.symbols)))
        if any(_combines(target, self._products(x, target), strict) for x in scopes):
            return True
        # λ < μ follows from λ/μ + a/b < 1 once it is multiplied by b.
        for known, _ in self._known:
            if known.total_degree() == target.total_degree() + 1 and near < known.free_symbols:
                longer = [target * x for x in sorted(known.free_symbols - near, key=name_of)]
                products = self._products(frozenset(known.free_symbols), longer[0])
                if any(_combines(x, products, strict) for x in longer):
                    return True
        return False

    def _products(self, scope: frozenset[Any], target: Any) -> list[tuple[Any, bool]]:
        factors = [(x, strict) for x, strict in self._known if x.free_symbols <= scope]
        products = [(target.one, True)]
        for count in range(1, target.total_degree() + 1):
            if len(products) + math.comb(len(factors) + count - 1, count) > _MOST_PRODUCTS:
                break
            for chosen in itertools.combinations_with_replacement(factors, count):
                polynomials, stricts = zip(*chosen, strict=True)
                if sum(x.total_degree() for x in polynomials) <= target.total_degree() + 1:
                    products.append((math.prod(polynomials), all(stricts)))
        return products


def _combines(target: Any, products: list[tuple[Any, bool]], strict: bool) -> bool:
    """Floats choose the products, and exact arithmetic confirms the certificate."""
    from scipy.optimize import linprog

    tables = [x.as_dict(native=True) for x in (*(x for x, _ in products), target)]
    monomials = sorted(set().union(*tables))
    rows = [[table.get(m, sp.QQ.zero) for table in tables] for m in monomials]
    matrix, right = [[float(x) for x in row[:-1]] for row in rows], [float(x[-1]) for x in rows]
    cost = [-float(positive) for _, positive in products]
    found = linprog(cost, A_eq=matrix, b_eq=right, method="highs-ds")
    if not found.success:
        return False
    used = [k for k, weight in enumerate(found.x) if weight > 1e-11]
    system = sp.Matrix([[sp.QQ.to_sympy(row[k]) for k in (*used, -1)] for row in rows])
    reduced, pivots = system.rref()
    if len(used) in pivots:
        return False
    weights = {used[k]: reduced[i, -1] for i, k in enumerate(pivots)}
    positive = any(weight > 0 and products[k][1] for k, weight in weights.items())
    return all(weight >= 0 for weight in weights.values()) and (positive or not strict)
