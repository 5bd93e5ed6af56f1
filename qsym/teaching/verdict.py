"""What a check says, in Jupyter and in a terminal."""

from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from qsym.derivation.escaping import markdown_text, text_in_math
from qsym.derivation.printing import latex, text
from qsym.wording import Message, message

_SIGNS = {
    "right": "✅",
    "follow_through": "🔗",
    "partial": "🟡",
    "wrong": "❌",
    "blank": "✏️",
    "unreadable": "❓",
    "error": "⚠️",
    "recorded": "📝",
}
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


class Prose(str):
    """A lecturer's own sentence, in Markdown."""


@dataclass(frozen=True, repr=False)
class Note:
    """A sentence that displays itself."""

    _sentence: Message
    _lang: str

    def __repr__(self) -> str:
        return self._sentence.render(self._lang)

    def _repr_markdown_(self) -> str:
        return "💡 " + self._sentence.render(self._lang, _as_markdown, markdown_text)


@dataclass(frozen=True, repr=False)
class Verdict:
    """The outcome of ``Exercise.check``. It is true when the answer is right.

    ``status`` is ``right``, ``follow_through``, ``partial``, ``wrong``, ``blank``,
    ``unreadable``, ``recorded`` in an exam, or ``error`` when the answer could not be marked.

    >>> import qsym
    >>> load = "50 %"
    >>> verdict = qsym.Exercise("bank").check("load", 0.5, points=2)
    >>> bool(verdict), verdict.status, verdict.score, verdict.max_score
    (True, 'right', 2, 2)
    """

    question: str
    status: str
    score: float
    max_score: float
    _lang: str
    _remarks: tuple[Message, ...] = ()
    _mistake: Message | None = None

    def _adding(self, *remarks: Message | None) -> "Verdict":
        return replace(self, _remarks=(*self._remarks, *filter(None, remarks)))

    def __bool__(self) -> bool:
        return self.status == "right"

    def _heading(self) -> Message:
        score = f"{round(self.score, 2):g}/{self.max_score:g}"
        score = score.replace(".", ",") if self._lang == "fr" else score
        return message(f"teaching.{self.status}", name=self.question, score=score)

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
        return _as_markdown(blank if isinstance(blank, Prose) else self._plain(blank))

    def _repr_markdown_(self) -> str:
        heading = self._heading().render(self._lang, markdown_text)
        return " ".join([_SIGNS[self.status], f"**{heading}**", *map(self._remark, self._remarks)])

    def _remark(self, remark: Message) -> str:
        sentence, _, pointer = remark.render(self._lang, self._plain).partition("\n")
        if remark.key == "feedback.hint":
            return f"\n\n{Note(remark, self._lang)._repr_markdown_()}"
        if not pointer:
            return remark.render(self._lang, self._marked_up, markdown_text)
        # Further lines are a list of choices, or the student's text above a caret: set as they are.
        block = "\n".join(f"    {line.removeprefix('    ')}" for line in pointer.splitlines())
        return f"{markdown_text(sentence)}\n\n{block}\n\n"

    def _repr_mimebundle_(self, **_: Any) -> tuple[dict[str, str], dict[str, Any]]:
        """The metadata is how nbval learns the verdict of a lecturer's own check."""
        facts = {"id": self.question, "status": self.status, "lang": self._lang}
        return {}, {"qsym": facts | {"score": self.score, "max_score": self.max_score}}


def _as_markdown(blank: Any) -> str:
    return blank if isinstance(blank, Prose) else markdown_text(str(blank))


def _shortened(words: str) -> str:
    return words if len(words) <= _LONGEST_READING else f"{words[:200]}…"
