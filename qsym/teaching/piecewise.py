"""Functions given case by case, as on paper: ``1 − t si t < 1 ; 0 sinon``."""

import re
from typing import Any

import sympy as sp

from qsym.errors import InvalidModel, ParseError
from qsym.notation.expressions import parse
from qsym.notation.limits import check_length
from qsym.teaching.reading import is_condition, last_member, outside_brackets

MOST_CASES = 20

_IF = re.compile(r"(?<![\w\\])(?:si|if|pour|for|when|quand|lorsque)(?!\w)", re.IGNORECASE)
_ELSE = re.compile(r"\b(?:sinon|otherwise|else|ailleurs|elsewhere|ensuite|afterwards)\b", re.I)
_BETWEEN = re.compile(r"[;\n]|,\s|\b(?:puis|then)\b")
_AND = re.compile(r",|\b(?:et|and)\b")
_TRIMMED = re.compile(r"^(?:[\s,;:]|(?:et|and|puis|then)\b)+|[\s,;:.]+$")
_INDICATOR = re.compile(r"(?:\\math(?:bb|bf|ds)\{1\}|(?<![\w.])[1𝟙])_\{([^{}]*[<>≤≥][^{}]*)\}")
_POSITIVE_PART = re.compile(r"(?<=\))(?:_\+|_\{\+\}|₊|\+(?=\s*(?:[),;\]]|$)))")
_RELAXED = {sp.StrictLessThan: sp.LessThan, sp.StrictGreaterThan: sp.GreaterThan}


def by_cases(answer: Any) -> Any:
    """The function that the text gives by cases, 0 where no case holds; else the answer.

    >>> by_cases("x(t) = 1 - t si t < 1 ; 0 sinon")
    Piecewise((1 - t, t < 1), (0, True))
    >>> by_cases("(1 - t)+")
    '(1 - t)⁺'
    """
    if not isinstance(answer, str):
        return answer
    check_length(answer)
    text = _POSITIVE_PART.sub("⁺", _INDICATOR.sub(r" Piecewise((1, \1), (0, True))", answer))
    worded = _without_layout(text)
    marks = outside_brackets(_IF, worded)
    if not marks or not re.search(r"[<>≤≥⩽⩾=]|\\[lg]e", worded[marks[0].end() :]):
        return text
    if len(marks) >= MOST_CASES:
        raise InvalidModel("teaching.too_many_entries", limit=MOST_CASES)
    return _joined(_cases(worded, marks))


def _without_layout(text: str) -> str:
    """LaTeX's cases environment, or an opening brace, put into words."""
    text = text.strip().strip("$")
    if found := re.search(r"\\begin\{d?cases\}(.*)\\end\{d?cases\}", text, re.DOTALL):
        plain = re.sub(r"\\(?:text|mbox|mathrm)\{([^{}]*)\}", r" \1 ", found[1])
        rows = [" ".join(row.split()) for row in plain.split("\\\\") if row.strip()]
        return ";".join(
            row.replace("&", " " if _IF.search(row) or _ELSE.search(row) else " if ", 1)
            for row in rows
        )
    if found := re.fullmatch(r"(?:[^{}=]*=)?\s*\{(.*)", text, re.DOTALL):
        closed = found[1].count("}") > found[1].count("{")
        return found[1].removesuffix("}") if closed else found[1]
    return text


def _cases(text: str, marks: list[re.Match[str]]) -> list[tuple[str, str | None]]:
    """Between two marks stand one case's condition, then the next one's value."""
    value, cases = last_member(text[: marks[0].start()]), list[tuple[str, str | None]]()
    for mark, following in zip(marks, marks[1:], strict=False):
        between = text[mark.end() : following.start()]
        condition, next_value = _parted(_ELSE.sub(";", between))
        cases.append((value, condition))
        value = next_value
    rest = text[marks[-1].end() :]
    otherwise = _ELSE.search(rest)
    if not otherwise:
        if not outside_brackets(re.compile(r"\b(?:puis|then)\b"), rest):
            return [*cases, (value, rest)]
        condition, last = _parted(rest)
    elif _trimmed(rest[otherwise.end() :]):
        condition, last = rest[: otherwise.start()], last_member(rest[otherwise.end() :])
    else:
        condition, last = _parted(rest[: otherwise.start()])
    return [*cases, (value, condition), (last, None)]


def _parted(text: str) -> tuple[str, str]:
    text = _trimmed(text)
    signs = outside_brackets(_BETWEEN, text) or outside_brackets(_AND, text)
    if not signs:
        raise ParseError("feedback.cases_form")
    return text[: signs[-1].start()], last_member(text[signs[-1].end() :])


def _trimmed(text: str) -> str:
    return _TRIMMED.sub("", " ".join(filter(None, text.split(" "))))


def _joined(cases: list[tuple[str, str | None]]) -> Any:
    values = [parse(_trimmed(value)) for value, _ in cases]
    conditions = [sp.true if x is None else parse(_trimmed(x)) for _, x in cases]
    sizes = {len(x) if isinstance(x, sp.Tuple) else None for x in values}
    if not all(map(is_condition, conditions)) or any(map(is_condition, values)) or len(sizes) > 1:
        raise ParseError("feedback.cases_form")
    if len(cases) > 1:  # "t < 1" then "t > 1" is not meant to leave out t = 1
        for strict, wide in _RELAXED.items():
            conditions[-1] = conditions[-1].replace(strict, wide)

    def function(entries: Any) -> Any:
        return sp.Piecewise(*zip(entries, conditions, strict=True), (0, True))

    if sizes == {None}:
        return function(values)
    return sp.Tuple(*map(function, zip(*values, strict=True)))
