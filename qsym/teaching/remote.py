"""What building and grading ask of the process that runs a notebook. Each answer is plain data."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import sympy as sp

from qsym.notation.quantities import read_unit
from qsym.teaching.draws import WANTED
from qsym.teaching.exercise import Exercise
from qsym.teaching.keys import unseal
from qsym.teaching.marking import prompt
from qsym.teaching.origins import is_queue
from qsym.teaching.parcels import packed, unpacked
from qsym.teaching.question import Question
from qsym.teaching.reading import number


def want_variant(namespace: Mapping[str, Any], variant: str, attempt: int) -> None:
    WANTED.set((variant, attempt))


def solved(namespace: Mapping[str, Any], holder: str) -> dict[str, Any]:
    """All that a solution has produced, once it has run."""
    exercise: Exercise = namespace[holder]
    questions, lang = exercise._questions, exercise.lang
    return {
        "key": exercise._key(),
        "prompts": {name: prompt(x, lang).render(lang) for name, x in questions.items()},
        "forms": [question.form() for question in questions.values()],
        "drawn": exercise._draws.drawn,
        "failed": [name for name in questions if not exercise._verdicts.get(name)],
        "shapes": {name: _shape(question) for name, question in questions.items()},
        "unstable": sorted(
            name
            for name, x in namespace.items()
            if name[0] != "_" and is_queue(x) and x._stability is sp.false
        ),
    }


def _shape(question: Question) -> str:
    """What must not change from one variant to the next."""
    if question.kind != "number":
        return question.kind
    value = number(question.expected)
    return "infinite" if abs(value) == float("inf") else "positive" if value > 0 else "number"


def answer(namespace: Mapping[str, Any], name: str, unit: str | None) -> str | None:
    return packed(namespace[name], read_unit(unit) if unit else None) if name in namespace else None


def mark(
    namespace: Mapping[str, Any], key: str, name: str, parcels: Mapping[str, str]
) -> dict[str, Any]:
    """Mark by the key given here. ``parcels`` holds this answer, and those it may follow from."""
    exercise = _keyed(key)
    exercise._answers.clear()
    verdict = exercise._mark(name, {x: unpacked(text) for x, text in parcels.items()})
    mistake = verdict._mistake and verdict._mistake.render(exercise.lang, verdict._plain)
    facts = {"status": verdict.status, "score": verdict.score}
    return facts | {"report": repr(verdict), "mistake": mistake}


@cache
def _keyed(key: str) -> Exercise:
    content = unseal(key)
    return Exercise(content["exercise"], lang=content["lang"], key=key)
