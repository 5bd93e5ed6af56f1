"""The sign for a station: a waiting line, then a server that bears its rate."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import sympy as sp

from qsym.processes.chains.states import brief
from qsym.report.diagrams.drawing import Drawing, Node, Stroke
from qsym.report.lettering import Caption, Lettering, figure_says

_LINE = 24.0


@dataclass(frozen=True)
class Glyph:
    """All the stations of a diagram have one size."""

    server: complex

    @classmethod
    def holding(cls, rates: Iterable[Caption]) -> "Glyph":
        across = max(22, *(x.size.real + 9 for x in rates))
        return cls(complex(across, across) if across < 34 else complex(across + 4, 22))

    @property
    def half(self) -> float:
        """From the middle to the entrance, or to the exit."""
        return (_LINE + self.server.real) / 2

    def draw(self, drawing: Drawing, at: complex, rate: Caption, way: int, waits: bool) -> None:
        """``way`` is 1 if customers go to the right, and −1 if to the left."""
        entrance = at - way * self.half
        front = entrance + way * _LINE
        drawing.nodes.append(Node(front + way * self.server.real / 2, self.server, rate))
        if not waits:
            drawing.strokes.append(Stroke((entrance, front)))
            return
        drawing.strokes.append(Stroke((entrance + 7j, front + 7j, front - 7j, entrance - 7j)))
        drawing.strokes += [
            Stroke((front - way * k + 7j, front - way * k - 7j)) for k in (5, 10, 15)
        ]


def servers_caption(servers: Any, lettering: Lettering) -> Caption:
    if servers == 1:
        return Caption()
    return lettering.caption(
        figure_says("no_wait" if servers is sp.oo else "servers", count=servers)
    )


def station_caption(name: str, lettering: Lettering) -> Caption:
    """A bare number would be taken for a rate."""
    return lettering.caption(figure_says("station", name=name) if name.isdigit() else brief(name))
