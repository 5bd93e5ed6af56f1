"""``qsym grade``: the marks of a class, from a folder or a Moodle zip."""

import argparse
import math
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qsym.cli.progress import progress_bar
from qsym.errors import InvalidModel
from qsym.teaching.workers.limits import CELL_SECONDS, MEMORY_MB, OUTPUT_MB, Limits
from qsym.wording import LANGUAGES, say

if TYPE_CHECKING:
    from qsym.teaching.classroom.batch import Batch
    from qsym.teaching.classroom.results import Gradebook
    from qsym.teaching.classroom.worksheet import Worksheet


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "grade",
        help="grade the notebooks of a class",
        description="Run each submission within limits, and mark it against the solutions.",
    )
    add = parser.add_argument
    add("submissions", type=Path, help="a folder of notebooks, or a zip downloaded from Moodle")
    add(
        "--solutions",
        type=Path,
        nargs="+",
        action="extend",
        required=True,
        metavar="PATH",
        help="a folder of solution notebooks, or those of the assignment one by one",
    )
    add("-o", "--output", type=Path, required=True, metavar="FOLDER", help="where the marks go")
    add("--worksheet", type=Path, metavar="FILE", help="Moodle's grading worksheet, to fill in")
    add("--roster", type=Path, metavar="FILE", help="the class list that was given to qsym build")
    add("--data", type=Path, metavar="FOLDER", help="files to put beside each notebook")
    add(
        "--timeout",
        type=_within(float, 0.1, 86_400),
        default=CELL_SECONDS,
        metavar="SECONDS",
        help="time allowed to a cell (default: %(default)s)",
    )
    add(
        "--memory",
        type=_within(int, 64, 10**7),
        default=MEMORY_MB,
        metavar="MB",
        help="memory allowed to a notebook (default: %(default)s)",
    )
    add(
        "--jobs",
        type=_within(int, 1, 256),
        metavar="N",
        help="notebooks run at once (default: one a core)",
    )
    add(
        "--lang", choices=LANGUAGES, help="language of the reports (default: that of the solutions)"
    )
    parser.set_defaults(run=run)


def _within(kind: type, least: float, most: float) -> Callable[[str], Any]:
    def read(text: str) -> Any:
        try:
            value = kind(text.replace(",", "."))
        except ValueError:
            value = math.nan
        if not least <= value <= most:
            raise argparse.ArgumentTypeError(f"{text!r} is not a number from {least} to {most}")
        return value

    return read


def run(arguments: argparse.Namespace) -> int:
    # Imported here so that the other commands do not wait for Jupyter's libraries.
    from qsym.teaching.classroom.inbox import opened
    from qsym.teaching.classroom.publishing import publish
    from qsym.teaching.classroom.worksheet import Worksheet

    _require_apart(arguments)
    worksheet = arguments.worksheet and Worksheet.read(arguments.worksheet)
    with opened(arguments.submissions) as files:
        if worksheet and not any(x.moodle() for x in files):
            raise InvalidModel("grading.not_from_moodle", path=str(arguments.submissions))
        batch = _batch(arguments)
        languages = [x.lang for x in batch.solutions.values()]
        lang = arguments.lang or max(LANGUAGES, key=languages.count)
        limits = {"seconds": f"{arguments.timeout:g}", "memory": arguments.memory}
        print(say("grading.sandbox_on" if batch.sandbox else "grading.sandbox_off", lang))
        print(say("grading.limits", lang, output=OUTPUT_MB, **limits), flush=True)
        one_by_one = not any(x.is_dir() for x in arguments.solutions)
        with progress_bar(say("grading.grading", lang)) as progress:
            book = batch.grade(files, list(batch.solutions) if one_by_one else [], lang, progress)
    publish(book, arguments.output, worksheet)
    _report(book, batch, worksheet, arguments.output)
    return 0


def _require_apart(arguments: argparse.Namespace) -> None:
    from qsym.teaching.classroom.publishing import FILLED_WORKSHEET

    output = arguments.output.resolve()
    if output.exists() and not output.is_dir():
        raise InvalidModel("teaching.output_is_a_file", path=str(arguments.output))
    if output.is_relative_to(arguments.submissions.resolve()):
        raise InvalidModel("grading.output_inside", path=str(arguments.submissions))
    written = [output / x for x in (FILLED_WORKSHEET, "grades.csv", "grades.xlsx")]
    for given in filter(None, (arguments.worksheet, arguments.roster)):
        if given.resolve() in written:
            raise InvalidModel("grading.would_replace_input", path=str(given))
    if data := arguments.data:
        if not data.is_dir():
            raise InvalidModel("grading.data_not_a_folder", path=str(data))
        for secret in (*arguments.solutions, arguments.submissions, output):
            if secret.resolve().is_relative_to(data.resolve()):
                raise InvalidModel("grading.data_holds_secrets", path=str(data), secret=str(secret))


def _batch(arguments: argparse.Namespace) -> "Batch":
    from qsym.teaching.classroom.batch import Batch
    from qsym.teaching.classroom.catalogue import read_solutions
    from qsym.teaching.notebooks import write_creating
    from qsym.teaching.roster import read_roster
    from qsym.teaching.workers.pool import usable_cores
    from qsym.teaching.workers.sandbox import Sandbox

    roster = read_roster(arguments.roster) if arguments.roster else []
    solutions = read_solutions(arguments.solutions)
    kept = arguments.output / ".progress"
    # Written now, so that a folder that is read-only is found before the work and not after it.
    write_creating(kept / ".gitignore", "*\n")
    hidden = [*arguments.solutions, arguments.submissions, arguments.output]
    return Batch(
        solutions,
        kept,
        Limits(arguments.timeout, arguments.memory),
        Sandbox.find(hidden, arguments.data),
        arguments.jobs or usable_cores(),
        arguments.data,
        roster,
        arguments.lang,
    )


def _report(book: "Gradebook", batch: "Batch", worksheet: "Worksheet | None", output: Path) -> None:
    from qsym.teaching.classroom.pages import overview

    lang, lines = book.lang, []
    for paper in book.papers:
        if paper.problem:
            lines.append(say("teaching.not_graded", lang, file=paper.file, reason=paper.problem))
        lines += [say("teaching.in_file", lang, file=paper.file, reason=x) for x in paper.notes]
    for record in worksheet.strangers(book) if worksheet else ():
        lines.append(say("grading.not_in_worksheet", lang, name=record.name))
    if batch.reused:
        lines.append(say("grading.resumed", lang, count=len(batch.reused)))
    lines += [overview(book), say("grading.counted", lang, names=", ".join(book.assignment) or "∅")]
    for line in [*lines, say("grading.written", lang, folder=str(output))]:
        # A file's name must not send commands to the terminal.
        print("".join(x if x.isprintable() else " " for x in line))
