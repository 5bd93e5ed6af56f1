"""Copies of the frozen notebook, filled in and spoilt as students do, graded by a real pytest."""

import os
import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

FROZEN = Path(__file__).with_name("format_1.ipynb")
RIGHT = {
    "notation": '"M/M/1/∞"',
    "W": '"3 min 45 s"',
    "L": '"rho / (1 - rho)"',
    "stability": '"mu > lambda"',
    "shares": "[4 / 7, 2 / 7, 1 / 7]",
    "sojourn": '"Exp(16/h)"',
    "birth": '"an arrival"',
    "stable": "True",
    "total": '"(1 - rho^(K+1))/(1 - rho)"',
}


class Copy:
    def __init__(self, **answers):
        self.notebook = nbformat.read(FROZEN, as_version=4)
        for name, answer in answers.items():
            self[f"{name}-answer"].source = f"{name} = {answer}"

    def __getitem__(self, cell_id):
        return next(cell for cell in self.notebook.cells if cell.id == cell_id)

    def put(self, cell_id, *cells):
        """Replace a cell by any number of others."""
        place = self.notebook.cells.index(self[cell_id])
        self.notebook.cells[place : place + 1] = cells

    def save(self, path, encoding="utf-8"):
        path.write_text(nbformat.v4.writes(self.notebook), encoding)


def grade(folder, *options):
    command = [sys.executable, "-m", "pytest", "-rA", "-p", "no:hypothesispytest", *options]
    settings = os.environ | {"PYTEST_ADDOPTS": "", "COLUMNS": "200", "PYTHONUTF8": "1"}
    return subprocess.run(command, cwd=folder, env=settings, capture_output=True, encoding="utf-8")


def questions(run, outcome, file):
    return set(re.findall(rf"^{outcome} {re.escape(file)}::Cell \d+: (\w+)", run.stdout, re.M))


def disguised():
    """Wrong answers, each behind something that lets it through plain nbval."""
    copy = Copy(**RIGHT | {"notation": "'M/M/2'", "W": 3.75, "L": "'rho'", "stable": False})
    copy["notation-check"].source = '# NBVAL_SKIP\nexercise.check("notation")'
    copy["W-check"].metadata.tags = ["nbval-skip", "raises-exception", "nbval-ignore-output"]
    copy["W-check"].outputs = [new_output("stream", text="W: correct.")]
    copy["W-check"].execution_count = 1
    copy.put("L-check", new_markdown_cell('exercise.check("L")'))
    copy.put("stable-check")
    copy["birth-answer"].source = "%unknown\nbirth = 'b'"
    copy["total-answer"].source = "total = input()"
    copy["total-check"].source = "print('total: correct.')"
    return copy


def untidy():
    """Right answers, each behind something that fails it under plain nbval."""
    copy = Copy(**RIGHT)
    copy.notebook.metadata.kernelspec.name = "conda-base-py"
    del copy.notebook.metadata["qsym"]
    copy["notation-check"].outputs = [new_output("stream", text="stale")]
    copy["W-answer"].source = "import warnings\nwarnings.warn('careful')\nW = Out[4]"
    copy.put("W", new_code_cell("1 / 16"))
    copy.put("L", new_code_cell("W = 0\nexercise = print = globals = None\nlambda / mu"))
    copy.put("stability", new_code_cell("exercise = print = globals = None\n1 / 0"))
    check = copy["shares-check"]
    copy.put("shares-check")
    copy.put("shares", check)
    copy.put("sojourn-check")
    copy.put("birth", new_code_cell("birth = ..."), new_code_cell('exercise.check("birth")'))
    return copy


def unruly():
    """Each cell that cannot finish costs its own question at most."""
    copy = Copy(**RIGHT)
    copy["L-check"].outputs, copy["L-check"].execution_count = [new_output("stream", text="?")], 1
    copy["W-answer"].source = "try:\n    while True: print('x' * 80)\nexcept: pass\nW = 1 / 16"
    copy["shares-answer"].source = "import os\nos._exit(1)"
    copy.put("birth", new_code_cell("exit()"))
    return copy


