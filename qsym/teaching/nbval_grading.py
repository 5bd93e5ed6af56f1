"""Exercises under nbval: a test for each question, and a score for each notebook.

A student copy is graded from its key. A lecturer's notebook is run by nbval as any other, and
its checks must also pass. Every other notebook is left alone.
"""

from collections.abc import Generator, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pytest
from nbval.plugin import IPyNbCell, IPyNbFile

from qsym.errors import QsymError
from qsym.teaching.cells import checked, opening
from qsym.teaching.grading import Mark, Submission
from qsym.teaching.kernel import Kernel
from qsym.teaching.nodes import Node
from qsym.teaching.notebooks import is_exam, key_of, read_notebook, tags
from qsym.teaching.sheet import is_sheet
from qsym.teaching.workers.limits import CELL_SECONDS
from qsym.wording import say


class StudentCopy(pytest.File):
    def __init__(self, *, submission: Submission, **node: Any) -> None:
        super().__init__(**node)
        self.submission = submission

    def collect(self) -> Iterator[pytest.Item]:
        for name, number in self.submission.due.items():
            yield StudentAnswer.from_parent(
                self, name=f"Cell {max(number, 0)}: {name}", copy=self, question=name
            )

    @cached_property
    def marks(self) -> dict[str, Mark]:
        """The whole notebook runs for the first test, so tests may come in any order."""
        return self.submission.grade(self._new_kernel)

    def _new_kernel(self) -> Kernel:
        option = self.config.option
        # A limit from the command line is a float; nbval's default of 2000 s is an int.
        chosen = isinstance(option.nbval_cell_timeout, float)
        timeout = option.nbval_cell_timeout if chosen else CELL_SECONDS
        startup = option.nbval_kernel_startup_timeout
        return Kernel(self.path.parent, timeout, option.nbval_kernel_name, startup)


class _Test(pytest.Item):
    def reportinfo(self) -> tuple[Path, int, str]:
        return self.path, 0, f"{self.path.name}::{self.name}"


class StudentAnswer(_Test):
    def __init__(self, *, copy: StudentCopy, question: str, **node: Any) -> None:
        super().__init__(**node)
        self.copy, self.question = copy, question

    def runtest(self) -> None:
        submission = self.copy.submission
        earned = _record(self, self.question, submission.points[self.question], submission.lang)
        earned["total"] = sum(submission.points.values())
        mark = self.copy.marks[self.question]
        earned["score"] = mark.score
        if mark.status != "right":
            pytest.fail(mark.report, pytrace=False)


class Unreadable(pytest.File):
    """A spoilt exercise. It fails as a test: an error of collection would stop the batch."""

    def __init__(self, *, reason: str, **node: Any) -> None:
        super().__init__(**node)
        self.reason = reason

    def collect(self) -> Iterator[pytest.Item]:
        yield Refusal.from_parent(self, name="notebook", reason=self.reason)


class Refusal(_Test):
    def __init__(self, *, reason: str, **node: Any) -> None:
        super().__init__(**node)
        self.reason = reason

    def runtest(self) -> None:
        self.user_properties.append(("qsym-refusal", self.reason))
        pytest.fail(self.reason, pytrace=False)


class Solution(IPyNbFile):
    def __init__(self, *, notebook: Node, **node: Any) -> None:
        super().__init__(**node)
        self.holder = next(found[0] for cell in notebook.cells if (found := opening(cell)))

    def collect(self) -> Iterator[pytest.Item]:
        for item in super().collect():
            if checked(item.cell, self.holder):
                options = item.options | {"skip": False, "check_exception": False}
                yield SolutionCheck.from_parent(
                    self, name=item.name, cell_num=item.cell_num, cell=item.cell, options=options
                )
            else:
                yield item


