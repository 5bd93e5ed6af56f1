"""Where the states of a chain go: in a row, on a lattice, or as their transitions suggest."""

import cmath
from collections.abc import Collection, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from scipy.sparse.csgraph import shortest_path

from qsym.processes.chains.states import State, is_whole

Pairs = Collection[tuple[State, State]]


def is_pair(state: Any) -> bool:
    return isinstance(state, tuple) and len(state) == 2 and all(map(is_whole, state))


def in_a_row(states: Sequence[State]) -> dict[State, complex]:
    return {state: complex(i) for i, state in enumerate(states)}


def on_a_lattice(states: Sequence[Any], across: int) -> dict[State, complex]:
    """Coordinate number ``across`` runs to the right, and the other upwards."""
    columns, rows = (sorted({x[i] for x in states}) for i in (across, 1 - across))
    return {x: complex(columns.index(x[across]), rows.index(x[1 - across])) for x in states}


def freely(states: Sequence[State], moves: Pairs) -> dict[State, complex]:
    """A row if most moves are between neighbours; else a ring or a web, whichever is clearer."""
    index = {state: i for i, state in enumerate(states)}
    links = sorted({(min(index[a], index[b]), max(index[a], index[b])) for a, b in moves if a != b})
    long = sum(j - i > 1 for i, j in links)
    if not long or len(states) > 4 and _is_ladder(links, len(states)):
        return in_a_row(states)
    ring = np.exp(1j * cmath.pi * (0.5 + (1 - 2 * np.arange(len(states))) / len(states)))
    layouts = [_spaced(x) for x in (ring, _relaxed(ring, links))]
    best = min(layouts, key=lambda x: _crossings(x, links) + 0.3 * np.ptp(x.imag))
    return dict(zip(states, map(complex, best), strict=True))


def _is_ladder(links: list[tuple[int, int]], count: int) -> bool:
    """Each state leads to the next, and the longer moves are short or all meet at the first."""
    long = [(i, j) for i, j in links if j - i > 1]
    regular = all(j - i <= 3 for i, j in long) or len(long) > 1 and all(i == 0 for i, _ in long)
    return len(links) - len(long) == count - 1 and regular and len(long) < 2 * count - 4


def _relaxed(start: Any, links: list[tuple[int, int]]) -> Any:
    """Stress majorisation: distances on the page approach those in the graph."""
    adjacency = np.zeros((len(start), len(start)))
    adjacency[tuple(np.array(links).T)] = 1
    wanted = shortest_path(adjacency, directed=False)
    wanted[np.isinf(wanted)] = wanted[np.isfinite(wanted)].max() + 0.5
    weights = np.divide(1, wanted**2, out=np.zeros_like(wanted), where=wanted > 0)
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights)
    places = start
    for _ in range(300):
        headings = np.exp(1j * np.angle(places[:, None] - places))
        places = inverse @ (weights * wanted * headings).sum(axis=1)
    places = places * np.exp(-0.5j * np.angle((places**2).sum()))
    return places if places[0].real < 0 else -places.conj()


def _spaced(places: Any) -> Any:
    nearest = min(abs(a - b) for a, b in combinations(places, 2))
    return np.round(places * 1.15 / max(nearest, 1e-3), 3)


def _crossings(places: Any, links: list[tuple[int, int]]) -> int:
    def apart(link: tuple[int, int], ends: tuple[int, int]) -> bool:
        a, b = places[list(link)]
        one, other = ((places[list(ends)] - a) / (b - a)).imag
        return bool(one * other < -1e-9)

    return sum(apart(x, y) and apart(y, x) for x, y in combinations(links, 2))
