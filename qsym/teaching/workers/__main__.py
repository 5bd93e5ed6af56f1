"""The process from which workers start. It has loaded everything, and has seen nothing.

It never reads a notebook or a key: it only hands each worker the socket on which they will
come. So no worker inherits a trace of another.
"""

import ctypes
import gc
import os
import socket
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from IPython.core.interactiveshell import InteractiveShell

from qsym.teaching.workers.cleaning import empty, end_descendants
from qsym.teaching.workers.session import Session, new_shell

_SET_PARENT_DEATH_SIGNAL, _SET_DUMPABLE, _SET_CHILD_SUBREAPER = 1, 4, 36
_FOR_STUDENTS = """
import numpy, qsym, qsym.teaching.remote
exercise, W, L = qsym.Exercise("warm-up"), "1/3 h = 20,5 min", "rho^2 / (1 - rho)"
repr([exercise.check("W", 1 / 7, unit="h"), exercise.check("L", qsym.queue("M/M/1").derive("L"))])
"""
_WARM_UP = {
    "students": _FOR_STUDENTS,
    "solutions": _FOR_STUDENTS + 'qsym.queue("M/M/1").evaluate("W", lam=1, mu=2)',
}


def fork_on_request(control: socket.socket, scratch: str, use: str) -> None:
    """A message with a socket starts a worker. The next message, or the caller's end, ends it."""
    shell = new_shell()
    shell.run_cell(_WARM_UP[use])
    shell.reset(new_session=False)
    gc.freeze()
    # Orphans come back to this process, and no worker may read or write its memory.
    _set_process(_SET_CHILD_SUBREAPER, 1)
    _set_process(_SET_DUMPABLE, 0)
    while sockets := socket.recv_fds(control, 1, 1)[1]:
        worker = os.fork()
        if not worker:
            control.close()
            _become_worker(shell, sockets[0], scratch)
        os.close(sockets[0])
        try:
            control.sendall(worker.to_bytes(4))
            control.recv(1)
        finally:
            end_descendants(worker)
            empty(Path(scratch))
            if os.getpid() == 1:
                empty(Path("/dev/shm"))
        control.sendall(b".")


def _become_worker(shell: InteractiveShell, channel: int, scratch: str) -> None:
    os.setsid()
    _set_process(_SET_DUMPABLE, 1)
    _set_process(_SET_PARENT_DEATH_SIGNAL, 9)
    os.set_inheritable(channel, False)
    Session(shell, os.fdopen(channel, "rb"), os.fdopen(os.dup(channel), "wb")).serve(scratch)


def _set_process(option: int, value: int) -> None:
    ctypes.CDLL(None).prctl(option, *map(ctypes.c_ulong, (value, 0, 0, 0)))


def serve_once(scratch: str) -> None:
    """Where there is no fork, each worker is a new Python, and talks on its standard streams."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    for stream in (0, 1):
        os.dup2(os.open(os.devnull, os.O_RDWR), stream)
    Session(new_shell(), requests, replies).serve(scratch)


if __name__ == "__main__":
    tempfile.tempdir = sys.argv[1]
    if len(sys.argv) == 2:
        serve_once(sys.argv[1])
    with suppress(ConnectionError):
        fork_on_request(socket.socket(fileno=int(sys.argv[2])), sys.argv[1], sys.argv[3])
    with suppress(OSError):  # the caller may have been killed, and cannot do it
        Path(sys.argv[1]).rmdir()
    os._exit(0)
