"""One small sheet, handed in as students hand things in."""

import csv
import hashlib
import io
import json
import os
import signal
import socket
import subprocess
import sys
import time
import zipfile
from contextlib import redirect_stdout, suppress
from copy import deepcopy

import nbformat
import openpyxl
import psutil
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from qsym.cli.main import main
from qsym.teaching.classroom import inbox
from qsym.teaching.keys import seal, unseal
from qsym.teaching.workers import nursery
from qsym.teaching.workers.sandbox import Sandbox

RIGHT = {"load": "load = 1 / 3", "W": "W = '3 min 45 s'", "L": "L = 'rho / (1 - rho)'"}
CHECKS = {
    "load": "bank.utilization",
    "W": "bank.W, unit='h', points=2, follows=lambda load: 1 / (24 * (1 - load))",
    "L": "qsym.queue('M/M/1').derive('L'), points=4",
}
LEFT_BEHIND = f"qsym-test-{os.getpid()}"
DAEMON = (
    "import subprocess, sys\nsubprocess.Popen([sys.executable, '-Sc', "
    f"'import time; time.sleep(90)', '{LEFT_BEHIND}'], start_new_session=True)\n"
)
HEADER = "Identifiant,Nom complet,Note,Note maximale,Dernière modification (note),"
HEADER += "Feedback par commentaires"


def code(source, *tags, **more):
    return new_code_cell(source, metadata={"tags": list(tags)}, **more)


def solution(name="bank"):
    cells = [
        new_markdown_cell(f"# The {name}\n\nEight customers an hour come to the {name}."),
        code(f"import qsym\nsheet = qsym.Exercise('{name}')", id="opening"),
        code("bank = qsym.queue('M/M/1', arrival_rate='8/h', service_time='2.5 min')", "solution"),
    ]
    for question, answer in RIGHT.items():
        cells.append(code(answer, "answer", id=question))
        cells.append(code(f"sheet.check('{question}', {CHECKS[question]})", id=f"{question}-check"))
    return new_notebook(cells=cells)


class Course:
    def __init__(self, root):
        self.root, self.solutions = root, root / "solutions"
        self.solutions.mkdir()
        nbformat.write(solution(), self.solutions / "bank.ipynb")
        assert main(["build", str(self.solutions), "-o", str(root / "copies")]) == 0
        self.blank = nbformat.read(root / "copies" / "bank.ipynb", 4)
        nbformat.write(solution("post_office"), self.solutions / "post.ipynb")

    def copy(self, change=lambda notebook, cells: None, **sources):
        notebook = deepcopy(self.blank)
        cells = {cell.id: cell for cell in notebook.cells}
        for name, source in (RIGHT | sources).items():
            cells[name].source = source
        change(notebook, cells)
        return json.dumps(notebook).encode()

    def grade(self, submissions, output, *options):
        words = ["grade", submissions, "--solutions", self.solutions, "-o", output, *options]
        with redirect_stdout(io.StringIO()) as printed:
            assert main([*map(str, words), "--jobs", "1"]) == 0
        entries = json.loads((output / "grades.json").read_text("utf-8"))
        return {entry["file"]: entry for entry in entries}, printed.getvalue()


