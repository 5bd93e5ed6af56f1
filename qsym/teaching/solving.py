"""Running a solution for its key: that of the common sheet, or of one student's variant."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from qsym.errors import InvalidModel
from qsym.teaching.grading import Start, Submission
from qsym.teaching.nodes import Node
from qsym.teaching.notebooks import tags
from qsym.teaching.runner import REMOTE, KernelLost, Run, Runner
from qsym.teaching.sheet import Sheet, Solved
from qsym.wording import Message, message

MOST_DRAWS = 100


class CellFails(InvalidModel):
    """A cell raised: with other data, it might not."""


@dataclass(frozen=True)
class Solver:
    sheet: Sheet

    def common(self, start: Start) -> Solved:
        with start() as runner:
            return self.passing(self.solve(runner))

    def variant(self, student: str, common: Solved, start: Start) -> Solved:
        """The first draw for which the solution runs, and has the shape of the common sheet's."""
        if not self.sheet.data:
            return common
        for attempt in range(MOST_DRAWS):
            try:
                with start() as runner:
                    runner.call(REMOTE, "want_variant", student, attempt)
                    solved = self.solve(runner)
                fault = _fault(solved, common)
            except CellFails as error:
                fault = error.reason
            if fault is None:
                return self.passing(solved, "teaching.variant_fails")
        raise InvalidModel("teaching.no_variant", student=student, count=MOST_DRAWS, why=fault)

    def solve(self, runner: Runner, keep: Callable[[Node, Run], Any] | None = None) -> Solved:
        sheet = self.sheet
        for cell in sheet.notebook.cells:
            if cell.cell_type == "code" and cell.source.strip():
                run = self._run(cell, runner, "teaching.cell_fails")
                if keep:
                    keep(cell, run)
        solved = Solved(**runner.call(REMOTE, "solved", sheet.holder))
        if strays := set(solved.prompts) ^ set(sheet.checks.values()):
            raise InvalidModel("teaching.stray_question", name=min(strays))
        if len(solved.drawn) != len(sheet.data):
            raise InvalidModel("teaching.vary_apart")
        return solved

    def passing(self, solved: Solved, complaint: str = "teaching.solution_fails") -> Solved:
        if solved.failed:
            data = ", ".join(f"{x} = {v!r}" for x, v in self.sheet.values(solved).items())
            raise InvalidModel(complaint, name=solved.failed[0], data=data)
        return solved

    def rehearse(self, solved: Solved, runner: Runner) -> None:
        """Prove that the solution's answer cells earn full marks in the student copy."""
        sheet, copy = self.sheet, self.sheet.student_copy(solved)
        originals = {cell.id: cell for cell in sheet.notebook.cells}
        submission = Submission(copy, solved.key)
        for cell in copy.cells:
            if name := sheet.checks.get(cell.id):
                parcel = runner.call(REMOTE, "answer", name, submission.unit_of(name))
                mark = runner.call(
                    REMOTE, "mark", solved.key, name, {name: parcel} if parcel else {}
                )
                if mark["status"] != "right":
                    raise InvalidModel("teaching.answer_not_alone", name=name)
            elif cell.cell_type == "code":
                pasted = originals[cell.id] if cell.id in sheet.answers else cell
                self._run(pasted, runner, "teaching.cell_not_alone")

    def _run(self, cell: Node, runner: Runner, complaint: str) -> Run:
        place = 1 + [each.id for each in self.sheet.notebook.cells].index(cell.id)
        try:
            run = runner.run(cell.source)
        except KernelLost as lost:
            raise InvalidModel("teaching.cell_fails", place=place, error=lost.reason) from None
        if run.error and not {"raises-exception", "nbval-raises-exception"} & set(tags(cell)):
            raise CellFails(complaint, place=place, error=run.error.rstrip(".: "))
        return run


def _fault(solved: Solved, common: Solved) -> Message | None:
    if unstable := set(solved.unstable) - set(common.unstable):
        return message("teaching.variant_unstable", name=min(unstable))
    for name, shape in common.shapes.items():
        if solved.shapes[name] != shape and (shape, solved.shapes[name]) != ("number", "positive"):
            return message("teaching.variant_shape", name=name)
    return None
