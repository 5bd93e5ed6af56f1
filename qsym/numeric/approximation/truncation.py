"""Truncated chains from whole matrices. ``rows`` has the kept states' columns first."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from qsym.numeric.chains.graph import without_diagonal


def shares(rows: Any, method: str) -> Any:
    """The matrix that says where each kept state sends what it loses.

    >>> shares(sparse.csr_array([[0, 1.0, 0], [1, 0, 2]]), "first").toarray().tolist()
    [[1.0, 0.0], [1.0, 0.0]]
    """
    size = rows.shape[0]
    if method == "stay":
        return sparse.eye_array(size, format="csr")
    if method == "renormalise":
        return sparse.csr_array(_scaled(rows[:, :size]))
    if method == "uniform":
        losing = sparse.csr_array(rows[:, size:].sum(axis=1)[:, None] > 0)
        return sparse.csr_array(
            losing.astype(float) @ sparse.csr_array(np.full((1, size), 1 / size))
        )
    column = np.full(size, 0 if method == "first" else size - 1)
    return sparse.csr_array((np.ones(size), (np.arange(size), column)), shape=(size, size))


def returns(rows: Any, size: int) -> tuple[Any, float]:
    """The shares of censoring on the first ``size`` states, and the most that is never back.

    ``rows`` goes on to other states, and has further columns for what leaves them all.
    """
    count, rates = rows.shape[0], without_diagonal(rows)
    outside = sparse.diags_array(rates[size:].sum(axis=1)) - rates[size:, size:count]
    exits, entries = _scaled(rates[:size, size:]), rates[size:, :size]
    used = np.unique(entries.nonzero()[1])
    back = sparse.lil_array((size, size))
    if len(used):
        landing = splu(sparse.csc_array(outside)).solve(entries[:, used].toarray())
        back[:, used] = exits[:, : count - size] @ landing.clip(0)
    return _scaled(back.tocsr()), float((exits.sum(axis=1) - back.sum(axis=1)).max())


def _scaled(matrix: Any) -> Any:
    totals = matrix.sum(axis=1)
    return sparse.csr_array(sparse.diags_array(1 / (totals + (totals == 0))) @ matrix)


def truncated(rows: Any, sent: Any) -> Any:
    size = rows.shape[0]
    return sparse.csr_array(rows[:, :size] + sparse.diags_array(rows[:, size:].sum(axis=1)) @ sent)


def generator(rows: Any) -> Any:
    """With the diagonal that makes each row add up to 0. There may be more columns than rows."""
    rates = without_diagonal(rows)
    return sparse.csr_array(rates - sparse.diags_array(rates.sum(axis=1), shape=rates.shape))


def law_by_elimination(rows: Any, root: int) -> Any:
    """The stationary law by Gaussian elimination. ``root`` is a state of high probability.

    >>> law_by_elimination(sparse.csr_array([[0, 1.0], [3, 0]]), 0).tolist()
    [0.75, 0.25]
    """
    matrix, others = generator(rows), np.arange(rows.shape[0]) != root
    if not others.any():
        return np.ones(1)
    inflow = -matrix[[root]][:, others].toarray()[0]
    law = np.insert(splu(sparse.csc_array(matrix[others][:, others].T)).solve(inflow), root, 1)
    return law / law.sum()
