"""Writing a file so that a failure leaves the old one as it was."""

import os
import shutil
from pathlib import Path

from qsym.errors import QsymError


def write_whole(path: str | Path, text: str) -> None:
    """Replace ``path`` only once the new text, in UTF-8, is wholly on disk."""
    target = Path(path)
    try:
        if target.exists() and not target.is_file():
            # A device or a pipe must be written to, not replaced; a folder raises here.
            target.write_text(text, encoding="utf-8")
        else:
            _replace(target.resolve(), text)
    except OSError as error:
        raise QsymError("errors.cannot_write", path=str(path), why=error.strerror) from None


def _replace(target: Path, text: str) -> None:
    draft = target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        draft.write_text(text, encoding="utf-8", newline="\n")
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
