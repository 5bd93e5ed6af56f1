"""Sentences and equations set in each format, and broken so that they fit a page."""

import textwrap
from collections.abc import Iterable
from typing import Any

import sympy as sp

from qsym.algebra.substitution import decimal
from qsym.algebra.tidy import size
from qsym.derivation.breaking import Aside, Shortener, pieces
from qsym.derivation.equation import Equation
from qsym.derivation.escaping import latex_text, markdown_text, text_in_math
from qsym.derivation.names import Label
from qsym.derivation.printing import latex, text
from qsym.derivation.renaming import Notation
from qsym.derivation.width import latex_width
from qsym.errors import known_language
from qsym.notation.quantities import Quantity
from qsym.wording import Message, say

LARGEST_SHOWN = 500
# What a sign and a comma take, on either side of a piece.
_INDENT = 5
_LONGEST_INTEGER = 10**40


def is_showable(e: Any) -> bool:
    longest = max((max(abs(x.p), x.q) for x in e.atoms(sp.Rational)), default=0)
    return longest < _LONGEST_INTEGER and size(e) <= LARGEST_SHOWN


class Terminal:
    """Plain Unicode. The other formats change how words and mathematics are set."""

    line_width: float = 88
    signs: dict[str, str] = {"range": ",   ", "unit": " ", "bracket": "({})"}

    def __init__(self, lang: str, notation: Notation | None = None) -> None:
        self.lang, self.notation = known_language(lang), notation

    def words(self, words: str) -> str:
        return words

    def math(self, e: Any) -> str:
        return text(e, self.lang, self.notation)

    def inline(self, math: str) -> str:
        return math

    def width(self, e: Any) -> float:
        return self.span(self.math(e))

    def span(self, math: str) -> float:
        return len(math)

    def shortening(self) -> None:
        """From now on, what is too wide may be given a name, which ``displays`` then defines."""

    def displays(self, equations: Iterable[Equation]) -> list[str]:
        return [self.display(x) for x in equations]

    def display(self, equation: Equation) -> str:
        first, *others = self.rows(equation)
        margin = " " * min(len(first[0]), 12)
        lines = [" ".join(first).strip(), *(f"{margin} {row}" for _, row in others)]
        wrapper = textwrap.TextWrapper(
            int(self.line_width), break_long_words=False, subsequent_indent=margin + " " * 5
        )
        return "\n".join(map(wrapper.fill, lines))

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
            return self.inline(self._in_a_sentence(value))
        if isinstance(value, sp.Basic | sp.MatrixBase | Quantity):
            shown = self._fitted(self._shown(_value(value)), self.line_width - _INDENT)
            return self.inline(self.math(shown) + self._unit(value))
        return self.words(self.notation.in_kendall(str(value)) if self.notation else str(value))

    def _in_a_sentence(self, equation: Equation) -> str:
        return " ".join(part for row in self.rows(equation) for part in row if part)

    def rows(self, equation: Equation) -> list[tuple[str, str]]:
        """Each row is what stands left of the first relation, and what stands right of it."""
        head = self._pieces(equation.lhs, "", self.line_width - _INDENT)
        if isinstance(equation, Aside):
            word = say(
                "derivation.and" if equation.follows_another else "documents.where", self.lang
            )
            head.insert(0, self.math(Label(f"{word} ")))
        if equation.relations == ("⟺",) and equation.rhs in (sp.true, sp.false):
            answer = say("derivation.yes" if equation.rhs else "derivation.no", self.lang)
            return [
                ("", x) for x in self._filled([*head, self.math(Label(answer))], self.line_width)
            ]
        left = "".join(head).strip()
        if self.span(left) > self.line_width / 3:
            right = self._right(equation, self.line_width - _INDENT)
            return [("", x) for x in self._filled([*head, *right], self.line_width)]
        room = self.line_width - self.span(left)
        right = self._right(equation, room - _INDENT)
        if max(map(self.span, right), default=0) > room:
            return [("", x) for x in self._filled([left, *right], self.line_width)]
        first, *others = self._filled(right, room)
        return [(left, first), *(("", x) for x in others)]

    def _filled(self, parts: list[str], room: float) -> list[str]:
        """As many parts as fit on each line. An empty one starts a new line."""
        lines, used = [""], 0.0
        for part in parts:
            if lines[-1] and (not part or used + self.span(part) > room):
                lines.append("")
                used = 0
            lines[-1] += part
            used += self.span(part)
        return [x.strip() for x in lines]

    def _right(self, equation: Equation, room: float) -> list[str]:
        parts: list[str] = []
        for relation, member in zip(equation.relations, equation.members[1:], strict=True):
            found = self._pieces(member, relation, room)
            parts += [""] * bool(parts and found[1:]) + found
        if equation.order:
            h, power = equation.order
            parts.append(f" + O({self.math(h**power)})")
        if equation.over:
            index, low, high = map(self.math, equation.over)
            at_most, at_least = self._sign("≤"), self._sign("≥")
            span = f"{low} {at_most} {index} {at_most} {high}"
            span = f"{index} {at_least} {low}" if equation.over[2] is sp.oo else span
            comma, gap = self.signs["range"].split(" ", 1)
            parts[-1] += comma
            parts.append(f" {gap}{span}")
        return parts

    def _pieces(self, member: Any, relation: str, room: float) -> list[str]:
        shown = self._shown(_value(member))
        if shown.is_Float and not _value(member).is_Float and relation == "=":
            relation = "≈"
        unit = self._unit(member)
        found = pieces(
            self._fitted(shown, self.line_width - _INDENT - self.span(unit)), room, self.width
        )
        is_product = any(joint == "×" for joint, _ in found)
        parts = []
        for joint, piece in found:
            math = self.math(piece)
            if len(found) > 1 and (
                is_product and piece.is_Add or isinstance(piece, sp.And | sp.Or)
            ):
                math = self.signs["bracket"].format(math)
            if joint.isalpha():
                parts.append(self.math(Label(f" {say(f'derivation.{joint}', self.lang)} ")) + math)
            else:
                parts.append(
                    f" {self._sign(joint or relation)} {math}" if joint or relation else math
                )
        parts[-1] += unit
        return parts

    def _fitted(self, e: Any, room: float) -> Any:
        """A terminal breaks a long formula at any space, and so has no need to shorten it."""
        return e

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
    line_width: float = 70
    signs = {
        "range": r", \quad ",
        "unit": r"\;",
        "bracket": r"\left({}\right)",
        "×": r"\times",
        "−": "-",
        "⁻¹": "^{-1}",
        "≈": r"\approx",
        "≤": r"\leq",
        "≥": r"\geq",
        "⟺": r"\iff",
    }

    # Set by whoever will display the definitions of the names that shortening brings in.
    _shortener: Shortener | None = None

    def words(self, words: str) -> str:
        return markdown_text(words)

    def math(self, e: Any) -> str:
        return latex(e, self.lang, self.notation, self.words_in_math)

    def words_in_math(self, words: str) -> str:
        return text_in_math(words, any_letter=True)

    def inline(self, math: str) -> str:
        return f"${math.strip()}$"

    def span(self, math: str) -> float:
        return latex_width(math)

    def shortening(self) -> None:
        self._shortener = Shortener(self.width)

    def _fitted(self, e: Any, room: float) -> Any:
        return self._shortener.fitted(e, room) if self._shortener else e

    def displays(self, equations: Iterable[Equation]) -> list[str]:
        """The equations, then the names that they and the sentence before them have needed."""
        shown, done = [self.display(x) for x in equations], 0
        asides = self._shortener.asides if self._shortener else []
        while done < len(asides):
            shown.append(self.display(asides[done]))
            done += 1
        asides.clear()
        return shown

    def display(self, equation: Equation) -> str:
        return f"$$\n{self._aligned(equation)}\n$$"

    def _aligned(self, equation: Equation) -> str:
        rows = self.rows(equation)
        if len(rows) == 1:
            return " ".join(rows[0]).strip()
        body = " \\\\\n".join(f"{left} &{{}}{right}".strip() for left, right in rows)
        return f"\\begin{{aligned}}\n{body}\n\\end{{aligned}}"


class Latex(Markdown):
    # An item of a list in LaTeX's article class at 10 points.
    line_width = 61

    def words(self, words: str) -> str:
        return latex_text(words)

    def words_in_math(self, words: str) -> str:
        return text_in_math(words)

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
