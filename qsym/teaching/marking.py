"""From an answer to a verdict. No answer, however odd, raises."""

from typing import Any

from qsym.errors import QsymError
from qsym.teaching.kinds import KINDS, listed
from qsym.teaching.question import Question
from qsym.teaching.reading import is_blank
from qsym.teaching.verdict import Verdict
from qsym.wording import Message, message

UNDEFINED = object()


def mark(question: Question, answer: Any, lang: str) -> Verdict:
    """``answer`` is ``UNDEFINED`` when its variable does not exist."""

    def verdict(status: str, *remarks: Message | None) -> Verdict:
        return Verdict(question.name, status, question.points, lang, tuple(filter(None, remarks)))

    if answer is UNDEFINED:
        return verdict("blank", message("teaching.undefined", name=question.name))
    if is_blank(answer):
        return verdict("blank", prompt(question, lang))
    try:
        finding = KINDS[question.kind](answer, question, lang)
    except QsymError as error:
        return verdict("unreadable", error.reason)
    except Exception:  # an answer is any Python object, with any behaviour
        return verdict("unreadable", prompt(question, lang))
    reading = message("teaching.read_as", answer=finding.reading)
    return verdict("right" if finding.right else "wrong", reading, finding.remark)


def prompt(question: Question, lang: str) -> Message:
    """What form the answer takes. Its examples are the same whatever the answer."""
    if question.kind == "choice":
        return message("teaching.choice_wanted", choices=listed(question.choices))
    if question.kind == "truth":
        return message("teaching.truth_wanted")
    if question.unit and question.kind == "number":
        key = "teaching.give_duration" if question.power == 1 else "teaching.give_rate"
        return message(key, unit=question.unit.label(lang))
    form = message(f"teaching.give_{question.kind}")
    if question.unit:
        return message("teaching.give_in_unit", form=form, unit=question.unit.label(lang))
    return form
