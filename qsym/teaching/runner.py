"""What a Jupyter kernel and a worker have in common."""

from dataclasses import dataclass, field
from typing import Any, Protocol

from qsym.errors import LimitExceeded

REMOTE = "qsym.teaching.remote"


class KernelLost(LimitExceeded):
    """The process died or went past a limit. It cannot be used again."""


@dataclass
class Run:
    """What a cell did. ``error`` is the last line of its traceback."""

    error: str | None = None
    outputs: list[Any] = field(default_factory=list)


class Runner(Protocol):
    def run(self, source: str) -> Run: ...

    def call(self, module: str, function: str, *arguments: Any) -> Any:
        """The plain data that ``function(namespace, *arguments)`` returns in the process."""
