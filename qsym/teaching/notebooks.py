"""Notebook files: reading them as people save them, and telling what they are."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from qsym.errors import ParseError, QsymError
from qsym.files import write_whole
from qsym.teaching.cells import opening
from qsym.teaching.keys import KEY, require_known_format
from qsym.teaching.nodes import Node


def read_notebook(path: Path) -> Node:
    try:
        return notebook_from(path.read_bytes())
    except OSError as why:
        raise ParseError("teaching.cannot_open", why=why.strerror) from None


def notebooks_in(folder: Path) -> list[Path]:
    found = sorted(folder.rglob("*.ipynb"))
    return [x for x in found if not any(p.startswith(".") for p in x.relative_to(folder).parts)]


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name in front of an error."""
    try:
        yield
    except QsymError as error:
        raise type(error)("teaching.in_file", file=str(path), reason=error.reason) from None


def notebook_from(data: bytes) -> Node:
    """The notebook in UTF-8, UTF-16 or UTF-32, each cell with its text, its tags and an id."""
    if data.startswith(b"%PDF"):
        raise ParseError("teaching.a_pdf")
    try:
        content = json.loads(data)
    except UnicodeDecodeError:
        raise ParseError("teaching.not_unicode") from None
    except json.JSONDecodeError as why:
        raise ParseError("teaching.not_json", line=why.lineno) from None
    except (ValueError, RecursionError):
        raise ParseError("teaching.not_a_notebook") from None
    try:
        notebook = _tidied(Node.of(content))
    except (AttributeError, KeyError, TypeError, ValueError, RecursionError):
        raise ParseError("teaching.not_a_notebook") from None
    require_known_format(stamp(notebook).get("format", 1))
    return notebook


def _tidied(notebook: Any) -> Node:
    if notebook.nbformat != 4 or not isinstance(notebook.cells, list):
        raise TypeError
    notebook.nbformat_minor = 5
    notebook.metadata = dict(notebook.get("metadata") or {})
    if not isinstance(stamp(notebook).get("format", 1), int):
        raise TypeError
    taken = set()
    for place, cell in enumerate(notebook.cells, start=1):
        if cell.cell_type not in ("code", "markdown", "raw"):
            raise TypeError
        cell.source = "".join(cell.source).replace("\r\n", "\n")
        cell.metadata = dict(cell.get("metadata") or {})
        if cell.cell_type == "code":
            cell.setdefault("outputs", [])
        # nbformat would draw these at random, and no two builds would agree.
        while not cell.get("id") or cell.id in taken:
            cell.id = f"{cell.get('id') or 'cell'}-{place}"
        taken.add(cell.id)
    return notebook


def notebook_text(notebook: Node) -> str:
    import nbformat

    return nbformat.v4.writes(nbformat.from_dict(notebook)) + "\n"


def write_creating(path: Path, content: str | bytes) -> None:
    """Write a file whole, and the folders that lead to it."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as why:
        raise QsymError("errors.cannot_write", path=str(path), why=why.strerror) from None
    write_whole(path, content)


def tags(cell: Node) -> list[str]:
    found = cell.metadata.get("tags")
    # A tag mistyped as "Solution" must still keep its cell from the students.
    return [str(tag).strip().lower() for tag in found] if isinstance(found, list) else []


def stamp(notebook: Node) -> dict[str, Any]:
    """What qsym wrote in the notebook's metadata."""
    found = notebook.metadata.get("qsym")
    return found if isinstance(found, dict) else {}


def key_of(notebook: Node) -> str | None:
    """The key of a student copy. It is kept twice, since cells and metadata both get lost."""
    if "key" in stamp(notebook):
        return str(stamp(notebook)["key"])
    found = (KEY.search(cell.source) for cell in notebook.cells if cell.cell_type == "code")
    return next((match.group() for match in found if match), None)


def is_exam(notebook: Node) -> bool:
    calls = (found[1] for cell in notebook.cells if (found := opening(cell)))
    return "exam" in stamp(notebook) or any(x.arg == "exam" for c in calls for x in c.keywords)


def fingerprint(notebook: Node) -> str:
    """A digest of what the cells say, which running the notebook does not change."""
    written = [(cell.cell_type, cell.source) for cell in notebook.cells if cell.source.strip()]
    return hashlib.sha256(json.dumps(written).encode()).hexdigest()[:16]
