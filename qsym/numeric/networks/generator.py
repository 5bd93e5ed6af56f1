"""The jumps of a network with one class of customers, state by state."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from qsym.numeric.chains.long_run import stationary
from qsym.numeric.networks.arrays import Arrays

State = tuple[int, ...]


def _moved(state: Sequence[int], start: int | None, end: int | None) -> State:
    return tuple(x - (i == start) + (i == end) for i, x in enumerate(state))


def _links(net: Arrays) -> Iterator[tuple[int | None, int | None, float]]:
    """From, to, and the rate of an arrival or the probability of a move. ``None`` is outside."""
    for i, row in enumerate(net.routing):
        if net.population is None:
            yield from [(None, i, net.arrival[i]), (i, None, 1 - row.sum())]
        yield from ((i, int(j), row[j]) for j in np.flatnonzero(row) if j != i)


def _rate(net: Arrays, state: Sequence[int], start: int | None, weight: float) -> float:
    if start is None:
        return weight
    return float(weight * net.service[start] * min(state[start], net.servers[start]))


def flows_at(net: Arrays, state: State, law: Callable[[State], float]) -> tuple[float, float]:
    """The flow of probability into a state, and out of it."""
    inward = outward = 0.0
    for start, end, weight in _links(net):
        outward += _rate(net, state, start, weight)
        if min(before := _moved(state, end, start)) >= 0:
            inward += law(before) * _rate(net, before, start, weight)
    return inward, outward * law(state)


def closed_law(net: Arrays, population: int) -> tuple[Any, Any]:
    """Every state of a closed network, and the solution of its balance equations."""
    size = len(net.servers)
    states = [
        tuple(int(x) for x in np.diff([-1, *bars, population + size - 1]) - 1)
        for bars in itertools.combinations(range(population + size - 1), size - 1)
    ]
    place, links = {state: k for k, state in enumerate(states)}, list(_links(net))
    rates = sparse.dok_array((len(states),) * 2)
    for state, (start, end, weight) in itertools.product(states, links):
        if rate := _rate(net, state, start, weight):
            rates[place[state], place[_moved(state, start, end)]] = rate
    return np.array(states), stationary(rates.tocsr())
