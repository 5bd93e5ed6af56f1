"""Rosters, worksheets and zips, as people and their programs save them."""

import csv
import io
import zipfile

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qsym.errors import QsymError
from qsym.teaching.classroom.inbox import opened
from qsym.teaching.classroom.spreadsheets import csv_text, inert
from qsym.teaching.classroom.worksheet import Worksheet
from qsym.teaching.roster import Student, read_roster

ROSTER = "Matricule,Nom,Prénom\n2301,Lœuvre,Zoé\n2302,D’Aubigné,Anaïs\n"
CLASS = [Student("2301", "Zoé Lœuvre"), Student("2302", "Anaïs D’Aubigné")]
WORKSHEET = (
    "Identifiant,Nom complet,Note,Note maximale,Dernière modification (note)\n"
    "Participant900110,Zoé,,20,-\nParticipant 7,Anaïs,,20,-\n"
)


def workbook(text):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Notes"])
    sheet = book.create_sheet()
    for row in [["Promotion 2026"], [], *csv.reader(text.splitlines())]:
        sheet.append([None, *(float(x) if x.isdigit() else x for x in row)])
    book.save(content)
    return content.getvalue()


SAVED = {
    "clean": str.encode,
    "bom": lambda x: x.encode("utf-8-sig"),
    "french excel": lambda x: x.replace(",", ";").replace("\n", "\r\n").encode("cp1252"),
    "unicode text": lambda x: x.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": lambda x: x.encode("utf-16-be"),
    "title": lambda x: f"Files d'attente, groupe A\n\n{x}\n,,\n".encode(),
    "sep line": lambda x: ("sep=;\n" + x.replace(",", " ; ")).encode(),
    "decomposed": lambda x: x.replace("é", "e\u0301").encode(),
    "grouped digits": lambda x: x.replace("230", "2\u202f30").encode(),
    "old mac lines": lambda x: x.replace("\n", "\r").encode(),
    "xlsx": workbook,
}


@pytest.mark.parametrize("form", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, form):
    path = tmp_path / "table"
    path.write_bytes(SAVED[form](ROSTER))
    assert read_roster(path) == CLASS
    path.write_bytes(SAVED[form](WORKSHEET))
    assert list(Worksheet.read(path).participants.values()) == [("900110", 20), ("7", 20)]


def test_a_roster_may_be_a_bare_list_of_names(tmp_path):
    (tmp_path / "class").write_text("Zoé Roy\n\nAn Li\n", "utf-8")
    assert [x.id for x in read_roster(tmp_path / "class")] == ["Zoé Roy", "An Li"]


@pytest.mark.parametrize(
    ("read", "content", "words"),
    [
        (read_roster, b"", "no student"),
        (read_roster, b"1,Roy\n2,Li", "names the columns"),
        (read_roster, b"Name\nLi\nRoy\nli", "line 2 and on line 4"),
        (read_roster, b"ID,Name\n1,Roy, Zoe", "Line 2 has more fields"),
        (read_roster, b"ID,Name\n2.02E+11,Roy", "rounded by a spreadsheet"),
        (read_roster, "Name\nLi\nZoé".encode("mac_roman"), "Line 3 is neither"),
        (read_roster, "Name\nZoé".encode("cp850"), "Line 2 is neither"),
        (read_roster, b"\xd0\xcf\x11\xe0\0\0", "neither CSV text nor"),
        (read_roster, b"PK\x03\x04", "neither CSV text nor"),
        (Worksheet.read, ROSTER.encode(), "“Identifier”"),
        (Worksheet.read, WORKSHEET.replace("Note maximale", "Barème").encode(), "Maximum Grade"),
        (Worksheet.read, WORKSHEET.replace(",20,", ",A,").encode(), "line 2, the maximum"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(tmp_path, read, content, words):
    (tmp_path / "table").write_bytes(content)
    with pytest.raises(QsymError, match=f"table: .*{words}"):
        read(tmp_path / "table")


@pytest.mark.parametrize("encoding", ["utf-8", "cp850"])
def test_a_zip_that_does_not_declare_its_encoding_keeps_its_accents(tmp_path, encoding):
    name, content = "Éloïse_7_assignsubmission_file\\a.ipynb".encode(encoding), io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("x" * len(name), "{}")
    (tmp_path / "a.zip").write_bytes(content.getvalue().replace(b"x" * len(name), name))
    with opened(tmp_path / "a.zip") as files:
        assert [(x.moodle(), x.read()) for x in files] == [(("Éloïse", "7"), b"{}")]


def test_a_link_is_not_followed(tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "solution.ipynb").write_text("{}")
    (tmp_path / "in" / "mine.ipynb").symlink_to(tmp_path / "solution.ipynb")
    with opened(tmp_path / "in") as files, pytest.raises(QsymError, match="a link"):
        files[0].read()


@settings(derandomize=True, max_examples=200)
@given(st.text('=+-@,;"\t\r\n a'), st.sampled_from(",;"), st.sampled_from(",;"))
def test_no_cell_starts_a_formula_whichever_separator_opens_the_file(text, written, read):
    rows = csv.reader(io.StringIO(csv_text([["a", inert(text)]], written)), delimiter=read)
    assert not [x for row in rows for x in row if x.lstrip().startswith(tuple("=+-@"))]