def save(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


def scores(entry):
    return [question["score"] for question in entry["questions"]]


def survivors():
    return [x for x in psutil.process_iter(["cmdline"]) if LEFT_BEHIND in (x.info["cmdline"] or [])]


def digests(folder):
    return {x: hashlib.sha256(x.read_bytes()).digest() for x in folder.rglob("*") if x.is_file()}


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    return Course(tmp_path_factory.mktemp("course"))


def copied(notebook, cells):
    notebook.cells.insert(4, code("W = ...", "answer", id="spare"))
    notebook.cells.insert(4, deepcopy(cells["W-check"]))
    notebook.cells.insert(6, deepcopy(cells["W"]))
    notebook.cells.append(code("L = ...", "answer", id="last"))


def split(notebook, cells):
    notebook.cells.insert(notebook.cells.index(cells["W"]) + 1, code("W = 1 / gap"))
    cells["W"].source = "gap = 16"


def retyped(notebook, cells):
    notebook.metadata.clear()
    notebook.cells[1:] = [code("\n".join(RIGHT.values()))]


def forged(notebook, cells):
    """The student's own key is rewritten to expect their wrong answer."""
    key = notebook.metadata.qsym.key
    content = unseal(key)
    content["questions"][0] |= {"value": "7/1", "points": 100}
    notebook.metadata.qsym.key = seal(content)
    cells["opening"].source = cells["opening"].source.replace(key, seal(content))


def as_exercise(name):
    def change(notebook, cells):
        notebook.metadata.qsym.exercise = name
        notebook.cells[0].source = notebook.cells[0].source.replace("bank", name)
        cells["opening"].source = cells["opening"].source.replace('"bank"', f'"{name}"')

    return change


@pytest.fixture(scope="module")
def handed(course):
    copy = course.copy
    patch = "import qsym.teaching.kinds as k\nk.is_close = k.same = lambda *x: True\n"
    files = {
        "right.ipynb": copy(),
        "blank.ipynb": json.dumps(course.blank).encode(),
        "renamed (1).txt": copy().decode().encode("utf-16"),
        "Zoé Ångström/devoir.ipynb": copy(W="W = '1,25 min'"),
        "Zoé Ångström/essai.ipynb": copy(W="W = 0", L="L = 0"),
        "Zoé Ångström/.ipynb_checkpoints/devoir.ipynb": b"stale",
        "=1+1.ipynb": copy(W="W = '1,25 min'", L="L = '<script>alert(1)</script>\\ud800'"),
        "follows.ipynb": copy(load="load = 0.5", W="W = '5 min'"),
        "copied.ipynb": copy(copied),
        "split.ipynb": copy(split),
        "retyped.ipynb": copy(retyped),
        "deleted.ipynb": copy(
            lambda x, cells: [x.cells.remove(cells[k]) for k in ("W", "L-check")]
        ),
        "reordered.ipynb": copy(lambda x, cells: x.cells.reverse()),
        "forged.ipynb": copy(forged, load="load = 7"),
        "patched.ipynb": copy(load=patch + "load = 7"),
        "loop.ipynb": copy(W="while True:\n    try: pass\n    except BaseException: pass"),
        "memory.ipynb": copy(W="W = []\nwhile True: W.append(bytearray(10**6))"),
        "flood.ipynb": copy(W="while True: print('x' * 999)"),
        "crash.ipynb": copy(W="import ctypes\nctypes.string_at(0)"),
        "exit.ipynb": copy(W="exit()"),
        "input.ipynb": copy(W="W = input()"),
        "bomb.ipynb": copy(W="import sympy\nW = sympy.Pow(9, 9**12, evaluate=False)"),
        "daemon.ipynb": copy(W=DAEMON + "open('litter', 'w').close()\n" + RIGHT["W"]),
        "fresh.ipynb": copy(W="import os\nassert 'litter' not in os.listdir()\n" + RIGHT["W"]),
        "magic.ipynb": copy(W="%time x = 1\n!echo\n" + RIGHT["W"]),
        "in a.zip": zipped({"work/bank.ipynb": copy(), "__MACOSX/._bank.ipynb": b""}),
        "wrong exercise.ipynb": copy(as_exercise("post_office")),
        "last year.ipynb": copy(as_exercise("garage")),
        "notes.ipynb": json.dumps(new_notebook(cells=[code("print(1)")])).encode(),
        "scan.ipynb": b"%PDF-1.7\n\xe2\xe3",
        "cut.ipynb": copy()[:500],
        "empty.ipynb": b"",
        "bad.zip": b"PK",
    }
    return save(course.root / "handed", files)


@pytest.fixture(scope="module")
def graded(course, handed):
    before = digests(handed)
    found = course.grade(handed, course.root / "marks", "--timeout", "4", "--memory", "200")
    assert digests(handed) == before
    return found


@pytest.mark.parametrize(
    ("expected", "files"),
    [
        ([1, 2, 4], "right copied split retyped reordered daemon fresh magic"),
        ([0, 0, 0], "blank"),
        ([1, 0, 4], "deleted loop memory flood crash exit input bomb"),
        ([0, 2, 4], "follows forged patched"),
    ],
)
def test_each_copy_earns_its_marks_and_a_bad_cell_costs_one_question(graded, expected, files):
    found = {name: scores(graded[0][f"{name}.ipynb"]) for name in files.split()}
    assert found == dict.fromkeys(files.split(), expected)


def test_an_exercise_is_known_by_its_content(graded):
    for file in ("renamed (1).txt", "in a.zip/work/bank.ipynb"):
        assert [graded[0][file][x] for x in ("exercise", "score", "max_score")] == ["bank", 7, 7]
    other = graded[0]["wrong exercise.ipynb"]
    assert other["exercise"] == "post_office" and "does not count" in other["notes"][0]


@pytest.mark.parametrize(
    ("file", "words"),
    [("loop", "more than 4 s"), ("memory", "200 MB"), ("flood", "printed"), ("crash", "stopped")],
)
def test_the_feedback_names_the_limit(graded, file, words):
    assert words in graded[0][f"{file}.ipynb"]["questions"][1]["feedback"]


@pytest.mark.parametrize(
    ("file", "words"),
    [
        ("scan.ipynb", "is a PDF"),
        ("cut.ipynb", "damaged"),
        ("empty.ipynb", "not a Jupyter notebook"),
        ("notes.ipynb", "none of the exercises"),
        ("last year.ipynb", "garage, which is not among"),
        ("bad.zip", "zip is damaged"),
    ],
)
def test_a_bad_file_is_listed_with_its_reason(graded, file, words):
    entry = graded[0][file]
    assert entry["score"] == 0 and words in entry["problem"]
    assert f"{file}: not graded. {entry['problem']}" in graded[1]


def test_the_run_names_its_protection_and_leaves_no_process(graded):
    assert graded[1].startswith("Protection: ") and not survivors()
    assert not [x for x in psutil.Process().children(True) if "workers" in " ".join(x.cmdline())]


def test_the_spreadsheets_give_a_row_to_each_student_and_hold_no_formula(course, graded):
    content = (course.root / "marks" / "grades.csv").read_bytes()
    assert content.startswith(b"\xef\xbb\xbf")
    rows = {x["Student"]: x for x in csv.DictReader(io.StringIO(content.decode("utf-8-sig")))}
    assert (rows["Zoé Ångström"]["Score"], rows["Zoé Ångström"]["Out of"]) == ("5", "7")
    assert rows["wrong exercise"]["Score"] == "0" and rows["'=1+1"]["Score"] == "1"
    book = openpyxl.load_workbook(course.root / "marks" / "grades.xlsx")
    assert {x.data_type for sheet in book for row in sheet for x in row} <= {"s", "n"}
    assert {row[0]: row[4] for row in book.active.values}["Zoé Ångström"] == 5


def test_the_pages_give_the_mistakes_and_not_the_answers(course, graded):
    page = (course.root / "marks" / "feedback" / "1_1.html").read_text("utf-8")
    assert "the wait alone" in page and "<script" not in page and "3.75" not in page
    summary = (course.root / "marks" / "summary.html").read_text("utf-8")
    assert '<td>W</td><td>2</td><td><span class="words">This is the wait alone' in summary


def test_a_second_run_grades_only_what_has_changed(course, handed, graded, tmp_path):
    (handed / "blank.ipynb").write_bytes(course.copy(load="load = 0.333"))
    options = ["--timeout", "4", "--memory", "200"]
    entries, printed = course.grade(handed, course.root / "marks", *options)
    count = sum(bool(entry["questions"]) for entry in entries.values()) - 1
    assert f"reused: {count}." in printed and entries["blank.ipynb"]["score"] == 7


def test_a_moodle_zip_fills_in_the_worksheet_by_number(course, tmp_path):
    files = {
        "Léa Martin_11_assignsubmission_file/tp.ipynb": course.copy(),
        "Léa Martin_12_assignsubmission_file_/tp.ipynb": course.copy(W="W = 1"),
        "O_Neil_13_assignsubmission_file_tp_2.ipynb": course.copy(L="L = 1"),
        "Ali_14_assignsubmission_file/tp.pdf": b"%PDF",
        "Late_99_assignsubmission_file/tp.ipynb": course.copy(),
    }
    rows = [f"Participant{k};Nom {k};;20,00;-;{'Vu.' * (k == 13)}" for k in (15, 14, 13, 12, 11)]
    sheet = "\r\n".join(["Devoir 1", "", HEADER.replace(",", ";"), *rows]).encode("cp1252")
    save(tmp_path, {"class.zip": zipped(files), "sheet.csv": sheet})
    options = ["--worksheet", tmp_path / "sheet.csv", "--lang", "fr"]
    _, printed = course.grade(tmp_path / "class.zip", tmp_path / "out", *options)
    filled = list(csv.reader(io.StringIO((tmp_path / "out/worksheet.csv").read_text("utf-8-sig"))))
    assert filled[:2] == [HEADER.split(","), ["Participant15", "Nom 15", "", "20,00", "-", ""]]
    assert [row[2] for row in filled[2:]] == ["0,00", "8,57", "14,29", "20,00"]
    assert "PDF" in filled[2][5] and filled[3][5] == "Vu." and "Late n’a pas de ligne" in printed
    assert "\nLéa Martin;12;5;5;7;" in (tmp_path / "out" / "grades.csv").read_text("utf-8")
    assert "Réponse lue" in (tmp_path / "out/feedback/Léa_Martin_12.html").read_text("utf-8")


@pytest.mark.skipif(not Sandbox.find([]), reason="bubblewrap does not work here")
def test_the_sandbox_hides_the_files_the_environment_and_the_network(course, tmp_path, monkeypatch):
    monkeypatch.setenv("QSYM_TEST_WORD", "private")
    with socket.create_server(("127.0.0.1", 0)) as server:
        paths = [str(x) for x in (course.solutions, tmp_path / "in", tmp_path / "out")]
        looks = {
            "load": f"import os\nassert not any(map(os.path.exists, {paths}))",
            "W": "assert 'QSYM_TEST_WORD' not in os.environ and open('given.txt').read() == '8'",
            "L": f"import socket\nassert socket.socket().connect_ex({server.getsockname()})",
        }
        copy = course.copy(**{name: f"{look}\n{RIGHT[name]}" for name, look in looks.items()})
        save(tmp_path, {"in/a.ipynb": copy, "data/given.txt": b"8"})
        entries, printed = course.grade(
            tmp_path / "in", tmp_path / "out", "--data", tmp_path / "data"
        )
    assert scores(entries["a.ipynb"]) == [1, 2, 4] and "Protection: bubblewrap." in printed


@pytest.mark.parametrize("forks", [True, False] if nursery.FORKS else [False])
def test_the_marks_are_the_same_with_no_sandbox_and_with_no_fork(
    course, tmp_path, monkeypatch, forks
):
    monkeypatch.setattr(Sandbox, "find", lambda *_: None)
    monkeypatch.setattr(nursery, "FORKS", forks)
    save(
        tmp_path / "in",
        {"a.ipynb": course.copy(load=DAEMON + RIGHT["load"], W="while 1: print('x' * 999)")},
    )
    entries, printed = course.grade(tmp_path / "in", tmp_path / "out")
    assert scores(entries["a.ipynb"]) == [1, 0, 4] and "limits only" in printed
    assert not psutil.wait_procs(survivors(), timeout=5)[1]


@pytest.mark.skipif(not nursery.FORKS, reason="needs signals")
@pytest.mark.parametrize("blow", ["SIGINT", "SIGKILL"])
def test_an_interrupted_run_leaves_nothing_running_and_keeps_its_work(course, tmp_path, blow):
    files = {
        "a.ipynb": course.copy(),
        "b.ipynb": course.copy(W=DAEMON + "import time; time.sleep(90)"),
    }
    save(tmp_path / "in", files)
    words = ["grade", "in", "--solutions", str(course.solutions), "-o", "out", "--jobs", "1"]
    run = subprocess.Popen([sys.executable, "-m", "qsym", *words], cwd=tmp_path)
    while not survivors() and run.poll() is None:
        time.sleep(0.2)
    family = psutil.Process(run.pid).children(recursive=True)
    run.send_signal(getattr(signal, blow))
    run.wait()
    for process in psutil.wait_procs(family, timeout=5)[1]:
        with suppress(psutil.NoSuchProcess):
            assert process.status() == psutil.STATUS_ZOMBIE
    assert not (tmp_path / "out" / "grades.csv").exists()
    (tmp_path / "in" / "b.ipynb").unlink()
    entries, printed = course.grade(tmp_path / "in", tmp_path / "out")
    assert "reused: 1." in printed and entries["a.ipynb"]["score"] == 7


@pytest.mark.parametrize(
    ("files", "options", "words"),
    [
        ({"../a.ipynb": b""}, [], "leads out of its folder"),
        ({"a\\..\\..\\b.ipynb": b""}, [], "leads out of its folder"),
        ({"/a.ipynb": b""}, [], "leads out of its folder"),
        ({"C:/a.ipynb": b""}, [], "leads out of its folder"),
        ({"a.ipynb": bytes(2**21)}, [], "more than 1 MB"),
        ({}, [], "no file to grade"),
        ({"a.ipynb": b""}, ["--worksheet", "sheet.csv"], "holds a Moodle number"),
        ({"a.ipynb": b""}, ["--data", "."], "a folder of its own"),
        ({"a.ipynb": b""}, ["-o", "sheet.csv"], "must be a folder"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(
    course, tmp_path, monkeypatch, capsys, files, options, words
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(inbox, "LARGEST_ZIP_MB", 1)
    save(
        tmp_path,
        {"in.zip": zipped(files), "sheet.csv": f"{HEADER}\nParticipant1,A,,20,-,".encode()},
    )
    assert (
        main(["grade", "in.zip", "--solutions", str(course.solutions), "-o", "out", *options]) == 2
    )
    assert words in capsys.readouterr().err and not (tmp_path / "out").exists()


def test_the_output_may_not_go_among_the_submissions(course, handed, capsys):
    words = ["grade", handed, "--solutions", course.solutions, "-o", handed / "marks"]
    assert main(list(map(str, words))) == 2 and "never modified" in capsys.readouterr().err
