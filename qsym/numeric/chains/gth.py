"""Elimination without subtraction, after Grassmann, Taksar and Heyman.

For states with jump probabilities W among themselves and a probability of leaving, I - W is
eliminated as usual, except that each pivot is computed as the sum of what leaves its state, not
as one minus what stays. Only positive numbers are added, multiplied and divided, so every entry
of a solution keeps its relative accuracy, however small it is. Sparse chains are eliminated by
dense blocks (the multifrontal method), so that nearly all the work is matrix products.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from qsym.numeric.chains.ordering import elimination_groups

_UNBLOCKED = 40
_ON_ONE_THREAD = 2**18
_WORTH_THREADS = 2**27


def visits(jumps: Any, leak: Any) -> Any:
    """The inverse of I - W, for a dense W whose diagonal is not read.

    >>> visits(np.array([[0, 0.5], [1, 0]]), np.array([0.5, 0])).tolist()
    [[2.0, 1.0], [2.0, 2.0]]
    """
    size = len(leak)
    if size > _UNBLOCKED:
        return _visits_by_halves(jumps, leak)
    table = np.concatenate([jumps, leak[:, None], np.eye(size)], axis=1)
    for k in range(size):
        row = table[k] / table[k, k + 1 : size + 1].sum()
        table += table[:, k, None] * row
        table[k] = row
    return table[:, size + 1 :].copy()


def _visits_by_halves(jumps: Any, leak: Any) -> Any:
    a, b = slice(len(leak) // 2), slice(len(leak) // 2, None)
    first = visits(jumps[a, a], leak[a] + jumps[a, b].sum(axis=1))
    exits, entries = _product(first, jumps[a, b]), _product(jumps[b, a], first)
    second = visits(jumps[b, b] + _product(jumps[b, a], exits), leak[b] + entries @ leak[a])
    back = _product(second, entries)
    return np.block([[first + _product(exits, back), _product(exits, second)], [back, second]])


def _product(a: Any, b: Any) -> Any:
    """``a @ b``. BLAS would share a middling product among threads, which on a busy machine wait
    for each other far longer than they work: it is cut into tiles too small to be shared.
    """
    if not _ON_ONE_THREAD < len(a) * b.size < _WORTH_THREADS:
        return a @ b
    product = np.empty((len(a), b.shape[1]))
    width = max(16, int((_ON_ONE_THREAD / len(b)) ** 0.5))
    for i in range(0, len(a), width):
        for j in range(0, b.shape[1], width):
            np.matmul(a[i : i + width], b[:, j : j + width], product[i : i + width, j : j + width])
    return product


@dataclass(frozen=True)
class _Front:
    """A group of states, and the later ones next to it when it was eliminated."""

    group: slice
    border: Any
    visits: Any
    exits: Any
    entries: Any


class Factors:
    """I - W, factorised.

    >>> factors = Factors(sparse.csr_array([[0, 0.5], [1, 0]]), np.array([0.5, 0]))
    >>> factors.solve(np.ones(2)).tolist(), factors.solve_left(np.array([1.0, 0])).tolist()
    ([3.0, 4.0], [2.0, 1.0])
    """

    def __init__(self, jumps: Any, leak: Any) -> None:
        groups = elimination_groups(jumps)
        self._order = np.concatenate(groups)
        self._place = np.argsort(self._order)
        self._fronts: list[_Front] = []
        sizes = [len(group) for group in groups]
        group_of = np.repeat(np.arange(len(groups)), sizes)
        links = sparse.coo_array(jumps)
        rows, columns = self._place[links.row], self._place[links.col]
        owner = group_of[np.minimum(rows, columns)]
        by_owner = np.argsort(owner, kind="stable")
        bounds = np.searchsorted(owner[by_owner], np.arange(len(groups) + 1))
        leak = leak[self._order]
        inherited: dict[int, list[tuple[Any, Any]]] = {}
        for number, end in enumerate(np.cumsum(sizes)):
            own = by_owner[bounds[number] : bounds[number + 1]]
            group = slice(end - sizes[number], end)
            states, block = _assembled(
                group, rows[own], columns[own], links.data[own], inherited.pop(number, [])
            )
            border, rest = self._eliminate(group, states, block, leak)
            if len(border):
                inherited.setdefault(group_of[border[0]], []).append((border, rest))

    def _eliminate(self, group: slice, states: Any, block: Any, leak: Any) -> tuple[Any, Any]:
        """Take a group out: what remains is the chain watched only on the border."""
        size = group.stop - group.start
        border, outwards = states[size:], block[:size, size:]
        inside = visits(block[:size, :size], leak[group] + outwards.sum(axis=1))
        entries = _product(block[size:, :size], inside)
        leak[border] += entries @ leak[group]
        self._fronts.append(_Front(group, border, inside, _product(inside, outwards), entries))
        return border, block[size:, size:] + _product(entries, outwards)

    def solve(self, b: Any) -> Any:
        """x such that (I - W) x = b; ``b`` may have several columns."""
        x = b[self._order].astype(float)
        for front in self._fronts:
            x[front.border] += front.entries @ x[front.group]
        for front in reversed(self._fronts):
            x[front.group] = front.visits @ x[front.group] + front.exits @ x[front.border]
        return x[self._place]

    def solve_left(self, b: Any) -> Any:
        """x such that x (I - W) = b."""
        x = b[self._order].astype(float)
        for front in self._fronts:
            x[front.border] += x[front.group] @ front.exits
        for front in reversed(self._fronts):
            x[front.group] = x[front.group] @ front.visits + x[front.border] @ front.entries
        return x[self._place]


def _assembled(
    group: slice, rows: Any, columns: Any, data: Any, inherited: list[tuple[Any, Any]]
) -> tuple[Any, Any]:
    """The dense block of a group and its neighbours, with what earlier groups left on them."""
    borders = [border for border, _ in inherited]
    states = np.unique(np.concatenate([np.r_[group], rows, columns, *borders]))
    block = np.zeros((len(states), len(states)))
    block[states.searchsorted(rows), states.searchsorted(columns)] = data
    for border, rest in inherited:
        places = states.searchsorted(border)
        block[places[:, None], places] += rest
    return states, block
