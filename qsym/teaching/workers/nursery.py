"""Starting workers, one after the other, and talking to them within a time limit."""

import json
import os
import shutil
import site
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import qsym
from qsym.errors import QsymError
from qsym.teaching.runner import KernelLost, Run
from qsym.teaching.workers.cleaning import end_family, end_group
from qsym.teaching.workers.limits import MEGABYTE, OUTPUT_MB, Limits
from qsym.teaching.workers.sandbox import DATA, SCRATCH, Sandbox, font_lists

FORKS = sys.platform == "linux"

_LONGEST_REPLY = 8 * MEGABYTE
_START_SECONDS = 300
_KEPT = ("PATH", "LD_LIBRARY_PATH", "SYSTEMROOT", "COMSPEC", "PATHEXT", "TZ")


class Worker:
    """What a worker replies is checked, since the notebook may have taken it over."""

    def __init__(
        self, requests: IO[bytes], replies: IO[bytes], cut: Callable[[], None], limits: Limits
    ) -> None:
        self._requests, self._replies, self._cut, self._limits = requests, replies, cut, limits

    def run(self, source: str) -> Run:
        error = self._ask({"source": source}, self._limits.seconds).get("error")
        return Run(error and str(error)[:300])

    def call(self, module: str, function: str, *arguments: Any) -> Any:
        reply = self._ask({"call": [module, function, *arguments]}, self._limits.seconds)
        if "value" not in reply:
            raise KernelLost("teaching.raised", error=str(reply.get("error"))[:300])
        return reply["value"]

    def _ask(self, request: dict[str, Any], seconds: float) -> dict[str, Any]:
        late = threading.Event()

        def expire() -> None:
            late.set()
            self._cut()

        watch = threading.Timer(seconds, expire)
        watch.start()
        try:
            self._requests.write(json.dumps(request).encode() + b"\n")
            self._requests.flush()
            reply = json.loads(self._replies.readline(_LONGEST_REPLY))
        except (OSError, ValueError, RecursionError):
            reply = None
        finally:
            watch.cancel()
        if late.is_set():
            raise KernelLost("teaching.timed_out", seconds=f"{seconds:g}")
        if not isinstance(reply, dict):
            raise KernelLost("teaching.kernel_died")
        if reply.get("lost") == "memory":
            raise KernelLost("grading.out_of_memory", megabytes=self._limits.memory)
        if "lost" in reply:
            raise KernelLost("grading.flood", megabytes=OUTPUT_MB)
        return reply


class Stopped(Exception):
    """The run was interrupted: what its workers have said is not to be kept."""


class Nursery:
    """It serves one thread. A worker's scratch folder starts empty, or as a copy of ``data``."""

    def __init__(
        self, limits: Limits, sandbox: Sandbox | None = None, data: Path | None = None
    ) -> None:
        self._limits, self._sandbox = limits, sandbox
        self._data = data and (DATA if sandbox else str(data.resolve()))
        self._parent: subprocess.Popen[bytes] | None = None
        self._cut: Callable[[], None] = lambda: None
        self._stopped = False

    def start(self) -> None:
        """Begin to load the libraries, without waiting."""
        if FORKS and self._parent is None:
            self._control, theirs = socket.socketpair()
            self._control.settimeout(_START_SECONDS)
            with theirs:
                self._parent = self._launch(
                    str(theirs.fileno()),
                    "students" if self._limits.memory else "solutions",
                    pass_fds=[theirs.fileno()],
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                )

    def stop(self) -> None:
        """From another thread: make the present worker, and any later one, raise ``Stopped``."""
        self._stopped = True
        self._cut()

    def close(self) -> None:
        if self._parent:
            self._control.close()
            self._end(self._parent)
            self._parent = None

    @contextmanager
    def worker(self, folder: Path | None = None) -> Iterator[Worker]:
        """A new process, which works in ``folder`` if one is given."""
        settings = {"folder": folder and str(folder.resolve()), "data": self._data}
        try:
            with self._forked() if FORKS else self._spawned() as (requests, replies):
                if self._stopped:
                    raise Stopped
                worker = Worker(requests, replies, self._cut, self._limits)
                try:
                    worker._ask(
                        settings | {"memory": self._limits.memory, "fonts": font_lists()},
                        _START_SECONDS,
                    )
                except KernelLost:
                    raise QsymError("grading.no_worker") from None
                yield worker
        finally:
            if self._stopped:
                raise Stopped

    @contextmanager
    def _forked(self) -> Iterator[tuple[IO[bytes], IO[bytes]]]:
        self.start()
        ours, theirs = socket.socketpair()

        def cut() -> None:
            with suppress(OSError):
                ours.shutdown(socket.SHUT_RDWR)

        with ours, theirs, suppress(ConnectionError):
            socket.send_fds(self._control, [b"."], [theirs.fileno()])
            theirs.close()
            if pid := int.from_bytes(self._control.recv(4)):
                self._cut, streams = cut, (ours.makefile("wb"), ours.makefile("rb"))
                try:
                    yield streams
                finally:
                    self._dismiss(pid)
                    for stream in streams:
                        with suppress(OSError):
                            stream.close()
                return
        raise QsymError("grading.no_worker")

    def _dismiss(self, pid: int) -> None:
        """A parent that does not report a clean place is replaced."""
        with suppress(OSError):
            self._control.sendall(b".")
            if self._control.recv(1):
                return
        if not self._sandbox:  # in which the number means another process
            end_group(pid)
        self.close()

    @contextmanager
    def _spawned(self) -> Iterator[tuple[IO[bytes], IO[bytes]]]:
        process = self._launch(stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        assert process.stdin and process.stdout
        self._cut = lambda: end_family(process.pid)
        try:
            yield process.stdin, process.stdout
        finally:
            self._cut = lambda: None
            self._end(process)
            with suppress(OSError), process.stdout:
                process.stdin.close()

    def _launch(self, *arguments: str, **streams: Any) -> "subprocess.Popen[bytes]":
        self._scratch = SCRATCH if self._sandbox else tempfile.mkdtemp(prefix="qsym-")
        python = [sys.executable, "-P", "-m", "qsym.teaching.workers", self._scratch, *arguments]
        return subprocess.Popen(
            [*(self._sandbox.command if self._sandbox else ()), *python],
            env=self._environment(),
            stderr=subprocess.DEVNULL,
            start_new_session=True,
            **streams,
        )

    def _environment(self) -> dict[str, str]:
        """A student's code is not shown the lecturer's variables, which may hold passwords."""
        settings = {"MPLBACKEND": "agg", "IPYTHONDIR": self._scratch, "PYTHONUTF8": "1"}
        settings |= dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), "1")
        if self._limits.memory is None:
            return os.environ | settings
        settings |= dict.fromkeys(
            ("HOME", "USERPROFILE", "TMPDIR", "TEMP", "MPLCONFIGDIR"), self._scratch
        )
        places = [*sys.path[1:], str(Path(qsym.__file__).parents[1])]
        settings |= {"PYTHONPATH": os.pathsep.join(places), "PYTHONUSERBASE": site.getuserbase()}
        return {name: os.environ[name] for name in _KEPT if name in os.environ} | settings

    def _end(self, process: "subprocess.Popen[bytes]") -> None:
        end_family(process.pid)
        process.wait()
        if not self._sandbox:
            shutil.rmtree(self._scratch, ignore_errors=True)
