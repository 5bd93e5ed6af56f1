"""From states and transitions to a drawing, spread out until every caption has room."""

import cmath
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np

from qsym.report.diagrams.drawing import Arrow, Drawing, Node
from qsym.report.diagrams.labelling import CROSSING, DOUBT, OVERLAP, label_arrows
from qsym.report.lettering import Caption

_SMALLEST_NODE = 24.0
_LARGEST_CIRCLE = 40.0
_BEND = 0.5
_BENDS = (0.0, 0.3, _BEND, 0.7, 0.9, 1.1)


@dataclass
class Sketch:
    """``places`` are about 1 apart. States in ``elided`` stand for all that are not drawn."""

    places: Mapping[Hashable, complex]
    names: Mapping[Hashable, Caption]
    moves: Mapping[tuple[Hashable, Hashable], Caption]
    elided: frozenset[Hashable] = frozenset()

    def drawn(self) -> Drawing:
        sizes = self._sizes()
        if list(self.places.values()) == list(range(len(self.places))):
            return spread(lambda growth: self._attempt(sizes, self._row(sizes, growth)))
        widest = max((x.size.real for x in self.moves.values()), default=0.0)
        node = max(sizes.values(), key=abs)
        across = max(node.real + 36, widest + 22)
        up = max(node.imag + 34, 0.6 * across)
        places = {x: complex(at.real * across, at.imag * up) for x, at in self.places.items()}
        return spread(lambda k: self._attempt(sizes, {x: k * at for x, at in places.items()}))

    def _row(self, sizes: Mapping[Hashable, complex], growth: float) -> dict[Hashable, complex]:
        """Each gap is as wide as its own rates need."""
        states = list(self.places)
        places = {states[0]: 0j}
        for a, b in pairwise(states):
            widest = max(self.moves.get(x, Caption()).size.real for x in ((a, b), (b, a)))
            places[b] = places[a] + growth * max((sizes[a] + sizes[b]).real / 2 + 22, widest + 16)
        return places

    def _sizes(self) -> dict[Hashable, complex]:
        """States are circles of one size, unless their names are long."""
        real = [x.size for state, x in self.names.items() if state not in self.elided]
        across = max(_SMALLEST_NODE, *(x.real + 8 for x in real))
        sizes = {
            state: complex(across, across)
            if across <= _LARGEST_CIRCLE
            else complex(max(_SMALLEST_NODE, name.size.real + 14), _SMALLEST_NODE)
            for state, name in self.names.items()
        }
        return sizes | dict.fromkeys(self.elided, complex(_SMALLEST_NODE, _SMALLEST_NODE))

    def _attempt(
        self, sizes: Mapping[Hashable, complex], places: Mapping[Hashable, complex]
    ) -> tuple[Drawing, float]:
        nodes = {
            state: Node(
                at,
                sizes[state],
                self.names[state],
                outlined=state not in self.elided,
            )
            for state, at in places.items()
        }
        arrows = {pair: self._arrow(nodes, *pair) for pair in self.moves if pair[0] != pair[1]}
        ink = np.concatenate([[x.at for x in nodes.values()], *(x.trace for x in arrows.values())])
        arrows |= {(a, b): _loop(nodes[a], ink) for a, b in self.moves if a == b}
        drawing = Drawing(list(nodes.values()), [arrows[pair] for pair in self.moves])
        crowded = any(_too_close(*pair) for pair in combinations(nodes.values(), 2))
        return drawing, label_arrows(drawing, list(self.moves.values())) + OVERLAP * crowded

    def _arrow(self, nodes: Mapping[Hashable, Node], source: Hashable, target: Hashable) -> Arrow:
        """As straight as the other states allow; a pair of opposite arrows bends both ways."""
        start, end = nodes[source], nodes[target]
        others = [x for state, x in nodes.items() if state not in (source, target)]
        bends = [*_BENDS, *(-x for x in _BENDS[1:])]
        if (target, source) in self.moves:
            bends = [min(_BEND, 27 / abs(end.at - start.at)), *_BENDS[2:]]
        span = self.places[target] - self.places[source]
        if not span.imag and abs(span) > 1.5 and _clearance(_bent(start, end, 0), others) < 0:
            # Arcs over a row nest when the longer ones are the steeper.
            bends = [min(1.3, 0.45 + 0.13 * abs(span)) + x for x in (0, 0.15, 0.3)] + bends
        tried = []
        for bend in bends:
            tried.append(_bent(start, end, bend))
            if _clearance(tried[-1], others) > 7:
                return tried[-1]
        return max(tried, key=lambda x: _clearance(x, others))


def spread(attempt: Callable[[float], tuple[Drawing, float]]) -> Drawing:
    """The tightest drawing that is clean; past twice the size, a caption may hide an arrow."""
    for k in range(30):
        drawing, worst = attempt(1.12**k)
        if worst < (DOUBT if k < 4 else CROSSING if k < 8 else OVERLAP):
            break
    return drawing


def _too_close(one: Node, other: Node) -> bool:
    gap, room = one.at - other.at, (one.size + other.size) / 2
    return abs(gap.real) < room.real + 12 and abs(gap.imag) < room.imag + 12


def _bent(start: Node, end: Node, angle: float) -> Arrow:
    turn, span = cmath.exp(1j * angle), end.at - start.at
    first, last = start.border(start.at + span * turn), end.border(end.at - span / turn)
    reach = 0.36 * abs(last - first) * span / abs(span)
    return Arrow((first, first + reach * turn, last - reach / turn, last))


def _clearance(arrow: Arrow, others: list[Node]) -> float:
    if not others:
        return np.inf
    centres, sizes = np.array([(x.at, x.size) for x in others]).T
    gaps = arrow.trace[:, None] - centres
    across = np.maximum(abs(gaps.real) - (sizes.real - sizes.imag) / 2, 0)
    return float((np.hypot(across, gaps.imag) - sizes.imag / 2).min())


def _loop(node: Node, ink: np.ndarray) -> Arrow:
    """A loop goes where there is most room, and upwards if that is as good."""
    ink = ink[ink != node.at]

    def room(heading: complex) -> float:
        tip = node.border(node.at + heading) + 15 * heading
        return round(float(np.abs(ink - tip).min(initial=19)))

    heading = max((cmath.exp(1j * cmath.pi * k / 4) for k in (2, 4, 0, 6, 1, 3, 5, 7)), key=room)
    turn = cmath.exp(0.42j)
    first, last = (node.border(node.at + heading * x) for x in (turn, 1 / turn))
    return Arrow((first, first + 24 * heading * turn, last + 24 * heading / turn, last))
