"""A finite chain from a matrix or from labelled transitions."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import sympy as sp

from qsym.errors import InvalidModel
from qsym.processes.chains.rows import adds_up_to, checked_row, require_positive, shown_sum
from qsym.processes.chains.states import State, brief, place_of, require_hashable
from qsym.processes.chains.table import Table
from qsym.processes.chains.weights import Weight, Weights
from qsym.wording import Message, message

Rows = list[dict[int, Weight]]


def read_table(given: Any, states: Iterable[State] | None, discrete: bool) -> Table:
    """Check a chain and store it.

    >>> read_table({("up", "down"): 1, ("down", "up"): 9}, None, discrete=False).rows
    [{1: 1}, {0: 9}]
    """
    weights, names = Weights(discrete), None if states is None else _names(states)
    if isinstance(given, Mapping) and not hasattr(given, "tocsr"):
        return _from_labels(given, names, weights)
    entries = _entries(given)
    if not entries:
        raise InvalidModel("chains.empty")
    if names is not None and len(names) != len(entries):
        raise InvalidModel("chains.names_count", names=len(names), rows=len(entries))
    rows = [
        {j: x for j, value in row if (x := weights.read(value)) is not sp.S.Zero and x != 0.0}
        for row in entries
    ]
    return _from_matrix(rows, names or range(len(rows)), weights)


def _names(states: Any) -> list[State]:
    if isinstance(states, set | frozenset) or not isinstance(states, Iterable):
        raise InvalidModel("chains.names_unordered")
    names, seen = list(states), set()
    for name in names:
        require_hashable(name)
        if name in seen:
            raise InvalidModel("chains.names_twice", state=brief(name))
        seen.add(name)
    return names


def _entries(matrix: Any) -> list[Iterable[tuple[int, Any]]]:
    """For each row, its columns and their values."""
    if hasattr(matrix, "tocsr") or isinstance(matrix, sp.MatrixBase):
        if len(matrix.shape) != 2:
            raise InvalidModel("chains.not_a_chain", given=repr(matrix)[:60])
        _require_square(matrix.shape[0], [matrix.shape[1]])
    if isinstance(matrix, sp.MatrixBase):
        entries = matrix.todod()
        return [entries.get(i, {}).items() for i in range(matrix.rows)]
    if hasattr(matrix, "tocsr"):
        matrix = matrix.tocsr(copy=True)
        matrix.sum_duplicates()
        columns, values, ends = matrix.indices.tolist(), _plain(matrix.data), matrix.indptr.tolist()
        spans = map(slice, ends, ends[1:])
        return [zip(columns[span], values[span], strict=True) for span in spans]
    rows = _plain(matrix.__array__()) if hasattr(matrix, "__array__") else matrix
    if not _is_list(rows) or not all(map(_is_list, rows)):
        raise InvalidModel("chains.not_a_chain", given=repr(matrix)[:60])
    _require_square(len(rows), map(len, rows))
    return [enumerate(row) for row in rows]


def _plain(array: Any) -> Any:
    """Python numbers. A short float is read as it prints: float32(0.1) is 0.1."""
    short = array.dtype.kind == "f" and array.dtype.itemsize < 8
    return (array.astype(str).astype(float) if short else array).tolist()


def _is_list(value: Any) -> bool:
    is_sequence = isinstance(value, Sequence | sp.Tuple) and not isinstance(value, str | bytes)
    return is_sequence or getattr(value, "ndim", 0) == 1


def _require_square(rows: int, lengths: Iterable[int]) -> None:
    for row, length in enumerate(lengths):
        if length != rows:
            raise InvalidModel("chains.not_square", rows=rows, row=row, length=length)


def _from_matrix(rows: Rows, states: Sequence[State], weights: Weights) -> Table:
    total = int(weights.discrete)
    for state, row in zip(states, rows, strict=True):
        if not adds_up_to(total, list(row.values()), weights):
            key = "chains.probabilities_sum" if total else "chains.rates_sum"
            fault = message(key, state=brief(state), sum=shown_sum(list(row.values())))
            hint = _hint(rows, weights)
            if hint:
                raise InvalidModel("chains.with_hint", fault=fault, hint=hint)
            raise InvalidModel(key, **fault.values)
    for i, row in enumerate(rows):
        if not weights.discrete:
            row.pop(i, None)
        for j, weight in row.items():
            require_positive(states[i], states[j], weight, weights)
    return Table.of_rows(weights, states, rows)


def _hint(rows: Rows, weights: Weights) -> Message | None:
    """What the matrix seems to be, when it is not what was asked for."""
    columns: list[list[Weight]] = [[] for _ in rows]
    for row in rows:
        for j, weight in row.items():
            columns[j].append(weight)

    def all_add_up_to(total: int, lines: Iterable[Iterable[Weight]]) -> bool:
        return all(adds_up_to(total, list(line), weights) for line in lines)

    total = int(weights.discrete)
    if all_add_up_to(total, columns):
        return message("chains.transposed", total=total)
    if all_add_up_to(1 - total, (row.values() for row in rows)):
        return message("chains.is_a_generator" if total else "chains.is_stochastic")
    if not total and not any(i in row for i, row in enumerate(rows)):
        return message("chains.no_diagonal")
    return None


def _from_labels(given: Mapping[Any, Any], names: list[State] | None, weights: Weights) -> Table:
    rows: dict[State, dict[State, Weight]] = {state: {} for state in names or ()}
    index = {state: i for i, state in enumerate(rows)}
    for pair, value in given.items():
        if not (isinstance(pair, tuple) and len(pair) == 2) or isinstance(value, Mapping):
            raise InvalidModel("chains.not_a_pair", given=repr(pair)[:60])
        for state in pair:
            if names is not None:
                place_of(state, index, names)
            elif state not in rows:
                index[state], rows[state] = len(index), {}
        if (weight := weights.read(value)) is not sp.S.Zero and weight != 0.0:
            rows[pair[0]][pair[1]] = weight
    if not rows:
        raise InvalidModel("chains.empty")
    checked = (checked_row(state, row, weights) for state, row in rows.items())
    placed = ({index[target]: x for target, x in row.items()} for row in checked)
    table = Table.of_rows(weights, list(rows), placed)
    return table.in_natural_order() if names is None else table
