"""The one object that a sheet of exercises needs, in the lecturer's copy and in the student's."""

import sys
from collections import ChainMap
from collections.abc import Mapping, Sequence
from typing import Any

from qsym.derivation.escaping import markdown_text
from qsym.errors import InvalidModel, QsymError, known_language
from qsym.teaching.keys import seal, unseal
from qsym.teaching.marking import UNDEFINED, mark
from qsym.teaching.posing import TOLERANCE, pose
from qsym.teaching.question import Question
from qsym.teaching.verdict import Verdict
from qsym.wording import Message, message


class Exercise:
    """A sheet of questions. Each is named after the variable that holds its answer.

    A lecturer gives ``check`` the expected value. ``qsym build`` moves those values into
    ``key``, and leaves the student a bare ``check(name)``. The exercise displays its score.

    >>> exercise = Exercise("bank")
    >>> W = "3 min 45 s"
    >>> exercise.check("W", 1 / 16, unit="h")
    W: correct. Read as 3.75 min (0.0625 h).
    >>> L = "rho / (1 + rho)"
    >>> exercise.check("L", "λ/(μ − λ)", definitions={"ρ": "λ/μ"})
    L: not correct. Read as ρ/(1 + ρ).
    >>> exercise
    bank: score 1/2. Still to do: L.
    """

    def __init__(self, name: str, *, lang: str = "en", key: str | None = None) -> None:
        if not isinstance(name, str) or not name.strip():
            raise InvalidModel("teaching.bad_title")
        self.name, self.lang = name, known_language(lang)
        self._questions: dict[str, Question] = {}
        self._verdicts: dict[str, Verdict] = {}
        self._keyed = key is not None
        self._trouble: Message | None = None
        try:
            posed = unseal(key)["questions"] if self._keyed else []
            self._questions = {data["name"]: Question.from_data(data) for data in posed}
        except QsymError as error:
            self._trouble = error.reason

    def check(
        self,
        name: str,
        expected: Any = None,
        *,
        unit: str | None = None,
        tolerance: float | str = TOLERANCE,
        points: float = 1,
        choices: Sequence[str] = (),
        definitions: Mapping[Any, Any] | None = None,
        assuming: Any = (),
        hints: Sequence[str] = (),
    ) -> Verdict:
        """Mark the caller's variable ``name``. No answer raises; a badly posed question does.

        ``expected`` is a number, a formula, a condition, a vector or matrix, a law, a Kendall
        notation, a truth value, one of ``choices``, or a derivation. ``unit`` is ``"min"`` for
        a duration or ``"/min"`` for a rate, and ``tolerance`` is relative. ``definitions`` and
        ``assuming`` are those of ``equivalent``; a derivation supplies its own.

        >>> stability = "rho < 1"
        >>> Exercise("bank", lang="fr").check("stability", "λ < μ", definitions={"ρ": "λ/μ"}).status
        'right'
        """
        if expected is not None or not (self._keyed or name in self._questions):
            self._questions[name] = pose(
                name,
                expected,
                unit=unit,
                tolerance=tolerance,
                points=points,
                choices=choices,
                definitions=definitions,
                assuming=assuming,
                hints=hints,
            )
        # Looked up rather than passed: a missing answer is then a verdict, not a NameError.
        caller = sys._getframe(1)
        return self._mark(name, ChainMap(caller.f_locals, caller.f_globals))

    def _mark(self, name: Any, namespace: Mapping[str, Any]) -> Verdict:
        if not isinstance(name, str) or name not in self._questions:
            unknown = message("teaching.no_such_question", names=", ".join(self._questions))
            return Verdict(str(name)[:60], "error", 0, self.lang, (self._trouble or unknown,))
        verdict = mark(self._questions[name], namespace.get(name, UNDEFINED), self.lang)
        self._verdicts[name] = verdict
        return verdict

    def _key(self) -> str:
        questions = [question.to_data() for question in self._questions.values()]
        return seal({"exercise": self.name, "lang": self.lang, "questions": questions})

    def _summary(self) -> Message:
        score = sum(verdict.score for verdict in self._verdicts.values())
        points = sum(question.points for question in self._questions.values())
        left = ", ".join(name for name in self._questions if not self._verdicts.get(name))
        key = "teaching.summary_left" if left else "teaching.summary"
        return self._trouble or message(
            key, name=self.name, score=f"{score:g}/{points:g}", left=left
        )

    def __repr__(self) -> str:
        return self._summary().render(self.lang)

    def _repr_markdown_(self) -> str:
        return self._summary().render(self.lang, lambda blank: markdown_text(str(blank)))
