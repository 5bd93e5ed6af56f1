"""Inside a worker: an IPython shell that obeys requests, one line of JSON each."""

import io
import json
import os
import shutil
import sys
import threading
import time
from importlib import import_module
from pathlib import Path
from typing import IO, Any, NoReturn

import psutil
from IPython.core.displayhook import DisplayHook
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

from qsym.teaching.workers.limits import DISK_MB, MEGABYTE, OUTPUT_MB

_MOST_PROCESSES = 256


class _Unseen(DisplayHook):
    """Fills ``Out`` as Jupyter does, and spends nothing on a display that nobody sees."""

    def compute_format_data(self, result: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        return {}, {}

    def write_output_prompt(self) -> None:
        pass


class _Shell(InteractiveShell):
    def showtraceback(self, *_: Any, **__: Any) -> None:
        pass

    def showsyntaxerror(self, *_: Any, **__: Any) -> None:
        pass

    def enable_gui(self, gui: Any = None) -> None:
        pass

    def ask_exit(self) -> NoReturn:
        os._exit(0)


def new_shell() -> InteractiveShell:
    # The history runs a thread, which a fork would not carry over.
    config = Config({"HistoryManager": {"enabled": False}})
    return _Shell.instance(config=config, displayhook_class=_Unseen)


class _Counter(io.TextIOBase):
    """Stands for both stdout and stderr."""

    encoding = "utf-8"

    def __init__(self, session: "Session") -> None:
        self._session, self.written = session, 0

    def write(self, text: str) -> int:
        self.written += len(text)
        if self.written > OUTPUT_MB * MEGABYTE:
            self._session.give_up("output")
        return len(text)


class Session:
    def __init__(self, shell: InteractiveShell, requests: IO[bytes], replies: IO[bytes]) -> None:
        self._shell, self._requests, self._replies = shell, requests, replies
        self._output, self._pid = _Counter(self), os.getpid()

    def serve(self, scratch: str) -> NoReturn:
        """The first request gives the settings."""
        try:
            self._settle(Path(scratch), **json.loads(self._requests.readline()))
            self._reply({})
            for line in self._requests:
                self._reply(self._obey(**json.loads(line)))
        except MemoryError:
            self.give_up("memory")
        finally:
            os._exit(0)

    def give_up(self, cause: str) -> NoReturn:
        """Not an exception, which the notebook could catch."""
        try:
            self._replies.write(b'{"lost": "%s"}\n' % cause.encode())
            self._replies.flush()
        finally:
            os._exit(1)

    def _settle(
        self,
        scratch: Path,
        folder: str | None,
        data: str | None,
        memory: int | None,
        fonts: list[str],
    ) -> None:
        for cache in fonts:
            shutil.copyfile(cache, scratch / Path(cache).name)
        if data:
            shutil.copytree(data, scratch, dirs_exist_ok=True)
        os.chdir(folder or scratch)
        sys.path.append(str(Path.cwd()))
        sys.stdout = sys.stderr = self._output
        if memory:
            self._limit(memory * MEGABYTE)

    def _limit(self, memory: int) -> None:
        """``memory`` comes on top of what Python and its libraries already take."""
        used = psutil.Process().memory_info()
        if sys.platform != "linux":
            threading.Thread(target=self._watch, args=[used.rss + memory], daemon=True).start()
            return
        import resource

        wanted = {
            resource.RLIMIT_AS: used.vms + memory,
            resource.RLIMIT_FSIZE: DISK_MB * MEGABYTE,
            resource.RLIMIT_CORE: 0,
        }
        if os.getppid() == 1:  # only in the sandbox is the count this notebook's alone
            wanted[resource.RLIMIT_NPROC] = _MOST_PROCESSES
        for name, most in wanted.items():
            hard = resource.getrlimit(name)[1]
            resource.setrlimit(name, (most if hard < 0 else min(most, hard),) * 2)

    def _watch(self, most: int) -> None:
        while psutil.Process().memory_info().rss < most:
            time.sleep(0.05)
        self.give_up("memory")

    def _obey(self, source: str = "", call: list[Any] | None = None) -> dict[str, Any]:
        self._output.written = 0
        if call is None:
            outcome = self._shell.run_cell(source, store_history=True)
            return {"error": _described(outcome.error_before_exec or outcome.error_in_exec)}
        module, function, *arguments = call
        try:
            value = getattr(import_module(module), function)(self._shell.user_ns, *arguments)
        except Exception as error:
            return {"error": _described(error)}
        return {"value": value}

    def _reply(self, content: dict[str, Any]) -> None:
        if os.getpid() != self._pid:  # a process that the notebook forked
            os._exit(0)
        self._replies.write(json.dumps(content).encode() + b"\n")
        self._replies.flush()


def _described(error: BaseException | None) -> str | None:
    if isinstance(error, MemoryError):  # what filled the memory is still in the namespace
        raise error
    if error is None:
        return None
    return " ".join(f"{type(error).__name__}: {error}"[:1000].split())[:300]
