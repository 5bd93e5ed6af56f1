"""The kinds of answer. Each is read and compared by one function, which gives a ``Finding``."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from string import ascii_lowercase
from typing import Any

import mpmath as mp
import sympy as sp

from qsym.algebra.equivalence import compare
from qsym.algebra.symbols import name_of, s, symbol
from qsym.errors import InvalidModel
from qsym.laws.law import Law
from qsym.notation.kendall import read_kendall
from qsym.notation.quantities import Quantity, Unit
from qsym.teaching.named_laws import read_named_law
from qsym.teaching.question import Question
from qsym.teaching.reading import (
    folded,
    is_close,
    is_condition,
    last_member,
    number,
    read_amount,
    read_expression,
    typeset_amount,
    typeset_value,
)
from qsym.teaching.verdict import Typeset
from qsym.wording import LANGUAGES, Message, message, say


@dataclass(frozen=True)
class Finding:
    """``reading`` is the answer as understood, and ``remark`` what else is worth saying.

    ``value`` is the answer in the question's unit. A wrong one may fail at a ``point``, and may
    still earn a ``share``. In an exam nothing is expected, and an answer is only read.
    """

    right: bool
    reading: Typeset
    remark: Message | None = None
    value: Any = None
    point: Mapping[Any, Any] | None = None
    share: float = 0


def _amount(answer: Any, question: Question, lang: str) -> Finding:
    amount = read_amount(last_member(answer), question, question.power)
    value, reading = amount.to(question.unit), typeset_amount(amount, lang)
    if question.kind == "number" and value.free_symbols:
        return Finding(False, reading, message("teaching.number_wanted"), value)
    if amount.unit != question.unit:
        converted = typeset_amount(Quantity(value, question.power, question.unit), lang)
        reading += Typeset(r"\quad(", " (") + converted + Typeset(")", ")")
    return _compared(value, reading, question, lang)


def _condition(answer: Any, question: Question, lang: str) -> Finding:
    value = read_expression(answer)
    if not is_condition(value) or not value.free_symbols:
        raise InvalidModel("teaching.condition_wanted")
    return _compared(value, Typeset.of(value, lang), question, lang)


def _compared(value: Any, reading: Typeset, question: Question, lang: str) -> Finding:
    if question.expected is None:
        return Finding(False, reading)
    outcome = same(value, question.expected, question)
    finding = _finding(bool(outcome), value, reading, question, lang)
    return replace(finding, point=getattr(outcome, "counterexample", None))


def _array(answer: Any, question: Question, lang: str) -> Finding:
    value = read_array(answer, question)
    given = rows_of(value)
    reading = _typeset_rows(given, lang)
    if question.expected is None:
        return Finding(False, reading)
    expected = rows_of(question.expected)
    if list(map(len, given)) != list(map(len, expected)):
        key = "teaching.vector_wanted" if len(expected) == 1 else "teaching.matrix_wanted"
        remark = message(key, rows=len(expected), columns=len(expected[0]))
        return Finding(False, reading, remark, value)
    pairs = zip(sp.flatten(given), sp.flatten(expected), strict=True)
    # The zeros of a sparse matrix are no achievement.
    marks = [bool(same(x, wanted, question)) for x, wanted in pairs if x != 0 or wanted != 0]
    finding = _finding(all(marks), value, reading, question, lang)
    if all(marks) or not any(marks):
        return finding
    count = message("feedback.entries_right", right=sum(marks), count=len(marks))
    return replace(finding, remark=finding.remark or count, share=sum(marks) / len(marks))


def read_array(given: Any, question: Question) -> Any:
    if question.unit and isinstance(given, list | tuple):
        return sp.Tuple(
            *(
                read_array(x, question)
                if isinstance(x, list | tuple)
                else read_amount(x, question, question.power).to(question.unit)
                for x in given
            )
        )
    return read_expression(last_member(given))


def rows_of(array: Any) -> list[list[Any]]:
    """The rows of a matrix. A vector is one row, whichever way it was written."""
    if not isinstance(array, sp.Tuple) or not array:
        raise InvalidModel("teaching.array_wanted")
    rows = [list(row) if isinstance(row, sp.Tuple) else [row] for row in array]
    entries = [x for row in rows for x in row]
    if len(set(map(len, rows))) > 1 or not all(isinstance(x, sp.Expr) for x in entries):
        raise InvalidModel("teaching.array_wanted")
    return [entries] if len(rows[0]) == 1 else rows


def _typeset_rows(rows: list[list[Any]], lang: str) -> Typeset:
    cells = [[_typeset_entry(x, lang) for x in row] for row in rows]
    latex = r" \\ ".join(" & ".join(x.latex for x in row) for row in cells)
    between = " ; " if lang == "fr" else ", "
    text = between.join(f"({between.join(x.text for x in row)})" for row in cells)
    return Typeset(rf"\begin{{pmatrix}} {latex} \end{{pmatrix}}", text)


def _typeset_entry(value: Any, lang: str) -> Typeset:
    decimal = value.is_Rational and (10**30 % value.q == 0 or value.q > 10**6)
    return typeset_value(value, lang) if decimal else Typeset.of(value, lang)


def _law(answer: Any, question: Question, lang: str) -> Finding:
    transform, reading = read_law(answer, question, lang)
    if question.expected is None:
        return Finding(False, reading)
    right = same_law(transform, question)
    return _finding(right, transform.xreplace({s: sp.Dummy()}), reading, question, lang)


def same_law(transform: Any, question: Question) -> bool:
    if (transform.free_symbols | question.expected.free_symbols) <= {s}:
        return all(
            is_close(_exponent(transform, k), _exponent(question.expected, k), question.tolerance)
            for k in range(-6, 7)
        )
    return bool(same(transform, question.expected, question))


@dataclass(frozen=True)
class Transform:
    """A law that has come from another process, already in the question's unit."""

    laplace: Any


