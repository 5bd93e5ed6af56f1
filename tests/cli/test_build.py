import argparse
import json

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from qsym.cli import build
from qsym.cli.main import main
from qsym.errors import QsymError
from qsym.teaching.building import build as build_copies

OPENING = 'import qsym\n\nénoncé = 1; sheet = qsym.Exercise("banque",\n  lang="fr")  # fin'


def code(source, *tags):
    return new_code_cell(source, metadata={"tags": list(tags)})


def cells(**changed):
    printed = new_output("stream", text="SECRET")
    parts = {
        "opening": code(OPENING),
        "statement": new_markdown_cell("Durée du séjour ? <!-- SECRET -->"),
        "prose": new_markdown_cell("SECRET", metadata={"tags": ["Solution"]}),
        "given": new_code_cell("%precision 3\nrate = 16", outputs=[printed], execution_count=1),
        "working": code("found = 4321 / rate  # SECRET\nprint(found)", "solution"),
        "essay": new_markdown_cell("SECRET", metadata={"tags": ["answer"]}),
        "answer": code('W = "4321/16 h"  # SECRET', "answer"),
        "check": code('# SECRET\nsheet.check("W", found, unit="h", points=2)'),
    } | changed
    for name, cell in parts.items():
        if cell:
            cell.id = name
    return [cell for cell in parts.values() if cell]


def save(path, **changed):
    path.parent.mkdir(parents=True, exist_ok=True)
    notebook = new_notebook(cells=cells(**changed), metadata={"widgets": {"state": "SECRET"}})
    nbformat.write(notebook, path)
    return path


def run(*words):
    parser = argparse.ArgumentParser()
    build.add_parser(parser.add_subparsers())
    arguments = parser.parse_args(["build", *map(str, words)])
    return arguments.run(arguments)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """The text of a solution saved with its outputs, and of its student copy."""
    folder = tmp_path_factory.mktemp("course")
    solution = save(folder / "solutions" / "week 1" / "bank.ipynb")
    (solution.parent / ".ipynb_checkpoints").mkdir()
    (solution.parent / ".ipynb_checkpoints" / "bank.ipynb").write_text("stale")
    assert run(folder / "solutions", "-o", folder / "out", "--save-outputs") == 0
    return solution.read_text("utf-8"), (folder / "out/week 1/bank.ipynb").read_text("utf-8")


def test_the_copy_keeps_the_ids_and_gives_nothing_away(built):
    assert "SECRET" not in built[1] and "4321" not in built[1]
    copy = nbformat.reads(built[1], as_version=4)
    nbformat.validate(copy)
    by_id = {cell.id: cell for cell in copy.cells}
    assert list(by_id) == ["opening", "statement", "given", "essay", "answer", "check"]
    assert by_id["answer"].source.endswith("lu en h.\nW = ...")
    assert "answer" in by_id["answer"].metadata.tags
    assert by_id["check"].source == 'sheet.check("W")'
    assert "énoncé = 1; sheet = qsym.Exercise(\n" in by_id["opening"].source
    assert by_id["opening"].source.endswith(f'key="{copy.metadata.qsym.key}",\n)  # fin')
    assert copy.metadata.qsym.format == 1


def test_the_solution_is_saved_with_fresh_outputs(built):
    solution = nbformat.reads(built[0], as_version=4)
    nbformat.validate(solution)
    outputs = {cell.id: cell.get("outputs") for cell in solution.cells}
    assert outputs["given"] == [] and outputs["working"][0].text == "270.0625\n"
    assert "juste" in outputs["check"][0].data["text/plain"]


def test_building_again_changes_no_byte_whatever_the_encoding(built, tmp_path):
    solution, copy = tmp_path / "bank.ipynb", tmp_path / "out" / "bank.ipynb"
    solution.write_text(built[0], "utf-16")
    copy.parent.mkdir()
    ran = json.loads(built[1])
    ran["cells"][0]["execution_count"] = 1
    copy.write_text(json.dumps(ran))
    run(solution, "-o", copy.parent, "--save-outputs")
    assert (solution.read_text("utf-8"), copy.read_text("utf-8")) == built


def test_a_students_work_is_replaced_only_by_force(built, tmp_path):
    solution, copy = save(tmp_path / "in" / "bank.ipynb"), tmp_path / "bank.ipynb"
    before = solution.read_bytes()
    for work in ("not even JSON", built[1].replace("W = ...", "W = 3")):
        copy.write_text(work, "utf-8")
        with pytest.raises(QsymError, match="--force"):
            run(solution, "-o", tmp_path)
        assert copy.read_text("utf-8") == work
    run(solution, "-o", tmp_path, "--force")
    assert copy.read_text("utf-8") == built[1]
    assert solution.read_bytes() == before


