"""A progress bar that appears once a run has lasted a while, and leaves no trace.

In a notebook it lives in an output that starts and ends empty, so that what is saved, and what
nbval compares, does not depend on the speed of the machine.
"""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from qsym.wording import say

_PATIENCE = 2.0  # seconds of processor time
_PAUSE = 0.1


@contextmanager
def progress_bar(lang: str, wanted: bool) -> Iterator[Callable[[float], None]]:
    """Gives a function to call with the share of the work that is done."""
    due = time.process_time() + _PATIENCE
    draw: Callable[[float], None] | None = None
    with ExitStack() as stack:

        def advance(share: float) -> None:
            nonlocal draw, due
            if wanted and time.process_time() >= due:
                draw = draw or _opened(say("simulation.running", lang), stack)
                draw(min(share, 1.0))
                due = time.process_time() + _PAUSE

        yield advance


def _opened(label: str, stack: ExitStack) -> Callable[[float], None]:
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    bar = Progress(console=console, transient=True, auto_refresh=False)
    task = bar.add_task(label, total=1)
    output: Any = None
    if console.is_jupyter:
        output = sys.modules["IPython"].display.display({}, raw=True, display_id=True)
        stack.callback(output.update, {}, raw=True)
    elif console.is_terminal:
        stack.enter_context(bar)

    def draw(share: float) -> None:
        bar.update(task, completed=share, refresh=output is None)
        if output is not None:
            output.update(bar.make_tasks_table(bar.tasks))

    return draw
