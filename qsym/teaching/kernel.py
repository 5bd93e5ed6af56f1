"""A Jupyter kernel, started as nbval starts it, that runs cells within a time limit."""

import ast
import json
import subprocess
import time
from pathlib import Path
from queue import Empty
from typing import Any, Self

from nbformat.v4 import output_from_msg
from nbval.kernel import CURRENT_ENV_KERNEL_NAME, start_new_kernel

from qsym.teaching.runner import KernelLost, Run

_OUTPUTS = ("stream", "display_data", "execute_result", "error")
_SILENCE = 1.0


class Kernel:
    """By default the kernel is this very Python, the one place where qsym is sure to be."""

    def __init__(
        self,
        folder: Path,
        timeout: float,
        name: str | None = None,
        startup_timeout: float = 60,
        *,
        keep_outputs: bool = False,
    ) -> None:
        self._timeout, self._keep_outputs = timeout, keep_outputs
        try:
            self._manager, self._client = start_new_kernel(
                startup_timeout=startup_timeout,
                kernel_name=name or CURRENT_ENV_KERNEL_NAME,
                cwd=str(folder),
                extra_arguments=["--HistoryManager.hist_file=:memory:"],
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
        except (RuntimeError, KeyError, OSError) as why:
            raise KernelLost("teaching.no_kernel", why=str(why)) from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._client.stop_channels()
        self._manager.shutdown_kernel(now=True)

    def run(self, source: str) -> Run:
        run = Run()
        reply = self._execute(source, run.outputs if self._keep_outputs else None)
        if reply["status"] != "ok":
            run.error = _last_line(reply)
        return run

    def call(self, module: str, function: str, *arguments: Any) -> Any:
        # No name is used but __import__: the notebook may have rebound any other.
        namespace = "__import__('IPython').get_ipython().user_ns"
        call = f"__import__({module!r}, fromlist=['*']).{function}({namespace}, *{arguments!r})"
        asked = {"value": f"__import__('json').dumps({call})"}
        reply = self._execute("", None, silent=True, user_expressions=asked)
        value = reply.get("user_expressions", {}).get("value", reply)
        if "data" not in value:
            raise KernelLost("teaching.raised", error=_last_line(value))
        return json.loads(ast.literal_eval(value["data"]["text/plain"]))

    def _execute(self, source: str, outputs: list[Any] | None, **options: Any) -> dict[str, Any]:
        request = self._client.execute(source, allow_stdin=False, stop_on_error=False, **options)
        deadline = time.monotonic() + self._timeout
        while not self._finished(request, outputs):
            if not self._manager.is_alive():
                raise KernelLost("teaching.kernel_died")
            if time.monotonic() > deadline:
                raise KernelLost("teaching.timed_out", seconds=f"{self._timeout:g}")
        reply = self._reply(request)
        if any(payload.get("source") == "ask_exit" for payload in reply.get("payload", [])):
            raise KernelLost("teaching.kernel_died")
        return reply

    def _finished(self, request: str, outputs: list[Any] | None) -> bool:
        """Take in one message from the kernel, and say whether it was the last."""
        try:
            received = self._client.get_iopub_msg(timeout=_SILENCE)
        except Empty:
            # A flood of output can make the kernel drop its closing message, never its reply.
            return outputs is None and self._client.shell_channel.msg_ready()
        if received["parent_header"].get("msg_id") != request:
            return False
        if outputs is not None and received["msg_type"] in _OUTPUTS:
            outputs.append(output_from_msg(received))
        return received["content"].get("execution_state") == "idle"

    def _reply(self, request: str) -> dict[str, Any]:
        while True:
            try:
                reply = self._client.get_shell_msg(timeout=self._timeout)
            except Empty:
                raise KernelLost("teaching.kernel_died") from None
            if reply["parent_header"].get("msg_id") == request:
                return reply["content"]


def _last_line(error: dict[str, Any]) -> str:
    return " ".join(f"{error.get('ename')}: {error.get('evalue')}".split())[:300]
