"""A Jackson or closed network, from left to right. Feedback runs below, and short cuts above."""

from collections import Counter
from typing import Any

from qsym.report.diagrams.drawing import Arrow, Drawing, Note, line, rounded
from qsym.report.diagrams.labelling import label_arrows
from qsym.report.diagrams.rates import captioned
from qsym.report.diagrams.sketch import spread
from qsym.report.diagrams.stations import Glyph, servers_caption, station_caption
from qsym.report.lettering import Caption, Lettering, figure_says

_CHANNEL = 7.0
_ASIDE = 25.0


class NetworkSketch:
    def __init__(self, layout: Any, lettering: Lettering) -> None:
        self.layout, stages = layout, layout.stages
        self.names = [station_caption(x, lettering) for x in layout.names]
        self.servers = [servers_caption(x, lettering) for x in layout.servers]
        self.rates = captioned(dict(enumerate(x.service_rate for x in stages)), lettering)
        self.glyph = Glyph.holding(self.rates.values())
        entering = {i: x.arrival_rate for i, x in enumerate(stages) if x.arrival_rate != 0}
        self.arrivals = captioned(entering, lettering)
        shares = {(i, j): p for i, x in enumerate(stages) for j, p in x.onward.items()}
        shares |= {(i, None): x.leaving for i, x in enumerate(stages) if x.leaving != 0}
        shares = {} if layout.visits else shares
        written = captioned(shares, lettering)
        self.moves = {pair: Caption() if shares[pair] == 1 else x for pair, x in written.items()}
        self.visits = [
            lettering.caption(figure_says("visits", count=x)) for x in layout.visits or ()
        ]
        self.columns = column = _columns(len(stages), list(self.moves), list(entering))
        self.detours = [
            (i, j) for i, j in self.moves if j is not None and column[j] != column[i] + 1
        ]
        self.detours.sort(key=lambda pair: abs(column[pair[1]] - column[pair[0]] - 0.5))

    def drawn(self) -> Drawing:
        return spread(self._attempt)

    def _attempt(self, growth: float) -> tuple[Drawing, float]:
        places = self._places(growth)
        drawing = Drawing()
        for i, at in enumerate(places):
            self.glyph.draw(drawing, at, self.rates[i], 1, self.layout.servers[i].is_finite)
            beside = 1j * (self.glyph.server.imag / 2 + 8)
            drawing.notes.append(Note(at + beside, self.names[i]))
            drawing.notes += [Note(at - beside, self.servers[i])] * bool(self.servers[i].shown)
        arrows = self._tour(places) if self.visits else self._routes(places, growth)
        drawing.arrows = [arrow for arrow, _ in arrows]
        return drawing, label_arrows(drawing, [caption for _, caption in arrows])

    @property
    def _half(self) -> float:
        """Half the room that a station takes, with its name."""
        return max(self.glyph.half, *(x.size.real / 2 for x in self.names + self.servers))

    def _margin(self, column: int, side: int) -> float:
        """From the middle of a column to the end of its channels, on the right (1) or left (−1)."""
        channels = sum(self.columns[pair[side < 0]] == column for pair in self.detours)
        return self._half + 4 * (1 - side) * bool(channels) + _CHANNEL * channels

    def _places(self, growth: float) -> list[complex]:
        column, middles = self.columns, [0.0]
        captions = [*self.moves.values(), *self.arrivals.values(), Caption()]
        gap = growth * max(34, 22 + max(x.size.real for x in captions))
        for k in range(max(column)):
            aside = int(any(column[i] == k and j is None for i, j in self.moves))
            aside += any(column[j] == k + 1 for j in self.arrivals)
            middles.append(
                middles[-1] + self._margin(k, 1) + self._margin(k + 1, -1) + gap + 14 * aside
            )
        step = self.glyph.server.imag + 42 * growth
        return [
            complex(middles[k], step * ((column.count(k) - 1) / 2 - column[:i].count(k)))
            for i, k in enumerate(column)
        ]

    def _routes(self, places: list[complex], growth: float) -> list[tuple[Arrow, Caption]]:
        half, column = self.glyph.half, self.columns
        outs, ins = (
            [at + side * self._margin(k, side) for at, k in zip(places, column, strict=True)]
            for side in (1, -1)
        )
        arrows: dict[Any, Arrow] = dict(self._detours(places, growth))
        for i, j in self.moves:
            start = places[i] + half
            if j is None and column[i] < max(column):
                turn = outs[i] + 9
                arrows[i, j] = rounded(start, turn, turn + self._free_side(i, places))
            elif j is None:
                arrows[i, j] = line(start, outs[i] + 20 + self.moves[i, j].size.real)
            elif (i, j) not in arrows:
                pull = (ins[j] - 6 - outs[i]).real * 0.55
                bend = (outs[i] + pull, ins[j] - 6 - pull, ins[j] - 6)
                end = line(bend[-1], places[j] - half).points[1:]
                arrows[i, j] = Arrow((*line(start, outs[i]).points, *bend, *end))
        found = [(arrows[pair], caption) for pair, caption in self.moves.items()]
        for j, caption in self.arrivals.items():
            end, turn = places[j] - half, ins[j] - 13
            beside = rounded(turn + self._free_side(j, places), turn, end)
            found.append(
                (beside if column[j] else line(turn - 8 - caption.size.real, end), caption)
            )
        return found

    def _free_side(self, station: int, places: list[complex]) -> complex:
        """Where customers come from, or go to, in the midst of the network."""
        return _ASIDE * (-1j if places[station].imag < 0 else 1j)

    def _detours(self, places: list[complex], growth: float) -> dict[tuple[int, int], Arrow]:
        """Each has its own channels beside the stations, and a lane that no shorter one shares."""
        column, half = self.columns, self.glyph.half
        used: Counter[tuple[int, int]] = Counter()
        lanes: list[tuple[int, set[int], float]] = []
        arrows = {}
        for i, j in self.detours:
            side = 1 if column[j] > column[i] or i == j and places[i].imag > 0 else -1
            low, high = sorted((column[i], column[j]))
            over = set(range(low, high + 1))
            passed = (
                [places[i]]
                if i == j
                else [x for x, k in zip(places, column, strict=True) if k in over]
            )
            level = (
                max(side * x.imag for x in passed)
                + self.glyph.server.imag / 2
                + (18 if i == j else 28)
            )
            taken = [y + 17 * growth for way, span, y in lanes if way == side and span & over]
            level = level if i == j else max([level, *taken])
            lanes.append((side, over, level))
            used.update([(column[i], 1), (column[j], -1)])
            out = places[i].real + self._half + _CHANNEL * used[column[i], 1]
            back = places[j].real - self._half - 8 - _CHANNEL * used[column[j], -1]
            corners = [
                (out, places[i].imag),
                (out, side * level),
                (back, side * level),
                (back, places[j].imag),
            ]
            arrows[i, j] = rounded(
                places[i] + half, *(complex(*x) for x in corners), places[j] - half
            )
        return arrows

    def _tour(self, places: list[complex]) -> list[tuple[Arrow, Caption]]:
        """Without a routing, the stations stand side by side, each with its number of visits."""
        half, reach = self.glyph.half, self._half + 26 + max(x.size.real for x in self.visits)
        arrows, join = [], self._half + 14
        for at, visits in zip(places, self.visits, strict=True):
            turn = [complex(-reach, at.imag)] * bool(at.imag)
            arrows.append((line(at - reach + 6, at - half), visits))
            arrows.append(
                (
                    rounded(
                        -reach - 8, *([-reach] if turn else []), *turn, at - reach + 7, head=False
                    ),
                    Caption(),
                )
            )
            bends = [at + join, join] if at.imag else []
            arrows.append((rounded(at + half, *bends, join + 8, head=False), Caption()))
        floor = 1j * (places[-1].imag - self.glyph.server.imag / 2 - 22)
        corners = (
            join + 8,
            join + 18,
            join + 18 + floor,
            floor - reach - 26,
            -reach - 26,
            -reach - 8,
        )
        return [*arrows, (rounded(*corners), Caption())]


def _columns(count: int, moves: list[Any], entries: list[int]) -> list[int]:
    """Each station stands to the right of all that feed it, feedback apart."""
    onward = [[j for i, j in moves if i == k and j is not None] for k in range(count)]
    finished: list[int] = []
    seen: set[int] = set()

    def visit(i: int) -> None:
        if i not in seen:
            seen.add(i)
            for j in onward[i]:
                visit(j)
            finished.insert(0, i)

    for i in [*entries, *range(count)]:
        visit(i)
    column = [0] * count
    for place, i in enumerate(finished):
        for j in onward[i]:
            if j in finished[place + 1 :]:
                column[j] = max(column[j], column[i] + 1)
    return column
