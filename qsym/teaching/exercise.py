"""The one object that a sheet of exercises needs, in the lecturer's copy and in the student's."""

import sys
from collections import ChainMap, Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from qsym.derivation.escaping import markdown_text
from qsym.errors import InvalidModel, QsymError, known_language
from qsym.teaching.draws import Draws
from qsym.teaching.keys import seal, unseal
from qsym.teaching.marking import UNDEFINED, mark, value_of
from qsym.teaching.posing import TOLERANCE, pose
from qsym.teaching.question import Question
from qsym.teaching.verdict import Note, Prose, Verdict
from qsym.wording import Message, message


class Exercise:
    """A sheet of questions. Each is named after the variable that holds its answer.

    A lecturer gives ``check`` the expected value. ``qsym build`` moves those values into
    ``key``, and leaves the student a bare ``check(name)``; it also writes ``variant`` and
    ``exam``. The exercise displays its score.

    >>> exercise = Exercise("bank")
    >>> W = "3 min 45 s"
    >>> exercise.check("W", 1 / 16, unit="h")
    W: correct. Read as 3.75 min (0.0625 h).
    >>> L = "rho / (1 + rho)"
    >>> exercise.check("L", "ρ/(1 − ρ)", assuming="ρ < 1")
    L: not correct. Read as ρ/(1 + ρ). It fails for ρ = 0.7.
    >>> exercise
    bank: score 1/2. Still to do: L.
    """

    def __init__(
        self,
        name: str,
        *,
        lang: str = "en",
        variant: str | None = None,
        key: str | None = None,
        exam: Sequence[Mapping[str, Any]] | None = None,
    ) -> None:
        if not isinstance(name, str) or not name.strip():
            raise InvalidModel("teaching.bad_title")
        self.name, self.lang = name, known_language(lang)
        self._questions: dict[str, Question] = {}
        self._answers: dict[str, Any] = {}
        self._verdicts: dict[str, Verdict] = {}
        self._hints_given: Counter[str] = Counter()
        self._draws = Draws(name, variant)
        self._keyed, self._exam = key is not None or exam is not None, exam is not None
        self._trouble: Message | None = None
        try:
            posed = (exam or []) if key is None else unseal(key)["questions"]
            self._questions = {data["name"]: Question.from_data(data) for data in posed}
        except QsymError as error:
            self._trouble = error.reason
        except (KeyError, TypeError, ValueError):
            self._trouble = message("teaching.damaged_key")

    def vary(self, value: Any, among: Iterable[Any]) -> Any:
        """A datum: ``value`` in the common sheet, and one of ``among`` in each student's variant.

        >>> Exercise("bank").vary(8, range(5, 12))
        8
        """
        return self._draws.draw(value, among)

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
        mistakes: Any = (),
        follows: Any = (),
        steps: bool = False,
    ) -> Verdict:
        """Mark the caller's variable ``name``. No answer raises; a badly posed question does.

        ``expected`` is a number, a formula, a condition, a vector or matrix, a law, a Kendall
        notation, a truth value, one of ``choices``, or a derivation. ``unit`` is ``"min"`` for
        a duration or ``"/min"`` for a rate, and ``tolerance`` is relative. ``definitions`` and
        ``assuming`` are those of ``equivalent``; a derivation supplies its own.

        Each wrong answer shows the next of the ``hints``. A mistake is a wrong value, a remark,
        and if it earns something, its share of the points. ``follows`` gives the answer from
        earlier ones, as a function of their names. With ``steps``, the working is asked for.

        >>> stability = "rho < 1"
        >>> Exercise("bank", lang="fr").check("stability", "λ < μ", definitions={"ρ": "λ/μ"}).status
        'right'
        """
        # Looked up rather than passed: a missing answer is then a verdict, not a NameError.
        caller = sys._getframe(1)
        namespace = ChainMap(caller.f_locals, caller.f_globals)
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
                mistakes=mistakes,
                follows=follows,
                steps=steps,
                earlier=self._questions,
                namespace=namespace,
            )
        return self._hinted(self._mark(name, namespace), namespace)

    def hint(self, name: str) -> Note:
        """The next hint for a question; once all have been seen, they come round again.

        >>> exercise = Exercise("bank")
        >>> _ = exercise.check("W", 1, hints=["Find L first.", "Use Little's law."])
        >>> exercise.hint("W")
        Hint 1 of 2: Find L first.
        """
        if not self._knows(name):
            return Note(self._unknown(), self.lang)
        return Note(self._next_hint(name) or message("feedback.no_hint", name=name), self.lang)

    def _knows(self, name: Any) -> bool:
        return isinstance(name, str) and name in self._questions

    def _unknown(self) -> Message:
        names = ", ".join(self._questions)
        return self._trouble or message("teaching.no_such_question", names=names)

    def _mark(self, name: Any, namespace: Mapping[str, Any]) -> Verdict:
        if not self._knows(name):
            return Verdict(str(name)[:60], "error", 0, 0, self.lang, (self._unknown(),))
        question, answers = self._questions[name], ChainMap(self._answers, dict(namespace))
        used = {x for route in question.routes for x in route.names}
        earlier = {x: value_of(self._questions[x], answers.get(x)) for x in used}
        self._answers[name] = namespace.get(name, UNDEFINED)
        self._verdicts[name] = mark(question, self._answers[name], self.lang, earlier)
        return self._verdicts[name]

    def _hinted(self, verdict: Verdict, namespace: Mapping[str, Any]) -> Verdict:
        name = verdict.question
        if verdict.status in ("wrong", "partial"):
            return verdict._adding(self._next_hint(name))
        if verdict.status == "blank" and self._questions[name].hints:
            holder = next(
                (x for x, v in namespace.items() if v is self and x[0] != "_"), "exercise"
            )
            return verdict._adding(message("feedback.ask_hint", call=f'{holder}.hint("{name}")'))
        return verdict

    def _next_hint(self, name: str) -> Message | None:
        if not (hints := self._questions[name].hints):
            return None
        place = self._hints_given[name] % len(hints)
        self._hints_given[name] += 1
        return message("feedback.hint", k=place + 1, count=len(hints), text=Prose(hints[place]))

    def _key(self) -> str:
        questions = [question.to_data() for question in self._questions.values()]
        return seal({"exercise": self.name, "lang": self.lang, "questions": questions})

    def _summary(self) -> Message:
        if self._trouble:
            return self._trouble
        statuses = {name: verdict.status for name, verdict in self._verdicts.items()}
        left = [x for x in self._questions if statuses.get(x) not in ("right", "recorded")]
        if self._exam:
            score = f"{len(self._questions) - len(left)}/{len(self._questions)}"
        else:
            earned = sum(verdict.score for verdict in self._verdicts.values())
            score = f"{earned:g}/{sum(x.points for x in self._questions.values()):g}"
        key = ("feedback.answered" if self._exam else "teaching.summary") + "_left" * bool(left)
        return message(key, name=self.name, score=score, left=", ".join(left))

    def __repr__(self) -> str:
        return self._summary().render(self.lang)

    def _repr_markdown_(self) -> str:
        return self._summary().render(self.lang, lambda blank: markdown_text(str(blank)))
