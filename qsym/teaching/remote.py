"""What building and grading ask of a notebook's kernel. Each answer is plain data."""

from collections.abc import Mapping
from functools import cache
from typing import Any

from qsym.teaching.exercise import Exercise
from qsym.teaching.keys import unseal
from qsym.teaching.marking import prompt


def make_key(namespace: Mapping[str, Any], holder: str) -> dict[str, Any]:
    exercise: Exercise = namespace[holder]
    questions, lang = exercise._questions, exercise.lang
    prompts = {name: prompt(question, lang).render(lang) for name, question in questions.items()}
    return {"key": exercise._key(), "prompts": prompts}


def passed(namespace: Mapping[str, Any], holder: str, name: str) -> bool:
    return bool(namespace[holder]._verdicts.get(name))


def mark(namespace: Mapping[str, Any], key: str, name: str) -> dict[str, Any]:
    """Mark by the key given here, whatever has become of the notebook's own Exercise."""
    verdict = _keyed(key)._mark(name, namespace)
    return {"status": verdict.status, "score": verdict.score, "report": repr(verdict)}


@cache
def _keyed(key: str) -> Exercise:
    content = unseal(key)
    return Exercise(content["exercise"], lang=content["lang"], key=key)
