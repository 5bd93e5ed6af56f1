"""Moodle's grading worksheet. Rows are joined to submissions by number, never by name."""

import html
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from qsym.errors import ParseError
from qsym.teaching.classroom.results import Gradebook, Record
from qsym.teaching.classroom.spreadsheets import csv_text, inert
from qsym.teaching.notebooks import naming
from qsym.teaching.tables import Table, plain_words, read_table
from qsym.wording import say

_ROLES = {
    "id": "Identifier, Identifiant",
    "grade": "Grade, Note",
    "most": "Maximum Grade, Note maximale",
    "modified": "Last modified (grade), Dernière modification (note)",
    "comments": "Feedback comments, Feedback par commentaires",
}
_NEEDED = ("id", "grade", "most", "modified")
_NUMBER = re.compile(r"\d{1,6}(?:[.,]\d+)?(?:[eE]\+?0?\d)?")


@dataclass(frozen=True)
class Worksheet:
    """``participants`` gives the number and the maximum grade of each row that has them."""

    table: Table
    participants: dict[int, tuple[str, float]]

    @classmethod
    def read(cls, path: Path) -> "Worksheet":
        with naming(path):
            table = read_table(path, _ROLES, lambda found: "id" in found)
            for role in _NEEDED:
                if table is None or role not in table.columns:
                    english, french = _ROLES[role].split(", ")
                    raise ParseError("grading.missing_column", english=english, french=french)
            assert table
            if not (participants := dict(_participants(table))):
                raise ParseError("grading.empty_roster")
            return cls(table, participants)

    def strangers(self, book: Gradebook) -> list[Record]:
        """Those who handed something in, and have no row."""
        numbers = {number for number, _ in self.participants.values()}
        return [x for x in book.records if x.papers and x.moodle not in numbers]

    def filled(self, book: Gradebook) -> str:
        """In UTF-8 with commas, as Moodle's importer expects by default."""
        table, records = self.table, {x.moodle: x for x in book.records}
        french = plain_words(table.header[table.columns["id"]]) == "identifiant"
        rows = [table.header]
        for line, row in table.rows:
            if line not in self.participants:
                continue
            rows.append(list(row))
            number, most = self.participants[line]
            if number not in records:
                continue
            grade = f"{most * book.score(records[number]) / (book.max_score or 1):.2f}"
            rows[-1][table.columns["grade"]] = grade.replace(".", ",") if french else grade
            if "comments" in table.columns and not table.field(row, "comments"):
                rows[-1][table.columns["comments"]] = _comment(records[number], book)
        return csv_text(rows, ",")


def _participants(table: Table) -> Iterator[tuple[int, tuple[str, float]]]:
    for line, row in table.rows:
        given, most = table.field(row, "id"), table.field(row, "most")
        if not (number := re.fullmatch(r"[^\W\d]*\s*(\d+)", given)):
            if not most or not given or plain_words(given) == "total":
                continue  # a note or a sum under the table
            raise ParseError("grading.bad_participant", line=line, given=given[:60])
        if not _NUMBER.fullmatch(most):
            raise ParseError("grading.bad_maximum", line=line, given=most[:60])
        yield line, (number[1], float(most.replace(",", ".")))


def _comment(record: Record, book: Gradebook) -> str:
    """Moodle shows this field as HTML."""
    lang, lines = book.lang, []
    for name, paper in sorted(record.best.items()):
        score = f"{book.written(paper.score)}/{book.written(paper.max_score)}"
        left = ", ".join(x["id"] for x in paper.questions if x["status"] != "right")
        key = "grading.comment_left" if left else "teaching.summary"
        lines.append(say(key, lang, name=name, score=score, left=left))
    for paper in record.papers:
        if paper.problem:
            file = paper.file.rpartition("/")[2]
            lines.append(say("teaching.not_graded", lang, file=file, reason=paper.problem))
    return inert("<br>".join(html.escape(line, quote=False) for line in lines))
