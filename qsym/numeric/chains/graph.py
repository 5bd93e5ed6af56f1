"""Which states of a chain lead to which."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph


def without_diagonal(matrix: Any) -> Any:
    """The form in which the solvers take a chain, from a generator or a transition matrix.

    >>> without_diagonal([[-1, 1], [2, -2]]).toarray().tolist()
    [[0.0, 1.0], [2.0, 0.0]]
    """
    links = sparse.coo_array(matrix, dtype=float)
    kept = (links.row != links.col) & (links.data != 0)
    return sparse.csr_array((links.data[kept], (links.row[kept], links.col[kept])), links.shape)


def communicating_classes(rates: Any) -> tuple[Any, Any]:
    """The class of each state, numbered by first state, and whether each class is closed.

    >>> [x.tolist() for x in communicating_classes(without_diagonal([[0, 1], [0, 1]]))]
    [[0, 1], [False, True]]
    """
    count, labels = csgraph.connected_components(rates, connection="strong")
    labels = np.argsort(np.argsort(np.unique(labels, return_index=True)[1]))[labels]
    rows, columns = rates.nonzero()
    closed = np.ones(count, dtype=bool)
    closed[labels[rows[labels[rows] != labels[columns]]]] = False
    return labels, closed


def closed_classes(rates: Any) -> list[Any]:
    """The states of each closed class.

    >>> [x.tolist() for x in closed_classes(without_diagonal([[0, 1], [0, 1]]))]
    [[1]]
    """
    labels, closed = communicating_classes(rates)
    members = np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
    return [members[label] for label in np.flatnonzero(closed)]


def leading_to(rates: Any, targets: Any) -> Any:
    """Which states have a path to one of ``targets``, a mask.

    >>> leading_to(without_diagonal([[0, 1], [0, 1]]), np.array([True, False])).tolist()
    [True, False]
    """
    if not targets.any():
        return targets
    sources = np.flatnonzero(targets)
    return np.isfinite(csgraph.dijkstra(rates.T, indices=sources, unweighted=True, min_only=True))


def period(matrix: Any) -> int:
    """The period of an irreducible transition matrix, given with its diagonal.

    >>> period(sparse.csr_array([[0, 1], [1, 0]]))
    2
    """
    depth = csgraph.dijkstra(matrix, indices=0, unweighted=True).astype(int)
    rows, columns = matrix.nonzero()
    return int(np.gcd.reduce(depth[rows] + 1 - depth[columns]))
