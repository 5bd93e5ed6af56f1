"""The usual mistakes that show in a wrong answer itself, whatever its subject."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import mpmath as mp
import sympy as sp

from qsym.algebra.symbols import name_of, s
from qsym.teaching.kinds import KINDS, Finding, rows_of, same, same_law
from qsym.teaching.named_laws import read_named_law
from qsym.teaching.question import Mistake, Question
from qsym.teaching.reading import is_close, last_member, number, read_amount

_UNIT_RATIOS = (60, 3600, 24, 1440, 1000, 86400)
_TIME_POWERS = dict.fromkeys(("lambda", "mu", "theta", "alpha", "nu", "s"), -1) | {
    "t": 1,
    "tau": 1,
    "sigma": 1,
}
_DIMENSIONS = {-1: "dimension_rate", 0: "dimension_number", 1: "dimension_duration"}
_MOST_STATES = 1_500
_ROUNDING = sp.Rational(1, 50)


def diagnose(answer: Any, finding: Finding, question: Question) -> Mistake | None:
    """The lecturer's mistakes come first, then the model's, then those of any subject."""
    for mistake in question.mistakes:
        if KINDS[question.kind](answer, replace(question, expected=mistake.value), "en").right:
            return mistake
    if question.kind == "array":
        found = _in_array(finding.value, question)
    elif question.kind == "law":
        found = _in_law(answer, question)
    elif question.kind == "number" and not finding.value.free_symbols:
        found = _in_number(answer, finding.value, question)
    elif question.kind == "formula" and finding.point is not None:
        found = _in_formula(finding.value, finding.point, question)
    else:
        return None
    return next((Mistake(None, name, usual=True) for name in found), None)


def _in_number(answer: Any, value: Any, question: Question) -> Iterator[str]:
    expected, unit = question.expected, question.unit
    size = number(expected)
    if not size or mp.isinf(size) or not question.tolerance:
        return
    # As typed, and the expected value in the unit that was typed.
    typed = read_amount(last_member(answer), question, question.power)
    wanted = replace(typed, value=expected, unit=unit).to(typed.unit)
    probability = 0 < size < 1 and not question.power
    if probability and same(value, 1 - expected, question):
        yield "complement"
    if same(typed.value, 1 / wanted, question):
        yield "rate_for_mean" if question.power else "inverse"
    if _is_rounded(typed.value, wanted):
        yield "digits"
    if question.power and any(same(value, expected * x, question) for x in _unit_ratios()):
        yield "unit"
    if probability and same(value, 100 * expected, question):
        yield "percent"


def _unit_ratios() -> list[Any]:
    return [sp.Integer(ratio) ** power for ratio in _UNIT_RATIOS for power in (1, -1)]


def _is_rounded(value: Any, expected: Any) -> bool:
    """Whether the value is the expected one, rounded or cut at its own last decimal.

    >>> [_is_rounded(sp.Rational(x), sp.Rational(2, 3)) for x in ("0.7", "0.66", "0.64", "3/7")]
    [True, True, False, False]
    """
    size = number(expected)
    if not value.is_Rational or size is None:
        return False
    if value == 0:
        return abs(size) < 0.005
    places = next((k for k in range(60) if 10**k % value.q == 0), None)
    if places is None:
        return False
    gap, step = abs(number(value) - size), mp.mpf(10) ** -places
    cut = gap < step and abs(number(value)) < abs(size) and gap <= abs(size) / 20
    return cut or (gap <= step / 2 and gap <= abs(size) / 3)


def _in_array(value: Any, question: Question) -> Iterator[str]:
    given, expected = rows_of(value), rows_of(question.expected)
    if list(map(len, given)) != list(map(len, expected)):
        return
    loose = replace(question, tolerance=_ROUNDING)
    exact = replace(question, tolerance=sp.S.Zero)
    pairs = list(zip(sp.flatten(given), sp.flatten(expected), strict=True))
    if all(same(x, y, question) or (y.is_number and _is_rounded(x, y)) for x, y in pairs):
        yield "digits"
    laws = all(same(sp.Add(*row), sp.S.One, exact) for row in expected)
    if laws and not all(same(sp.Add(*row), sp.S.One, loose) for row in given):
        yield "not_normalised" if len(expected) == 1 else "rows_not_normalised"


def _in_law(answer: Any, question: Question) -> Iterator[str]:
    if not isinstance(answer, str):
        return
    family, parameters = read_named_law(answer)
    amounts = [
        read_amount(last_member(text), question, power)
        for text, power in zip(parameters, family.powers, strict=True)
    ]
    inverted = [
        replace(x, value=1 / x.value) if power and x.value != 0 else x
        for x, power in zip(amounts, family.powers, strict=True)
    ]
    if same_law(family.laplace(*(x.to(question.unit) for x in inverted)), question):
        yield "rate_for_mean"
    transform = family.laplace(*(x.to(question.unit) for x in amounts))
    if question.unit and any(
        same_law(transform.xreplace({s: s * ratio}), question) for ratio in _unit_ratios()[:6]
    ):
        yield "unit"


def _in_formula(value: Any, point: Mapping[Any, Any], question: Question) -> Iterator[str]:
    expected = question.expected
    at = {name_of(x): number(coordinate) for x, coordinate in point.items()}
    if same(value, 1 - expected, question):
        yield "complement"
    wanted = _dimension(expected, at, question)
    if same(value, 1 / expected, question):
        yield "rate_for_mean" if wanted else "inverse"
    if wanted in _DIMENSIONS and _dimension(value, at, question) != wanted:
        yield _DIMENSIONS[wanted]
    if "n" in at and _is_not_normalised(value, at, question):
        yield "not_normalised"


def _at(formula: Any, point: Mapping[str, Any], question: Question) -> Any:
    known = dict(point)
    for _ in question.definitions:
        for name, definition in question.definitions.items():
            if name not in known and {name_of(x) for x in definition.free_symbols} <= known.keys():
                known[name] = number(definition, known)
    known = {name: x for name, x in known.items() if x is not None}
    complete = {name_of(x) for x in formula.free_symbols} <= known.keys()
    return number(formula, known) if complete else None


def _dimension(formula: Any, point: Mapping[str, Any], question: Question) -> int | None:
    """The power of time, from how the value changes with the unit; None if it has none."""
    powers = {name: _TIME_POWERS.get(name.partition("_")[0], 0) for name in point}
    fixed = any(x.is_number for x in question.definitions.values())
    if fixed or not any(name.startswith(("lambda", "mu")) for name in point):
        return None
    base, *scaled = (
        _at(formula, {name: x * mp.mpf(k) ** powers[name] for name, x in point.items()}, question)
        for k in (1, 2, 8)
    )
    for power in range(-3, 4) if base else ():
        wanted = (base * mp.mpf(k) ** power for k in (2, 8))
        if all(is_close(x, y, sp.Rational(1, 10**9)) for x, y in zip(scaled, wanted, strict=True)):
            return power
    return None


def _is_not_normalised(value: Any, point: Mapping[str, Any], question: Question) -> bool:
    """The states are those over which the expected formula adds up to 1, if it ever does."""
    expected = given = mp.mpf(0)
    for state in range(_MOST_STATES):
        here = {**point, "n": mp.mpf(state)}
        terms = [_at(x, here, question) for x in (question.expected, value)]
        if None in terms or terms[0] < 0 or (state > 20 and terms[0] < 1e-14 < expected):
            return False
        expected, given = expected + terms[0], given + terms[1]
        if expected > 1 - 1e-9:
            return bool(expected < 1 + 1e-9 and abs(given - 1) > 0.02)
    return False
