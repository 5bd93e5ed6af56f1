"""From a lecturer's notebooks to student copies, all of them or none."""

from collections.abc import Callable, Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from itertools import count
from pathlib import Path

from nbval.plugin import coalesce_streams

from qsym.errors import InvalidModel, QsymError
from qsym.files import write_whole
from qsym.teaching.kernel import Kernel
from qsym.teaching.keys import FORMAT
from qsym.teaching.nodes import Node
from qsym.teaching.notebooks import (
    fingerprint,
    naming,
    notebook_text,
    notebooks_in,
    read_notebook,
    stamp,
    write_creating,
)
from qsym.teaching.roster import Student, student_folders
from qsym.teaching.runner import Run
from qsym.teaching.sheet import PLAIN_KERNEL, Sheet, Solved, is_sheet
from qsym.teaching.solving import Solver
from qsym.teaching.workers.limits import TRUSTED
from qsym.teaching.workers.pool import Pool, usable_cores


@dataclass(frozen=True)
class Built:
    """``solution`` is the lecturer's notebook with the outputs that it has just given."""

    solution: Node
    solved: Solved


@dataclass(frozen=True)
class Copy:
    source: Path
    target: Path
    student: Student | None = None


def build(
    source: Path,
    output: Path,
    *,
    roster: Sequence[Student] = (),
    exam: bool = False,
    force: bool = False,
    save_outputs: bool = False,
    timeout: float = TRUSTED.seconds,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> tuple[list[Copy], list[Path]]:
    """Write into ``output`` the student copy of a notebook, or of each one in a folder.

    Gives the copies, and with a roster the solutions that have no datum to vary.
    """
    targets = _targets(source, output)
    copies = list(_copies(targets, output, roster))
    sheets, built, texts = dict[Path, Sheet](), dict[Path, Built](), []
    for path in targets:
        with naming(path):
            sheets[path] = Sheet.read(read_notebook(path))
    for copy in copies:
        _require_replaceable(copy.target, force)
    for path, sheet in sheets.items():
        progress(len(built), len(sheets) + len(copies))
        with naming(path):
            built[path] = build_sheet(sheet, path.parent, timeout)

    def written(copy: Copy) -> str:
        sheet, solved = sheets[copy.source], built[copy.source].solved
        if copy.student and sheet.data:
            solver = Solver(sheet)
            start = partial(pool.nursery(TRUSTED).worker, copy.source.parent)
            with naming(copy.source):
                solved = solver.variant(copy.student.id, solved, start)
                with start() as runner:
                    solver.rehearse(solved, runner)
        return notebook_text(sheet.student_copy(solved, student=copy.student, exam=exam))

    with Pool(usable_cores()) as pool:
        for text in pool.map(written, copies):
            texts.append(text)
            progress(len(sheets) + len(texts), len(sheets) + len(copies))
    # Running took a while, and any of these files may be open in Jupyter.
    for copy in copies:
        _require_replaceable(copy.target, force)
    for path, sheet in sheets.items():
        if save_outputs and read_notebook(path) != sheet.notebook:
            raise InvalidModel("teaching.changed_meanwhile", file=str(path))
    for copy, text in zip(copies, texts, strict=True):
        write_creating(copy.target, text)
    for path in sheets if save_outputs else ():
        write_whole(path, notebook_text(built[path].solution))
    return copies, [path for path, sheet in sheets.items() if roster and not sheet.data]


def build_sheet(sheet: Sheet, folder: Path, timeout: float) -> Built:
    """Run the solution for its key, then prove that its answers pass in the student copy."""
    solution = deepcopy(sheet.notebook)
    solution.metadata.update(PLAIN_KERNEL | {"qsym": {"format": FORMAT}})
    cells, counts, solver = {cell.id: cell for cell in solution.cells}, count(1), Solver(sheet)

    def keep(original: Node, run: Run) -> None:
        cell = cells[original.id]
        cell.execution_count, cell.outputs = next(counts), coalesce_streams(run.outputs)
        cell.metadata.pop("execution", None)

    with Kernel(folder, timeout, keep_outputs=True) as kernel:
        solved = solver.passing(solver.solve(kernel, keep))
        kernel.run("%reset -f")
        solver.rehearse(solved, kernel)
    return Built(solution, solved)


def _copies(targets: dict[Path, Path], output: Path, roster: Sequence[Student]) -> Iterator[Copy]:
    folders = student_folders(roster)
    for path, target in targets.items():
        if not roster:
            yield Copy(path, target)
        for student, folder in zip(roster, folders, strict=True):
            yield Copy(path, output / folder / target.relative_to(output), student)


def _targets(source: Path, output: Path) -> dict[Path, Path]:
    if not source.exists():
        raise InvalidModel("teaching.no_such_path", path=str(source))
    if output.suffix == ".ipynb" or (output.exists() and not output.is_dir()):
        raise InvalidModel("teaching.output_is_a_file", path=str(output))
    if not source.is_dir():
        return {source: output / source.with_suffix(".ipynb").name}
    if source.resolve() == output.resolve():
        raise InvalidModel("teaching.same_folder", path=str(output))
    inside = output.resolve().is_relative_to(source.resolve())
    found = [
        path
        for path in notebooks_in(source)
        if not (inside and path.resolve().is_relative_to(output.resolve()))
    ]
    if not found:
        raise InvalidModel("teaching.no_notebook", path=str(source))
    return {path: output / path.relative_to(source) for path in found}


def _require_replaceable(target: Path, force: bool) -> None:
    if not target.exists():
        return
    try:
        present = read_notebook(target)
    except QsymError:
        untouched = False
    else:
        if is_sheet(present):
            raise InvalidModel("teaching.would_replace_solution", file=str(target))
        untouched = stamp(present).get("fingerprint") == fingerprint(present)
    if not (untouched or force):
        raise InvalidModel("teaching.would_replace_work", file=str(target))
