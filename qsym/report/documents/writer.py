"""What the writers of all formats share, and the two that need nothing but strings."""

import base64
import re
import textwrap
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from qsym.derivation import Derivation, Model
from qsym.derivation.lines import Markdown, Terminal
from qsym.derivation.pages import (
    COLUMNS,
    Page,
    Unbroken,
    markdown_page,
    page_of,
    terminal_page,
    untied,
)
from qsym.derivation.renaming import Notation
from qsym.report.documents.parts import (
    Formula,
    Heading,
    Paragraph,
    Picture,
    Prose,
    Table,
    Verbatim,
    Worded,
)
from qsym.wording import message

_MEDIA = {"svg": "svg+xml", "jpg": "jpeg"}


@dataclass(frozen=True)
class Style:
    title: str | None
    author: str | None
    lang: str
    detail: str
    notation: Mapping[Any, str] | None


class Writer:
    """A subclass has a method for each kind of part, named after it.

    Images gather in ``files`` under names that start with ``stem``; with no stem they are embedded.
    """

    kind: type[Terminal]

    def __init__(self, style: Style, stem: str | None = None) -> None:
        self.style, self.stem = style, stem
        self.files: dict[str, bytes] = {}
        self.setter = self.kind(style.lang, Notation(style.notation) if style.notation else None)
        self._counts: Counter[str] = Counter()

    def written(self, parts: Iterable[Any]) -> list[Any]:
        return [self._part(x) for x in parts]

    def _part(self, part: Any) -> Any:
        style = self.style
        if isinstance(part, Worded):
            part = part.part(style.lang, style.notation)
        if isinstance(part, Derivation):
            return self.page(page_of(part, self.kind, style.lang, style.detail, style.notation))
        if isinstance(part, Model):
            heading, *facts = map(self.setter.sentence, part._description())
            return self.facts(heading, facts)
        if isinstance(part, Formula):
            setter = self.kind(style.lang, self.setter.notation)
            setter.shortening()
            return self.displays(setter.displays([part.equation]))
        return getattr(self, type(part).__name__.lower())(part)

    def page(self, page: Page) -> Any:
        raise NotImplementedError

    def facts(self, heading: str, facts: list[str]) -> Any:
        raise NotImplementedError

    def displays(self, displays: list[str]) -> Any:
        return "\n\n".join(displays)

    def cells(self, row: list[Any]) -> list[str]:
        said = [x.describe(self.style.lang) if hasattr(x, "describe") else x for x in row]
        return [self.setter.blank(x) for x in said]

    def numbered(self, kind: str, caption: str | None) -> str:
        if caption is None:
            return ""
        self._counts[kind] += 1
        said = message(f"documents.{kind}", number=self._counts[kind], caption=caption)
        return self.setter.sentence(said)

    def stored(self, image: bytes, kind: str) -> str:
        """Where the document will find an image."""
        if self.stem is None:
            return f"data:image/{_MEDIA.get(kind, kind)};base64,{base64.b64encode(image).decode()}"
        name = f"{self.stem}-figure-{len(self.files) + 1}.{kind}"
        self.files[name] = image
        return name


def paragraphs(words: Any) -> list[Any]:
    """A blank line in the author's text starts a new paragraph."""
    if not isinstance(words, str):
        return [words]
    return [
        re.sub(r"[ \t\r\n]+", " ", x).strip(" ") for x in re.split(r"\n\s*\n", words) if x.strip()
    ]


def is_numeric(table: Table, column: int) -> bool:
    """Such a column is set flush right."""
    cells = [row[column] for row in table.rows]
    return column > 0 and all(
        not re.search(r"[^\W\d]{2}", x) if isinstance(x, str) else getattr(x, "is_number", False)
        for x in cells
    )