class SolutionCheck(IPyNbCell):
    def runtest(self) -> None:
        try:
            super().runtest()
        finally:
            shown = [x for x in self.test_outputs or [] if "qsym" in x.get("metadata", {})]
            for verdict in (output["metadata"]["qsym"] for output in shown):
                earned = _record(self, verdict["id"], verdict["max_score"], verdict["lang"])
                earned["score"] = verdict["score"]
        if not shown:
            self.raise_cell_error(say("teaching.no_verdict", "en"))
        for output in shown:
            if output["metadata"]["qsym"]["status"] != "right":
                self.raise_cell_error(output["data"]["text/plain"])


def _record(test: pytest.Item, question: str, points: float, lang: str) -> dict[str, Any]:
    """Points travel in the test's report, which is all that xdist brings back from a worker."""
    earned = {"id": question, "score": 0, "max_score": points, "lang": lang}
    test.user_properties.append(("qsym", earned))
    return earned


@dataclass(eq=False)
class Grader:
    config: pytest.Config
    scores: dict[str, dict[str, dict[str, Any]]] = field(default_factory=dict)
    refusals: dict[str, str] = field(default_factory=dict)

    @pytest.hookimpl(wrapper=True)
    def pytest_collect_file(
        self, file_path: Path, parent: pytest.Collector
    ) -> Generator[None, list[Any], list[Any]]:
        collectors = yield
        return [
            (self._collector(file_path, parent) or each) if type(each) is IPyNbFile else each
            for each in collectors
        ]

    def _collector(self, path: Path, parent: pytest.Collector) -> pytest.Collector | None:
        try:
            notebook = read_notebook(path)
            if key := key_of(notebook):
                submission = Submission(notebook, key)
                # One corrupt file in a batch of submissions must not cost the others their marks.
                self.config.option.continue_on_collection_errors = True
                return StudentCopy.from_parent(parent, path=path, submission=submission)
        except QsymError as error:
            return self._refusal(path, parent, str(error)) if _mentions_qsym(path) else None
        if is_exam(notebook):
            return self._refusal(path, parent, say("teaching.exam_copy", "en"))
        if is_sheet(notebook):
            return Solution.from_parent(parent, path=path, notebook=notebook)
        if _has_lost_its_key(notebook):
            return self._refusal(path, parent, say("teaching.key_missing", "en"))
        return None

    def _refusal(self, path: Path, parent: pytest.Collector, reason: str) -> pytest.Collector:
        return Unreadable.from_parent(parent, path=path, reason=reason)

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        file = report.nodeid.partition("::")[0]
        properties: list[tuple[str, Any]] = report.user_properties
        for label, value in properties:
            if label == "qsym":
                self.scores.setdefault(file, {})[value["id"]] = value
            elif label == "qsym-refusal":
                self.refusals[file] = value

    def pytest_terminal_summary(self, terminalreporter: pytest.TerminalReporter) -> None:
        lines = {file: _score_line(file, earned) for file, earned in self.scores.items()}
        for file, reason in self.refusals.items():
            lines[file] = say("teaching.not_graded", "en", file=file, reason=reason)
        if lines:
            terminalreporter.section("qsym")
        for file in sorted(lines):
            terminalreporter.line(lines[file])


def _score_line(file: str, questions: dict[str, dict[str, Any]]) -> str:
    earned = list(questions.values())
    score, points = (sum(each[part] for each in earned) for part in ("score", "max_score"))
    # A run cut short must not look like a smaller sheet.
    shown = f"{score:g}/{earned[0].get('total', points):g}"
    return say("teaching.score_line", earned[0]["lang"], file=file, score=shown)


def _mentions_qsym(path: Path) -> bool:
    try:
        return b"qsym" in path.read_bytes().replace(b"\0", b"")
    except OSError:
        return False


def _has_lost_its_key(notebook: Node) -> bool:
    """A student copy in all but its key, which nbval alone would let pass."""
    answers = any({"answer", "raises-exception"} <= set(tags(cell)) for cell in notebook.cells)
    return answers and any("check" in tags(cell) and checked(cell) for cell in notebook.cells)
