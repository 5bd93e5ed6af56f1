"""An exercise notebook on paper: the sheet alone, or with its answers. Nothing is run."""

import ast
import base64
import json
import re
import struct
import textwrap
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from string import ascii_lowercase
from typing import Any

from qsym.errors import InvalidModel, ParseError
from qsym.report.documents.parts import Picture, Prose, Verbatim
from qsym.wording import LANGUAGES, entries, say

_SCREEN_DPI = 100
_OPENING = re.compile(r"\bExercise\(")
_CHECK = re.compile(r"^\w+\.check\(", re.MULTILINE)
_LANGUAGE = re.compile(rf"""\blang\s*=\s*["']({"|".join(LANGUAGES)})["']""")
_COMMENT = re.compile(r"<!--(.*?)-->", re.DOTALL)
_CHOICE = re.compile(r"^#\s*\(?[a-z]\)\s*(.*)$", re.MULTILINE)


class Notebook:
    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            content = json.loads(path.read_bytes())
        except OSError as why:
            raise ParseError("documents.cannot_open", path=str(path), why=why.strerror) from None
        except (ValueError, RecursionError):
            raise self._damaged() from None
        try:
            self.cells = [_Cell(x) for x in content["cells"]]
            self.is_copy = "key" in (content.get("metadata") or {}).get("qsym", {})
        except (AttributeError, KeyError, TypeError, ValueError):
            raise self._damaged() from None
        openings = [x.source for x in self.cells if x.is_code and _OPENING.search(x.source)]
        self.is_exercise = bool(openings)
        # A cell that only shows the exercise is there for its score.
        holder = re.search(r"^(\w+) *=.*\bExercise\(", "".join(openings[:1]), re.MULTILINE)
        self._holder = holder and holder[1]
        spoken = _LANGUAGE.search(
            openings[0] if openings else "".join(x.source for x in self.cells)
        )
        self.lang = spoken[1] if spoken else None

    def _damaged(self) -> ParseError:
        return ParseError("documents.not_a_notebook", path=str(self.path))

    def parts(self, answers: bool, lang: str) -> list[Any]:
        if answers and self.is_copy:
            raise InvalidModel("documents.no_answers", path=str(self.path))
        checks = [x for x in self.cells if x.is_code and _CHECK.search(x.source)]
        if answers and self.is_exercise and not all(x.outputs for x in checks):
            raise InvalidModel("documents.not_run", path=str(self.path))
        try:
            return [part for x in self.cells for part in self._parts(x, answers, self.lang or lang)]
        except (AttributeError, KeyError, TypeError, ValueError, struct.error):
            raise self._damaged() from None

    def _parts(self, cell: "_Cell", answers: bool, lang: str) -> Iterator[Any]:
        folder = self.path.parent
        if cell.kind == "raw" or cell.source.strip() in ("", self._holder):
            return
        if cell.is_code and _CHECK.search(cell.source):
            yield from self._choices(_literal_choices(cell.source))
            if answers:
                yield Prose(f"**{say('documents.answer', lang)}** {_reading(cell)}", folder)
        elif cell.is_code and "answer" in cell.tags:
            yield from self._choices(_CHOICE.findall(cell.source) if self.is_copy else [])
        elif cell.tags & {"solution", "answer"} and not answers:
            return
        elif not cell.is_code:
            yield Prose(_COMMENT.sub("", cell.source), folder, cell.attachments)
        elif not _OPENING.search(cell.source):
            # Code handed to students may hold their data, whereas a solution's is scaffolding.
            if "solution" not in cell.tags and (code := self._data(cell.source)):
                yield Verbatim(code)
            if answers or not self.is_exercise:
                yield from (part for x in cell.outputs if (part := _output(x, folder)))

    def _data(self, source: str) -> str:
        """The code with the common value of each datum that varies, unless it says nothing new."""
        stated = {x for cell in self.cells for x in _COMMENT.findall(cell.source)}
        tree = _syntax(source)
        assigned = [x.targets[0] for x in tree.body if isinstance(x, ast.Assign)]
        known = sum(getattr(x, "id", None) in stated for x in assigned)
        imports = sum(isinstance(x, ast.Import | ast.ImportFrom) for x in tree.body)
        if tree.body and known + imports == len(tree.body) or re.fullmatch("%.*", source):
            return ""
        shown = source
        for x in ast.walk(tree):
            if isinstance(x, ast.Call) and getattr(x.func, "attr", "") == "vary" and x.args:
                call, value = (ast.get_source_segment(source, y) or "" for y in (x, x.args[0]))
                shown = shown.replace(call, value)
        return shown

    def _choices(self, choices: list[str]) -> Iterator[Verbatim]:
        if choices:
            yield Verbatim("\n".join(map("({}) {}".format, ascii_lowercase, choices)))


class _Cell:
    def __init__(self, given: Mapping[str, Any]) -> None:
        self.kind, self.source = given["cell_type"], "".join(given["source"])
        self.is_code = self.kind == "code"
        tags = (given.get("metadata") or {}).get("tags") or []
        self.tags = {str(x).strip().lower() for x in tags}
        self.outputs = list(given.get("outputs", []))
        self.attachments = {
            name: base64.b64decode("".join(data))
            for name, bundle in given.get("attachments", {}).items()
            for kind, data in bundle.items()
            if kind in ("image/png", "image/jpeg")
        }


def _syntax(source: str) -> ast.Module:
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(source)
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return ast.parse("")


def _literal_choices(source: str) -> list[str]:
    keywords = (x for x in ast.walk(_syntax(source)) if isinstance(x, ast.keyword))
    try:
        return [str(y) for x in keywords if x.arg == "choices" for y in ast.literal_eval(x.value)]
    except ValueError:
        return []


def _reading(check: _Cell) -> str:
    """The lecturer's answer as the check understood it, typeset."""
    verdict = "".join("".join(x.get("data", {}).get("text/markdown", "")) for x in check.outputs)
    for lang in LANGUAGES:
        before = entries("teaching", lang)["read_as"].partition("{")[0]
        if before in verdict:
            return verdict.partition(before)[2].partition("\n")[0]
    return verdict


def _output(output: Mapping[str, Any], folder: Path) -> Any:
    data = {kind: "".join(x) for kind, x in output.get("data", {}).items() if "json" not in kind}
    if "image/png" in data:
        image = base64.b64decode(data["image/png"])
        inches = struct.unpack(">I", image[16:20])[0] / _SCREEN_DPI
        return Picture(lambda _: (image, "png", inches))
    if source := data.get("text/markdown") or data.get("text/latex"):
        # Set off as a quotation, lest the numbers of its steps be taken for those of questions.
        return Prose(textwrap.indent(source.strip("\n"), "> ", lambda _: True), folder)
    text = data.get("text/plain") or "".join(output.get("text", "")) * (
        output.get("name") == "stdout"
    )
    return Verbatim(text.rstrip("\n")) if text.strip() and not text.startswith("<Axes") else None
