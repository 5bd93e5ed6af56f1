"""What the approximations share: their steps, their check, and sweeps over parameters."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import sympy as sp

from qsym.algebra.exact import exact
from qsym.algebra.ratios import Ratio
from qsym.algebra.substitution import MOST_DIGITS
from qsym.approximation.sources import Source, Values, as_float
from qsym.derivation import Derivation, Model
from qsym.derivation.parameters import Parameters
from qsym.derivation.step import Step
from qsym.derivation.sweep import float_or_array, swept
from qsym.derivation.verification import Verification
from qsym.errors import InvalidModel, LimitExceeded
from qsym.processes.chains.by_state import ByState
from qsym.processes.chains.states import State

MOST_ROWS = 200
_ROWS_BY_DEFAULT = 12


class Approximation(Model):
    _source: Source

    def derive(self, *, lang: str = "en") -> Derivation:
        raise NotImplementedError

    @property
    def steps(self) -> tuple[Step, ...]:
        """The steps of ``derive()``."""
        return self.derive().steps

    def verify(self) -> Verification:
        """Check each step of ``derive()``, and its result, against a numeric solution."""
        return self.derive().verify()

    @property
    def _symbols(self) -> frozenset[Any]:
        return self._source.symbols

    def _by_state(self, states: Sequence[State], values: Any) -> ByState:
        """``values`` is an array whose last axis runs over the states."""
        table = self._source.tabled(states, [])
        return ByState(table, lambda i: float_or_array(values[..., i].copy()))


def sweep(
    values: Mapping[str, Any],
    symbols: Iterable[Any],
    compute: Callable[[Values], Any],
    optional: Iterable[str] = (),
) -> Any:
    """An array of what ``compute`` gives at each point, with the shape of the values in front."""
    import numpy as np

    arrays = swept(values, symbols, optional)
    shape = np.broadcast_shapes(*(x.shape for x in arrays.values()))
    if 0 in shape:
        raise InvalidModel("chains.no_points")
    if not all(np.isfinite(x).all() for x in arrays.values()):
        raise InvalidModel("chains.no_value")
    found = [
        np.asarray(compute({name: exact(float(x[at])) for name, x in arrays.items()}))
        for at in np.ndindex(shape)
    ]
    # Where the number of states is chosen for each point, those left out have probability 0.
    widest = np.max([x.shape for x in found], axis=0).astype(int)
    padded = [np.pad(x, [(0, n) for n in widest - x.shape]) if x.ndim else x for x in found]
    return np.reshape(padded, (*shape, *widest))


def one_point(values: Mapping[str, Any], symbols: Iterable[Any]) -> Values:
    arrays = swept(values, symbols)
    if any(x.ndim for x in arrays.values()):
        raise InvalidModel("approximation.one_point")
    return {name: exact(float(x)) for name, x in arrays.items()}


def read_count(given: Any, name: str) -> int:
    """A whole number, 0 or more."""
    try:
        found = Parameters().count(given, name, least=0)
    except InvalidModel:
        found = sp.oo
    if not found.is_Integer:
        raise InvalidModel("derivation.not_a_count", name=name, least=0, given=repr(given)[:60])
    return int(found)


def read_counts(given: Any, name: str, low: int, high: int) -> tuple[int, ...]:
    """The rows or the columns of a table: by default a dozen at most, from ``low`` to ``high``."""
    if given is None:
        stride = -(-(high - low + 1) // _ROWS_BY_DEFAULT)
        return tuple(range(high, low - 1, -stride))[::-1]
    listed = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    counts = [read_count(x, name) for x, _ in zip(listed, range(MOST_ROWS + 1), strict=False)]
    if not counts:
        raise InvalidModel("chains.no_points")
    if len(counts) > MOST_ROWS:
        raise LimitExceeded("approximation.many_rows", most=MOST_ROWS)
    return tuple(counts)


def known_subject(name: Any, known: Sequence[str]) -> None:
    if not isinstance(name, str) or name not in known:
        raise InvalidModel(
            "derivation.unknown_subject", name=repr(name)[:60], known=", ".join(known)
        )


def printable(ratio: Ratio) -> Any:
    """The exact value, or a float if it is a fraction with more digits than Python prints."""
    value = ratio.expression()
    return as_float(value) if value.is_Rational and ratio.digits > MOST_DIGITS else value
