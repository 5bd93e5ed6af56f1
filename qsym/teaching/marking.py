"""From an answer to a verdict. No answer, however odd, raises."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import sympy as sp

from qsym.errors import QsymError
from qsym.teaching.diagnosis import diagnose
from qsym.teaching.follow_through import followed
from qsym.teaching.kinds import KINDS, Finding, listed, rows_of
from qsym.teaching.piecewise import by_cases
from qsym.teaching.question import Question
from qsym.teaching.reading import is_blank, typeset_value
from qsym.teaching.verdict import Prose, Typeset, Verdict
from qsym.teaching.working import Working, lines_of
from qsym.wording import Message, message

UNDEFINED = object()
SHARE_OF_A_BARE_RESULT = 0.5

_WRONG_WAY_UP = ("notation.rate_for_duration", "notation.duration_for_rate")


def mark(question: Question, answer: Any, lang: str, earlier: Mapping[str, Any]) -> Verdict:
    """``answer`` is ``UNDEFINED`` when its variable does not exist.

    ``earlier`` holds the answers to other questions, as ``value_of`` reads them.
    """
    blank = Verdict(question.name, "blank", 0, question.points, lang)
    if answer is UNDEFINED:
        return blank._adding(message("teaching.undefined", name=question.name))
    if is_blank(answer):
        return blank._adding(prompt(question, lang))
    unreadable = replace(blank, status="unreadable")
    try:
        return _judged(question, answer, earlier, blank)
    except QsymError as error:
        if error.reason.key in _WRONG_WAY_UP:
            unreadable = replace(unreadable, _mistake=message("feedback.rate_for_mean"))
        return unreadable._adding(error.reason)
    except Exception:  # an answer is any Python object, with any behaviour
        return unreadable._adding(prompt(question, lang))


def value_of(question: Question, answer: Any) -> Any:
    """An answer as a later question may build on it: exact, and of the right shape, or None."""
    try:
        value = KINDS[question.kind](_result(question, answer)[0], question, "en").value
        if question.kind == "array":
            shapes = [list(map(len, rows_of(x))) for x in (value, question.expected)]
            return value if shapes[0] == shapes[1] else None
    except Exception:  # as above
        return None
    return value


def _result(question: Question, answer: Any) -> tuple[Any, list[str]]:
    """What is to be compared, and the lines of working that end in it."""
    if question.kind in ("formula", "array"):
        answer = by_cases(answer)
    lines = lines_of(answer) if question.kind in ("number", "formula") else []
    return (lines[-1] if lines else answer), lines


def _judged(question: Question, answer: Any, earlier: Mapping[str, Any], blank: Verdict) -> Verdict:
    result, lines = _result(question, answer)
    finding = KINDS[question.kind](result, question, blank._lang)
    verdict = blank._adding(message("teaching.read_as", answer=finding.reading), finding.remark)
    if question.expected is None:
        return replace(verdict, status="recorded")
    verdict = _earning(verdict, 1 if finding.right else finding.share)
    if not finding.right:
        # A remark that cannot be worked out must not make the answer unreadable.
        with suppress(QsymError, ArithmeticError):
            verdict = _explained(verdict, result, finding, question, earlier)
    if question.steps or (len(lines) > 1 and verdict.status != "follow_through"):
        verdict = _with_working(verdict, Working(question, blank._lang).read(lines))
    return verdict


def _earning(verdict: Verdict, share: float) -> Verdict:
    status = {0: "wrong", 1: "right"}.get(share, "partial")  # type: ignore[call-overload]
    score = verdict.max_score if share == 1 else round(share * verdict.max_score, 4) or 0
    return replace(verdict, status=status, score=score)


def _explained(
    verdict: Verdict, answer: Any, finding: Finding, question: Question, earlier: Mapping[str, Any]
) -> Verdict:
    if route := followed(answer, question, earlier):
        verdict = verdict._adding(message("feedback.follows", names=", ".join(route.names)))
        return replace(verdict, status="follow_through", score=question.points)
    if finding.point and not finding.remark:
        verdict = verdict._adding(
            message("feedback.fails_at", point=_shown(finding, verdict._lang))
        )
    if mistake := diagnose(answer, finding, question):
        own = message("feedback.own", text=Prose(mistake.text))
        remark = message(f"feedback.{mistake.text}") if mistake.usual else own
        verdict = _earning(verdict._adding(remark), max(mistake.share, finding.share))
        return replace(verdict, _mistake=remark)
    return verdict


def _shown(finding: Finding, lang: str) -> Typeset:
    between = Typeset(r",\ ", ", ") if lang == "en" else Typeset(r"\,;\ ", " ; ")
    shown = Typeset("", "")
    for symbol, value in sorted((finding.point or {}).items(), key=sp.default_sort_key):
        shown += between if shown.text else Typeset("", "")
        digits = typeset_value(value, lang)
        sign = " " if digits.text.startswith("≈") else " = "
        shown += Typeset.of(symbol, lang) + Typeset(sign, sign) + digits
    return shown


def _with_working(verdict: Verdict, working: Working) -> Verdict:
    """The working costs points only where the lecturer asks for it."""
    verdict = verdict._adding(*working.remarks())
    if not (working.question.steps and verdict.status == "right"):
        return verdict
    if not (working.checked or working.fault):
        verdict = verdict._adding(message("feedback.working_wanted"))
    sound = working.checked and not working.fault
    return verdict if sound else _earning(verdict, SHARE_OF_A_BARE_RESULT)


def prompt(question: Question, lang: str) -> Message:
    """What form the answer takes. Its examples are the same whatever the answer."""
    if question.steps:
        form = prompt(replace(question, steps=False), lang)
        return message("feedback.give_working", form=form)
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
