"""What was handed in: a folder or a zip, and whose each file is. Nothing is ever unpacked."""

import io
import os
import re
import stat
import zipfile
import zlib
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath

from qsym.errors import InvalidModel, LimitExceeded, ParseError, QsymError
from qsym.teaching.notebooks import naming
from qsym.teaching.tables import tidy
from qsym.teaching.workers.limits import MEGABYTE

LARGEST_ZIP_MB, LARGEST_FILE_MB, MOST_FILES = 2048, 50, 20_000

_MOODLE = re.compile(r"(.*?)_(\d+)_assignsubmission_[a-z]+(?:_.*)?", re.DOTALL)
_LITTER = {"__macosx", "__pycache__", "thumbs.db", "desktop.ini"}
_BROKEN_ZIP = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)


@dataclass(frozen=True)
class Handed:
    """``file`` is the path within the folder or the zip. ``read`` may raise a ``QsymError``."""

    file: str
    read: Callable[[], bytes]

    def moodle(self) -> tuple[str, str] | None:
        """The name and the number that Moodle put in the path."""
        found = next(filter(None, map(_MOODLE.fullmatch, self.file.split("/"))), None)
        return found and (tidy(found[1]), found[2])


@contextmanager
def opened(source: Path) -> Iterator[list[Handed]]:
    if not source.exists():
        raise InvalidModel("teaching.no_such_path", path=str(source))
    with ExitStack() as stack, naming(source):
        if source.is_dir():
            files = list(_in_folder(source))
        elif source.suffix.lower() == ".zip" or zipfile.is_zipfile(source):
            files = list(_in_zip(stack.enter_context(_zip(source))))
        else:
            files = [Handed(_readable(source.name), partial(_read_file, source.resolve()))]
        files = sorted((x for each in files for x in _unzipped(each)), key=lambda x: x.file)
        if not files:
            raise InvalidModel("grading.nothing_handed_in")
        if len(files) > MOST_FILES:
            raise LimitExceeded("grading.many_files", most=MOST_FILES)
        closing = stack.pop_all()
    with closing:
        yield files


def _is_litter(name: str) -> bool:
    return name.startswith((".", "~$")) or name.casefold() in _LITTER


def _readable(name: str) -> str:
    """A name whose bytes are not UTF-8 was most likely written on Windows."""
    try:
        return os.fsencode(name).decode()
    except UnicodeError:
        return os.fsencode(name).decode("cp1252", errors="replace")


def _in_folder(root: Path) -> Iterator[Handed]:
    for parent, folders, names in os.walk(root):
        folders[:] = [x for x in folders if not _is_litter(x)]
        closed = [
            x
            for x in folders
            if Path(parent, x).is_symlink() or not os.access(Path(parent, x), os.R_OK)
        ]
        for path in (Path(parent, x) for x in names + closed if not _is_litter(x)):
            yield Handed(_readable(path.relative_to(root).as_posix()), partial(_read_file, path))


def _read_file(path: Path) -> bytes:
    try:
        # A link could stand for the solution, or for another student's work.
        if not stat.S_ISREG(path.lstat().st_mode):
            raise ParseError("grading.not_a_file")
        with path.open("rb") as stream:
            return _bounded(stream.read(min(path.stat().st_size, LARGEST_FILE_MB * MEGABYTE) + 1))
    except OSError as why:
        raise ParseError("teaching.cannot_open", why=why.strerror) from None


def _bounded(content: bytes) -> bytes:
    if len(content) > LARGEST_FILE_MB * MEGABYTE:
        raise LimitExceeded("grading.too_large", megabytes=LARGEST_FILE_MB)
    return content


def _zip(source: Path | io.BytesIO) -> zipfile.ZipFile:
    try:
        return zipfile.ZipFile(source)
    except _BROKEN_ZIP:
        raise ParseError("grading.broken_zip") from None


def _in_zip(archive: zipfile.ZipFile, most: int = MOST_FILES) -> Iterator[Handed]:
    members = archive.infolist()
    if len(members) > most:
        raise LimitExceeded("grading.many_files", most=most)
    if sum(x.file_size for x in members) > LARGEST_ZIP_MB * MEGABYTE:
        raise LimitExceeded("grading.large_zip", megabytes=LARGEST_ZIP_MB)
    for member in members:
        name = _member_name(member)
        parts = PurePosixPath(name).parts
        if ".." in parts or re.match(r"/|[A-Za-z]:", name):
            raise InvalidModel("grading.escaping_path", name=repr(name)[:100])
        if parts and not name.endswith("/") and not any(map(_is_litter, parts)):
            yield Handed("/".join(parts), partial(_read_member, archive, member))


def _member_name(member: zipfile.ZipInfo) -> str:
    """macOS writes UTF-8 without saying so, and Windows writes its DOS code page."""
    name = member.filename
    if not member.flag_bits & 0x800:
        with suppress(UnicodeError):
            written = name.encode("cp437")
            name = written.decode("cp850")
            name = written.decode()
    return name.replace("\\", "/")


def _read_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    if member.flag_bits & 1:
        raise ParseError("grading.encrypted")
    try:
        with archive.open(member) as stream:
            return _bounded(stream.read(LARGEST_FILE_MB * MEGABYTE + 1))
    except (*_BROKEN_ZIP, NotImplementedError):
        raise ParseError("grading.broken_zip") from None


def _unzipped(handed: Handed) -> list[Handed]:
    """A student's own zip stands for the notebooks in it. A bad one costs that student alone."""
    if not handed.file.lower().endswith(".zip"):
        return [handed]

    def inner() -> list[Handed]:
        files = _in_zip(_zip(io.BytesIO(handed.read())), most=1_000)
        if not (found := [x for x in files if x.file.lower().endswith(".ipynb")]):
            raise ParseError("grading.no_notebook_in_zip")
        return found

    def read(place: int) -> bytes:
        return inner()[place].read()

    try:
        return [Handed(f"{handed.file}/{x.file}", partial(read, k)) for k, x in enumerate(inner())]
    except QsymError:
        return [Handed(handed.file, partial(read, 0))]


def owners(files: list[str], exercises: Collection[str]) -> dict[str, str]:
    """Outside Moodle, the first part of a path that names more than an exercise or the batch.

    >>> owners(["tp/zoe/ex1.ipynb", "tp/Ali_ex1.ipynb", "tp/ex1/Li.ipynb"], ["ex1"]).values()
    dict_values(['zoe', 'Ali', 'Li'])
    """
    names = "|".join(map(re.escape, sorted(exercises, key=len, reverse=True)))
    exercise = re.compile(rf"(?<![^\W_])(?:{names})(?![^\W_])", re.IGNORECASE)
    paths = [PurePosixPath(file) for file in files]
    shared = len(os.path.commonprefix([path.parent.parts for path in paths]))

    def owner(path: PurePosixPath) -> str:
        parts = [re.sub(r"(?i)\.zip$", "", x) for x in (*path.parent.parts, path.stem)]
        for part in [*parts[shared:], *reversed(parts[:shared])]:
            if name := tidy(exercise.sub("", part)).strip("_-. "):
                return name
        return ""

    return {file: owner(path) for file, path in zip(files, paths, strict=True)}