def transform_of(law: Law | Transform, unit: Unit | None) -> Any:
    if isinstance(law, Transform):
        return law.laplace
    return read_expression(law._in_unit(unit).laplace(s))


def read_law(given: Any, question: Question, lang: str) -> tuple[Any, Typeset]:
    """The Laplace transform of a law, and the law as it was read."""
    if isinstance(given, Law | Transform):
        transform = transform_of(given, question.unit)
        heading = Typeset(r"\mathbb{E}\left[e^{-sX}\right] = ", "E[e^(−sX)] = ")
        return transform, heading + Typeset.of(transform, lang)
    if not isinstance(given, str):
        raise InvalidModel("teaching.name_the_law")
    family, parameters = read_named_law(given)
    amounts = [
        read_amount(last_member(parameter), question, power)
        for parameter, power in zip(parameters, family.powers, strict=True)
    ]
    reading = Typeset.words(say(f"teaching.law_{family.name}", lang)) + Typeset(r"\left(", "(")
    for place, amount in enumerate(amounts):
        reading += Typeset(r"\,;\;", " ; ") if place else Typeset("", "")
        reading += typeset_amount(amount, lang)
    transform = family.laplace(*(amount.to(question.unit) for amount in amounts))
    return transform, reading + Typeset(r"\right)", ")")


def _exponent(transform: Any, decade: int) -> Any:
    """−ln of the transform at a power of ten. A time scale 1 % off moves it by 1 % at most."""
    with mp.workdps(50):
        value = number(transform, {"s": mp.mpf(10) ** decade})
        return -mp.log(value) if value is not None and value > 0 else None


def _kendall(answer: Any, question: Question, lang: str) -> Finding:
    notation = read_kendall(answer)
    right = question.expected is not None and notation == read_kendall(question.expected)
    return Finding(right, Typeset.words(str(notation)))


def _choice(answer: Any, question: Question, lang: str) -> Finding:
    chosen = read_choice(answer, question.choices)
    return Finding(chosen == question.expected, Typeset.words(chosen))


def read_choice(given: Any, choices: tuple[str, ...]) -> str:
    """The choice that is named by its words or, failing that, by its letter."""
    words = folded(str(given))
    by_letter = dict(zip(ascii_lowercase, choices, strict=False))
    found = {folded(x): x for x in choices}.get(words) or by_letter.get(re.sub(r"[() ]", "", words))
    if found is None:
        raise InvalidModel("teaching.choice_wanted", choices=listed(choices))
    return found


def listed(choices: tuple[str, ...]) -> str:
    lettered = zip(ascii_lowercase, choices, strict=False)
    return "".join(f"\n{letter}) {choice}" for letter, choice in lettered)


def _truth(answer: Any, question: Question, lang: str) -> Finding:
    for value in (True, False):
        spellings = " ".join(say(f"teaching.spellings_{value}".lower(), x) for x in LANGUAGES)
        if folded(str(answer)) in spellings.split():
            reading = say(f"teaching.spellings_{value}".lower(), lang).split()[0]
            return Finding(value == bool(question.expected), Typeset.words(reading))
    raise InvalidModel("teaching.truth_wanted")


def same(value: Any, expected: Any, question: Question) -> Any:
    """True or false; for formulas, with the ``counterexample``."""
    if value.free_symbols or expected.free_symbols:
        return compare(
            value, expected, assuming=question.assuming, definitions=question.definitions
        )
    return is_close(number(value), number(expected), question.tolerance)


def _finding(right: bool, value: Any, reading: Typeset, question: Question, lang: str) -> Finding:
    """A wrong answer is told of the symbols that the question knows nothing about."""
    terms = sp.Tuple(question.expected, *question.assuming, *question.definitions.values())
    known = {name_of(x) for x in terms.free_symbols} | set(question.definitions)
    strangers = sorted({name_of(x) for x in value.free_symbols if not x.is_Dummy} - known)
    if right or not strangers:
        return Finding(right, reading, value=value)
    stranger = Typeset.of(symbol(strangers[0]), lang)
    return Finding(False, reading, message("teaching.unknown_symbol", symbol=stranger), value)


KINDS: dict[str, Callable[[Any, Question, str], Finding]] = {
    "number": _amount,
    "formula": _amount,
    "condition": _condition,
    "array": _array,
    "law": _law,
    "kendall": _kendall,
    "choice": _choice,
    "truth": _truth,
}
