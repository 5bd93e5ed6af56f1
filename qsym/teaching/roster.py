"""The list of a class."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from qsym.errors import ParseError
from qsym.teaching.notebooks import naming
from qsym.teaching.tables import Table, plain_words, read_table, readings, tidy

_ROLES = {
    "id": "id, identifier, identifiant, student id, id number, student number, number, matricule, "
    "numéro, numéro étudiant, numéro d'étudiant, n° étudiant, no étudiant, code étudiant, "
    "numéro d'identification, id étudiant, n° d'inscription, numéro d'inscription, ine",
    "login": "login, username, nom d'utilisateur",
    "email": "email, email address, mail, courriel, adresse de courriel, "
    "adresse email, adresse mail",
    "name": "name, full name, student, student name, nom complet, étudiant, élève, "
    "names, students, noms, étudiants, élèves, "
    "nom et prénom, nom prénom, prénom nom, prénom et nom",
    "first": "first name, given name, forename, prénom, prénoms",
    "last": "last name, surname, family name, nom, nom de famille",
}
_ROUNDED_BY_EXCEL = re.compile(r"\d[.,]\d+E\+\d+", re.IGNORECASE)
_RESERVED = re.compile(r"(?:con|prn|aux|nul|com\d|lpt\d)", re.IGNORECASE)


@dataclass(frozen=True)
class Student:
    """``id`` seeds the student's variant: their number, or else their login, address or name."""

    id: str
    name: str


def read_roster(path: Path) -> list[Student]:
    with naming(path):
        table = read_table(path, _ROLES, bool) or _bare_list(path)
        students: dict[str, tuple[int, Student]] = {}
        for line, row in table.rows:
            if _is_comment(row):
                continue
            student = _student(table, row, line)
            if (same := student.id.casefold()) in students:
                first = students[same][0]
                raise ParseError("grading.listed_twice", student=student.id, first=first, line=line)
            students[same] = line, student
        if not students:
            raise ParseError("grading.empty_roster")
        return [student for _, student in students.values()]


def _is_comment(row: list[str]) -> bool:
    text = tidy(" ".join(row))
    return not plain_words(text) or bool(re.match(r"# |total\b(?!.*[^\W\d])", text, re.IGNORECASE))


def _bare_list(path: Path) -> Table:
    """With no header, a roster is one name on each line."""
    rows = [(k, row) for k, row in enumerate(next(readings(path), []), 1) if any(map(tidy, row))]
    if any(any(map(tidy, row[1:])) for _, row in rows):
        raise ParseError("grading.roster_header")
    return Table([""], {"name": 0}, rows)


def _student(table: Table, row: list[str], line: int) -> Student:
    number, login, email, name, first, last = (table.field(row, role) for role in _ROLES)
    # Beside "first name", a column "name" holds the family name.
    name = (
        f"{first} {last or name}".strip() if first and (last or first not in name) else name or last
    )
    if _ROUNDED_BY_EXCEL.fullmatch(number):
        raise ParseError("grading.rounded_id", line=line, given=number)
    number = unicodedata.normalize("NFKC", number)
    if re.fullmatch(r"\d{1,3}(?:[ .,']\d{3})+", number):  # a spreadsheet has grouped its digits
        number = re.sub(r"\D", "", number)
    number = re.sub(r"^(\d+)[.,]0+$", r"\1", number)
    if not (known := number or login or email.casefold() or name):
        raise ParseError("grading.nameless", line=line)
    return Student(known, name or known)


def file_names(labels: Iterable[str]) -> list[str]:
    """A name for each label that any system accepts, and no two alike.

    >>> file_names(["Zoé O'Neil", "../zoé o neil", "CON"])
    ['Zoé_O_Neil', 'zoé_o_neil_2', 'CON_']
    """
    names: dict[str, str] = {}
    for label in labels:
        stem = re.sub(r"[^\w-]+", "_", tidy(label)).strip("_-")[:60] or "_"
        name, count = stem + "_" * bool(_RESERVED.fullmatch(stem)), 1
        while name.casefold() in names:
            count += 1
            name = f"{stem}_{count}"
        names[name.casefold()] = name
    return list(names.values())


def student_folders(students: Iterable[Student]) -> list[str]:
    return file_names(x.name if x.id == x.name else f"{x.name[:30]} {x.id}" for x in students)


def name_key(name: str) -> str:
    """The same for two names that have the same words, in any order."""
    return " ".join(sorted(plain_words(name).split()))
