"""Conditions on the parameters, written without fractions: ``λ < cμ``."""

import itertools
from functools import lru_cache
from typing import Any

import sympy as sp

from qsym.algebra.tidy import size


@lru_cache(maxsize=1024)
def plain_condition(condition: Any) -> Any:
    """The same condition, with positive factors removed and no minus sign.

    >>> from qsym.symbols import c, lam, mu
    >>> plain_condition(lam / (c * mu) < 1)
    lambda < c*mu
    """
    if isinstance(condition, sp.And | sp.Or):
        return condition.func(*map(plain_condition, condition.args))
    if not condition.is_Relational or size(condition) > 200 or condition.has(sp.oo):
        return condition
    if isinstance(condition, sp.Gt | sp.Ge):
        condition = condition.reversed
    sign_matters = not isinstance(condition, sp.Eq | sp.Ne)
    top, bottom = sp.fraction(sp.factor(condition.lhs - condition.rhs))
    if sign_matters and not bottom.is_positive:
        return condition
    gap = sp.expand_mul(sp.Mul(*(x for x in sp.Mul.make_args(top) if not x.is_positive)))
    minus, plus = sp.sift(
        sp.Add.make_args(gap), lambda x: x.could_extract_minus_sign(), binary=True
    )
    left, right = sp.Add(*plus), -sp.Add(*minus)
    if not sign_matters and _leads(right, left):
        left, right = right, left
    if len(gap.free_symbols) == 1 and left.is_Number != right.is_Number:
        scale = (right if left.is_Number else left).as_coeff_Mul()[0]
        left, right = left / scale, right / scale
    written = condition.func(left, right)
    return written.reversed if written.is_Relational and left.is_Number else written


def _leads(one: Any, other: Any) -> bool:
    """The arrival rate is written first, and a number last."""

    def rank(side: Any) -> tuple[Any, ...]:
        arrivals = any(x.name == "lambda" for x in side.free_symbols)
        return side.is_Number, not arrivals, size(side), sp.default_sort_key(side)

    return rank(one) < rank(other)


def reduced_condition(condition: Any) -> Any:
    """Comparisons of the same two sides merged: λ ≤ μ and λ ≠ μ is λ < μ.

    Each pair of sides has three outcomes. All combinations are tabulated, and the rows where the
    condition holds are merged into as few as will do.
    """
    if not isinstance(condition, sp.And | sp.Or | sp.Not):
        return plain_condition(condition)
    condition = condition.xreplace({x: plain_condition(x) for x in condition.atoms(sp.Rel)})
    tests = {x: _sides(x) for x in condition.atoms(sp.Rel)}
    pairs = sorted(set(tests.values()), key=sp.default_sort_key)
    if len(pairs) > 4:
        return condition
    rows = set()
    for signs in itertools.product((-1, 0, 1), repeat=len(pairs)):
        outcome = dict(zip(pairs, signs, strict=True))
        decided = {
            x: x.func(outcome[pair] * (1 if x.args == pair else -1), 0) for x, pair in tests.items()
        }
        if condition.xreplace(decided):
            rows.add(tuple(frozenset([sign]) for sign in signs))
    for column in reversed(range(len(pairs))):
        groups: dict[Any, frozenset[int]] = {}
        for row in rows:
            rest = row[:column], row[column + 1 :]
            groups[rest] = groups.get(rest, frozenset()) | row[column]
        rows = {(*before, signs, *after) for (before, after), signs in groups.items()}
    return sp.Or(*(sp.And(*map(_comparison, pairs, row)) for row in rows))


def _sides(test: Any) -> tuple[Any, Any]:
    return (test.rhs, test.lhs) if _leads(test.rhs, test.lhs) else (test.lhs, test.rhs)


def _comparison(sides: tuple[Any, Any], signs: frozenset[int]) -> Any:
    kinds = {(-1,): sp.Lt, (0,): sp.Eq, (1,): sp.Gt, (-1, 0): sp.Le, (0, 1): sp.Ge, (-1, 1): sp.Ne}
    return kinds[tuple(sorted(signs))](*sides) if len(signs) < 3 else sp.true


def implies(known: Any, other: Any) -> bool:
    """Whether one comparison plainly gives the other, as λ < μ gives λ ≠ μ, or c < K, c ≤ K."""
    if not (known.is_Relational and other.is_Relational) or isinstance(known, sp.Eq | sp.Ne):
        return bool(known == other)
    strict = isinstance(known, sp.Lt | sp.Gt)
    if isinstance(other, sp.Eq | sp.Ne):
        return strict and isinstance(other, sp.Ne) and set(known.args) == set(other.args)
    slack = (other.gts - other.lts) - (known.gts - known.lts)
    return bool(
        slack.is_nonnegative if strict or isinstance(other, sp.Le | sp.Ge) else slack.is_positive
    )
