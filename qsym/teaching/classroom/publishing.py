"""The files of a graded class. Each is replaced whole, or not at all."""

import json
from pathlib import Path

from qsym.teaching.classroom.pages import SIGNATURE, feedback_page, summary_page
from qsym.teaching.classroom.results import Gradebook
from qsym.teaching.classroom.spreadsheets import grades_csv, grades_workbook
from qsym.teaching.classroom.worksheet import Worksheet
from qsym.teaching.notebooks import write_creating
from qsym.teaching.roster import Student, student_folders

FILLED_WORKSHEET = "worksheet.csv"


def publish(book: Gradebook, output: Path, worksheet: Worksheet | None) -> None:
    def write(name: str, text: str) -> None:
        # A student's text may hold half a surrogate pair, which UTF-8 cannot.
        write_creating(output / name, text.encode(errors="replace"))

    students = [Student(x.identifier or x.name, x.name) for x in book.records]
    links = [f"feedback/{name}.html" for name in student_folders(students)]
    for record, link in zip(book.records, links, strict=True):
        write(link, feedback_page(record, book))
    _remove_stale_pages(output / "feedback", {output / link for link in links})
    write("summary.html", summary_page(book, links))
    if worksheet:
        write(FILLED_WORKSHEET, worksheet.filled(book))
    entries = [paper.to_data(book.lang) for paper in book.papers]
    write("grades.json", json.dumps(entries, ensure_ascii=False, indent=1) + "\n")
    write_creating(output / "grades.xlsx", grades_workbook(book))
    write("grades.csv", grades_csv(book))


def _remove_stale_pages(folder: Path, current: set[Path]) -> None:
    """Those of an earlier run, for students who are no longer in the batch."""
    for page in set(folder.glob("*.html")) - current:
        if SIGNATURE.encode() in page.read_bytes() and not any(map(page.samefile, current)):
            page.unlink()
