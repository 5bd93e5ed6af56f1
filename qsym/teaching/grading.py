"""A student copy, run from the top and marked against a key.

Saved outputs, tags and the text of check cells count for nothing. A cell that raises is passed
over. One that hangs or kills the kernel is left out, and the notebook starts again without it.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace

from qsym.teaching.cells import assigned, checked, is_bare_check, is_placeholder
from qsym.teaching.keys import unseal
from qsym.teaching.nodes import Node
from qsym.teaching.notebooks import tags
from qsym.teaching.runner import REMOTE, KernelLost, Runner
from qsym.wording import Message, message, say

MOST_LOST_CELLS = 20

Start = Callable[[], AbstractContextManager[Runner]]


@dataclass(frozen=True)
class Mark:
    """``status`` is a verdict's, ``report`` is that verdict in words, and ``mistake`` its cause."""

    status: str
    score: float
    report: str
    mistake: str | None = None


@dataclass
class _Progress:
    """A parcel is None when the variable does not exist."""

    parcels: dict[str, str | None] = field(default_factory=dict)
    marks: dict[str, Mark] = field(default_factory=dict)
    troubles: dict[int, Message] = field(default_factory=dict)
    lost: set[int] = field(default_factory=set)


class Submission:
    """Code cells are numbered from 0, as nbval numbers them."""

    def __init__(self, notebook: Node, key: str) -> None:
        content = unseal(key)
        self.key, self.lang = key, content["lang"]
        self._questions = {question["name"]: question for question in content["questions"]}
        self.points = {name: question["points"] for name, question in self._questions.items()}
        self.cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
        self._assigned = [assigned(cell) & self.points.keys() for cell in self.cells]
        self._checked = [checked(cell) for cell in self.cells]
        self._idle = {k for k, cell in enumerate(self.cells) if is_bare_check(cell)}
        self._idle |= self._spare_placeholders()
        self.due = {name: self._due(name) for name in self.points}

    def _spare_placeholders(self) -> set[int]:
        """An answer cell was copied, and one copy left blank: it must not erase the other."""
        answers = [k for k, cell in enumerate(self.cells) if "answer" in tags(cell)]
        blanks = {k for k in answers if is_placeholder(self.cells[k])}
        filled = [self._assigned[k] for k in answers if k not in blanks]
        return {k for k in blanks if self._assigned[k] in filled}

    def _due(self, name: str) -> int:
        """The cell after which an answer is read: later ones may reuse its variable."""
        checks = [k for k, names in enumerate(self._checked) if name in names]
        written = [k for k, names in enumerate(self._assigned) if name in names]
        tagged = [k for k in written if "answer" in tags(self.cells[k])]
        # Another question's answer cell may use this name for a value of its own.
        answers = [k for k in tagged if self._assigned[k] == {name}] or tagged[:1] or written[:1]
        return max(checks + answers) if checks else len(self.cells) - 1

    def unit_of(self, name: str) -> str | None:
        return self._questions[name].get("unit", [None])[0]

    def grade(self, start: Start, *, apart: bool = False) -> dict[str, Mark]:
        """With ``apart``, the key goes only to processes that run none of the student's code."""
        progress = _Progress()
        while self._unread(progress) and len(progress.lost) < MOST_LOST_CELLS:
            with start() as runner:
                if self._read_answers(runner, progress) and not apart:
                    self._mark_answers(runner, progress)
        for name in self._unread(progress):
            why = message("grading.many_lost", count=MOST_LOST_CELLS)
            progress.marks[name] = self._not_marked(name, why)
        while len(progress.marks) < len(self.due):
            with start() as runner:
                self._mark_answers(runner, progress)
        return {name: self._explained(name, progress) for name in self.due}

    def _unread(self, progress: _Progress) -> list[str]:
        return [x for x in self.due if x not in progress.parcels and x not in progress.marks]

    def _read_answers(self, runner: Runner, progress: _Progress) -> bool:
        """Whether the runner has lasted to the end."""
        for number in range(-1, max(self.due.values()) + 1):
            try:
                if number >= 0:
                    skipped = number in self._idle or number in progress.lost
                    # A cell that is left out still takes its number, for the sake of Out[n].
                    if error := runner.run("pass" if skipped else self.cells[number].source).error:
                        progress.troubles[number] = message("teaching.raised", error=error)
            except KernelLost as why:
                progress.lost.add(number if not skipped else -1 - len(progress.lost))
                progress.troubles[number] = why.reason
                return False
            for name in [x for x in self._unread(progress) if self.due[x] == number]:
                try:
                    parcel = runner.call(REMOTE, "answer", name, self.unit_of(name))
                except KernelLost as why:
                    progress.marks[name] = self._not_marked(name, why.reason)
                    return False
                progress.parcels[name] = parcel if isinstance(parcel, str) else None
        return True

    def _mark_answers(self, runner: Runner, progress: _Progress) -> None:
        for name in [x for x in self.due if x not in progress.marks]:
            used = [x for names, _ in self._questions[name].get("routes", ()) for x in names]
            parcels = {x: text for x in (name, *used) if (text := progress.parcels.get(x))}
            try:
                progress.marks[name] = Mark(**runner.call(REMOTE, "mark", self.key, name, parcels))
            except KernelLost as why:
                progress.marks[name] = self._not_marked(name, why.reason)
                progress.parcels[name] = None
                return

    def _not_marked(self, name: str, why: Message) -> Mark:
        return Mark("error", 0, say("teaching.not_marked", self.lang, name=name, why=why))

    def _explained(self, name: str, progress: _Progress) -> Mark:
        """The mark, with what went wrong in the cells that led to it."""
        previous = max((k for k in self.due.values() if k < self.due[name]), default=-1)
        notes = [
            say("teaching.cell_trouble", self.lang, number=number, trouble=trouble)
            for number, trouble in sorted(progress.troubles.items())
            if previous < number <= self.due[name] or name in self._assigned[number]
        ]
        mark = progress.marks[name]
        return replace(mark, report="\n".join([mark.report, *notes[:MOST_LOST_CELLS]]))
