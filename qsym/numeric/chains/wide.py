"""The elimination of ``gth``, in decimals whose exponent has no practical bound.

It is far slower, and serves chains whose probabilities span more than floats can hold.
"""

from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, localcontext
from typing import Any

import numpy as np

from qsym.errors import LimitExceeded
from qsym.numeric.chains.ordering import elimination_groups

MOST_OPERATIONS = 20_000_000
_CONTEXT = Context(prec=24, Emin=MIN_EMIN, Emax=MAX_EMAX)


class WideFactors:
    """diag(total rate) - rates, factorised.

    >>> from scipy import sparse
    >>> factors = WideFactors(sparse.csr_array([[0, 1.0], [1, 0]]), np.array([1.0, 0]))
    >>> factors.solve(np.ones(2)).tolist()
    [2.0, 3.0]
    """

    def __init__(self, rates: Any, leak: Any) -> None:
        size, links = len(leak), rates.tocoo()
        rows: list[dict[int, Decimal]] = [{} for _ in range(size)]
        sources: list[set[int]] = [set() for _ in range(size)]
        for i, j, rate in zip(links.row.tolist(), links.col.tolist(), links.data, strict=True):
            rows[i][j] = Decimal(rate)
            sources[j].add(i)
        leaks, operations = _decimals(leak), 0
        self._pivots: list[tuple[int, Decimal, dict[int, Decimal], dict[int, Decimal]]] = []
        order = [k for group in elimination_groups(rates) for k in group]
        with localcontext(_CONTEXT):
            for done, k in enumerate(order):
                cost = len(sources[k]) * len(rows[k])
                operations += cost
                if operations + cost * (size - done) // 4 > MOST_OPERATIONS:
                    raise LimitExceeded("chains.too_stiff", states=size)
                total = sum(rows[k].values(), leaks[k])
                column = {i: rows[i].pop(k) / total for i in sources[k]}
                for i, share in column.items():
                    leaks[i] += share * leaks[k]
                    for j, rate in rows[k].items():
                        if j != i:
                            rows[i][j] = rows[i].get(j, 0) + share * rate
                            sources[j].add(i)
                for j in rows[k]:
                    sources[j].discard(k)
                self._pivots.append((k, total, rows[k], column))

    def solve(self, b: Any) -> Any:
        """The solution of the system with right-hand side ``b``, which may have columns."""
        if b.ndim > 1:
            return np.column_stack([self.solve(column) for column in b.T])
        x = _decimals(b)
        with localcontext(_CONTEXT):
            for k, _, _, column in self._pivots:
                for i, share in column.items():
                    x[i] += share * x[k]
            for k, total, row, _ in reversed(self._pivots):
                x[k] = sum((rate * x[j] for j, rate in row.items()), x[k]) / total
        return np.array(x, dtype=float)

    def time_shares(self, entering: Any) -> Any:
        """The times spent in each state for these entry rates, then 1, all over their sum."""
        x = _decimals(entering)
        with localcontext(_CONTEXT):
            for k, total, row, _ in self._pivots:
                x[k] /= total
                for j, rate in row.items():
                    x[j] += x[k] * rate
            for k, _, _, column in reversed(self._pivots):
                x[k] = sum((x[i] * share for i, share in column.items()), x[k])
            x.append(Decimal(1))
            whole = sum(x)
            return np.array([part / whole for part in x], dtype=float)


def _decimals(values: Any) -> list[Decimal]:
    return [Decimal(float(value)) for value in values]
