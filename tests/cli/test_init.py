"""A new lecturer's first day: the template, built for a class of 30, filled in and graded."""

import json
import re
from pathlib import Path

import nbformat
import pytest

from qsym.cli.main import main
from qsym.teaching.sheet import Sheet

ROOT = Path(__file__).parents[2]


def qsym(*words):
    return main(list(map(str, words)))


def test_init_copies_the_material_and_replaces_nothing(tmp_path, capsys):
    assert qsym("init", tmp_path) == 0
    for folder in ("exercises", "solutions"):
        name = f"{folder}/ex2_01.ipynb"
        assert (tmp_path / name).read_bytes() == (ROOT / name).read_bytes()
    (tmp_path / "template.ipynb").write_text("mine")
    assert qsym("init", tmp_path) == 0 and "Kept" in capsys.readouterr().out
    assert (tmp_path / "template.ipynb").read_text() == "mine"
    assert qsym("init", tmp_path / "template.ipynb") == 2


def test_the_french_template_builds_and_a_variant_depends_on_the_student_alone(tmp_path):
    assert qsym("init", tmp_path, "--lang", "fr") == 0
    for name, roster in {"a": "Nom;Prénom\nRoy;Zoé\nLi;An", "b": "Name\nBo\nZoé Roy"}.items():
        (tmp_path / "class.csv").write_text(roster, "cp1252")
        options = ["-o", tmp_path / name, "--roster", tmp_path / "class.csv"]
        assert qsym("build", tmp_path / "template.ipynb", *options) == 0
    one, other = ((tmp_path / x / "Zoé_Roy/template.ipynb").read_text("utf-8") for x in "ab")
    assert one == other and "{{" not in one and "vary" not in one and "Mode d" not in one


@pytest.fixture(scope="module")
def exam(tmp_path_factory):
    folder = tmp_path_factory.mktemp("exam")
    qsym("init", folder)
    roster = "ID,Name\n" + "\n".join(f"{100 + k},Student {k}" for k in range(31))
    (folder / "class.csv").write_text(roster)
    options = ["-o", folder / "copies", "--roster", folder / "class.csv", "--exam"]
    assert qsym("build", folder / "template.ipynb", *options) == 0
    return folder


def copy_of(exam, k):
    notebook = nbformat.read(exam / f"copies/Student_{k}_{100 + k}/template.ipynb", 4)
    found = re.search(r"([\d.]+) an hour.* mean ([\d.]+) minutes", notebook.cells[0].source)
    return notebook, float(found[1]), float(found[2])


def test_every_variant_is_stable_and_holds_no_key(exam):
    copies = [copy_of(exam, k) for k in range(31)]
    assert all(rate * minutes <= 54 for _, rate, minutes in copies)
    assert len({(rate, minutes) for _, rate, minutes in copies}) > 15
    assert not re.search(r"qsym1\.|key|hints|service alone", json.dumps(copies))


def test_a_class_is_graded_to_the_expected_marks(exam):
    (exam / "in").mkdir()
    expected = {}
    for k in range(30):
        notebook, rate, minutes = copy_of(exam, k)
        load, W = rate * minutes / 60, 1 / (60 / minutes - rate)
        answers = {"load": load, "W": W, "Wq": "W - 1/mu = rho/(mu - lambda)", "series": "(1-x)^-2"}
        changed, expected[f"Student {k}"] = [
            ({}, 6),
            ({"W": f"{W * 60 - minutes} h", "series": "1/(1-x)"}, 3),
            ({"W": f"{minutes} min", "Wq": "rho/(mu - lambda)"}, 3.5),
            ({"load": load / 2, "W": minutes / 60 / (1 - load / 2)}, 5),
            ({"load": "1/"}, 5),
        ][k % 5]
        for cell in notebook.cells:
            if found := re.search(r"^(\w+) = \.\.\.", cell.source, re.M):
                cell.source = f"{found[1]} = {(answers | changed)[found[1]]!r}"
        nbformat.write(notebook, exam / "in" / f"{100 + k}.ipynb")
    (exam / "in" / "129.ipynb").write_text("{")
    (exam / "in" / "101.ipynb").write_bytes((exam / "in" / "100.ipynb").read_bytes())
    options = ["--solutions", exam / "template.ipynb", "--roster", exam / "class.csv"]
    assert qsym("grade", exam / "in", *options, "-o", exam / "marks") == 0
    entries = json.loads((exam / "marks/grades.json").read_text("utf-8"))
    # Student 1 handed in the copy of student 0, whose numbers are not theirs.
    assert "made for Student 0" in entries[1]["notes"][0]
    assert entries[1]["questions"][0]["status"] == "wrong"
    found = {x["student"]: x["score"] for x in entries}
    assert found == expected | {"Student 29": 0, "Student 1": entries[1]["score"]}
    assert "Student 30,130,,0,6,,Nothing handed in." in (exam / "marks/grades.csv").read_text(
        "utf-8"
    )


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("load = arrivals * minutes / 60", "load = 0.6", "compute it from these variables"),
        ("range(6, 21)", "range(60, 70)", "None of 3 draws"),
    ],
)
def test_a_sheet_that_cannot_vary_is_refused(exam, tmp_path, monkeypatch, capsys, old, new, words):
    monkeypatch.setattr("qsym.teaching.solving.MOST_DRAWS", 3)
    monkeypatch.setattr("qsym.teaching.building.usable_cores", lambda: 1)
    sheet = tmp_path / "sheet.ipynb"
    sheet.write_text((exam / "template.ipynb").read_text("utf-8").replace(old, new), "utf-8")
    assert qsym("build", sheet, "-o", tmp_path / "out", "--roster", exam / "class.csv") == 2
    assert words in capsys.readouterr().err and not (tmp_path / "out").exists()


def test_both_templates_ask_the_same_questions():
    sheets = [
        Sheet.read(nbformat.read(x, 4)) for x in (ROOT / "qsym/teaching/templates").glob("*.ipynb")
    ]
    assert [list(x.checks) for x in sheets] == [[f"check-{k}" for k in range(1, 5)]] * 2
