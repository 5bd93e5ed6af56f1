"""Each qsym command that the manual shows runs as it is written."""

import re
import shlex
import shutil
import zipfile
from pathlib import Path

import pytest

from qsym.cli.main import main

ROOT = Path(__file__).parents[2]
WORKSHEET = (
    "Identifier,Full name,Grade,Maximum Grade,Last modified (grade)\nParticipant 7,Zoé Roy,,20,-\n"
)


def commands_of(page):
    blocks = re.findall(r"```sh\n(.*?)```", page.read_text("utf-8"), re.S)
    lines = [line.split("&&")[0] for block in blocks for line in block.splitlines()]
    return [shlex.split(x, comments=True)[1:] for x in lines if x.strip().startswith("qsym ")]


PAGES = {x.name: commands_of(x) for x in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    """The files that the examples name, with one exercise and one student."""
    folder = tmp_path_factory.mktemp("desk")
    for name in ("solutions", "handed_in"):
        (folder / name).mkdir()
    shutil.copy(ROOT / "solutions/ex2_01.ipynb", folder / "solutions")
    for name in ("sheet.ipynb", "template.ipynb"):
        shutil.copy(ROOT / "qsym/teaching/templates/en.ipynb", folder / name)
    (folder / "class.csv").write_text("ID,Name\n2301,Zoé Roy\n", "utf-8")
    (folder / "grades.csv").write_text(WORKSHEET, "utf-8")
    assert main(["build", str(folder / "sheet.ipynb"), "-o", str(folder / "handed_in")]) == 0
    for name in ("copies.zip", "submissions.zip"):
        with zipfile.ZipFile(folder / name, "w") as archive:
            inside = "Zoé Roy_7_assignsubmission_file/ex2_01.ipynb"
            archive.write(ROOT / "exercises/ex2_01.ipynb", inside)
    return folder


@pytest.mark.parametrize("page", [name for name, commands in PAGES.items() if commands])
def test_the_commands_of_a_page_run(page, desk, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(desk, tmp_path / "desk"))
    for words in PAGES[page]:
        assert main(words) == 0, words
        if "-o" in words:
            assert Path(words[words.index("-o") + 1]).exists()
