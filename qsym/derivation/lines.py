"""Sentences and equations set in each format, and broken so that they fit a page."""

from collections.abc import Iterator
from typing import Any

import sympy as sp

from qsym.algebra.substitution import decimal
from qsym.algebra.tidy import size
from qsym.derivation.equation import Equation
from qsym.derivation.escaping import latex_text, markdown_text, text_in_math
from qsym.derivation.names import Label
from qsym.derivation.ordering import is_negated, terms
from qsym.derivation.printing import latex, text
from qsym.derivation.renaming import Notation
from qsym.derivation.width import typeset_width
from qsym.errors import known_language
from qsym.notation.quantities import Quantity
from qsym.wording import Message, say

LARGEST_SHOWN = 500
_LONGEST_INTEGER = 10**40


def is_showable(e: Any) -> bool:
    longest = max((max(abs(x.p), x.q) for x in e.atoms(sp.Rational)), default=0)
    return longest < _LONGEST_INTEGER and size(e) <= LARGEST_SHOWN


class Terminal:
    """Plain Unicode. The other formats change how words and mathematics are set."""

    line_width: float = 88
    signs: dict[str, str] = {"range": ",   ", "unit": " "}

    def __init__(self, lang: str, notation: Notation | None = None) -> None:
        self.lang, self.notation = known_language(lang), notation

    def words(self, words: str) -> str:
        return words

    def math(self, e: Any) -> str:
        return text(e, self.lang, self.notation)

    def inline(self, math: str) -> str:
        return math

    def width(self, e: Any) -> float:
        return len(text(e))

    def display(self, equation: Equation) -> str:
        first, *others = self.rows(equation)
        margin = " " * min(len(first[0]), 12)
        return "\n".join([" ".join(first).strip(), *(f"{margin} {row}" for _, row in others)])

    def sentence(self, sentence: Message) -> str:
        return sentence.render(self.lang, self.blank, self.words)

    def blank(self, value: Any) -> str:
        """What fills a blank: mathematics, an equation, words, or a list of those."""
        if isinstance(value, Message):
            return self.sentence(value)
        if isinstance(value, list | tuple):
            *first, last = map(self.blank, value)
            comma = " ; " if self.lang == "fr" and any("," in x for x in first) else ", "
            return (
                f"{comma.join(first)} {say('derivation.and', self.lang)} {last}" if first else last
            )
        if isinstance(value, Equation):
            return self.inline(" ".join(part for row in self.rows(value) for part in row if part))
        if isinstance(value, sp.Basic | sp.MatrixBase | Quantity):
            return self.inline(self.math(self._shown(_value(value))) + self._unit(value))
        return self.words(self.notation.in_kendall(str(value)) if self.notation else str(value))

    def rows(self, equation: Equation) -> list[tuple[str, str]]:
        """Each row is what stands left of the first relation, and what stands right of it."""
        head = self._shown(_value(equation.lhs))
        left, margin = self.math(head) + self._unit(equation.lhs), self.width(head)
        if equation.relations == ("⟺",) and equation.rhs in (sp.true, sp.false):
            answer = say("derivation.yes" if equation.rhs else "derivation.no", self.lang)
            return [("", left + self.math(Label(answer)))]
        rows, used = [[left, ""]], margin
        if margin > self.line_width / 3:
            rows, margin = [["", left]], 0
        for piece, width in self._pieces(equation, self.line_width - margin):
            if rows[-1][1] and used + width > self.line_width:
                rows.append(["", ""])
                used = margin
            rows[-1][1] += piece
            used += width
        return [(left, right.strip()) for left, right in rows]

    def _pieces(self, equation: Equation, room: float) -> Iterator[tuple[str, float]]:
        for relation, member in zip(equation.relations, equation.members[1:], strict=True):
            shown = self._shown(_value(member))
            if shown.is_Float and not _value(member).is_Float and relation == "=":
                relation = "≈"
            first, *others = terms(shown) if shown.is_Add and self.width(shown) > room else [shown]
            yield f" {self._sign(relation)} {self.math(first)}", self.width(first) + 3
            for term in others:
                sign, term = ("−", -term) if is_negated(term) else ("+", term)
                yield f" {self._sign(sign)} {self.math(term)}", self.width(term) + 3
            if unit := self._unit(member):
                yield unit, 0
        if equation.order:
            h, power = equation.order
            yield f" + O({self.math(h**power)})", 8
        if equation.over:
            index, low, high = map(self.math, equation.over)
            at_most, at_least = self._sign("≤"), self._sign("≥")
            span = f"{low} {at_most} {index} {at_most} {high}"
            span = f"{index} {at_least} {low}" if equation.over[2] is sp.oo else span
            yield self.signs["range"] + span, 0

    def _sign(self, sign: str) -> str:
        return self.signs.get(sign, sign)

    def _unit(self, member: Any) -> str:
        if not isinstance(member, Quantity) or member.unit is None or not member.power:
            return ""
        unit = Label(member.unit.label(self.lang))
        if member.power < 0:
            return self.signs["unit"] + self.math(unit) + self._sign("⁻¹")
        return self.signs["unit"] + self.math(unit**member.power)

    def _shown(self, e: Any) -> Any:
        """An expression too large to read is replaced by its value, or by a summary."""
        if is_showable(e):
            return e
        if e.is_Matrix:
            if max(e.shape) <= 12:
                return e.applyfunc(
                    lambda x: x if size(x) < 80 and is_showable(x) else self._brief(x)
                )
            return Label(say("derivation.matrix", self.lang, rows=e.rows, columns=e.cols))
        return self._brief(e)

    def _brief(self, e: Any) -> Any:
        value = None if e.free_symbols else decimal(e)
        summary = say("derivation.large", self.lang, count=size(e))
        return Label(summary) if value is None else value


class Markdown(Terminal):
    line_width = 60
    signs = {
        "range": r", \quad ",
        "unit": r"\;",
        "−": "-",
        "⁻¹": "^{-1}",
        "≈": r"\approx",
        "≤": r"\leq",
        "≥": r"\geq",
        "⟺": r"\iff",
    }

    def words(self, words: str) -> str:
        return markdown_text(words)

    def math(self, e: Any) -> str:
        return text_in_math(e.name) if isinstance(e, Label) else latex(e, self.lang, self.notation)

    def inline(self, math: str) -> str:
        return f"${math.strip()}$"

    def width(self, e: Any) -> float:
        return typeset_width(e)

    def display(self, equation: Equation) -> str:
        return f"$$\n{self._aligned(equation)}\n$$"

    def _aligned(self, equation: Equation) -> str:
        rows = self.rows(equation)
        if len(rows) == 1:
            return " ".join(rows[0]).strip()
        body = " \\\\\n".join(f"{left} &{{}}{right}".strip() for left, right in rows)
        return f"\\begin{{aligned}}\n{body}\n\\end{{aligned}}"


class Latex(Markdown):
    def words(self, words: str) -> str:
        return latex_text(words)

    def display(self, equation: Equation) -> str:
        return f"\\[\n{self._aligned(equation)}\n\\]"


class _Worded(Message):
    def render(self, lang: str, show: Any = str, escape: Any = str) -> str:
        return escape(Terminal(lang).blank(self.values["value"]))


def worded(value: Any) -> Message:
    """Mathematics for a blank of an error's message, written as a terminal shows it."""
    return _Worded("", {"value": value})


def _value(member: Any) -> Any:
    value = member.value if isinstance(member, Quantity) else member
    return value.as_immutable() if isinstance(value, sp.MatrixBase) else value
