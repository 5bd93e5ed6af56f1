"""From a lecturer's notebooks to student copies, all of them or none."""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path

from nbformat import NotebookNode
from nbval.plugin import coalesce_streams

from qsym.errors import InvalidModel, QsymError
from qsym.files import write_whole
from qsym.teaching.kernel import Kernel, KernelLost, Run
from qsym.teaching.keys import FORMAT
from qsym.teaching.notebooks import fingerprint, notebook_text, read_notebook, stamp, tags
from qsym.teaching.sheet import PLAIN_KERNEL, Sheet, is_sheet

_REMOTE = "qsym.teaching.remote"


@dataclass(frozen=True)
class Built:
    """``solution`` is the lecturer's notebook with the outputs that it has just given."""

    solution: NotebookNode
    copy: NotebookNode


def build(
    source: Path,
    output: Path,
    *,
    force: bool = False,
    save_outputs: bool = False,
    timeout: float = 600,
) -> dict[Path, NotebookNode]:
    """Write into ``output`` the student copy of a notebook, or of each one in a folder."""
    targets = _targets(source, output)
    sheets, built = {}, {}
    for path, target in targets.items():
        with _naming(path):
            sheets[path] = Sheet.read(read_notebook(path))
        _require_replaceable(target, force)
    for path, sheet in sheets.items():
        with _naming(path):
            built[path] = build_sheet(sheet, path.parent, timeout)
    for path, target in targets.items():
        # Running took a while, and either file may be open in Jupyter.
        _require_replaceable(target, force)
        if save_outputs and read_notebook(path) != sheets[path].notebook:
            raise InvalidModel("teaching.changed_meanwhile", file=str(path))
    for path, target in targets.items():
        _write(target, built[path].copy)
        if save_outputs:
            _write(path, built[path].solution)
    return {target: built[path].copy for path, target in targets.items()}


def build_sheet(sheet: Sheet, folder: Path, timeout: float) -> Built:
    """Run the solution for its key, then prove that its answers pass in the student copy."""
    with Kernel(folder, timeout) as kernel:
        solution = _executed(sheet, kernel)
        made = kernel.call(_REMOTE, "make_key", sheet.holder)
        if strays := set(made["prompts"]) ^ set(sheet.checks.values()):
            raise InvalidModel("teaching.stray_question", name=min(strays))
        copy = sheet.student_copy(made["key"], made["prompts"])
        kernel.run("%reset -f")
        _rehearse(sheet, copy, made["key"], kernel)
    return Built(solution, copy)


def _executed(sheet: Sheet, kernel: Kernel) -> NotebookNode:
    solution = deepcopy(sheet.notebook)
    solution.metadata.update(PLAIN_KERNEL | {"qsym": {"format": FORMAT}})
    code = [cell for cell in solution.cells if cell.cell_type == "code" and cell.source.strip()]
    for count, cell in enumerate(code, start=1):
        run = _run(sheet, cell, kernel, "teaching.cell_fails")
        cell.execution_count, cell.outputs = count, coalesce_streams(run.outputs)
        cell.metadata.pop("execution", None)
        name = sheet.checks.get(cell.id)
        if name and not kernel.call(_REMOTE, "passed", sheet.holder, name):
            raise InvalidModel("teaching.solution_fails", name=name)
    return solution


def _rehearse(sheet: Sheet, copy: NotebookNode, key: str, kernel: Kernel) -> None:
    originals = {cell.id: cell for cell in sheet.notebook.cells}
    for cell in copy.cells:
        if name := sheet.checks.get(cell.id):
            if kernel.call(_REMOTE, "mark", key, name)["status"] != "right":
                raise InvalidModel("teaching.answer_not_alone", name=name)
        elif cell.cell_type == "code":
            pasted = originals[cell.id] if cell.id in sheet.answers else cell
            _run(sheet, pasted, kernel, "teaching.cell_not_alone")


def _run(sheet: Sheet, cell: NotebookNode, kernel: Kernel, complaint: str) -> Run:
    place = 1 + [each.id for each in sheet.notebook.cells].index(cell.id)
    try:
        run = kernel.run(cell.source, keep_outputs=True)
    except KernelLost as lost:
        raise InvalidModel("teaching.cell_fails", place=place, error=lost.reason) from None
    if run.error and not {"raises-exception", "nbval-raises-exception"} & set(tags(cell)):
        raise InvalidModel(complaint, place=place, error=run.error.rstrip("."))
    return run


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
        for path in sorted(source.rglob("*.ipynb"))
        if not any(part.startswith(".") for part in path.relative_to(source).parts)
        and not (inside and path.resolve().is_relative_to(output.resolve()))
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


def _write(path: Path, notebook: NotebookNode) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, notebook_text(notebook))
    except OSError as why:
        raise InvalidModel("teaching.cannot_write", file=str(path), why=why.strerror) from None


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except QsymError as error:
        raise type(error)("teaching.in_file", file=str(path), reason=error.reason) from None
