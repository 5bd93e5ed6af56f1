"""A student's own derivation, checked one equality at a time."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import sympy as sp

from qsym.algebra.symbols import canonical_name, name_of
from qsym.errors import LimitExceeded, QsymError
from qsym.notation.expressions import parse
from qsym.notation.quantities import read_quantity
from qsym.teaching.kinds import same
from qsym.teaching.question import Question
from qsym.teaching.reading import members_of
from qsym.teaching.verdict import Typeset
from qsym.wording import Message, message

MOST_MEMBERS = 100

_MEASURE = re.compile(r"(?<![A-Za-z\\])([LW])q(?![A-Za-z])")
_LABEL = re.compile(r"[A-Za-zℙ𝔼](?:_\w+)?[(\[].*[<>=≤≥|].*[)\]]|[PEFG]\([^()]*\)")
_LEAD = re.compile(
    r"^(?:\(?\d+[.)]\s+(?=[^\W\d]|=)|(?:donc|d['’]où|so|hence|thus|⇒|=>|⟹)[\s,:]+)", re.I
)
_ROUNDING = sp.Rational(1, 100)


def lines_of(answer: Any) -> list[str]:
    """The lines that are not blank, less their comments and the layout of LaTeX's align."""
    if not isinstance(answer, str):
        return []
    text = re.sub(r"\\(?:begin|end)\{align(?:ed|\*)?\}|&(?=\s*=)", "", answer)
    rows = (row.partition("#")[0].strip(" \t\r$") for row in re.split(r"\\\\(?=\s|=)|\n", text))
    return [_LEAD.sub("", row) for row in rows if row]


@dataclass
class Working:
    """``fault`` names the first wrong line. ``unchecked`` lists those that could not be judged."""

    question: Question
    lang: str
    checked: int = 0
    fault: Message | None = None
    unchecked: list[int] = field(default_factory=list)
    _named: dict[str, Any] = field(default_factory=dict)

    def read(self, lines: list[str]) -> "Working":
        chains = list(_chains(lines, self.question.name))
        if sum(map(len, chains)) > MOST_MEMBERS:
            raise LimitExceeded("feedback.long_working", most=MOST_MEMBERS)
        question = self.question
        self._named = {**question.facts, **question.definitions}
        own = _symbol_name(question.name)
        if own not in self._parameters:
            self._named[own] = question.expected
        for number, chain in enumerate(chains, start=1):
            self._check(number, chain)
            if self.fault:
                break
        return self

    def remarks(self) -> list[Message]:
        if self.fault:
            return [self.fault]
        if self.unchecked:
            return [message("feedback.lines_unchecked", lines=", ".join(map(str, self.unchecked)))]
        return [message("feedback.lines_hold")] if self.checked else []

    @property
    def _parameters(self) -> set[str]:
        question = self.question
        terms = [question.expected, *question.assuming, *question.definitions.values()]
        return {name_of(x) for x in sp.Tuple(*terms, *question.facts.values()).free_symbols}

    def _check(self, number: int, chain: list[str]) -> None:
        if not chain:
            return
        written = [self._member(text) for text in chain]
        values = [self._resolved(x) for x in written]
        if len(chain) > 1 and values[0] is None:
            if isinstance(written[0], sp.Symbol) and values[1] is not None:
                self._named[name_of(written[0])] = values[1]
            if written[0] is None or written[0].is_Symbol:  # a name, or a label such as P(N = 0)
                written, values = written[1:], values[1:]
        if any(value is None for value in values):
            self.unchecked.append(number)
        known = [(x, value) for x, value in zip(written, values, strict=True) if value is not None]
        terms = replace(self.question, tolerance=max(self.question.tolerance, _ROUNDING))
        for (left, a), (right, b) in zip(known, known[1:], strict=False):
            if not same(b, a, terms):
                sides = {"left": Typeset.of(left, self.lang), "right": Typeset.of(right, self.lang)}
                self.fault = message("feedback.wrong_line", number=number, **sides)
                return
            self.checked += left != right

    def _member(self, text: str) -> Any:
        """The member with its times in the question's unit, or None if it cannot be read."""
        clock = self.question.unit or self.question.clock
        if _LABEL.fullmatch(text):
            return None
        try:
            if text == self.question.name:
                return sp.Symbol(_symbol_name(text), positive=True)
            text = _MEASURE.sub(r"\1_q", text)
            value = read_quantity(text).to(clock) if clock else parse(text)
        except QsymError:
            return None
        return value if isinstance(value, sp.Expr) else None

    def _resolved(self, value: Any) -> Any:
        """In the question's parameters alone, or None if it holds a symbol with no meaning."""
        if value is None:
            return None
        for _ in range(len(self._named) + 1):
            named = {x: self._named.get(name_of(x)) for x in value.free_symbols}
            if not (known := {x: meaning for x, meaning in named.items() if meaning is not None}):
                break
            value = value.xreplace(known)
        return value if {name_of(x) for x in value.free_symbols} <= self._parameters else None


def _symbol_name(name: str) -> str:
    return canonical_name(_MEASURE.sub(r"\1_q", name))


def _chains(lines: list[str], name: str) -> Iterator[list[str]]:
    """A line that starts with "=" goes on from the end of the line before.

    So does one with no sign at all, unless that line was about something else than ``name``.
    """
    last: list[str] = []
    on_subject = True
    for line in lines:
        members = members_of(line)
        goes_on = not members[0] or (len(members) == 1 and on_subject)
        chain = (last if goes_on else []) + [x for x in members if x]
        if members[0]:
            on_subject = len(members) == 1 or members[0] == name
        last = chain[-1:]
        yield chain
