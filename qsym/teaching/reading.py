"""From whatever a student gives to exact SymPy values, and from those to the page."""

import re
import unicodedata
from collections.abc import Mapping
from itertools import accumulate
from typing import Any

import mpmath as mp
import sympy as sp
from sympy.logic.boolalg import Boolean

from qsym.algebra.exact import exact
from qsym.algebra.precise import Undefined, value_at
from qsym.derivation.printing import DIGITS
from qsym.errors import InvalidModel
from qsym.notation.expressions import parse
from qsym.notation.quantities import Quantity, read_quantity
from qsym.teaching.question import Question
from qsym.teaching.trees import to_tree
from qsym.teaching.verdict import Typeset

MOST_ENTRIES = 2_500

_EQUALS = re.compile(r"(?<![<>!=])=(?!=)|[≈≃]|\\approx")
_LONGEST_FRACTION = 10**6


def is_blank(answer: Any) -> bool:
    if isinstance(answer, str):
        return not answer.strip().strip(".…?")
    return answer is None or answer is Ellipsis


def last_member(answer: Any) -> Any:
    """Students write their answer as an equation, and its last member is what they mean.

    >>> last_member("P(N = 0) = 1/3 ≈ 0,33")
    '0,33'
    """
    return members_of(answer)[-1] if isinstance(answer, str) else answer


def members_of(equation: str) -> list[str]:
    text = equation.strip().strip("$")
    signs = outside_brackets(_EQUALS, text)
    starts, ends = [0, *(x.end() for x in signs)], [*(x.start() for x in signs), len(text)]
    return [text[start:end].strip() for start, end in zip(starts, ends, strict=True)]


def outside_brackets(pattern: re.Pattern[str], text: str) -> list[re.Match[str]]:
    depths = list(accumulate((x in "([{") - (x in ")]}") for x in text))
    return [found for found in pattern.finditer(text) if depths[found.start()] == 0]


def folded(words: str) -> str:
    """The words without case, accents, extra spaces or a full stop."""
    letters = unicodedata.normalize("NFKD", words.casefold().replace("’", "'"))
    return " ".join("".join(x for x in letters if not unicodedata.combining(x)).split()).rstrip(".")


def is_condition(value: Any) -> bool:
    return isinstance(value, Boolean) and not value.is_Symbol


def read_expression(given: Any) -> Any:
    """A formula, a condition or nested tuples of formulas."""
    if isinstance(given, str):
        given = parse(given)
    if isinstance(given, bool):
        return sp.true if given else sp.false
    if isinstance(given, Mapping) and set(given) == set(range(len(given))):
        given = [given[state] for state in range(len(given))]
    if hasattr(given, "tolist"):
        given = given.tolist()
    if isinstance(given, list | tuple | sp.Tuple):
        if len(given) > MOST_ENTRIES:
            raise InvalidModel("teaching.too_many_entries", limit=MOST_ENTRIES)
        return sp.Tuple(*map(read_expression, given))
    value = exact(given)
    to_tree(value)
    return value


def read_amount(given: Any, question: Question, power: int) -> Quantity:
    """A number or a formula. Without a unit of its own, it is in the question's."""
    if isinstance(given, list | tuple):
        pair = len(given) == 2 and all(isinstance(x, int) for x in given)
        raise InvalidModel("teaching.decimal_comma" if pair else "teaching.one_value")
    if isinstance(given, str) and question.kind == "formula" and not power:
        given = parse(given)
    amount = read_quantity(given, expect=power or None)
    to_tree(amount.value)
    if amount.power and not (power and question.unit):
        raise InvalidModel("teaching.no_unit")
    return (
        amount if amount.unit or not question.unit else Quantity(amount.value, power, question.unit)
    )


def number(value: Any, point: Mapping[str, Any] | None = None) -> Any:
    """The value to 50 digits, or None if it is not a real number."""
    try:
        with mp.workdps(50):
            found = value_at(value, point or {}, budget=200_000)
    except Undefined:
        return None
    return found if isinstance(found, mp.mpf) and not mp.isnan(found) else None


def is_close(given: Any, expected: Any, tolerance: Any) -> bool:
    """The tolerance is relative, so nothing but 0 is close to 0."""
    if given is None or expected is None or mp.isinf(given) or mp.isinf(expected):
        return given is not None and given == expected
    with mp.workdps(50):
        return bool(abs(given - expected) <= (number(tolerance) + 1e-15) * abs(expected))


def typeset_value(value: Any, lang: str) -> Typeset:
    """A formula as it is; a number in decimals too, and only so if it was typed so."""
    rounded = None if value.free_symbols or value.is_Integer else number(value)
    if rounded is None or mp.isinf(rounded):
        return Typeset.of(value, lang)
    decimals = Typeset.of(sp.Float(rounded, 30), lang)
    if not value.is_Rational or (value.q < _LONGEST_FRACTION and 10**30 % value.q):
        return Typeset.of(value, lang) + Typeset(r" \approx ", " ≈ ") + decimals
    whole = mp.almosteq(mp.mpf(mp.nstr(rounded, DIGITS)), rounded, rel_eps=1e-14, abs_eps=0)
    return decimals if whole else Typeset(r"\approx ", "≈ ") + decimals


def typeset_amount(amount: Quantity, lang: str) -> Typeset:
    shown = typeset_value(amount.value, lang)
    if not (amount.unit and amount.power):
        return shown
    if amount.value.is_Add:
        shown = Typeset(r"\left(", "(") + shown + Typeset(r"\right)", ")")
    shown += Typeset(r"\;", " ") + Typeset.words(amount.unit.label(lang))
    return shown if amount.power == 1 else shown + Typeset("^{-1}", "⁻¹")