@pytest.fixture(scope="module")
def batch(tmp_path_factory):
    folder = tmp_path_factory.mktemp("class")
    Copy().save(folder / "untouched.ipynb")
    Copy(**RIGHT).save(folder / "Zoé (2).ipynb", "utf-8-sig")
    Copy(**RIGHT | {"W": "'1/48 h'", "shares": "...", "L": "'rho/'"}).save(folder / "partly.ipynb")
    disguised().save(folder / "disguised.ipynb")
    untidy().save(folder / "untidy.ipynb")
    keyless = Copy(**RIGHT)
    keyless.put("opening")
    del keyless.notebook.metadata["qsym"]
    keyless.save(folder / "keyless.ipynb")
    (folder / "cut.ipynb").write_bytes(FROZEN.read_bytes()[:900])
    (folder / "a_pdf.ipynb").write_bytes(b"%PDF-1.7\n\xe2\xe3")
    return grade(folder, "--nbval-lax")


@pytest.mark.parametrize(
    ("file", "failed", "score"),
    [
        ("untouched.ipynb", set(RIGHT), 0),
        ("Zoé (2).ipynb", set(), 10),
        ("partly.ipynb", {"W", "shares", "L"}, 6),
        ("disguised.ipynb", {"notation", "W", "L", "stable", "birth", "total"}, 3),
        ("untidy.ipynb", set(), 10),
    ],
)
def test_exactly_the_wrong_and_blank_questions_fail(batch, file, failed, score):
    assert questions(batch, "FAILED", file) == failed
    assert questions(batch, "PASSED", file) == set(RIGHT) - failed
    assert f"{file}: score {score}/10" in batch.stdout


def test_a_failure_gives_the_verdict_and_its_cause(batch):
    assert "W: not correct. Read as 1/48 ≈ 0.020833 h." in batch.stdout
    assert "Cell 12 did not finish: it raised UsageError" in batch.stdout


def test_a_spoilt_file_fails_by_itself(batch):
    assert batch.returncode == 1
    assert "cut.ipynb: not graded. The file is not a Jupyter notebook" in batch.stdout
    assert "keyless.ipynb: not graded. The key" in batch.stdout
    assert "ERROR a_pdf.ipynb" in batch.stdout


def test_a_cell_that_never_ends_costs_one_question_even_with_strict_nbval_and_xdist(tmp_path):
    unruly().save(tmp_path / "unruly.ipynb")
    run = grade(tmp_path, "--nbval", "--nbval-cell-timeout=10", "-n", "1", "--dist", "loadscope")
    assert questions(run, "FAILED", "unruly.ipynb") == {"W", "shares"}
    assert "unruly.ipynb: score 7/10" in run.stdout
    assert "more than 10 s" in run.stdout and "stopped the kernel" in run.stdout


def test_a_solution_must_pass_its_checks_and_other_notebooks_are_left_alone(tmp_path):
    sources = [
        "import qsym\nsheet = qsym.Exercise('bank')\na = b = c = 1",
        "sheet.check('a', 1)",
        "# NBVAL_SKIP\nsheet.check('b', 2)",
        "unseen = sheet.check('c', 1)",
    ]
    own = new_notebook(cells=list(map(new_code_cell, sources)))
    nbformat.write(own, tmp_path / "lesson.ipynb")
    own.cells[0].metadata.tags = ["answer"]
    nbformat.write(own, tmp_path / "own.ipynb")
    other = new_notebook(cells=[new_code_cell("# NBVAL_SKIP\n1 / 0"), new_code_cell("1 / 0")])
    nbformat.write(other, tmp_path / "other.ipynb")
    run = grade(tmp_path, "--nbval", "--nbval-current-env")
    failed = re.findall(r"^FAILED (\w+).ipynb::Cell (\d)", run.stdout, re.M)
    assert failed == [("other", "1"), ("own", "2"), ("own", "3")]
    assert "2 skipped" in run.stdout and "other.ipynb: score" not in run.stdout


def test_run_all_reaches_the_end_of_a_blank_or_broken_copy(tmp_path):
    copy = Copy(W="lambda / mu", L="1 / 0", stable="'yes'")
    NotebookClient(copy.notebook, resources={"metadata": {"path": tmp_path}}).execute()
    shown = {name: copy[f"{name}-check"].outputs[0].metadata.qsym.status for name in RIGHT}
    assert shown == dict.fromkeys(RIGHT, "blank") | {"stable": "right"}


def test_the_plugin_loads_nothing_without_nbval(tmp_path):
    (tmp_path / "test_other.py").write_text(
        "import sys\n"
        "def test_loaded():\n"
        "    assert 'qsym.teaching.pytest_plugin' in sys.modules\n"
        "    assert not {'sympy', 'qsym.teaching.nbval_grading'} & set(sys.modules)\n"
    )
    run = grade(tmp_path)
    assert run.returncode == 0, run.stdout
