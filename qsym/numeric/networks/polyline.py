"""A piecewise-linear path in floats, whose last pieces may repeat at another scale."""

from typing import Any

import numpy as np

_MOST_CYCLES = 2000
_MARGIN = 1.25


class Polyline:
    """Piece k ends at ``ends[k]``. Those from ``repeats`` on recur, multiplied by ``growth``."""

    def __init__(
        self, ends: Any, intercepts: Any, slopes: Any, repeats: int, growth: float | None
    ) -> None:
        self.ends, self.intercepts, self.slopes = map(np.array, (ends, intercepts, slopes))
        self.starts = np.append(0, self.ends[:-1])
        self.repeats, self.growth = repeats, growth
        self.begin = self.starts[repeats]
        self.period = self.ends[-1] - self.begin

    def _elapsed(self, cycles: Any) -> Any:
        growth = self.growth or 1
        return self.period * (cycles if growth == 1 else (growth**cycles - 1) / (growth - 1))

    def _on(self, piece: Any, times: Any) -> Any:
        return np.maximum(self.intercepts[piece] + self.slopes[piece] * times[..., None], 0)

    def at(self, times: Any) -> Any:
        scale = np.ones(times.shape)
        if self.growth is not None:
            since = np.maximum(times - self.begin, 0) / self.period
            left = 1 + (self.growth - 1) * since
            logs = np.log(np.where(left > 0, left, 1))
            cycles = np.floor(since if self.growth == 1 else logs / np.log(self.growth))
            scale = self.growth**cycles
            folded = self.begin + (times - self.begin - self._elapsed(cycles)) / scale
            times, scale = np.where(cycles > 0, folded, times), scale * (left > 0)
        piece = np.minimum(np.searchsorted(self.ends, times, side="right"), len(self.ends) - 1)
        return scale[..., None] * self._on(piece, times)

    def horizon(self, cycles: int) -> float:
        """A time by which the path has shown what it does."""
        if self.growth is None:
            rising = self.slopes[-1].max()
            doubling = self.intercepts[-1].sum() / rising if rising > 0 else 0
            return float(_MARGIN * self.starts[-1] or doubling or 1)
        if self.growth < 1:
            return float(_MARGIN * (self.begin + self.period / (1 - self.growth)))
        return float(self.begin + self._elapsed(cycles))

    def corners(self, until: float) -> tuple[Any, Any]:
        """Both ends of each piece, so that a jump is drawn upright."""
        pieces = np.repeat(np.arange(len(self.ends)), 2)
        times = np.column_stack([self.starts, self.ends]).ravel()
        pieces, times = pieces[times < np.inf], times[times < np.inf]
        all_times, levels = [times], [self._on(pieces, times)]
        for cycle in range(1, 0 if self.growth is None else _MOST_CYCLES):
            scale, offset = (self.growth or 1) ** cycle, self.begin + self._elapsed(cycle)
            if offset > until or scale < 1e-9:
                break
            all_times.append(offset + scale * (times[2 * self.repeats :] - self.begin))
            levels.append(scale * levels[0][2 * self.repeats :])
        times = np.concatenate(all_times)
        last = self.at(np.array([until]))
        kept = times < until
        return np.append(times[kept], until), np.concatenate([np.concatenate(levels)[kept], last])
