"""HTML, Word and PDF. The report is handed to pandoc as a tree, so no text is read as markup."""

import re
from collections.abc import Iterable
from importlib.resources import files
from typing import Any

from qsym.derivation.equation import Equation
from qsym.derivation.lines import Markdown, Terminal
from qsym.derivation.pages import Page, Passage
from qsym.report.documents.parts import Heading, Paragraph, Picture, Prose, Table, Verbatim
from qsym.report.documents.tools import pandoc, typeset
from qsym.report.documents.tree import PLAIN, Node, as_json, changed, node, tree_of
from qsym.report.documents.writer import Writer, is_numeric, paragraphs
from qsym.wording import say

_FENCE = "\0"
_IN_TEXT = {x: f"\\{x}" for x in "#$%&_{}"} | {
    "\\": r"\textbackslash ",
    "~": r"\textasciitilde ",
    "^": r"\textasciicircum ",
}
_TEXT_WIDTH = 6.2  # inches


class _Fenced(Markdown):
    """Mathematics stands between two null characters, which words cannot hold."""

    def words(self, words: str) -> str:
        return re.sub("[\0-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", " ", words)

    def words_in_math(self, words: str) -> str:
        return rf"\text{{{''.join(_IN_TEXT.get(x, x) for x in self.words(words))}}}"

    def inline(self, math: str) -> str:
        return f"{_FENCE}{math.strip()}{_FENCE}"

    def display(self, equation: Equation) -> str:
        return self._aligned(equation)


def _inlines(sentence: str) -> list[Node]:
    found = []
    for k, run in enumerate(sentence.split(_FENCE)):
        if k % 2:
            found.append(node("Math", node("InlineMath"), run))
        else:
            found += [
                node("Space") if x == " " else node("Str", x) for x in re.split("( )", run) if x
            ]
    return found


def _spaced(x: Node) -> Node:
    """Pandoc would set a decimal comma as punctuation, and lose the gap before a unit or case."""
    if x["t"] != "Math":
        return x
    math = re.sub(r"(\d+)\{,\}(\d+)", r"\\text{\1,\2}", x["c"][1])
    math = math.replace(r" & \text", r" & \quad\text")
    return node("Math", x["c"][0], re.sub(r"(?<!\\)\\;", r"\\ ", math))


class TreeWriter(Writer):
    kind: type[Terminal] = _Fenced
    images: tuple[str, ...] = ("svg", "png")

    def tree(self, parts: Iterable[Any], **meta: Any) -> str:
        blocks = [block for written in self.written(parts) for block in written]
        for name in ("title", "author", "lang"):
            if words := getattr(self.style, name):
                meta[name] = node("MetaInlines", self._words(words))
        return as_json(changed(blocks, _spaced), meta)

    def _words(self, words: Any) -> list[Node]:
        return _inlines(self.setter.blank(words))

    def _passage(self, passage: Passage, *opening: Node) -> list[Node]:
        return [
            node("Para", [*opening, *_inlines(passage.sentence)]),
            *self.displays(passage.displays),
        ]

    def displays(self, displays: list[str]) -> list[Node]:
        return [node("Para", [node("Math", node("DisplayMath"), x)]) for x in displays]

    def page(self, page: Page) -> list[Node]:
        numbering = [1, node("Decimal"), node("Period")]
        steps = node("OrderedList", numbering, [self._passage(x) for x in page.steps])
        heading = node("Strong", _inlines(f"{page.heading}."))
        ending = self._passage(page.ending, heading, node("Space"))
        return [
            node("Header", 2, PLAIN, _inlines(page.title)),
            *[steps] * bool(page.steps),
            *ending,
        ]

    def facts(self, heading: str, facts: list[str]) -> list[Node]:
        items = node("BulletList", [[node("Plain", _inlines(x))] for x in facts])
        return [node("Para", [node("Strong", _inlines(heading))]), *[items] * bool(facts)]

    def heading(self, part: Heading) -> list[Node]:
        return [node("Header", 1, PLAIN, self._words(part.words))]

    def paragraph(self, part: Paragraph) -> list[Node]:
        return [node("Para", self._words(x)) for x in paragraphs(part.words)]

    def prose(self, part: Prose) -> list[Node]:
        return tree_of(part, self.stored)

    def verbatim(self, part: Verbatim) -> list[Node]:
        return [node("CodeBlock", PLAIN, "\n".join(map(self.setter.words, part.text.split("\n"))))]

    def _caption(self, kind: str, caption: str | None) -> list[Any]:
        words = _inlines(self.numbered(kind, caption))
        return [None, [node("Plain", words)] * bool(words)]

    def table(self, part: Table) -> list[Node]:
        def row(cells: list[Any]) -> list[Any]:
            contents = ([node("Plain", _inlines(x))] for x in self.cells(cells))
            return [PLAIN, [[PLAIN, node("AlignDefault"), 1, 1, x] for x in contents]]

        columns = [
            [node("AlignRight" if is_numeric(part, k) else "AlignLeft"), node("ColWidthDefault")]
            for k in range(len(part.rows[0]))
        ]
        head, body = (
            [PLAIN, [row(part.head)] * bool(part.head)],
            [[PLAIN, 0, [], list(map(row, part.rows))]],
        )
        table = node(
            "Table", PLAIN, self._caption("table", part.caption), columns, head, body, [PLAIN, []]
        )
        return [table, *(node("Para", self._words(x)) for x in part.notes)]

    def picture(self, part: Picture) -> list[Node]:
        image, kind, inches = part.image(self.images)
        size = ["", [], [["width", f"{min(inches, _TEXT_WIDTH):.2f}in"]]]
        shown = node("Image", size, self._words(part.caption or ""), [self.stored(image, kind), ""])
        return [
            node("Figure", PLAIN, self._caption("figure", part.caption), [node("Plain", [shown])])
        ]


def _template(name: str) -> str:
    return f"--template={files(__package__).joinpath(name)}"


class HtmlWriter(TreeWriter):
    """One file, which needs no network: its formulas are MathML."""

    def document(self, parts: Iterable[Any]) -> bytes:
        name = self.style.title or say("documents.untitled", self.style.lang)
        tree = self.tree(parts, pagetitle=node("MetaInlines", self._words(name)))
        return pandoc(tree, "--from=json", "--to=html", "--mathml", _template("page.html"))


class WordWriter(TreeWriter):
    images = ("png",)

    def document(self, parts: Iterable[Any]) -> bytes:
        return pandoc(self.tree(parts), "--from=json", "--to=docx")


class PdfWriter(TreeWriter):
    def _passage(self, passage: Passage, *opening: Node) -> list[Node]:
        """A sentence stays on the page of its equation."""
        sentence, *displays = super()._passage(passage, *opening)
        before, after = (node("RawBlock", "typst", x) for x in ("#block(sticky: true)[", "]"))
        return [before, sentence, after, *displays] if displays else [sentence]

    def document(self, parts: Iterable[Any]) -> bytes:
        self.stem = "main"
        source = pandoc(self.tree(parts), "--from=json", "--to=typst-smart", _template("page.typ"))
        images, self.files = self.files, {}
        return typeset(source, images)
