"""What a check says, in Jupyter and in a terminal."""

from dataclasses import dataclass
from typing import Any

import sympy as sp

from qsym.derivation.escaping import markdown_text, text_in_math
from qsym.derivation.printing import latex, text
from qsym.wording import Message, message

_SIGNS = {"right": "✅", "wrong": "❌", "blank": "✏️", "unreadable": "❓", "error": "⚠️"}
_LONGEST_READING = 2_000


@dataclass(frozen=True)
class Typeset:
    """An answer as it was read, in both notations."""

    latex: str
    text: str

    @classmethod
    def of(cls, expression: Any, lang: str) -> "Typeset":
        return cls(latex(expression, lang), text(expression, lang))

    @classmethod
    def words(cls, words: str) -> "Typeset":
        return cls(text_in_math(words), words)

    def __add__(self, other: "Typeset") -> "Typeset":
        return Typeset(self.latex + other.latex, self.text + other.text)


@dataclass(frozen=True, repr=False)
class Verdict:
    """The outcome of ``Exercise.check``. It is true when the answer is right.

    ``status`` is ``right``, ``wrong``, ``blank``, ``unreadable``, or ``error`` when the
    answer could not be marked through no fault of its own.

    >>> import qsym
    >>> load = "50 %"
    >>> verdict = qsym.Exercise("bank").check("load", 0.5, points=2)
    >>> bool(verdict), verdict.status, verdict.score, verdict.max_score
    (True, 'right', 2, 2)
    """

    question: str
    status: str
    max_score: float
    _lang: str
    _remarks: tuple[Message, ...] = ()

    @property
    def score(self) -> float:
        return self.max_score if self else 0

    def __bool__(self) -> bool:
        return self.status == "right"

    def _heading(self) -> Message:
        return message(f"teaching.{self.status}", name=self.question)

    def __repr__(self) -> str:
        return " ".join(
            x.render(self._lang, self._plain) for x in (self._heading(), *self._remarks)
        )

    def _plain(self, blank: Any) -> str:
        if isinstance(blank, sp.Basic):
            blank = Typeset.of(blank, self._lang)
        return _shortened(blank.text) if isinstance(blank, Typeset) else str(blank)

    def _marked_up(self, blank: Any) -> str:
        if isinstance(blank, sp.Basic):
            blank = Typeset.of(blank, self._lang)
        if isinstance(blank, Typeset) and len(blank.text) <= _LONGEST_READING:
            return rf"$\displaystyle {blank.latex.strip()}$"
        return markdown_text(self._plain(blank))

    def _repr_markdown_(self) -> str:
        heading = self._heading().render(self._lang, markdown_text)
        return " ".join([_SIGNS[self.status], f"**{heading}**", *map(self._remark, self._remarks)])

    def _remark(self, remark: Message) -> str:
        sentence, _, pointer = remark.render(self._lang, self._plain).partition("\n")
        if not pointer:
            return remark.render(self._lang, self._marked_up, markdown_text)
        # Further lines are a list of choices, or the student's text above a caret: set as they are.
        block = "\n".join(f"    {line.removeprefix('    ')}" for line in pointer.splitlines())
        return f"{markdown_text(sentence)}\n\n{block}\n\n"

    def _repr_mimebundle_(self, **_: Any) -> tuple[dict[str, str], dict[str, Any]]:
        """The metadata is how nbval learns the verdict of a lecturer's own check."""
        facts = {"id": self.question, "status": self.status, "lang": self._lang}
        return {}, {"qsym": facts | {"score": self.score, "max_score": self.max_score}}


def _shortened(words: str) -> str:
    return words if len(words) <= _LONGEST_READING else f"{words[:200]}…"
