"""A result with one value for each station."""

from collections.abc import Callable, Iterable
from typing import Any

import sympy as sp

from qsym.algebra.exact import exact
from qsym.algebra.symbols import canonical_name, name_of
from qsym.derivation import Data, equation
from qsym.derivation.application import value_members
from qsym.derivation.lines import Markdown, is_showable
from qsym.networks.reading import position
from qsym.wording import message


class ByStation(tuple[Any, ...]):
    """A tuple of SymPy expressions, which can also be indexed by the name of a station.

    >>> from qsym import JacksonNetwork
    >>> L = JacksonNetwork([1, 0], [2, 3], [[0, 1], [0, 0]], names=["cut", "sew"]).L
    >>> L, L[0], L["sew"], sum(L)
    ((1, 1/2), 1, 1/2, 3/2)
    """

    names: tuple[str, ...]

    def __new__(cls, values: Iterable[Any], names: tuple[str, ...] = ()) -> "ByStation":
        self = super().__new__(cls, values)
        self.names = names
        return self

    def __getitem__(self, key: Any) -> Any:
        return super().__getitem__(position(key, self.names) if isinstance(key, str) else key)

    def __eq__(self, other: object) -> bool:
        return super().__eq__(tuple(other) if isinstance(other, list) else other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = tuple.__hash__

    def items(self) -> list[tuple[str, Any]]:
        """Each name with its value."""
        return list(zip(self.names, self, strict=True))

    def subs(self, *substitutions: Any) -> "ByStation":
        """SymPy's ``subs`` on each entry. Symbols match by name, and floats become fractions."""
        pairs = dict([substitutions] if len(substitutions) == 2 else substitutions[0])
        ours = {name_of(x): x for entry in self for x in entry.free_symbols}

        def matched(old: Any) -> Any:
            if isinstance(old, str):
                return ours.get(canonical_name(old), sp.Dummy())
            return ours.get(name_of(old), old) if isinstance(old, sp.Symbol) else old

        return self._each(lambda x: x.subs({matched(a): exact(b) for a, b in pairs.items()}))

    def _each(self, change: Callable[[Any], Any]) -> "ByStation":
        return ByStation(map(change, self), self.names)

    def _repr_markdown_(self) -> str:
        def shown(x: Any) -> Any:
            plain = x.is_Rational and x.q > 1 and is_showable(x)
            return equation(*value_members(x, 0, Data())) if plain else x

        lines = (message("networks.entry", name=name, value=shown(x)) for name, x in self.items())
        return "\n".join(f"- {Markdown('en').sentence(line)}" for line in lines)
