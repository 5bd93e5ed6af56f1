"""Notebook files: reading them as people save them, and telling what they are."""

import hashlib
import json
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode

from qsym.errors import ParseError
from qsym.teaching.keys import KEY, require_known_format


def read_notebook(path: Path) -> NotebookNode:
    """The notebook in UTF-8, UTF-16 or UTF-32, each cell with its text, its tags and an id."""
    try:
        content = json.loads(path.read_bytes())
    except OSError as why:
        raise ParseError("teaching.cannot_open", why=why.strerror) from None
    except UnicodeDecodeError:
        raise ParseError("teaching.not_unicode") from None
    except json.JSONDecodeError as why:
        raise ParseError("teaching.not_json", line=why.lineno) from None
    except (ValueError, RecursionError):
        raise ParseError("teaching.not_a_notebook") from None
    try:
        notebook = _tidied(nbformat.from_dict(content))
    except (AttributeError, KeyError, TypeError, RecursionError):
        raise ParseError("teaching.not_a_notebook") from None
    require_known_format(stamp(notebook).get("format", 1))
    return notebook


def _tidied(notebook: Any) -> NotebookNode:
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


def notebook_text(notebook: NotebookNode) -> str:
    return nbformat.v4.writes(notebook) + "\n"


def tags(cell: NotebookNode) -> list[str]:
    found = cell.metadata.get("tags")
    # A tag mistyped as "Solution" must still keep its cell from the students.
    return [str(tag).strip().lower() for tag in found] if isinstance(found, list) else []


def stamp(notebook: NotebookNode) -> dict[str, Any]:
    """What qsym wrote in the notebook's metadata."""
    found = notebook.metadata.get("qsym")
    return found if isinstance(found, dict) else {}


def key_of(notebook: NotebookNode) -> str | None:
    """The key of a student copy. It is kept twice, since cells and metadata both get lost."""
    if "key" in stamp(notebook):
        return str(stamp(notebook)["key"])
    found = (KEY.search(cell.source) for cell in notebook.cells if cell.cell_type == "code")
    return next((match.group() for match in found if match), None)


def fingerprint(notebook: NotebookNode) -> str:
    """A digest of what the cells say, which running the notebook does not change."""
    written = [(cell.cell_type, cell.source) for cell in notebook.cells if cell.source.strip()]
    return hashlib.sha256(json.dumps(written).encode()).hexdigest()[:16]
