"""A sample path made of a few regeneration cycles, on which Little's law can be measured."""

from dataclasses import dataclass
from typing import Any

import numpy as np

_CYCLES = 12


@dataclass(frozen=True)
class Cycles:
    """For each cycle: the arrival times within it, how long each customer stays, and its length."""

    arrivals: list[Any]
    stays: list[Any]
    lengths: Any

    @classmethod
    def matching(cls, present: float | None, rate: float | None, sojourn: float | None) -> "Cycles":
        """A seeded path whose two given averages are as asked; the third is left to be measured.

        Each average is proportional to a power of the stays and of the cycles' lengths, so one
        rescaling of each brings a random path to the two targets.
        """
        random = np.random.default_rng(0)
        crowd = 1 + int(min(4 * (present or rate * sojourn), 20_000))  # type: ignore[operator]
        stays = [random.uniform(0.5, 1.5, crowd + random.integers(1, 5)) for _ in range(_CYCLES)]
        starts = [np.append(0, random.uniform(0, 0.1, len(x) - 1)) for x in stays]
        lengths = random.uniform(0.9, 1.1, _CYCLES)

        def scaled(stay: float, length: float) -> "Cycles":
            return cls([x * stay for x in starts], [x * stay for x in stays], lengths * length)

        stay = sojourn / scaled(1, 1).mean_sojourn() if sojourn else 1.0
        length = scaled(1, 1).entry_rate() / rate if rate else 1.0
        if present:
            factor = present / scaled(stay, length).mean_present()
            stay, length = (stay, length / factor) if sojourn else (stay * factor, length)
        return scaled(stay, length)

    def areas(self) -> Any:
        """The area under the number present in each cycle, summed along the time axis."""
        areas = []
        for arrivals, stays in zip(self.arrivals, self.stays, strict=True):
            times = np.concatenate([arrivals, arrivals + stays])
            order = np.argsort(times)
            present = np.cumsum(np.repeat([1, -1], len(stays))[order])
            areas.append(present[:-1] @ np.diff(times[order]))
        return np.array(areas)

    def counts(self) -> Any:
        return np.array([len(x) for x in self.stays])

    def mean_present(self) -> float:
        return float(self.areas().sum() / self.lengths.sum())

    def entry_rate(self) -> float:
        return float(self.counts().sum() / self.lengths.sum())

    def mean_sojourn(self) -> float:
        return float(np.concatenate(self.stays).mean())
