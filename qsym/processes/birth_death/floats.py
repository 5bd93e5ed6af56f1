"""A user's rates as functions of arrays, for the numeric solvers."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import sympy as sp

from qsym.algebra.pieces import Pieces
from qsym.algebra.symbols import n, name_of
from qsym.derivation import worded
from qsym.derivation.sweep import as_function, require_in_range
from qsym.errors import NoClosedForm, Unstable
from qsym.processes.birth_death.classification import Criteria
from qsym.processes.birth_death.rates import Rates

if TYPE_CHECKING:
    from qsym.numeric.tridiagonal import Tridiagonal


class FloatRates:
    def __init__(self, rates: Rates, symbols: Iterable[Any]) -> None:
        self._exact, self._symbols = rates, sorted(symbols, key=name_of)
        self._births, self._deaths = self._compiled(rates.births), self._compiled(rates.deaths)

    def _compiled(self, pieces: Pieces) -> list[list[Any]]:
        variables = [n, *self._symbols]
        return [[as_function(x, variables) for x in (p.low, p.high, p.term)] for p in pieces]

    def rates(self, *values: Any) -> Any:
        import numpy as np

        def at(pieces: list[list[Any]], states: Any) -> Any:
            found = np.zeros(np.broadcast_shapes(states.shape, *map(np.shape, values)))
            for low, high, term in reversed(pieces):
                inside = (low(0, *values) <= states) & (states <= high(0, *values))
                found = np.where(inside, term(states, *values), found)
            return found

        return lambda states: (at(self._births, states), at(self._deaths, states))

    def _reach(self, *values: Any) -> float:
        """Past the last change of regime, since the weights may rise again there."""
        return float(max(low(0, *values).max() for low, _, _ in self._births + self._deaths))

    def chain(self, point: Mapping[Any, Any]) -> "Tridiagonal":
        from qsym.numeric.tridiagonal import Tridiagonal

        values = [float(point[x]) for x in self._symbols]
        return Tridiagonal(self.rates(*values), self._reach(*values))

    def evaluate(self, measure: str, arrays: Mapping[str, Any], at: Any) -> Any:
        from qsym.numeric.birth_death import in_chunks
        from qsym.numeric.markovian import read_off

        require_in_range(arrays, self._symbols)
        values = [arrays[name_of(x)] for x in self._symbols]
        self._require_stable(values)

        def solved(at: Any, *row: Any) -> Any:
            rates = self.rates(*row)

            def read(name: str, mean: Any) -> Any:
                if name == "variance":
                    centre = mean(lambda k: k)[:, None]
                    return mean(lambda k: (k - centre) ** 2)
                if name in ("L", "moment"):
                    return mean(lambda k: k**at if name == "moment" else k)
                births = mean(lambda k: rates(k)[0])
                return births if name == "throughput" else mean(lambda k: k) / births

            return read_off(rates, measure, at, self._reach(*row), read)

        return in_chunks(solved, at, *values)

    def _require_stable(self, values: list[Any]) -> None:
        try:
            stable = Criteria(self._exact).stable
        except NoClosedForm:
            return
        if stable is not sp.true and not as_function(stable, self._symbols)(*values).all():
            raise Unstable("birth_death.unstable_values", condition=worded(stable))
