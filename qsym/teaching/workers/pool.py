"""Jobs shared among threads, each of which has its own nurseries."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Self, TypeVar

from qsym.teaching.workers.nursery import Nursery

Job = TypeVar("Job")
Result = TypeVar("Result")


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, 8)


class Pool:
    """Leaving the ``with`` block, for whatever reason, ends every worker."""

    def __init__(self, jobs: int) -> None:
        self._threads = ThreadPoolExecutor(jobs)
        self._nurseries: dict[tuple[Any, ...], Nursery] = {}
        self._lock, self._left = threading.Lock(), False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._left = True
            for nursery in self._nurseries.values():
                nursery.stop()
        self._threads.shutdown(cancel_futures=True)
        for nursery in self._nurseries.values():
            nursery.close()

    def nursery(self, *settings: Any) -> Nursery:
        """The calling thread's nursery with these settings."""
        with self._lock:
            nursery = self._nurseries.setdefault(
                (threading.get_ident(), *settings), Nursery(*settings)
            )
            if self._left:
                nursery.stop()
        return nursery

    def map(self, work: Callable[[Job], Result], jobs: Iterable[Job]) -> Iterator[Result]:
        return self._threads.map(work, jobs)
