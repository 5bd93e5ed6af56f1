"""Grading every file of a class. Each result is kept as it comes, so that a run can resume."""

import hashlib
import json
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from functools import cached_property, partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

from qsym.errors import QsymError
from qsym.teaching.classroom.catalogue import Solution, declared, recognised, stamped
from qsym.teaching.classroom.identities import Register, name_from_copies, note_shared_variants
from qsym.teaching.classroom.inbox import Handed, owners
from qsym.teaching.classroom.results import (
    FORMAT,
    Gradebook,
    Paper,
    by_student,
    commonly_handed_in,
    total,
)
from qsym.teaching.grading import Submission
from qsym.teaching.keys import seal, unseal
from qsym.teaching.nodes import Node
from qsym.teaching.notebooks import fingerprint, notebook_from, stamp, tags, write_creating
from qsym.teaching.roster import Student
from qsym.teaching.sheet import Solved
from qsym.teaching.workers.limits import TRUSTED, Limits
from qsym.teaching.workers.pool import Pool
from qsym.teaching.workers.sandbox import Sandbox
from qsym.wording import message

MOST_CELLS = 2_000


@dataclass
class Batch:
    """``kept`` is the folder of results, each under a digest of all that it depends on.

    With no ``lang``, each answer is commented in the language of its sheet.
    """

    solutions: dict[str, Solution]
    kept: Path
    limits: Limits
    sandbox: Sandbox | None
    jobs: int
    data: Path | None = None
    roster: Sequence[Student] = ()
    lang: str | None = None
    reused: list[str] = field(default_factory=list)
    _writing: threading.Lock = field(default_factory=threading.Lock)

    def grade(
        self,
        files: list[Handed],
        assignment: Sequence[str],
        lang: str,
        progress: Callable[[int, int], None],
    ) -> Gradebook:
        """With no ``assignment``, the total counts the exercises that the class has handed in."""
        register, papers = Register(self.roster), list[Paper]()
        names = owners([x.file for x in files], self.solutions)
        progress(0, len(files))
        with Pool(self.jobs) as pool:
            for paper in pool.map(lambda x: self._paper(x, names[x.file], register, pool), files):
                papers.append(paper)
                progress(len(papers), len(files))
            name_from_copies(papers)
            for paper in papers:
                paper.student = paper.student or Path(paper.file).stem
            note_shared_variants(papers)
            records = by_student(papers, register.absent())
            points = {x.exercise: x.max_score for x in papers if not x.problem}
            counted = {
                name: points[name] if name in points else self._points(name, pool)
                for name in assignment or commonly_handed_in(records)
            }
        for record in records:
            for paper in (x for x in record.papers if not x.problem):
                if paper.exercise not in counted:
                    paper.notes.append(message("grading.not_counted", name=paper.exercise))
                elif (best := record.best[paper.exercise]) is not paper:
                    paper.notes.append(message("grading.second_copy", file=best.file))
        return Gradebook(papers, records, counted, lang)

    def _points(self, name: str, pool: Pool) -> float:
        return total(x["points"] for x in self._solved(self.solutions[name], None, pool).forms)

    def _paper(self, handed: Handed, owner: str, register: Register, pool: Pool) -> Paper:
        moodle = handed.moodle()
        student, number = moodle or (owner, None)
        paper = Paper(handed.file, student, number, from_moodle=bool(moodle))
        try:
            notebook = notebook_from(handed.read())
            if len(notebook.cells) > MOST_CELLS:
                raise QsymError("grading.many_cells", most=MOST_CELLS)
            paper.variant = stamped(notebook, "variant") or declared(notebook, "variant")
            if paper.variant:
                paper.made_for = Student(
                    paper.variant, stamped(notebook, "student") or paper.variant
                )
            solution = recognised(notebook, self.solutions)
        except QsymError as error:
            paper.problem = error.reason
        register.identify(paper)
        if not paper.problem:
            paper.exercise = solution.name
            self._mark(paper, notebook, solution, pool)
        return paper

    def _mark(self, paper: Paper, notebook: Node, solution: Solution, pool: Pool) -> None:
        variant = paper.variant if solution.sheet.data else None
        path = self.kept / f"{self._digest(notebook, solution, variant)}.json"
        if result := _recalled(path):
            self.reused.append(paper.file)
        else:
            nursery = pool.nursery(self.limits, self.sandbox, self.data)
            nursery.start()
            # If the common sheet fails, the fault is the lecturer's, and the run stops.
            self._solved(solution, None, pool)
            try:
                solved = self._solved(solution, variant, pool)
            except QsymError as error:
                paper.problem = error.reason
                return
            key = seal(unseal(solved.key) | {"lang": self.lang}) if self.lang else solved.key
            submission = Submission(notebook, key)
            questions = [
                {"id": name, "score": mark.score, "max_score": submission.points[name]}
                | {"status": mark.status, "feedback": mark.report, "mistake": mark.mistake}
                for name, mark in submission.grade(nursery.worker, apart=True).items()
            ]
            result = {
                "format": FORMAT,
                "questions": questions,
                "data": solution.sheet.given(solved),
            }
            with self._writing:  # two students may have handed in the very same notebook
                write_creating(path, json.dumps(result))
        paper.questions = result["questions"]
        if stamp(notebook).get("data", result["data"]) != result["data"]:
            paper.notes.append(message("grading.other_data"))

    def _solved(self, solution: Solution, variant: str | None, pool: Pool) -> Solved:
        return solution.solved(variant, partial(pool.nursery(TRUSTED).worker, solution.path.parent))

    def _digest(self, notebook: Node, solution: Solution, variant: str | None) -> str:
        both = [
            (fingerprint(x), [tags(cell) for cell in x.cells])
            for x in (notebook, solution.sheet.notebook)
        ]
        return hashlib.sha256(json.dumps([both, variant, self._terms]).encode()).hexdigest()[:32]

    @cached_property
    def _terms(self) -> list[Any]:
        """A solution may read the files beside it, and a student's notebook those of ``data``."""
        folders = sorted({x.path.parent for x in self.solutions.values()})
        beside = [x for folder in folders for x in folder.glob("[!.]*.*") if x.suffix != ".ipynb"]
        files = [x for x in [*beside, *(self.data.rglob("*") if self.data else ())] if x.is_file()]
        seen = [
            (x.name, x.stat().st_mtime_ns) for x in sorted(files) if x.parent != self.kept.parent
        ]
        return [version("qsym"), asdict(self.limits), bool(self.sandbox), self.lang, seen]


def _recalled(path: Path) -> dict[str, Any] | None:
    with suppress(OSError, ValueError, TypeError, KeyError):
        result = json.loads(path.read_bytes())
        if result["format"] == FORMAT and {"questions", "data"} <= result.keys():
            return result
    return None
