"""A finite chain, as it is stored."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy as sp

from qsym.algebra.precise import Undefined, value_at
from qsym.algebra.symbols import name_of
from qsym.errors import InvalidModel, LimitExceeded
from qsym.processes.chains.rows import exact_row
from qsym.processes.chains.states import State, natural_order, place_of
from qsym.processes.chains.weights import Weight, Weights

MOST_EXACT_STATES = 20_000
MOST_EXACT_FLOATS = 2_500


@dataclass(frozen=True, eq=False)
class Table:
    """The transitions of state ``i`` are the ``targets`` and ``values`` from ``starts[i]`` on.

    In discrete time they include the probability of staying. A table cut out of a countable
    chain has targets past its last state.
    """

    weights: Weights
    states: Sequence[State]
    starts: Sequence[int]
    targets: Sequence[int]
    values: Sequence[Weight]

    @classmethod
    def of_rows(
        cls, weights: Weights, states: Sequence[State], rows: Iterable[Mapping[int, Weight]]
    ) -> "Table":
        starts: list[int] = [0]
        targets: list[int] = []
        values: list[Weight] = []
        for row in rows:
            targets += row
            values += row.values()
            starts.append(len(targets))
        return cls(weights, tuple(states), starts, targets, values)

    def __len__(self) -> int:
        return len(self.states)

    @property
    def discrete(self) -> bool:
        return self.weights.discrete

    @cached_property
    def index(self) -> dict[State, int]:
        return {state: i for i, state in enumerate(self.states)}

    def place(self, state: Any) -> int:
        return place_of(state, self.index, self.states)

    def successors(self, i: int) -> Sequence[int]:
        return self.targets[self.starts[i] : self.starts[i + 1]]

    def row(self, i: int) -> dict[int, Weight]:
        values = self.values[self.starts[i] : self.starts[i + 1]]
        return dict(zip(self.successors(i), values, strict=True))

    def exact_row(self, i: int) -> dict[int, sp.Expr]:
        return exact_row(self.row(i), self.discrete)

    @cached_property
    def rows(self) -> list[dict[int, sp.Expr]]:
        """Every row, exactly."""
        if len(self) > MOST_EXACT_STATES:
            raise LimitExceeded("chains.too_many_states", states=len(self), most=MOST_EXACT_STATES)
        floats = len({x for x in self.values if isinstance(x, float)})
        if floats > MOST_EXACT_FLOATS:
            raise LimitExceeded("chains.many_floats", count=floats, most=MOST_EXACT_FLOATS)
        return [self.exact_row(i) for i in range(len(self))]

    def with_diagonal(self, i: int) -> dict[int, sp.Expr]:
        """A row of the transition matrix or of the generator."""
        row = self.exact_row(i)
        return row if self.discrete or not row else row | {i: -sp.Add(*row.values())}

    def matrix(self, size: int | None = None) -> sp.MatrixBase:
        """That matrix, or its top left corner."""
        size = size or len(self.rows)
        entries = {(i, j): x for i in range(size) for j, x in self.with_diagonal(i).items()}
        kept = {(i, j): x for (i, j), x in entries.items() if j < size}
        matrix = sp.ImmutableSparseMatrix(size, size, kept)
        return sp.ImmutableMatrix(matrix) if size <= 100 else matrix

    def in_natural_order(self) -> "Table":
        order = natural_order(self.states)
        place = dict(zip(order, range(len(order)), strict=True))
        rows = ({place[j]: value for j, value in self.row(i).items()} for i in order)
        return Table.of_rows(self.weights, [self.states[i] for i in order], rows)

    def exactly(self) -> "Table":
        return Table.of_rows(self.weights, self.states, self.rows)

    @cached_property
    def _distinct(self) -> list[sp.Expr]:
        """The weights that are not plain numbers."""
        by_identity = {id(x): x for x in self.values if not isinstance(x, float)}
        return [x for x in by_identity.values() if not x.is_Rational]

    @cached_property
    def symbols(self) -> list[sp.Symbol]:
        return sorted({x for weight in self._distinct for x in weight.free_symbols}, key=name_of)

    @cached_property
    def conditions(self) -> list[Any]:
        return self.weights.conditions(self._distinct)

    def floats(self, point: Mapping[str, Any]) -> Any:
        """The array of the values, with numbers for the symbols."""
        import numpy as np

        numbers, kinds, shapes = self._factorised
        try:
            exact = [value_at(shape, point) for shape in shapes]
            factors = np.array(exact, dtype=float)
        except (Undefined, TypeError):
            raise InvalidModel("chains.no_value") from None
        with np.errstate(over="ignore", invalid="ignore"):
            floats = numbers * factors[kinds]
        lost = (floats == 0) & np.array([x != 0 for x in exact])[kinds]
        if lost.any() or not np.isfinite(floats).all():
            raise LimitExceeded("chains.beyond_floats")
        return floats

    @cached_property
    def _factorised(self) -> tuple[Any, Any, list[sp.Expr]]:
        """Each value as a number times one of a few expressions, for quick sweeps."""
        import numpy as np

        shapes = {sp.S.One: 0}
        known: dict[int, tuple[float, int]] = {}
        for weight in self.values:
            if not isinstance(weight, float) and id(weight) not in known:
                number, shape = weight.as_coeff_Mul()
                known[id(weight)] = float(number), shapes.setdefault(shape, len(shapes))
        pairs = np.array([known.get(id(x)) or (x, 0) for x in self.values]).reshape(-1, 2)
        return pairs[:, 0], pairs[:, 1].astype(int), list(shapes)
