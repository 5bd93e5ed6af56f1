"""The order in which the states of a sparse chain are eliminated, in groups."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spilu

from qsym.errors import LimitExceeded

MOST_ENTRIES = 60_000_000  # in one triangular factor: about 2 GB in all
_ONE_GROUP = 96
_IDLE_ZEROS = 600


def elimination_groups(rates: Any) -> list[list[int]]:
    """Groups of states, each eliminated as one dense block, in an order that fills in little.

    >>> elimination_groups(sparse.csr_array(np.ones((3, 3))))
    [[0, 1, 2]]
    """
    size = rates.shape[0]
    if size <= _ONE_GROUP or 8 * rates.nnz > size**2:
        _check_entries(size**2 // 2, size)
        return [list(range(size))]
    graph = sparse.csr_array(rates.astype(bool) + rates.T.astype(bool))
    order = _minimum_degree(graph)
    later = sparse.triu(graph[order][:, order], 1, format="csr")
    return [order[group].tolist() for group in _amalgamated(*_elimination_tree(later))]


def _minimum_degree(graph: Any) -> Any:
    degrees = np.diff(graph.indptr)
    # A state linked to most others, as after a catastrophe, makes the search quadratic.
    is_hub = degrees > 10 * np.sqrt(len(degrees))
    hubs, others = np.flatnonzero(is_hub), np.flatnonzero(~is_hub)
    if not len(others):
        return hubs
    dominant = graph[others][:, others] + sparse.diags_array(degrees[others] + 1.0)
    # SciPy gives SuperLU's ordering only with a factorisation: this one drops every entry.
    factors = spilu(
        sparse.csc_matrix(dominant),
        drop_tol=1,
        fill_factor=1,
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0,
        options={"SymmetricMode": True},
    )
    return np.concatenate([others[np.argsort(factors.perm_c)], hubs])


def _elimination_tree(later: Any) -> tuple[list[list[int]], list[int]]:
    """For each state, those whose first later neighbour it is, and how many it has itself."""
    size, starts, columns = later.shape[0], later.indptr.tolist(), later.indices
    children: list[list[int]] = [[] for _ in range(size)]
    waiting: dict[int, set[int]] = {}
    counts, entries = [], 0
    for state in range(size):
        own = set(columns[starts[state] : starts[state + 1]].tolist())
        *smaller, neighbours = sorted([own, *map(waiting.pop, children[state])], key=len)
        neighbours.update(*smaller)
        neighbours.discard(state)
        counts.append(len(neighbours))
        entries += len(neighbours)
        _check_entries(entries + len(neighbours) ** 2 // 2, size)
        if neighbours:
            children[min(neighbours)].append(state)
            waiting[state] = neighbours
    return children, counts


def _amalgamated(children: list[list[int]], counts: list[int]) -> list[list[int]]:
    """A child's group joins its parent's when that stores few zeros: large blocks are quicker."""
    groups: dict[int, list[int]] = {}
    for state, count in enumerate(counts):
        group = [state]
        for child in sorted(children[state], key=counts.__getitem__, reverse=True):
            size = len(groups[child])
            zeros = size * (len(group) + count - counts[child])
            if zeros <= _IDLE_ZEROS + size * counts[child] // 16 and (
                size < 48 or size < 2 * counts[child] or not zeros
            ):
                joined = groups.pop(child)
                joined += group
                group = joined
        groups[state] = group
    return list(groups.values())


def _check_entries(entries: int, size: int) -> None:
    if entries > MOST_ENTRIES:
        raise LimitExceeded("chains.too_entangled", states=size, entries=MOST_ENTRIES)
