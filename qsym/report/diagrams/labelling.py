"""Placing each arrow's caption where it touches nothing else."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from qsym.report.diagrams.drawing import Arrow, Drawing, Note, line
from qsym.report.lettering import Caption

OVERLAP = 1000.0
CROSSING = 20.0
DOUBT = 4.0
_ALONG = (0.5, 0.42, 0.58, 0.33, 0.67, 0.25, 0.75, 0.17, 0.83)
_GAP = 2.5


def label_arrows(drawing: Drawing, captions: Sequence[Caption]) -> float:
    """Add a caption for each arrow, and say how bad the worst place had to be."""
    traces = [x.trace for x in drawing.arrows] + [line(*x.points).trace for x in drawing.strokes]
    ink = np.concatenate([[], *traces])
    owners = np.repeat(np.arange(len(traces)), [len(x) for x in traces])
    worst = 0.0
    for number in sorted(range(len(captions)), key=lambda i: len(traces[i])):
        if not (caption := captions[number]).shown:
            continue
        options = _places(drawing.arrows[number], caption)
        places, costs, beside = map(np.array, zip(*options, strict=True))
        centres, sizes = np.array([(x.at, x.size) for x in drawing.boxes()]).T
        others = ink[owners != number]
        costs += OVERLAP * _touching(places, centres, sizes + caption.size + (3 + 3j))
        costs += CROSSING * _touching(places, others, caption.size + (2 + 2j))
        # A caption that is close to another arrow could be read as that arrow's.
        costs += DOUBT * beside * _touching(places, others, caption.size + (11 + 11j))
        costs += DOUBT / 2 * _touching(places, centres, sizes + caption.size + (12 + 6j))
        best = int(np.argmin(costs))
        drawing.notes.append(Note(complex(places[best]), caption))
        worst = max(worst, costs[best])
    return worst


def _places(arrow: Arrow, caption: Caption) -> Iterator[tuple[complex, float, bool]]:
    """Best is the middle of the arrow, outside its bend or else on its left."""
    trace, size = arrow.trace, caption.size
    bend = ((trace[len(trace) // 2] - trace[0]) / (trace[-1] - trace[0])).imag
    costs = {1: 0.0 if bend > -0.02 else 9.0, -1: 9.0 if bend > 0.02 else 1.0, 0: DOUBT}
    for share in _ALONG:
        i = round(share * (len(trace) - 1))
        left = 1j * (trace[i + 1] - trace[i - 1])
        left /= abs(left)
        away = _GAP + (abs(left.real) * size.real + abs(left.imag) * size.imag) / 2
        for side, cost in costs.items():
            place = trace[i] + side * away * left
            crossed = side and _touching(np.array([place]), trace, size)[0]
            yield place, cost + 4 * abs(share - 0.5) + CROSSING * crossed, bool(side)


def _touching(places: Any, points: Any, size: Any) -> Any:
    gaps = places[:, None] - points[None, :]
    return ((2 * abs(gaps.real) < np.real(size)) & (2 * abs(gaps.imag) < np.imag(size))).any(axis=1)