class TextWriter(Writer):
    kind: type[Terminal] = Unbroken

    def document(self, parts: Iterable[Any]) -> str:
        title, author = self.style.title, self.style.author
        front = [f"{title}\n{'═' * min(len(title), COLUMNS)}" if title else "", author]
        return untied("\n\n".join(filter(None, [*front, *self.written(parts)]))) + "\n"

    def page(self, page: Page) -> str:
        return terminal_page(page)

    def facts(self, heading: str, facts: list[str]) -> str:
        return "\n  ".join([heading, *facts])

    def heading(self, part: Heading) -> str:
        return f"{part.words}\n{'━' * min(len(part.words), COLUMNS)}"

    def paragraph(self, part: Paragraph) -> str:
        return "\n\n".join(
            textwrap.fill(self.setter.blank(x), COLUMNS) for x in paragraphs(part.words)
        )

    def prose(self, part: Prose) -> str:
        return part.source.strip("\n")

    def verbatim(self, part: Verbatim) -> str:
        return textwrap.indent(part.text, " " * 4)

    def table(self, part: Table) -> str:
        lines = [self.cells(x) for x in [part.head, *part.rows] if x]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        forms = [f"{'>' if is_numeric(part, k) else '<'}{x}" for k, x in enumerate(widths)]
        rows = ["  ".join(map(format, line, forms)).rstrip() for line in lines]
        rows[1:1] = ["─" * max(map(len, rows))] * bool(part.head)
        notes = [textwrap.fill(x, COLUMNS) for x in part.notes]
        return "\n".join(filter(None, [self.numbered("table", part.caption), *rows, *notes]))

    def picture(self, part: Picture) -> str:
        return f"[{self.numbered('figure', part.caption or '…')}]"


class MarkdownWriter(Writer):
    kind: type[Terminal] = Markdown

    def document(self, parts: Iterable[Any]) -> str:
        title, author = self.style.title, self.style.author
        front = [title and f"# {self.setter.words(title)}", author and self._line(author)]
        return "\n\n".join(filter(None, [*front, *self.written(parts)])) + "\n"

    def _line(self, words: Any) -> str:
        """Words that do not start a list or a rule by accident."""
        return re.sub(r"^(\d+(?=[.)])|(?=[-+=]))", r"\1\\", self.setter.blank(words))

    def page(self, page: Page) -> str:
        return markdown_page(page).rstrip("\n")

    def facts(self, heading: str, facts: list[str]) -> str:
        return "\n".join([f"**{heading}**", "", *(f"- {x}" for x in facts)]).rstrip("\n")

    def heading(self, part: Heading) -> str:
        return f"## {self.setter.words(part.words)}"

    def paragraph(self, part: Paragraph) -> str:
        return "\n\n".join(map(self._line, paragraphs(part.words)))

    def prose(self, part: Prose) -> str:
        source = part.source.strip("\n")
        for name, image in part.attachments.items():
            kind = "png" if image.startswith(b"\x89PNG") else "jpg"
            source = source.replace(f"(attachment:{name})", f"({self.stored(image, kind)})")
        return source

    def verbatim(self, part: Verbatim) -> str:
        fence = "`" * max(3, *(len(x) + 1 for x in re.findall("`*", part.text)))
        return f"{fence}\n{part.text}\n{fence}"

    def table(self, part: Table) -> str:
        count = len(part.rows[0])
        rule = ["--:" if is_numeric(part, k) else ":--" for k in range(count)]
        head, *rows = (
            [re.sub(r"(?<!\\)\|", r"\\vert ", x) for x in self.cells(line)]
            for line in [part.head or [""] * count, *part.rows]
        )
        table = "\n".join(f"| {' | '.join(x)} |" for x in [head, rule, *rows])
        blocks = [self.numbered("table", part.caption), table, *map(self._line, part.notes)]
        return "\n\n".join(filter(None, blocks))

    def picture(self, part: Picture) -> str:
        image, kind, _ = part.image(("png",))
        return f"![]({self.stored(image, kind)})\n\n{self.numbered('figure', part.caption)}".strip()
