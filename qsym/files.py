"""Writing a file so that a failure leaves the old one as it was."""

import os
import shutil
from pathlib import Path

from qsym.errors import QsymError


def write_whole(path: str | Path, text: str | bytes) -> None:
    """Replace ``path`` only once the new bytes, or the text in UTF-8, are wholly on disk."""
    target, content = Path(path), text.encode() if isinstance(text, str) else text
    try:
        if target.exists() and not target.is_file():
            # A device or a pipe must be written to, not replaced; a folder raises here.
            target.write_bytes(content)
        else:
            _replace(target.resolve(), content)
    except OSError as error:
        raise QsymError("errors.cannot_write", path=str(path), why=error.strerror) from None


def _replace(target: Path, content: bytes) -> None:
    draft = target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        draft.write_bytes(content)
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
