"""Documents from the command line: derivations, exercise sheets and answer keys."""

import json
from pathlib import Path

import pytest

from qsym.cli.main import main

ROOT = Path(__file__).parents[2]
SOLUTION, COPY = (str(ROOT / x / "ex1_02.ipynb") for x in ("solutions", "exercises"))


@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("a.PDF", b"%PDF"),
        ("a.docx", b"PK"),
        ("a.html", b"<!DOCTYPE"),
        ("a.tex", rb"\documentclass"),
        ("a.md", b"### M/M/1"),
        ("a.json", b"{"),
        ("a", b"M/M/1"),
    ],
)
def test_the_extension_chooses_the_format(name, start, tmp_path):
    assert main(["derive", "M/M/1", "-o", str(tmp_path / name)]) == 0
    assert (tmp_path / name).read_bytes().startswith(start)


def test_the_authors_options(capsys):
    options = "--lang fr --format latex --detail result --notation W=Tbar,c=s --diagram"
    assert main(["derive", "M/M/c", "W", *options.split()]) == 0
    out = capsys.readouterr().out
    assert all(x in out for x in ("M/M/s", r"\bar{T} =", "tikzpicture", "Résultat"))
    assert "enumerate" not in out and "documentclass" not in out


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("derive M/M/1 --format pdf", "-o"),
        ("derive M/M/1 -o a.odt", ".docx"),
        ("derive M/M/1 --format json -o a.pdf", "json"),
        ("derive M/M/1 --notation L", "pairs"),
        ("export nowhere.ipynb -o a.pdf", "cannot be opened"),
        ("export . -o a.pdf", "no notebook"),
    ],
)
def test_bad_input_exits_2(words, said, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(words.split()) == 2
    assert said in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_a_sheet_has_no_answer_and_the_key_has_them_all(tmp_path, pdf_text):
    for name, extra in (("sheet.pdf", []), ("key.pdf", ["--answers"])):
        assert main(["export", SOLUTION, "-o", str(tmp_path / name), *extra]) == 0
    sheet, key = pdf_text(tmp_path / "sheet.pdf"), pdf_text(tmp_path / "key.pdf")
    assert "Un atelier compte" in sheet and "Un atelier compte" in key
    assert not any(x in sheet for x in ("Réponse", "Résultat", "qsym", "check"))
    assert key.count("Réponse") == Path(SOLUTION).read_text().count(".check(")
    assert "Résultat" in key and "\\" not in key


def test_a_sheet_shows_nothing_that_the_student_copy_does_not(capsys):
    for copy in sorted((ROOT / "exercises").glob("*.ipynb")):
        sheets = []
        for path in (copy, ROOT / "solutions" / copy.name):
            assert main(["export", str(path)]) == 0
            sheets.append(set(capsys.readouterr().out.split("\n")))
        assert sheets[0] >= sheets[1], copy.name


def test_a_key_needs_a_solution_that_has_been_run(tmp_path, capsys):
    notebook = json.loads(Path(SOLUTION).read_text())
    for cell in notebook["cells"]:
        cell["outputs"] = []
    (tmp_path / "cleared.ipynb").write_text(json.dumps(notebook))
    (tmp_path / "damaged.ipynb").write_text('{"cells": [3]}')
    for path, said in [
        (COPY, "student copy"),
        (tmp_path / "cleared.ipynb", "without its outputs"),
        (tmp_path / "damaged.ipynb", "damaged"),
    ]:
        assert main(["export", str(path), "--answers"]) == 2
        assert said in capsys.readouterr().err
