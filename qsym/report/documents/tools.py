"""Pandoc and Typst, which the extra ``documents`` installs."""

import subprocess
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from qsym.errors import QsymError

_PATIENCE = 300  # seconds


def _installed(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        raise QsymError("documents.no_extra") from None


def pandoc(source: str, *options: str) -> bytes:
    """In its sandbox, pandoc reads no file and fetches nothing, whatever the document asks."""
    try:
        command = [_installed("pypandoc").get_pandoc_path(), "--sandbox", "--output=-", *options]
        done = subprocess.run(
            command, input=source.encode(errors="replace"), capture_output=True, timeout=_PATIENCE
        )
    except OSError:
        raise QsymError("documents.no_extra") from None
    except subprocess.TimeoutExpired:
        raise QsymError("documents.too_slow", seconds=_PATIENCE) from None
    if done.returncode:
        raise QsymError(
            "documents.failed", tool="pandoc", why=_first_line(done.stderr.decode(errors="replace"))
        )
    return done.stdout


def typeset(source: bytes, files: Mapping[str, bytes]) -> bytes:
    """A PDF. Typst sees only the folder made for it here."""
    typst = _installed("typst")
    with TemporaryDirectory(prefix="qsym-") as folder:
        for name, content in {**files, "main.typ": source}.items():
            Path(folder, name).write_bytes(content)
        try:
            return bytes(typst.compile(str(Path(folder, "main.typ")), root=folder))
        except RuntimeError as why:
            raise QsymError("documents.failed", tool="Typst", why=_first_line(str(why))) from None


def _first_line(complaint: str) -> str:
    return complaint.strip().partition("\n")[0].rstrip(".")[:200]
