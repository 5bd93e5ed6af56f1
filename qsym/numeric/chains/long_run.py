"""Stationary laws, and the matrices that describe the approach to them."""

from typing import Any

import numpy as np

from qsym.numeric.chains.graph import closed_classes
from qsym.numeric.chains.sojourn import Sojourn


def stationary(rates: Any) -> Any:
    """The stationary law of an irreducible chain.

    >>> from qsym.numeric.chains.graph import without_diagonal
    >>> stationary(without_diagonal([[-1, 1], [3, -3]])).tolist()
    [0.75, 0.25]
    """
    size = rates.shape[0]
    if size == 1:
        return np.ones(1)
    root, excursion = 0, Sojourn(rates, np.arange(size) != 0)
    if not excursion.fits_in_floats:
        root = 1 + excursion.most_visited()
        del excursion
        excursion = Sojourn(rates, np.arange(size) != root)
    *others, at_root = excursion.time_shares(np.delete(rates[[root]].toarray(), root))
    return np.insert(others, root, at_root)


def stationary_laws(rates: Any) -> list[tuple[Any, Any]]:
    """The states of each closed class, with their stationary law.

    >>> from qsym.numeric.chains.graph import without_diagonal
    >>> [states.tolist() for states, _ in stationary_laws(without_diagonal(np.eye(2)))]
    [[0], [1]]
    """
    return [
        (states, stationary(rates[states][:, states]) if len(states) > 1 else np.ones(1))
        for states in closed_classes(rates)
    ]


def transient_states(rates: Any) -> Any:
    """A mask of the states that are in no closed class."""
    transient = np.ones(rates.shape[0], dtype=bool)
    transient[np.concatenate(closed_classes(rates))] = False
    return transient


def projection(rates: Any) -> Any:
    """The share of time spent in each state (column) in the long run, from each state (row)."""
    matrix = np.zeros(rates.shape)
    for states, law in stationary_laws(rates):
        matrix[np.ix_(states, states)] = law
    transient = transient_states(rates)
    if transient.any():
        matrix[transient] = Sojourn(rates, transient).accumulated(rates[transient] @ matrix)
    return matrix


def occupation(rates: Any, inside: Any, killing: float = 0) -> Any:
    """The mean time spent in each state of ``inside`` before leaving it, from each of them."""
    return Sojourn(rates, inside, killing).accumulated(np.eye(inside.sum()))


def discounted_time(rates: Any, initial: Any, s: float) -> Any:
    """The Laplace transform at ``s`` of the probability of each state, for an initial law."""
    shares = Sojourn(rates, np.ones(rates.shape[0], dtype=bool), s).time_shares(s * initial)[:-1]
    return shares / shares.sum() / s


def deviation(rates: Any) -> Any:
    """The integral, or the sum, of P(t) minus its long-run average.

    Its entries have both signs, so they are accurate relative to the largest only.
    """
    inside = np.ones(rates.shape[0], dtype=bool)
    inside[[states[law.argmax()] for states, law in stationary_laws(rates)]] = False
    before_return = np.zeros(rates.shape)
    if inside.any():
        before_return[np.ix_(inside, inside)] = occupation(rates, inside)
    centring = np.eye(len(inside)) - projection(rates)
    return centring @ before_return @ centring
