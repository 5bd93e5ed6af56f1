"""Where a chain that has left the kept states comes back to them."""

from typing import Any

import sympy as sp

from qsym.approximation.levels import Window, sparse_rows
from qsym.approximation.sources import as_float
from qsym.errors import InvalidModel, LimitExceeded, NoClosedForm
from qsym.processes.chains.rule import MOST_STATES
from qsym.processes.chains.solver import ONE, Solver
from qsym.processes.chains.states import State, brief

_FIRST_LOOK = 1_000
_NEVER_BACK = 1e-12
_MOST_EXACT_OUTSIDE = 2_000

Landings = dict[int, dict[int, Any]]


class Excursions:
    """The states outside a window, from its border on, and the kept states that they lead to."""

    def __init__(self, window: Window) -> None:
        self.window, self.size = window, window.size
        self.states: list[State] = list(window.table.states)
        self.index = dict(window.table.index)
        self.rows: list[dict[int, Any]] = []
        source = window.source
        self._explore(len(source.near) if source.is_finite else _FIRST_LOOK + len(window.border))

    @property
    def is_complete(self) -> bool:
        return self.size + len(self.rows) == len(self.states)

    def _explore(self, count: int) -> None:
        while len(self.rows) < count and not self.is_complete:
            try:
                row = self.window.source.row(self.states[self.size + len(self.rows)])
            except OverflowError:
                return
            for target in row:
                if target not in self.index:
                    self.index[target] = len(self.states)
                    self.states.append(target)
            self.rows.append({self.index[target]: x for target, x in row.items()})

    def exact_landings(self) -> Landings | None:
        """For each place of the border, the law of the next kept place, if it has a formula."""
        border = range(self.size, len(self.window.table))
        self._require_way_back()
        if not self.is_complete or len(self.rows) > _MOST_EXACT_OUTSIDE:
            doors = {i: self._doors(i) for i in border}
            if all(len(x) == 1 for x in doors.values()):
                return {i: dict.fromkeys(x, sp.S.One) for i, x in doors.items()}
            if self.window.source.symbols:
                raise NoClosedForm("truncation.no_censored_formula")
            return None
        stays = [{i: sp.S.One} if self.window.source.discrete else {} for i in range(self.size)]
        solver = Solver(self.window.source.tabled(self.states, stays + self.rows))
        outside = range(self.size, len(self.states))
        entering = {
            i: {(ONE, j): x for j, x in solver.rates[i].items() if j < self.size} for i in outside
        }
        system = solver.accumulation(outside, entering)
        doors_used = sorted({j for row in self.rows for j in row if j < self.size})
        columns = {j: system.solution((ONE, j)) for j in doors_used}
        return {i: {j: x[i].expression() for j, x in columns.items() if x[i]} for i in border}

    def _doors(self, place: int) -> set[int]:
        """The kept places that can be the first to be reached from this one."""
        seen, pending = {place}, [place]
        while pending:
            i = pending.pop() - self.size
            fresh = self.rows[i].keys() - seen if 0 <= i < len(self.rows) else set()
            seen |= fresh
            pending += fresh
        return {j for j in seen if j < self.size}

    def _require_way_back(self) -> None:
        import numpy as np

        from qsym.numeric.chains.graph import leading_to

        places = np.arange(len(self.states))
        ends = (places < self.size) | (places >= self.size + len(self.rows))
        lost = np.flatnonzero(~leading_to(self._matrix(lambda weight: 1.0), ends))
        if len(lost):
            raise InvalidModel("truncation.never_back", state=brief(self.states[lost[0]]))

    def _matrix(self, read: Any) -> Any:
        rows = [
            {j: read(x) for j, x in row.items() if j != i}
            for i, row in enumerate(self.rows, self.size)
        ]
        blank: list[dict[int, float]] = [{}]
        unexplored = len(self.states) - self.size - len(rows)
        return sparse_rows(blank * self.size + rows + blank * unexplored, len(self.states))

    def float_landings(self) -> Landings:
        """The outside is explored further until hardly anything escapes from it."""
        import numpy as np

        from qsym.numeric.chains.sojourn import Sojourn

        if not self.rows:
            return {}
        while True:
            self._require_way_back()
            rates, places = self._matrix(as_float), np.arange(len(self.states))
            outside = (places >= self.size) & (places < self.size + len(self.rows))
            entries = rates[outside][:, : self.size]
            doors = np.unique(entries.nonzero()[1])
            landing = Sojourn(rates, outside).accumulated(entries[:, doors].toarray())
            landing = landing[: len(self.window.border)]
            if self.is_complete or len(doors) == 1 or landing.sum(axis=1).min() > 1 - _NEVER_BACK:
                break
            before = len(self.rows)
            self._explore(min(2 * before, MOST_STATES))
            if len(self.rows) == before:
                raise LimitExceeded("approximation.no_reference", states=before)
        return {
            i: {int(j): float(x / law.sum()) for j, x in zip(doors, law, strict=True) if x}
            for i, law in enumerate(landing, self.size)
        }
