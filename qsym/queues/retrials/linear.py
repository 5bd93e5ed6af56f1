"""Expressions that are linear in some named quantities, with rational coefficients."""

from collections.abc import Iterable, Sequence
from typing import Any

import sympy as sp

from qsym.algebra.ratios import Field
from qsym.algebra.tidy import tidy


def reduced(e: Any) -> Any:
    """A rational function in lowest terms, factored."""
    e = sp.S(e)
    return e if e.has(sp.oo) else Field([e])(e).expression()


def coefficients(e: Any, names: Sequence[Any]) -> list[Any]:
    """The coefficient of each name, and then what is left."""
    dummies = [sp.Dummy() for _ in names]
    plain = sp.S(e).xreplace(dict(zip(names, dummies, strict=True)))
    return [*(plain.diff(x) for x in dummies), plain.xreplace(dict.fromkeys(dummies, sp.S.Zero))]


def gathered(e: Any, names: Sequence[Any]) -> Any:
    """One term for each name."""
    pairs = zip(coefficients(e, names), [*names, 1], strict=True)
    return sp.Add(*(tidy(reduced(factor)) * name for factor, name in pairs))


def solved(zeros: Iterable[Any], names: Sequence[Any]) -> dict[Any, Any]:
    """As many of the names as the equations determine, each in terms of later names only."""
    table = [coefficients(zero, names) for zero in zeros]
    field = Field(x for row in table for x in row)
    rows = [[field(x) for x in row] for row in table]
    pivots: dict[Any, int] = {}
    for column, name in enumerate(names):
        ready = [k for k, row in enumerate(rows) if row[column] and k not in pivots.values()]
        if not ready:
            continue
        pivots[name] = chosen = min(ready, key=lambda k: sum(x.terms for x in rows[k]))
        pivot = [x / rows[chosen][column] for x in rows[chosen]]
        rows = [[x - row[column] * y for x, y in zip(row, pivot, strict=True)] for row in rows]
        rows[chosen] = pivot
    return {
        name: sp.Add(
            *((-x).expression() * y for x, y in zip(rows[k], [*names, 1], strict=True) if y != name)
        )
        for name, k in pivots.items()
    }


def falling_coefficients(polynomial: Any, j: Any) -> list[Any]:
    """The cₖ for which the polynomial is Σ cₖ·j(j − 1)…(j − k + 1)."""
    difference = sp.expand(polynomial)
    found: list[Any] = []
    while difference != 0:
        found.append(difference.xreplace({j: sp.S.Zero}) / sp.factorial(len(found)))
        difference = sp.expand(difference.xreplace({j: j + 1}) - difference)
    return found
