"""Functions of time that change formula at a few instants, such as the tail of a uniform law."""

from collections.abc import Callable, Iterable, Sequence
from functools import cmp_to_key
from typing import Any, NamedTuple

import sympy as sp

from qsym.algebra.integrals import integral
from qsym.derivation import worded
from qsym.errors import NoClosedForm


class Span(NamedTuple):
    """The formula holds from ``low`` included to ``high`` excluded."""

    low: Any
    high: Any
    formula: Any


def is_before(a: Any, b: Any, facts: Iterable[Any] = ()) -> bool:
    """Whether a < b, given inequalities between the parameters."""
    if sp.oo in (a, b):
        return a is not sp.oo
    gap = sp.expand(b - a)
    known = [x.gts - x.lts for x in facts if isinstance(x, sp.Lt | sp.Le | sp.Gt | sp.Ge)]
    if gap.is_positive or gap.is_nonpositive:
        return bool(gap.is_positive)
    for sign in (1, -1):
        for fact in known:
            left = (sp.expand(sign * gap - scale * fact) for scale in (1, sp.S.Half))
            if any(x.is_nonnegative for x in left):
                return sign == 1
    raise NoClosedForm("laws.unknown_order", first=worded(a), second=worded(b))


def in_order(instants: Iterable[Any], facts: Sequence[Any] = ()) -> list[Any]:
    distinct = sorted({sp.expand(x) for x in instants}, key=sp.default_sort_key)
    return sorted(distinct, key=cmp_to_key(lambda a, b: -1 if is_before(a, b, facts) else 1))


def spans(function: Any, t: Any, facts: Sequence[Any] = ()) -> list[Span]:
    """The pieces of a function on t ≥ 0, whose conditions compare t with instants.

    >>> t = sp.Symbol("t")
    >>> [tuple(x) for x in spans(t * sp.Piecewise((1, t < 2), (0, True)), t)]
    [(0, 2, t), (2, oo, 0)]
    """
    if any(x.has(t) for x in function.atoms(sp.floor, sp.Sum)):
        raise NoClosedForm("laws.count_and_duration")
    tests = {x: _threshold(x, t) for x in function.atoms(sp.Rel) if x.has(t)}
    later = [instant for instant, _ in tests.values() if is_before(sp.S.Zero, instant, facts)]
    edges = [sp.S.Zero, *in_order(later, facts), sp.oo]
    found: list[Span] = []
    for place, (low, high) in enumerate(zip(edges, edges[1:], strict=False)):
        ahead = edges[place + 1 :]
        settled = {x: sp.S((at in ahead) == before) for x, (at, before) in tests.items()}
        formula = function.xreplace(settled)
        if found and found[-1].formula == formula:
            low = found.pop().low
        found.append(Span(low, high, formula))
    return found


def _threshold(test: Any, t: Any) -> tuple[Any, bool]:
    """The instant at which a comparison changes, and whether it holds before."""
    gap = sp.expand(test.gts - test.lts)
    slope = gap.diff(t)
    if slope.has(t) or not (slope.is_positive or slope.is_negative):
        raise NoClosedForm("laws.no_formula", what=worded(test))
    return sp.expand(-gap.xreplace({t: 0}) / slope), bool(slope.is_negative)


def joined(pieces: Iterable[Span], t: Any, form: Callable[[Any], Any] = sp.S) -> Any:
    return sp.Piecewise(
        *((form(x.formula), True if x.high is sp.oo else t < x.high) for x in pieces)
    )


def integrated(pieces: Iterable[Span], t: Any) -> tuple[Any, Any]:
    """The integral as it is written, and its value."""
    live = [x for x in pieces if x.formula != 0]
    written = sp.Add(*(sp.Integral(x.formula, (t, x.low, x.high)) for x in live))
    return written, sp.Add(*(_closed(x, t) for x in live))


def _closed(piece: Span, t: Any) -> Any:
    value = integral(piece.formula, t, piece.low, piece.high).value
    powers = {x.exp.as_independent(t)[1] for x in piece.formula.atoms(sp.exp) if x.has(t)}
    if not value.has(sp.Integral) or len(powers) != 1:
        return value
    # With a single exponential, of a power of t, that power is the variable to integrate in.
    (base, order), v = powers.pop().as_base_exp(), sp.Dummy(positive=True)
    if base != t or not order.is_positive:
        return value
    changed = piece.formula.xreplace({t: v ** (1 / order)}) * v ** (1 / order - 1) / order
    found = integral(sp.powsimp(changed), v, piece.low**order, piece.high**order).value
    return value if found.has(sp.Integral) else found


def tail_integral(pieces: Sequence[Span], u: Any, t: Any) -> list[Span]:
    """The integral from t to infinity of a function of u."""
    tails = []
    for place, piece in enumerate(pieces):
        rest = [Span(t, piece.high, piece.formula), *pieces[place + 1 :]]
        tails.append(Span(piece.low, piece.high, integrated(rest, u)[1]))
    return tails


def expected(function: Any, tail: Any, t: Any, facts: Sequence[Any] = ()) -> tuple[Any, Any]:
    """E[function(X)] from the tail of X, whose jumps are atoms: as written, and its value."""
    weighted, atoms, before = [], sp.S.Zero, sp.S.One
    for low, high, both in spans(sp.Tuple(function, tail), t, facts):
        value, beyond = both
        weighted.append(Span(low, high, sp.powsimp(-beyond.diff(t) * value)))
        if (jump := sp.expand(before - beyond.xreplace({t: low}))) != 0:
            atoms += jump * value.xreplace({t: low})
        before = beyond.xreplace({t: high}) if high is not sp.oo else sp.S.Zero
    written, total = integrated(weighted, t)
    return written + atoms, total + atoms
