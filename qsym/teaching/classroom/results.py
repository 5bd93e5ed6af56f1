"""The marks of a class, by file and by student."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from qsym.teaching.roster import Student
from qsym.teaching.tables import plain_words
from qsym.wording import Message

FORMAT = 1


@dataclass
class Paper:
    """One file. It has a ``problem`` if it could not be graded, and ``notes`` for the lecturer.

    ``identifier`` is Moodle's number for the student, or the roster's. ``made_for`` is the
    student for whom ``qsym build`` made this copy.
    """

    file: str
    student: str
    identifier: str | None = None
    from_moodle: bool = False
    exercise: str | None = None
    variant: str | None = None
    made_for: Student | None = None
    questions: list[dict[str, Any]] = field(default_factory=list)
    problem: Message | None = None
    notes: list[Message] = field(default_factory=list)

    @property
    def score(self) -> float:
        return total(x["score"] for x in self.questions)

    @property
    def max_score(self) -> float:
        return total(x["max_score"] for x in self.questions)

    def remarks(self, lang: str) -> list[str]:
        return [x.render(lang) for x in filter(None, [self.problem, *self.notes])]

    def to_data(self, lang: str) -> dict[str, Any]:
        return {
            "file": self.file,
            "student": self.student,
            "exercise": self.exercise,
            "score": self.score,
            "max_score": self.max_score,
            "questions": self.questions,
            "identifier": self.identifier,
            "variant": self.variant,
            "problem": self.problem and self.problem.render(lang),
            "notes": [note.render(lang) for note in self.notes],
            "format": FORMAT,
        }


@dataclass
class Record:
    """All that one student handed in."""

    name: str
    identifier: str | None
    papers: list[Paper] = field(default_factory=list)

    @property
    def moodle(self) -> str | None:
        return self.identifier if any(x.from_moodle for x in self.papers) else None

    @property
    def best(self) -> dict[str, Paper]:
        """The file that counts for each exercise."""
        ranked = sorted(self.papers, key=lambda x: -x.score)
        return {x.exercise: x for x in reversed(ranked) if x.exercise and not x.problem}


@dataclass(frozen=True)
class Gradebook:
    """``assignment`` gives the points of each exercise that counts in the total."""

    papers: list[Paper]
    records: list[Record]
    assignment: dict[str, float]
    lang: str

    @property
    def max_score(self) -> float:
        return total(self.assignment.values())

    def score(self, record: Record) -> float:
        return total(x.score for name, x in record.best.items() if name in self.assignment)

    def written(self, number: float) -> str:
        return written(number, self.lang)


def total(points: Iterable[float]) -> float:
    added = round(sum(points), 4)
    return int(added) if added == int(added) else added


def written(number: float, lang: str) -> str:
    """Two decimals at most.

    >>> written(2 / 3, "fr"), written(10.0, "en")
    ('0,67', '10')
    """
    digits = f"{number:.2f}".rstrip("0").rstrip(".")
    return digits.replace(".", ",") if lang == "fr" else digits


def by_student(papers: list[Paper], absent: Sequence[Student] = ()) -> list[Record]:
    records: dict[Any, Record] = {}
    for paper in papers:
        key = paper.identifier or (paper.student.casefold(),)
        records.setdefault(key, Record(paper.student, paper.identifier)).papers.append(paper)
    everyone = [*records.values(), *(Record(x.name, x.id) for x in absent)]
    return sorted(everyone, key=lambda x: (plain_words(x.name), x.identifier or ""))


def commonly_handed_in(records: list[Record]) -> list[str]:
    """The exercises that were set, as opposed to one that somebody handed in by mistake."""
    counts = Counter(name for record in records for name in record.best)
    return sorted(name for name, count in counts.items() if 3 * count > max(counts.values()))
