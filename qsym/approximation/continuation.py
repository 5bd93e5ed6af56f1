"""The value of a state outside the window, as a polynomial in those along a line inside it."""

import math
from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from qsym.approximation.levels import Window
from qsym.errors import InvalidModel
from qsym.processes.chains.states import brief, is_whole

Coordinates = tuple[Any, ...]


@dataclass(frozen=True)
class Line:
    """``points`` are the values of one coordinate: at the state outside, then at the ``places``."""

    places: list[int]
    points: list[int]

    @property
    def weights(self) -> list[Fraction]:
        """Lagrange's polynomials on the points inside, at the point outside."""
        outside, *inside = self.points
        return [
            Fraction(
                *(
                    math.prod(x - other for other in inside if other != point)
                    for x in (outside, point)
                )
            )
            for point in inside
        ]


class Continuation:
    """``lines`` has a line for each place of the border, and for further places that they need.

    A state that is outside in two coordinates lies on a line of states that are outside in one.
    """

    def __init__(self, window: Window, degree: int) -> None:
        self._window, self._degree = window, degree
        self._coordinates = [window.levels.coordinates(x) for x in window.table.states]
        self._place = {x: i for i, x in enumerate(self._coordinates)}
        self._inside: dict[tuple[int, Coordinates], list[int]] = defaultdict(list)
        for x in self._coordinates[: window.size]:
            for k in self._axes(x):
                self._inside[k, _without(x, k)].append(x[k])
        self.lines: dict[int, Line] = {}
        for place in range(window.size, len(window.table)):
            self._draw(place, place)
        self._combinations: dict[int, dict[int, Fraction]] = {}

    def _axes(self, x: Coordinates) -> list[int]:
        counters = self._window.levels.counters
        return sorted((k for k, y in enumerate(x) if is_whole(y)), key=lambda k: k not in counters)

    def _draw(self, place: int, needed_by: int) -> None:
        x, count = self._coordinates[place], self._degree + 1
        lines = {k: self._inside.get((k, _without(x, k)), []) for k in self._axes(x)}
        level, counters = self._window.level, self._window.levels.counters
        beyond = [k for k in counters if abs(x[k]) > level]
        if not any(lines.values()) and len(beyond) > 1:
            sign = 1 if x[beyond[0]] > 0 else -1
            lines = {beyond[0]: [sign * y for y in range(level + 1)]}
        long_enough = [k for k, points in lines.items() if len(points) >= count]
        if not long_enough:
            most = max(map(len, lines.values())) - 1
            raise InvalidModel(
                "extrapolation.no_line" if most < 0 else "extrapolation.short_line",
                state=brief(self._window.table.states[needed_by]),
                degree=self._degree,
                most=most,
            )
        axis = long_enough[0]
        points = sorted(lines[axis], key=lambda y: abs(y - x[axis]))[:count]
        places = [self._placed((*x[:axis], y, *x[axis + 1 :]), needed_by) for y in points]
        self.lines[place] = Line(places, [int(y) for y in (x[axis], *points)])

    def _placed(self, x: Coordinates, needed_by: int) -> int:
        if x not in self._place:
            self._place[x] = len(self._coordinates)
            self._coordinates.append(x)
            self._draw(self._place[x], needed_by)
        return self._place[x]

    def combination(self, place: int) -> dict[int, Fraction]:
        """The value at a place, as a combination of those of kept states."""
        if place < self._window.size:
            return {place: Fraction(1)}
        if place not in self._combinations:
            total: dict[int, Fraction] = defaultdict(Fraction)
            line = self.lines[place]
            for other, weight in zip(line.places, line.weights, strict=True):
                for j, share in self.combination(other).items():
                    total[j] += weight * share
            self._combinations[place] = dict(total)
        return self._combinations[place]


def _without(x: Coordinates, k: int) -> Coordinates:
    return x[:k] + x[k + 1 :]
