"""The shapes of a diagram. A point is a complex number, in printer's points."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from qsym.report.lettering import Caption


@dataclass(frozen=True)
class Note:
    """A caption, centred on a point."""

    at: complex
    caption: Caption
    accent: bool = False

    @property
    def size(self) -> complex:
        return self.caption.size


@dataclass(frozen=True)
class Node:
    """A circle, or a box with round ends if it is wider than high."""

    at: complex
    size: complex
    caption: Caption
    outlined: bool = True

    def border(self, towards: complex) -> complex:
        """Where a line from the centre to a point leaves the node."""
        heading = (towards - self.at) / abs(towards - self.at)
        radius, flat = self.size.imag / 2, (self.size.real - self.size.imag) / 2
        across, up = abs(heading.real), abs(heading.imag)
        if across * radius < flat * up:
            return self.at + heading * radius / up
        return self.at + heading * (flat * across + (radius**2 - (flat * up) ** 2) ** 0.5)


@dataclass(frozen=True)
class Arrow:
    """Cubic Bézier curves end to end: a start, then three points for each curve."""

    points: tuple[complex, ...]
    head: bool = True

    @cached_property
    def trace(self) -> Any:
        """Points along it, about two printer's points apart."""
        u = np.linspace(0, 1, 24)
        weights = np.array([(1 - u) ** 3, 3 * u * (1 - u) ** 2, 3 * u**2 * (1 - u), u**3]).T
        starts = range(0, len(self.points) - 1, 3)
        rough = np.concatenate([weights @ np.array(self.points[i : i + 4]) for i in starts])
        run = np.concatenate([[0], np.cumsum(np.abs(np.diff(rough)))])
        return np.interp(np.linspace(0, run[-1], 2 * int(run[-1] / 4) + 9), run, rough)


@dataclass(frozen=True)
class Stroke:
    """A broken line. The accented one is a cut."""

    points: tuple[complex, ...]
    accent: bool = False


@dataclass
class Drawing:
    nodes: list[Node] = field(default_factory=list)
    arrows: list[Arrow] = field(default_factory=list)
    strokes: list[Stroke] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)

    def boxes(self) -> Iterator[Node | Note]:
        yield from self.nodes
        yield from self.notes

    def corners(self) -> tuple[complex, complex]:
        """The lower left and the upper right."""
        points = np.concatenate(
            [
                [x.at + side * x.size / 2 for x in self.boxes() for side in (-1, 1)],
                *(x.trace for x in self.arrows),
                *(x.points for x in self.strokes),
            ]
        )
        low, high = (complex(f(points.real), f(points.imag)) for f in (np.min, np.max))
        return low, high

    def write_below(self, caption: Caption) -> None:
        low, high = self.corners()
        self.notes.append(Note(complex((low + high).real / 2, low.imag - 12), caption))


def line(*corners: complex) -> Arrow:
    """An arrow of straight stretches."""
    points = [corners[0]]
    for start, end in zip(corners, corners[1:], strict=False):
        points += [start + (end - start) * k / 3 for k in (1, 2, 3)]
    return Arrow(tuple(points))


def rounded(*corners: complex, head: bool = True) -> Arrow:
    """An arrow of straight stretches with round bends, so that a crossing is not read as one."""
    points = [corners[0]]
    for before, corner, after in zip(corners, corners[1:], corners[2:], strict=False):
        enter, leave = (
            corner + (x - corner) * min(0.5, 6 / abs(x - corner)) for x in (before, after)
        )
        points += line(points[-1], enter).points[1:]
        points += [(enter + 2 * corner) / 3, (leave + 2 * corner) / 3, leave]
    return Arrow((*points, *line(points[-1], corners[-1]).points[1:]), head)
