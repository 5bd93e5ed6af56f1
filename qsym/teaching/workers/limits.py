"""What a notebook may use."""

from dataclasses import dataclass

CELL_SECONDS = 30
MEMORY_MB = 1024
OUTPUT_MB = 10
DISK_MB = 200
MEGABYTE = 2**20


@dataclass(frozen=True)
class Limits:
    """Time and output are counted for each cell. A lecturer's own notebook has no ``memory``."""

    seconds: float = CELL_SECONDS
    memory: int | None = MEMORY_MB


TRUSTED = Limits(seconds=600, memory=None)
