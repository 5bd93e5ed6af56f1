"""A finite orbit or population of a given size: the balance equations, solved exactly."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import sympy as sp

from qsym.algebra.substitution import decimal
from qsym.algebra.symbols import n, z
from qsym.derivation import Board, equation
from qsym.errors import LimitExceeded
from qsym.notation.quantities import Quantity
from qsym.processes.chains import CTMC
from qsym.queues.retrials import quantities as named
from qsym.queues.retrials.solution import Solution, Weight

MOST_STATES = 2000
_LONGEST_SHOWN = 10**9


class Finite(Solution):
    """The data are put in right after the equations: in symbols, results are too long to read."""

    @cached_property
    def _chain(self) -> CTMC:
        scene, i, j = self.scene, self.equations.i, self.equations.j
        count = (scene.full + 1) * (scene.last_level + 1)
        if count > MOST_STATES:
            raise LimitExceeded("retrials.many_states", count=count, most=MOST_STATES)
        self.equations.balance  # noqa: B018
        values = self.board.data.values
        chain = CTMC.from_rule((0, 0), scene.with_values(values).rule())
        self.board.write(
            "retrials.solved_with_data" if given_data(self.board) else "retrials.solved_exactly",
            equation(self._sum(named.joint(i, j)), 1),
            equation(named.joint(0, 0), *_brief(chain.stationary[0, 0])),
            count=count,
            data=given_data(self.board),
        )
        return chain

    def _sum(self, term: Any, low: Any = 0) -> Any:
        i, j, full = self.equations.i, self.equations.j, self.scene.full
        if low == full:
            return sp.Sum(term.xreplace({i: full}), (j, 0, self.scene.last_level))
        return sp.Sum(term, (j, 0, self.scene.last_level), (i, low, full))

    def mean(self, weight: Weight) -> tuple[Any, Any]:
        chain, i, j, last = self._chain, self.equations.i, self.equations.j, self.scene.last_level
        value = chain.mean(lambda state: self._with_data(weight(*map(sp.S, state))))
        if not weight(i, j).has(sp.Piecewise):
            return self._sum(weight(i, j) * named.joint(i, j)), value
        # A condition on the state becomes the bounds of the sum.
        full = self.scene.full
        low = next((k for k in range(full + 1) if weight(sp.S(k), last) != 0), full)
        inner = weight(full, j)
        if not inner.has(sp.Piecewise):
            inner = weight(i, j).replace(sp.Piecewise, lambda *branches: branches[0][0])
            return self._sum(inner * named.joint(i, j), low) if inner != 0 else inner, value
        below = inner.replace(sp.Piecewise, lambda *branches: branches[0][0]) * named.joint(full, j)
        shown = sp.Sum(below, (j, 0, last - 1)) if below != 0 and last else 0
        return shown + weight(full, last) * named.joint(full, last), value

    def _with_data(self, e: Any) -> Any:
        return sp.S(e).xreplace(self.board.data.values)

    def shortened(self, value: Any) -> Any:
        value = self._with_data(value)
        return value if value.is_Number else super().shortened(value)

    def found(self, key: str, quantity: Any, shown: Any, value: Any, **options: Any) -> Any:
        value = self.shortened(value)
        self.board.write(f"retrials.{key}", equation(quantity, shown, *_brief(value)), **options)
        return value

    def _probability(self, i: int, j: int) -> Any:
        inside = 0 <= i <= self.scene.full and 0 <= j <= self.scene.last_level
        return self._chain.stationary[int(i), int(j)] if inside else sp.S.Zero

    def _read_off(self, quantity: Any, at: Any, last: int, value: Callable[[int], Any]) -> Any:
        self._chain  # noqa: B018
        if at.is_number:
            self.board.write("retrials.read_off", equation(quantity(at), *_brief(value(at))))
            return value(at)
        cases = [(value(k), sp.Eq(at, k)) for k in range(last + 1)]
        return sp.Piecewise(*cases, (0, True))

    def joint(self, rows: list[int], orbit: Any) -> list[Any]:
        last = self.scene.last_level
        return [
            self._read_off(partial(named.joint, i), orbit, last, partial(self._probability, i))
            for i in rows
        ]

    @property
    def empty(self) -> Any:
        return self._probability(0, 0)

    def _present(self, count: int) -> Any:
        return self._chain.mean(lambda state: sum(state) == count)

    def present(self, count: Any) -> Any:
        return self._read_off(
            named.pi, count, self.scene.full + self.scene.last_level, self._present
        )

    def partial(self, rows: list[int]) -> list[Any]:
        levels = range(self.scene.last_level + 1)
        return [sp.Add(*(self._probability(i, j) * z**j for j in levels)) for i in rows]

    @cached_property
    def pgf(self) -> Any:
        counts = range(self.scene.full + self.scene.last_level + 1)
        return sp.Add(*(self._present(k) * z**k for k in counts))


def given_data(board: Board) -> list[Any]:
    data = board.data
    return [
        equation(x, Quantity(value, data.powers.get(x, 0), data.unit))
        for x, value in data.values.items()
        if x not in (n, z)
    ]


def _brief(value: Any) -> list[Any]:
    """A long fraction is shown rounded on the way, and kept whole."""
    return ["≈", decimal(value)] if value.is_Rational and value.q > _LONGEST_SHOWN else [value]
