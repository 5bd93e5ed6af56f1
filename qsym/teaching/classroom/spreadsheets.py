"""The marks as CSV and as a workbook. No cell can run as a formula."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from qsym.teaching.classroom.results import Gradebook
from qsym.wording import say

_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f\ud800-\udfff\ufffe\uffff]")
# Opened with the other language's separator, a line is cut at these signs, quotes or not.
_FORMULA_START = re.compile(r"""(^|[,;])(?=[\s"]*[=+\-@＝＋－＠])""")
_LONGEST_CELL = 30_000


def inert(text: str) -> str:
    """The text with an apostrophe wherever a spreadsheet could see a formula begin.

    >>> inert("=1+1"), inert("Li;@A1"), inert("Jean-Luc")
    ("'=1+1", "Li;'@A1", 'Jean-Luc')
    """
    return _FORMULA_START.sub(r"\1'", _UNPRINTABLE.sub(" ", text[:_LONGEST_CELL]))


def csv_text(rows: Iterable[Sequence[str]], separator: str) -> str:
    """Excel takes a file for UTF-8 only if it starts with a byte-order mark."""
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(rows)
    return f"\ufeff{text.getvalue()}"


def grades_csv(book: Gradebook) -> str:
    """Excel parts fields and decimals by the signs of its own language."""
    rows = (
        [inert(x) if isinstance(x, str) else book.written(x) for x in row] for row in _totals(book)
    )
    return csv_text(rows, ";" if book.lang == "fr" else ",")


def grades_workbook(book: Gradebook) -> bytes:
    from openpyxl import Workbook
    from openpyxl.styles import Font

    workbook, content = Workbook(), io.BytesIO()
    workbook.remove(workbook.active)
    for title, rows in (("totals", _totals(book)), ("questions", _questions(book))):
        sheet = workbook.create_sheet(say(f"grading.sheet_{title}", book.lang))
        for row in rows:
            sheet.append([inert(x) or None if isinstance(x, str) else x for x in row])
        sheet.freeze_panes = "B2"
        for heading in sheet[1]:
            heading.font = Font(bold=True)
            sheet.column_dimensions[heading.column_letter].width = 14 + 14 * (heading.column == 1)
    workbook.save(content)
    return content.getvalue()


def _headings(names: str, lang: str) -> list[str]:
    return [say(f"grading.column_{name}", lang) for name in names.split()]


def _totals(book: Gradebook) -> Iterator[list[Any]]:
    lang = book.lang
    exercises = sorted({*book.assignment, *(x for record in book.records for x in record.best)})
    last = _headings("score max_score files remarks", lang)
    yield [*_headings("student identifier", lang), *exercises, *last]
    for record in book.records:
        best = record.best
        remarks = [
            say("teaching.in_file", lang, file=paper.file.rpartition("/")[2], reason=remark)
            for paper in record.papers
            for remark in paper.remarks(lang)
        ]
        yield [
            record.name,
            record.identifier or "",
            *(best[name].score if name in best else "" for name in exercises),
            book.score(record),
            book.max_score,
            " | ".join(paper.file for paper in record.papers),
            " | ".join(remarks) if record.papers else say("grading.absent", lang),
        ]


def _questions(book: Gradebook) -> Iterator[list[Any]]:
    yield _headings("student identifier exercise question score max_score status", book.lang)
    for record in book.records:
        for name, paper in sorted(record.best.items()):
            for x in paper.questions:
                status = say(f"grading.status_{x['status']}", book.lang)
                yield [
                    record.name,
                    record.identifier or "",
                    name,
                    x["id"],
                    x["score"],
                    x["max_score"],
                    status,
                ]
