"""A student copy, run from the top and marked against its key.

Saved outputs, tags and the text of check cells count for nothing. A cell that raises is passed
over. One that hangs or kills the kernel is left out, and the notebook starts again without it.
"""

from collections.abc import Callable
from dataclasses import dataclass

from nbformat import NotebookNode

from qsym.teaching.cells import assigned, checked
from qsym.teaching.kernel import Kernel, KernelLost
from qsym.teaching.keys import unseal
from qsym.teaching.notebooks import tags
from qsym.wording import Message, message, say


@dataclass(frozen=True)
class Mark:
    """``status`` is a verdict's, and ``report`` is that verdict in words."""

    status: str
    score: float
    report: str


class Submission:
    """Code cells are numbered from 0, as nbval numbers them."""

    def __init__(self, notebook: NotebookNode, key: str) -> None:
        content = unseal(key)
        self.key, self.lang = key, content["lang"]
        self.points = {question["name"]: question["points"] for question in content["questions"]}
        self.cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
        self.due = {name: self._due(name) for name in self.points}

    def _due(self, name: str) -> int:
        """The cell after which an answer is read: later ones may reuse its variable."""
        checks = [k for k, cell in enumerate(self.cells) if name in checked(cell)]
        written = [k for k, cell in enumerate(self.cells) if name in assigned(cell)]
        answers = [k for k in written if "answer" in tags(self.cells[k])] or written[:1]
        return max(checks + answers) if checks else len(self.cells) - 1

    def grade(self, new_kernel: Callable[[], Kernel]) -> dict[str, Mark]:
        marks: dict[str, Mark] = {}
        troubles: dict[int, Message] = {}
        lost: set[int] = set()
        while len(marks) < len(self.due):
            with new_kernel() as kernel:
                self._run_until_lost(kernel, marks, troubles, lost)
        return {name: self._explained(name, marks[name], troubles) for name in self.due}

    def _run_until_lost(
        self, kernel: Kernel, marks: dict[str, Mark], troubles: dict[int, Message], lost: set[int]
    ) -> None:
        for number in range(-1, max(self.due.values()) + 1):
            runs = number >= 0 and number not in lost
            try:
                if runs and (error := kernel.run(self.cells[number].source).error):
                    troubles[number] = message("teaching.raised", error=error)
            except KernelLost as why:
                lost.add(number)
                troubles[number] = why.reason
                return
            for name in [x for x in self.due if self.due[x] == number and x not in marks]:
                try:
                    marks[name] = Mark(
                        **kernel.call("qsym.teaching.remote", "mark", self.key, name)
                    )
                except KernelLost as why:
                    report = say("teaching.not_marked", self.lang, name=name, why=why.reason)
                    marks[name] = Mark("error", 0, report)
                    return

    def _explained(self, name: str, mark: Mark, troubles: dict[int, Message]) -> Mark:
        """The mark, with what went wrong in the cells that led to it."""
        previous = max((k for k in self.due.values() if k < self.due[name]), default=-1)
        notes = [
            say("teaching.cell_trouble", self.lang, number=number, trouble=trouble)
            for number, trouble in sorted(troubles.items())
            if previous < number <= self.due[name] or name in assigned(self.cells[number])
        ]
        return Mark(mark.status, mark.score, "\n".join([mark.report, *notes]))
