"""Leaving nothing of a worker behind: no process and no file."""

import os
import shutil
import signal
from contextlib import suppress
from pathlib import Path

import psutil


def end_group(leader: int) -> None:
    """Kill the group of a process that was started in a session of its own."""
    if hasattr(os, "killpg"):
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(leader, signal.SIGKILL)


def end_family(pid: int) -> None:
    """Kill a child of this process, and those of its descendants that can still be traced."""
    with suppress(psutil.Error):
        _kill([*psutil.Process(pid).children(recursive=True), psutil.Process(pid)])
    end_group(pid)


def end_descendants(worker: int) -> None:
    """For a subreaper, which has children for as long as any descendant lives."""
    end_group(worker)
    os.kill(worker, signal.SIGKILL)
    os.waitpid(worker, 0)
    with suppress(ChildProcessError):
        while True:
            if not os.waitpid(-1, os.WNOHANG)[0]:
                _kill(psutil.Process().children(recursive=True))


def _kill(processes: list[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.Error):
            process.kill()


def empty(folder: Path) -> None:
    """Remove all that the folder holds, whatever rights it was given."""
    folder.chmod(0o700)
    for parent, folders, _ in os.walk(folder):
        for inner in (Path(parent, name) for name in folders):
            if not inner.is_symlink():
                inner.chmod(0o700)
    for path in folder.iterdir():
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink()
