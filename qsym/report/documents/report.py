"""``Report``: derivations, text, tables and figures, saved as one document."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from qsym.derivation import Derivation
from qsym.derivation.detail import known_detail
from qsym.derivation.renaming import Notation
from qsym.errors import InvalidModel, known_language
from qsym.files import write_whole
from qsym.report.documents.converted import HtmlWriter, PdfWriter, WordWriter
from qsym.report.documents.latex import DocumentWriter, FragmentWriter
from qsym.report.documents.notebooks import Notebook
from qsym.report.documents.parts import Heading, Picture, Prose, Worded, part_of, pictured
from qsym.report.documents.writer import MarkdownWriter, Style, TextWriter

WRITERS: dict[str, Any] = {
    "text": TextWriter,
    "markdown": MarkdownWriter,
    "latex": FragmentWriter,
    "latex-document": DocumentWriter,
    "html": HtmlWriter,
    "docx": WordWriter,
    "pdf": PdfWriter,
}
EXTENSIONS = {
    ".txt": "text",
    ".md": "markdown",
    ".markdown": "markdown",
    ".tex": "latex-document",
    ".html": "html",
    ".htm": "html",
    ".docx": "docx",
    ".pdf": "pdf",
}
BINARY = ("docx", "pdf")


class Report:
    """A document. Its parts are given here or added in turn; each method returns the report.

    ``lang`` is by default that of the first derivation or notebook. ``detail`` and ``notation``
    are those of ``Derivation.to_text``.

    >>> import qsym
    >>> bank = qsym.queue("M/M/1", arrival_rate=2, service_rate=5)
    >>> Report("A 40 % load.", [["measure", "value"], ["L", bank.L]], lang="fr")
    A 40 % load.
    <BLANKLINE>
    measure  value
    ──────────────
    L          2/3
    """

    def __init__(
        self,
        *parts: Any,
        title: str | None = None,
        author: str | None = None,
        lang: str | None = None,
        detail: str = "full",
        notation: Mapping[Any, str] | None = None,
    ) -> None:
        Notation(notation)
        self._lang = None if lang is None else known_language(lang)
        title, author = (x if x is None else _text(x) for x in (title, author))
        self._given = Style(title, author, "en", known_detail(detail), notation and dict(notation))
        self._parts: list[Any] = []
        self.add(*parts)

    def add(self, *parts: Any, caption: str | None = None) -> Self:
        """Add derivations, models, plain text, formulas, tables, Matplotlib figures or simulations.

        A table is a list of rows, headings first, or a mapping. Tables and figures take a caption.
        """
        parts = tuple(y for x in parts for y in (x if _are_derivations(x) else [x]))
        parts = tuple(_text(x) if isinstance(x, str) else x for x in parts)
        self._parts += [part_of(x, caption if caption is None else _text(caption)) for x in parts]
        self._lang = self._lang or next((x.lang for x in parts if isinstance(x, Derivation)), None)
        return self

    def heading(self, text: str) -> Self:
        """Start a section."""
        self._parts.append(Heading(_text(text)))
        return self

    def markdown(self, source: str) -> Self:
        """Add your own Markdown, with mathematics between dollars."""
        self._parts.append(Prose(_text(source), Path.cwd()))
        return self

    def diagram(
        self,
        model: Any,
        *,
        caption: str | None = None,
        cut: bool | int = True,
        states: Any = None,
        positions: Any = None,
    ) -> Self:
        """Add ``qsym.plot.diagram`` in the report's language and notation. In LaTeX it is TikZ."""
        from matplotlib.figure import Figure

        from qsym.report.diagrams.choosing import drawing_of
        from qsym.report.diagrams.painting import inches, paint
        from qsym.report.diagrams.tikz import tikz_picture
        from qsym.report.lettering import Lettering

        def picture(lang: str, notation: Any) -> Picture:
            drawing = drawing_of(model, Lettering(lang, notation), cut, states, positions)
            figure = Figure(figsize=inches(drawing, enlarged=1.1))
            paint(drawing, figure.add_axes((0, 0, 1, 1)))
            return Picture(pictured(figure), caption and _text(caption), tikz_picture(drawing))

        # What cannot be drawn is refused now, and not when the report is saved.
        picture(self._style.lang, self._style.notation)
        self._parts.append(Worded(picture))
        return self

    def notebook(self, path: str | os.PathLike[str], *, answers: bool = False) -> Self:
        """Add an exercise's statements; with ``answers``, also its saved solutions."""
        notebook = Notebook(_path(path))
        self._parts += notebook.parts(answers, self._style.lang)
        self._lang = self._lang or notebook.lang
        return self

    def save(self, path: str | os.PathLike[str], format: str | None = None) -> Path:
        """Write the report, in the format of the file's extension unless another is named.

        The formats are ``text``, ``markdown``, ``latex`` (a fragment), ``latex-document``,
        ``html``, ``docx`` and ``pdf``. A file is replaced only once the new one is whole.
        """
        target = _path(path)
        form = format_for(target, format)
        beside = form in ("markdown", "latex", "latex-document")
        content, images = self._rendered(
            form, re.sub(r"[^\w-]", "-", target.stem) if beside else None
        )
        for name, image in images.items() if not target.is_dir() else ():
            write_whole(target.with_name(name), image)
        write_whole(target, content)
        return target

    @property
    def _style(self) -> Style:
        return replace(self._given, lang=self._lang or "en")

    def _rendered(self, form: str, stem: str | None = None) -> tuple[Any, dict[str, bytes]]:
        writer = WRITERS[form](self._style, stem)
        return writer.document(self._parts), writer.files

    def __repr__(self) -> str:
        return str(self._rendered("text")[0].rstrip("\n"))

    def _repr_markdown_(self) -> str:
        return str(self._rendered("markdown")[0])


def format_for(target: Path, named: str | None) -> str:
    usual = EXTENSIONS.get(target.suffix.lower())
    if named is None:
        if usual is None:
            raise InvalidModel(
                "documents.bad_extension", path=str(target), known=", ".join(EXTENSIONS)
            )
        return usual
    if not isinstance(named, str) or named not in WRITERS:
        raise InvalidModel("documents.bad_format", given=repr(named)[:60], known=", ".join(WRITERS))
    if (
        usual not in (None, named)
        and (usual in BINARY or named in BINARY)
        or target.suffix == ".ipynb"
    ):
        raise InvalidModel("documents.other_format", path=str(target), format=named)
    return named


def _are_derivations(things: Any) -> bool:
    return (
        isinstance(things, list | tuple)
        and bool(things)
        and all(isinstance(x, Derivation) for x in things)
    )


def _text(given: Any) -> str:
    if not isinstance(given, str):
        raise InvalidModel("documents.not_text", given=repr(given)[:60])
    return given.encode(errors="replace").decode()


def _path(given: Any) -> Path:
    if not isinstance(given, str | os.PathLike) or "\0" in str(given) or not str(given):
        raise InvalidModel("documents.not_a_path", given=repr(given)[:60])
    return Path(os.path.expanduser(given))  # noqa: PTH111
