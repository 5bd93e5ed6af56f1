"""Bubblewrap: Python and its libraries to read, a scratch folder to write, and nothing else."""

import shutil
import site
import subprocess
import sys
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import qsym
from qsym.teaching.workers.limits import DISK_MB, MEGABYTE

SCRATCH, DATA = "/scratch", "/data"

_SYSTEM = (
    "/usr /bin /sbin /lib /lib32 /lib64 /nix/store "
    "/etc/alternatives /etc/fonts /etc/ld.so.cache /etc/localtime /etc/passwd"
).split()
_PACKAGE = Path(qsym.__file__).parent


def font_lists() -> list[str]:
    """Matplotlib's cache. Without it, each notebook that plots would search the disk for fonts."""
    with suppress(RuntimeError, OSError):  # there may be no home
        folders = [Path.home() / x for x in (".cache/matplotlib", ".matplotlib")]
        return [str(x) for folder in folders for x in folder.glob("fontlist-*.json")]
    return []


@dataclass(frozen=True)
class Sandbox:
    """``command`` goes before the command to confine."""

    command: tuple[str, ...]

    @classmethod
    def find(cls, hidden: Iterable[Path], data: Path | None = None) -> "Sandbox | None":
        """None where bubblewrap is absent or not allowed. ``hidden`` may lie in what is shown."""
        program = shutil.which("bwrap") if sys.platform == "linux" else None
        if program is None:
            return None
        command = (program, *_options([*hidden, _PACKAGE / "teaching" / "shipped"], data))
        trial = "import importlib.util as u; assert u.find_spec('qsym') and u.find_spec('sympy')"
        try:
            run = subprocess.run([*command, sys.executable, "-c", trial], capture_output=True)
        except OSError:
            return None
        return cls(command) if run.returncode == 0 else None


def _options(hidden: list[Path], data: Path | None) -> list[str]:
    # Not all of sys.path: in an editable install it holds the checkout, with its solutions.
    libraries = [x for x in sys.path if Path(x).name in ("site-packages", "dist-packages")]
    python = [sys.base_prefix, sys.prefix, site.getusersitepackages(), *libraries, str(_PACKAGE)]
    shown = [Path(x) for x in dict.fromkeys([*_SYSTEM, *python, *font_lists()]) if Path(x).exists()]
    options = "--unshare-all --cap-drop ALL --new-session --die-with-parent --as-pid-1".split()
    for path in shown:
        options += ["--ro-bind", str(path), str(path)]
    for secret in (x.resolve() for x in hidden if x.exists()):
        for path in shown:
            if secret != path.resolve() and secret.is_relative_to(path.resolve()):
                seen = str(path / secret.relative_to(path.resolve()))
                folder = ["--tmpfs", seen, "--remount-ro", seen]
                options += folder if secret.is_dir() else ["--ro-bind", "/dev/null", seen]
    if data:
        options += ["--ro-bind", str(data.resolve()), DATA]
    options += ["--proc", "/proc", "--dev", "/dev"]
    for folder_name in (SCRATCH, "/dev/shm"):
        options += ["--size", str(DISK_MB * MEGABYTE), "--tmpfs", folder_name]
    return [*options, "--remount-ro", "/dev", "--remount-ro", "/", "--chdir", SCRATCH]
