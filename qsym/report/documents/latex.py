"""A report in LaTeX, as a fragment or as a whole document for pdflatex."""

from collections.abc import Iterable
from typing import Any

from qsym.derivation.escaping import latex_text
from qsym.derivation.lines import Latex, Terminal
from qsym.derivation.pages import Page, latex_page
from qsym.report.documents.parts import Heading, Paragraph, Picture, Prose, Table, Verbatim
from qsym.report.documents.tools import pandoc
from qsym.report.documents.tree import Node, as_json, changed, node, tree_of
from qsym.report.documents.writer import Style, Writer, is_numeric, paragraphs

_ROWS_ON_A_PAGE = 28
_LONG_CELL = 40
_AT_MOST_A_LINE = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}"
_PREAMBLE = r"""\documentclass[11pt,a4paper]{article}
\usepackage[T1]{fontenc}
\usepackage{lmodern}
\usepackage[margin=2.5cm]{geometry}
\usepackage{amsmath,amssymb}"""
_FRENCH = r"\IfFileExists{french.ldf}{\usepackage[french]{babel}}{}"
# What pandoc's LaTeX takes for granted.
_FOR_MARKDOWN = r"""\providecommand{\tightlist}{}\providecommand{\pandocbounded}[1]{%s{#1}}
\ifcsname c@none\endcsname\else\newcounter{none}\fi
\sloppy"""


class FragmentWriter(Writer):
    kind: type[Terminal] = Latex

    def __init__(self, style: Style, stem: str | None = None) -> None:
        super().__init__(style, stem)
        self.packages: set[str] = set()

    def document(self, parts: Iterable[Any]) -> str:
        title = [self.heading(Heading(self.style.title))] if self.style.title else []
        blocks = [*title, *self.written(parts)]
        needs = ", ".join(["amsmath", "amssymb", *sorted(self.packages)])
        return f"% Packages: {needs}\n" * bool(self.packages) + "\n\n".join(blocks) + "\n"

    def page(self, page: Page) -> str:
        return latex_page(page).rstrip("\n")

    def facts(self, heading: str, facts: list[str]) -> str:
        items = [
            r"\begin{itemize}\raggedright",
            *(rf"\item{{}} {x}" for x in facts),
            r"\end{itemize}",
        ]
        return "\n".join([rf"\noindent\textbf{{{heading}}}", *items * bool(facts)])

    def heading(self, part: Heading) -> str:
        return rf"\section*{{{latex_text(part.words)}}}"

    def paragraph(self, part: Paragraph) -> str:
        return "\n\n".join(map(self.setter.blank, paragraphs(part.words)))

    def prose(self, part: Prose) -> str:
        self.packages |= {"array", "booktabs", "calc", "graphicx", "hyperref", "longtable"}
        tree = as_json(changed(tree_of(part, self.stored), _for_pdflatex), {})
        body = pandoc(tree, "--from=json", "--to=latex").decode().strip("\n")
        return "\n".join([r"\begingroup", _FOR_MARKDOWN % _AT_MOST_A_LINE, body, r"\par\endgroup"])

    def verbatim(self, part: Verbatim) -> str:
        return _typewritten(part.text)

    def table(self, part: Table) -> str:
        """A long table is cut into pages, and a wide one is scaled to the line."""
        self.packages |= {"booktabs", "graphicx"}
        columns = "".join(_column(part, k) for k in range(len(part.rows[0])))
        head, *rows = (rf"{{}}{' & '.join(self.cells(x))} \\" for x in [part.head, *part.rows])
        top = [rf"{_AT_MOST_A_LINE}{{\begin{{tabular}}{{{columns}}}", r"\toprule"]
        top += [head, r"\midrule"] * bool(part.head)
        pages = [
            "\n".join([*top, *rows[k : k + _ROWS_ON_A_PAGE], r"\bottomrule", r"\end{tabular}}"])
            for k in range(0, len(rows), _ROWS_ON_A_PAGE)
        ]
        if len(pages) == 1:
            blocks = [_centred("table", pages[0], part.caption)]
        else:
            blocks = [
                self.numbered("table", part.caption),
                *(_centred("table", x, None) for x in pages),
            ]
        return "\n\n".join(filter(None, [*blocks, *map(latex_text, part.notes)]))

    def picture(self, part: Picture) -> str:
        if part.tikz is not None:
            self.packages.add("tikz")
            return _centred("figure", part.tikz.rstrip("\n"), part.caption)
        self.packages.add("graphicx")
        image, kind, _ = part.image(("pdf", "png"))
        included = rf"{_AT_MOST_A_LINE}{{\includegraphics{{{self.stored(image, kind)}}}}}"
        return _centred("figure", included, part.caption)


class DocumentWriter(FragmentWriter):
    def document(self, parts: Iterable[Any]) -> str:
        title, author = (latex_text(x or "") for x in (self.style.title, self.style.author))
        body = "\n\n".join(self.written(parts))
        lines = [_PREAMBLE, *[_FRENCH] * (self.style.lang == "fr")]
        lines += [
            rf"\usepackage{{{x}}}"
            for x in sorted(self.packages, key=lambda x: (x == "hyperref", x))
        ]
        lines += [r"\usetikzlibrary{babel}"] * ("tikz" in self.packages)
        lines.append(r"\begin{document}")
        if title or author:
            lines.append(rf"\title{{{title}}}\author{{{author}}}\date{{}}\maketitle")
        return "\n".join([*lines, "", body, "", r"\end{document}"]) + "\n"


def _centred(kind: str, body: str, caption: str | None) -> str:
    """What has a caption floats. A table's caption stands above it."""
    if caption is None:
        return f"\\begin{{center}}\n{body}\n\\end{{center}}"
    said = rf"\caption{{{latex_text(caption)}}}"
    inside = [rf"{said}\medskip", body] if kind == "table" else [body, said]
    return "\n".join([rf"\begin{{{kind}}}[!htbp]", r"\centering", *inside, rf"\end{{{kind}}}"])


def _column(table: Table, k: int) -> str:
    if any(isinstance(row[k], str) and len(row[k]) > _LONG_CELL for row in table.rows):
        return r"p{0.4\linewidth}"
    return "r" if is_numeric(table, k) else "l"


def _typewritten(text: str) -> str:
    lines = (rf"\mbox{{}}{latex_text(x).replace(' ', chr(92) + ' ')}" for x in text.split("\n"))
    return "\\begin{flushleft}\\small\\ttfamily\n" + "\\\\\n".join(lines) + "\n\\end{flushleft}"


def _for_pdflatex(x: Node) -> Node:
    """Pandoc leaves Greek letters and the like as they are, at which pdflatex stops."""
    if x["t"] == "Str":
        return node("RawInline", "latex", latex_text(x["c"]).replace("[", "{[}"))
    if x["t"] == "Code":
        return node("RawInline", "latex", rf"\texttt{{{latex_text(x['c'][1])}}}")
    if x["t"] == "Header":
        return node("Header", x["c"][0], ["", ["unnumbered", "unlisted"], []], x["c"][2])
    if x["t"] == "Strikeout":
        return node("Emph", x["c"])
    return node("RawBlock", "latex", _typewritten(x["c"][1])) if x["t"] == "CodeBlock" else x
