"""Tables as people save them: CSV in any dialect and encoding, or an Excel workbook."""

import codecs
import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from qsym.errors import LimitExceeded, ParseError

LARGEST_TABLE_MB = 20

_MOST_ROWS, _MOST_COLUMNS, _ROWS_ABOVE_HEADER = 50_000, 500, 30
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
# What the accents of Mac Roman, or of a DOS code page, look like when read as Windows-1252.
_MISREAD = re.compile(r"[\ufffd‚ƒ„†‡ˆ‰‹˜™›]|[a-z][ŽŠŸŒ]|[A-Za-z][‘•”][a-z]")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))

Rows = list[list[str]]


@dataclass(frozen=True)
class Table:
    """``columns`` gives the place of each role. Each row comes with its number in the file."""

    header: list[str]
    columns: dict[str, int]
    rows: list[tuple[int, list[str]]]

    def field(self, row: Sequence[str], role: str) -> str:
        return tidy(row[self.columns[role]]) if role in self.columns else ""


def tidy(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).translate(_INVISIBLE).split())


def plain_words(text: str) -> str:
    """For comparing names and headings.

    >>> plain_words(" Dernière  modification (note)")
    'derniere modification note'
    """
    letters = (x for x in unicodedata.normalize("NFKD", text) if not unicodedata.combining(x))
    return " ".join(re.findall(r"[^\W_]+", "".join(letters).casefold()))


def read_table(
    path: Path, roles: Mapping[str, str], enough: Callable[[Mapping[str, int]], bool]
) -> Table | None:
    """The table under the row that names the most roles. Commas part the headings of a role."""
    meanings = {
        plain_words(x).replace(" ", ""): role for role, xs in roles.items() for x in xs.split(",")
    }
    best: tuple[dict[str, int], Rows, int] | None = None
    for rows in readings(path):
        for place, row in enumerate(rows[:_ROWS_ABOVE_HEADER]):
            headings = [plain_words(x).replace(" ", "") for x in row]
            found = {
                meanings[x]: k for k, x in reversed(list(enumerate(headings))) if x in meanings
            }
            if enough(found) and (best is None or len(found) > len(best[0])):
                best = found, rows, place
    return best and _under(*best)


def _under(columns: dict[str, int], rows: Rows, place: int) -> Table:
    header = rows[place]
    width = max(k + 1 for k, x in enumerate(header) if tidy(x))
    first = min(k for row in rows[place:] for k, x in enumerate(row) if tidy(x))
    body = []
    for number, row in enumerate(rows[place + 1 :], start=place + 2):
        if any(map(tidy, row[len(header) :])):
            raise ParseError("grading.long_row", line=number)
        if any(map(tidy, row)) and row != header:
            body.append((number, (row + [""] * width)[first:width]))
    return Table(header[first:width], {role: k - first for role, k in columns.items()}, body)


def readings(path: Path) -> Iterator[Rows]:
    """The rows of each sheet of a workbook, or of a text with each separator in turn."""
    try:
        if path.stat().st_size > LARGEST_TABLE_MB * 2**20:
            raise LimitExceeded("grading.too_large", megabytes=LARGEST_TABLE_MB)
        content = path.read_bytes()
    except OSError as why:
        raise ParseError("teaching.cannot_open", why=why.strerror) from None
    if content.startswith(b"PK\x03\x04"):
        yield from _sheets(content)
        return
    text = _decoded(content)
    for separator in sorted(",;\t|", key=text.count, reverse=True):
        lines = io.StringIO(text, newline="")
        try:
            rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
        except csv.Error:
            raise ParseError("grading.not_a_table") from None
        yield rows


def _decoded(content: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and content.count(0) > len(content) / 4:
        encoding = "utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
        if "\0" not in text and (found := _MISREAD.search(text) or re.search("Ã[©¨«§]", text)):
            line = len(text[: found.end()].splitlines())
            raise ParseError("grading.unknown_encoding", line=line) from None
    if "\0" in text or text.startswith("%PDF"):
        raise ParseError("grading.not_a_table")
    return text


def _sheets(content: bytes) -> list[Rows]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(x.file_size for x in archive.infolist()) > 10 * LARGEST_TABLE_MB * 2**20:
                raise ValueError
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            return [_rows(sheet) for sheet in book.worksheets if sheet.sheet_state == "visible"]
    except Exception:  # openpyxl lets through whatever its XML and zip readers raise
        raise ParseError("grading.not_a_table") from None


def _rows(sheet: Any) -> Rows:
    sheet.reset_dimensions()
    rows = [[_text(x) for x in row[:_MOST_COLUMNS]] for row in islice(sheet.values, _MOST_ROWS)]
    width = max(map(len, rows), default=0)
    return [row + [""] * (width - len(row)) for row in rows]


def _text(value: Any) -> str:
    whole = isinstance(value, float) and value.is_integer()
    return "" if value is None else str(int(value) if whole else value)
