"""Pandoc's tree of a document: its nodes, and the tree of an author's Markdown."""

import json
import re
from collections.abc import Callable
from typing import Any
from urllib.parse import unquote

from qsym.report.documents.parts import Prose
from qsym.report.documents.tools import pandoc

Node = dict[str, Any]
PLAIN: list[Any] = ["", [], []]

_AS_IN_JUPYTER = (
    "markdown_strict+tex_math_dollars+pipe_tables+backtick_code_blocks+fenced_code_blocks+startnum"
    "+intraword_underscores+all_symbols_escapable+lists_without_preceding_blankline+strikeout"
    "+space_in_atx_header+native_spans+markdown_in_html_blocks+raw_tex"
)
_SIGNATURES = {b"\x89PNG": "png", b"\xff\xd8\xff": "jpg"}
_ENVIRONMENT = re.compile(
    r"\\begin\{(?:align|equation|gather|eqnarray)(\*?)\}(.*)\\end\{\w+\1\}", re.S
)


def node(kind: str, *content: Any) -> Node:
    if not content:
        return {"t": kind}
    return {"t": kind, "c": content[0] if len(content) == 1 else list(content)}


def as_json(blocks: list[Node], meta: dict[str, Any]) -> str:
    return json.dumps({"pandoc-api-version": [1, 23], "meta": meta, "blocks": blocks})


def changed(tree: Any, change: Callable[[Node], Node]) -> Any:
    if isinstance(tree, list):
        return [changed(x, change) for x in tree]
    if not isinstance(tree, dict) or "c" not in tree:
        return tree
    return change({"t": tree["t"], "c": changed(tree["c"], change)})


def tree_of(prose: Prose, store: Callable[[bytes, str], str]) -> list[Node]:
    """Raw HTML is dropped, and an image that is not at hand leaves its description."""

    def tamed(x: Node) -> Node:
        kind, content = x["t"], x["c"]
        if kind in ("RawInline", "RawBlock"):
            inline = _raw(*content)
            return inline if kind == "RawInline" else node("Plain", [inline])
        if kind in ("Span", "Div", "CodeBlock"):
            return node(kind, PLAIN, content[1])
        if kind == "Link" and not re.match(r"https?://|mailto:", content[2][0]):
            return node("Span", PLAIN, content[1])
        if kind == "Image":
            image = _image(prose, unquote(content[2][0]))
            known = [name for start, name in _SIGNATURES.items() if image.startswith(start)]
            if not known:
                return node("Span", PLAIN, content[1])
            return node("Image", PLAIN, content[1], [store(image, known[0]), ""])
        return x

    parsed = pandoc(prose.source, f"--from={_AS_IN_JUPYTER}", "--to=json")
    return changed(json.loads(parsed)["blocks"], tamed)


def _raw(language: str, source: str) -> Node:
    if language == "html":
        return node("LineBreak") if source.startswith("<br") else node("Str", "")
    if found := _ENVIRONMENT.fullmatch(source.strip()):
        return node("Math", node("DisplayMath"), rf"\begin{{aligned}}{found[2]}\end{{aligned}}")
    return node("Str", source)


def _image(prose: Prose, address: str) -> bytes:
    if address.startswith("attachment:"):
        return prose.attachments.get(address.removeprefix("attachment:"), b"")
    try:
        folder = prose.folder.resolve()
        path = (folder / address).resolve()
        return path.read_bytes() if path.is_relative_to(folder) and path.is_file() else b""
    except (OSError, ValueError):
        return b""