def test_a_solution_is_never_replaced(tmp_path):
    solution, other = save(tmp_path / "a" / "bank.ipynb"), save(tmp_path / "b" / "bank.ipynb")
    for source, output in [(solution, solution), (solution.parent, solution), (solution, other)]:
        with pytest.raises(QsymError, match="solution"):
            run(source, "-o", output.parent, "--force")


def test_the_arguments_swapped_are_refused(built, tmp_path):
    (tmp_path / "bank.ipynb").write_text(built[1], "utf-8")
    with pytest.raises(QsymError, match="already a student copy"):
        run(tmp_path / "bank.ipynb", "-o", tmp_path / "solutions")


@pytest.mark.parametrize(
    ("changed", "words"),
    [
        ({"opening": None}, "exactly one line"),
        ({"opening": code(OPENING, "solution")}, "goes to students"),
        ({"check": None}, "no question"),
        ({"answer": None}, "gives W a value"),
        ({"answer": code("W = 1")}, "Cell 7 sets W and would go to students"),
        ({"working": code("found = 1", "solutions")}, "marked “solutions”"),
        ({"working": code("### BEGIN SOLUTION\nfound = 1")}, "marked “BEGIN SOLUTION”"),
        ({"given": code("rate = sheet.vary(1, [2])\nrate = sheet.vary(1, [2])")}, "one unindented"),
        (
            {
                "given": code("rate = sheet.vary(16, [2])"),
                "statement": new_markdown_cell("{{rat}}"),
            },
            "datum rat",
        ),
        ({"answer": code("w = 1", "answer")}, "sets no new variable"),
        ({"check": code("sheet.check(name, 1)")}, "written in quotes"),
        ({"check": code("sheet.check('W', 1); sheet.check('L', 1)")}, "single check"),
        ({"again": code("sheet.check('W', 1)")}, "two cells"),
        ({"working": code("1 / 0", "solution")}, r"Cell 5 fails \(ZeroDivisionError"),
        ({"answer": code("W = 1", "answer")}, "own answer to W"),
        ({"answer": code("W = found", "answer")}, "Cell 7 fails once .*NameError"),
        ({"last": code("other = sheet; other.check('rate', 16)")}, "question rate must be posed"),
    ],
)
def test_a_faulty_sheet_is_named_and_nothing_is_written(tmp_path, changed, words):
    solution = save(tmp_path / "bank.ipynb", **changed)
    with pytest.raises(QsymError, match=f"bank.ipynb: .*{words}") as raised:
        run(solution, "-o", tmp_path / "out")
    assert "\n" not in raised.value.message("fr")
    assert not (tmp_path / "out").exists()


def test_a_solution_that_hangs_is_stopped(tmp_path):
    solution = save(tmp_path / "bank.ipynb", statement=None, opening=code("while True: pass"),
                    given=code(OPENING))  # fmt: skip
    with pytest.raises(QsymError, match="Cell 1 fails .* more than 1 s"):
        build_copies(solution, tmp_path / "out", timeout=1)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "not a Jupyter notebook"),
        (b'{\n"nbformat": 4,\n}', "breaks at line [23]"),
        (b'{"nbformat": 4, "cells": [{"cell_type": "Code", "source": ""}]}', "damaged"),
        (b'{"nbformat": 4, "cells": [], "metadata": {"qsym": {"format": null}}}', "damaged"),
        (b"[1]", "not a Jupyter notebook"),
        (b'{"nbformat": 3, "worksheets": []}', "not a Jupyter notebook"),
        (b'{"nbformat": 4, "cells": [{"source": 1}]}', "not a Jupyter notebook"),
        ('{"é": 1}'.encode("cp1252"), "UTF-8"),
        (b'{"nbformat": 4, "cells": [], "metadata": {"qsym": {"format": 2}}}', "upgrade qsym"),
    ],
)
def test_a_file_that_is_no_notebook_is_named(tmp_path, content, words):
    (tmp_path / "bank.ipynb").write_bytes(content)
    with pytest.raises(QsymError, match=f"bank.ipynb: .*{words}"):
        run(tmp_path, "-o", tmp_path / "out")


def test_bad_paths_exit_2_with_one_sentence(tmp_path, capsys):
    for source, output, words in [
        (tmp_path / "absent", tmp_path / "out", "ni fichier ni dossier"),
        (tmp_path, tmp_path / "out", "aucun notebook"),
        (tmp_path, tmp_path / "copy.ipynb", "doit être un dossier"),
    ]:
        assert main(["build", str(source), "-o", str(output), "--lang", "fr"]) == 2
        said = capsys.readouterr().err
        assert words in said and said.count("\n") == 1
