"""An answer that is right given the student's own earlier answers."""

import inspect
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import sympy as sp

from qsym.errors import InvalidModel, QsymError
from qsym.teaching.kinds import KINDS, rows_of
from qsym.teaching.question import Question, Route
from qsym.teaching.reading import number, read_expression

_KINDS = ("number", "formula", "array")


def read_routes(
    follows: Any, question: Question, earlier: Mapping[str, Question]
) -> tuple[Route, ...]:
    """Each function is called once, on symbols, so that a key holds a formula and no code."""
    several = follows if isinstance(follows, list | tuple) else [follows]
    return tuple(_route(function, question, earlier) for function in several)


def _route(function: Any, question: Question, earlier: Mapping[str, Question]) -> Route:
    usable = [x for x in earlier if x != question.name and earlier[x].kind in _KINDS]
    names = tuple(inspect.signature(function).parameters) if inspect.isfunction(function) else ()
    if not names or not set(names) <= set(usable) or question.kind not in _KINDS:
        raise InvalidModel("feedback.bad_follows", names=", ".join(usable) or "∅")
    try:
        formula = function(*(_unknowns(k, earlier[x].expected) for k, x in enumerate(names)))
    except TypeError as why:
        raise InvalidModel("feedback.follows_not_symbolic", why=str(why)) from None
    route = Route(names, read_expression(formula))
    value = _along(route, [earlier[name].expected for name in names])
    if not KINDS[question.kind](value, question, "en").right:
        raise InvalidModel("feedback.follows_disagrees", name=question.name)
    return route


def _unknowns(place: int, value: Any) -> Any:
    """A symbol for a value, a list of them for a vector, and a list of rows for a matrix."""
    if not isinstance(value, sp.Tuple):
        return sp.Symbol(f"earlier_{place}", positive=True)
    rows = [
        [sp.Symbol(f"earlier_{place}_{i}_{j}", positive=True) for j in range(len(row))]
        for i, row in enumerate(rows_of(value))
    ]
    return rows[0] if len(rows) == 1 else rows


def _along(route: Route, values: list[Any]) -> Any:
    unknowns = sp.flatten([_unknowns(k, value) for k, value in enumerate(values)])
    return route.formula.xreplace(dict(zip(unknowns, sp.flatten(values), strict=True)))


def followed(answer: Any, question: Question, values: Mapping[str, Any]) -> Route | None:
    """The route by which ``answer`` follows from ``values``, the earlier answers as read."""
    for route in question.routes:
        given = [values.get(name) for name in route.names]
        # Zeros would carry through most formulas, with no work done.
        if any(x is None or not any(entry != 0 for entry in sp.flatten([x])) for x in given):
            continue
        try:
            value = _along(route, given)
            terms = replace(question, expected=value)
            if (
                _has_the_sign(value, question.expected)
                and KINDS[question.kind](answer, terms, "en").right
            ):
                return route
        except QsymError:
            continue
    return None


def _has_the_sign(value: Any, expected: Any) -> bool:
    """A negative wait should have warned the student, and earns nothing."""
    pair = [value, expected]
    if not all(isinstance(x, sp.Expr) and x.is_number for x in pair):
        return not value.has(sp.zoo, sp.nan)
    size, wanted = map(number, pair)
    return size is not None and size * wanted > 0
