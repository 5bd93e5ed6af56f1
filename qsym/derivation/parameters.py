"""Reading a model's parameters, whose symbols match by name whatever their assumptions."""

from collections.abc import Iterable
from typing import Any

import sympy as sp

from qsym.algebra.exact import exact
from qsym.algebra.symbols import name_of, symbol
from qsym.errors import InvalidModel, LimitExceeded
from qsym.notation.expressions import parse

HIGHEST_ORDER = 20
_RUNNING = ("n", "s", "t", "z")


class Parameters:
    """Rewrites what the user gives in positive symbols, and remembers theirs for the results."""

    def __init__(self) -> None:
        self.originals: dict[Any, Any] = {}
        self._ours: dict[str, Any] = {}

    @property
    def symbols(self) -> frozenset[Any]:
        return frozenset(self._ours.values())

    def renaming(
        self, symbols: Iterable[Any], running: Iterable[Any] = (), whole: bool = False
    ) -> dict:
        """Our symbol for each of theirs. ``running`` variables are allowed, but not parameters."""
        allowed, ours = {x.name: x for x in running}, {}
        for theirs in sorted(symbols, key=name_of):
            name = name_of(theirs)
            if name in _RUNNING and name not in allowed:
                raise InvalidModel("derivation.reserved", name=name)
            if name not in allowed and name not in self._ours:
                counts = whole or theirs.is_integer
                self._ours[name] = (
                    sp.Symbol(name, positive=True, integer=True) if counts else symbol(name)
                )
                if self._ours[name] != theirs:
                    self.originals[self._ours[name]] = theirs
            ours[theirs] = allowed[name] if name in allowed else self._ours[name]
        return ours

    def expression(self, value: Any, running: Iterable[Any] = (), whole: bool = False) -> Any:
        found = parse(value) if isinstance(value, str) else exact(value)
        if not isinstance(found, sp.Expr) or found.is_Matrix or found.has(sp.nan, sp.zoo):
            raise InvalidModel("errors.not_a_number", given=repr(value)[:60])
        return found.xreplace(self.renaming(found.free_symbols, running, whole))

    def count(self, value: Any, name: str, least: int = 1) -> Any:
        """A whole number, a symbol for one, or infinity."""
        found = self.expression(value, whole=True)
        if found is not sp.oo and (
            found.is_integer is False or (found - least).is_extended_negative
        ):
            raise InvalidModel(
                "derivation.not_a_count", name=name, least=least, given=str(value)[:60]
            )
        return found


def read_order(order: Any) -> int:
    """The order of a moment."""
    found = Parameters().count(order, "order", least=0)
    if not found.is_Integer:
        raise InvalidModel("derivation.not_a_count", name="order", least=0, given=str(order)[:60])
    if found > HIGHEST_ORDER:
        raise LimitExceeded("derivation.high_order", most=HIGHEST_ORDER)
    return int(found)
