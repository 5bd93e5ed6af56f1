"""The material that comes with qsym."""

from collections.abc import Iterator
from pathlib import Path

from qsym.errors import InvalidModel, QsymError
from qsym.teaching.notebooks import write_creating

TEMPLATE = "template.ipynb"

_HERE = Path(__file__).parent
_FOLDERS = ("course", "exercises", "solutions")


def copy_starter(folder: Path, lang: str) -> tuple[list[Path], list[Path]]:
    """The files written, and those left as they were because they differ from ours."""
    if folder.exists() and not folder.is_dir():
        raise InvalidModel("teaching.output_is_a_file", path=str(folder))
    written, kept = [], []
    for name, source in list(_material(lang)):
        target, content = folder / name, source.read_bytes()
        if not (target.exists() or target.is_symlink()):
            write_creating(target, content)
            written.append(target)
        elif not target.is_file() or target.read_bytes() != content:
            kept.append(target)
    return written, kept


def _material(lang: str) -> Iterator[tuple[Path, Path]]:
    # A wheel carries the folders inside the package; a checkout has them beside it.
    root = next(
        (x for x in (_HERE / "shipped", _HERE.parents[1]) if (x / "solutions").is_dir()), None
    )
    if root is None:
        raise QsymError("teaching.nothing_shipped")
    yield Path(TEMPLATE), _HERE / "templates" / f"{lang}.ipynb"
    for source in (x for name in _FOLDERS for x in sorted((root / name).rglob("*"))):
        name = source.relative_to(root)
        if source.is_file() and not any(x.startswith((".", "__")) for x in name.parts):
            yield name, source
