"""What a report is made of, and how what the author gives becomes that."""

import io
import numbers
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import Any

import sympy as sp

from qsym.derivation import Derivation, Model
from qsym.derivation.equation import Equation
from qsym.errors import InvalidModel, LimitExceeded
from qsym.wording import Message

MOST_ROWS = 2000
MOST_COLUMNS = 20


@dataclass(frozen=True)
class Heading:
    words: str


@dataclass(frozen=True)
class Paragraph:
    words: Any


@dataclass(frozen=True)
class Prose:
    """Markdown. Its images are among the ``attachments``, or under the ``folder``."""

    source: str
    folder: Path
    attachments: Mapping[str, bytes] = field(default_factory=dict)


@dataclass(frozen=True)
class Verbatim:
    text: str


@dataclass(frozen=True)
class Formula:
    equation: Equation


@dataclass(frozen=True)
class Table:
    head: list[Any]
    rows: list[list[Any]]
    caption: str | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Picture:
    """``image`` takes the kinds of file that will do, and gives one, its kind and its inches."""

    image: Callable[[tuple[str, ...]], tuple[bytes, str, float]]
    caption: str | None = None
    tikz: str | None = None


@dataclass(frozen=True)
class Worded:
    """A part that waits for the language and the notation to be known."""

    part: Callable[[str, Any], Any]


def part_of(thing: Any, caption: str | None) -> Any:
    figure = getattr(thing, "figure", None) if not isinstance(thing, Model) else None
    if hasattr(figure, "savefig"):
        return Picture(pictured(figure), caption)
    if hasattr(type(thing), "_table") and hasattr(thing, "estimates"):
        return Worded(lambda lang, _: _simulated(thing._table(lang), caption))
    if hasattr(type(thing), "_cells"):
        return Worded(lambda lang, _: _errors(thing, lang, caption))
    if isinstance(thing, Mapping | list | tuple) or getattr(thing, "ndim", 0) == 2:
        return table_of(thing, caption)
    if caption is not None:
        raise InvalidModel("documents.no_caption")
    if isinstance(thing, Derivation | Model):
        return thing
    if isinstance(thing, str | Message):
        return Paragraph(thing)
    if isinstance(thing, sp.Eq):
        return Formula(Equation(thing.args, ("=",)))
    if isinstance(thing, sp.Basic | sp.MatrixBase):
        return Formula(Equation((thing,), ()))
    if not isinstance(thing, type) and (
        said := getattr(thing, "describe", getattr(thing, "to_text", None))
    ):
        return Worded(lambda lang, _: Paragraph(said(lang).replace("\n", "\n\n")))
    if hasattr(thing, "_repr_markdown_") and not isinstance(thing, type):
        return Prose(thing._repr_markdown_(), Path())
    raise InvalidModel("documents.bad_part", given=repr(thing).partition("\n")[0][:60])


def pictured(figure: Any) -> Callable[[tuple[str, ...]], tuple[bytes, str, float]]:
    def image(kinds: tuple[str, ...]) -> tuple[bytes, str, float]:
        undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(kinds[0])
        figure.savefig(file := io.BytesIO(), format=kinds[0], dpi=200, metadata=undated)
        return file.getvalue(), kinds[0], float(figure.get_figwidth())

    return image


def _simulated(table: Any, caption: str | None) -> Table:
    head, *rows = table.lines
    return Table(head, rows, caption or table.title, tuple(table.notes))


def _errors(table: Any, lang: str, caption: str | None) -> Table:
    head, *rows = replace(table, lang=lang)._cells()
    return Table(head, rows, caption or table.title(lang))


def table_of(given: Any, caption: str | None) -> Table:
    """Rows under their headings, columns by heading, or one value for each name."""
    if hasattr(given, "items"):
        pairs = list(islice(given.items(), MOST_ROWS + 1))
        if pairs and all(_is_row(column) for _, column in pairs):
            columns = [[name, *islice(column, MOST_ROWS + 1)] for name, column in pairs]
            if len(set(map(len, columns))) > 1:
                raise InvalidModel("documents.bad_table")
            lines = [list(x) for x in zip(*columns, strict=True)]
        else:
            lines = [[], *map(list, pairs)]
    elif all(map(_is_row, given)):
        lines = [list(x) for x in islice(given, MOST_ROWS + 2)]
    else:
        raise InvalidModel("documents.bad_table")
    if len(lines) < 2 or len({len(x) for x in lines if x}) != 1 or not all(lines[1:]):
        raise InvalidModel("documents.bad_table")
    if len(lines) > MOST_ROWS + 1 or len(lines[1]) > MOST_COLUMNS:
        raise LimitExceeded("documents.large_table", rows=MOST_ROWS, columns=MOST_COLUMNS)
    head, *rows = ([_cell(x) for x in line] for line in lines)
    return Table(head, rows, caption)


def _is_row(thing: Any) -> bool:
    return isinstance(thing, Iterable) and not isinstance(thing, str | bytes | sp.Basic | Mapping)


def _cell(value: Any) -> Any:
    if isinstance(value, Derivation):
        return list(value.conclusion) or value.verdict
    if value is None or isinstance(value, float) and value != value:
        return ""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return sp.sympify(value, strict=not hasattr(value, "dtype"))
    return (
        value
        if isinstance(value, sp.Basic | sp.MatrixBase) or hasattr(value, "describe")
        else str(value)
    )
