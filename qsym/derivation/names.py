"""The quantities that a derivation talks about, as SymPy objects that no parameter can equal."""

from typing import Any

import sympy as sp
from sympy.printing.precedence import PRECEDENCE, precedence


class Named(sp.Symbol):
    """A quantity such as ``L`` or ``E[S^2]``, whose value the numeric solution supplies."""

    __slots__ = ()

    @property
    def key(self) -> str:
        return f"@{self.name}"


class Label(Named):
    """A user's own words, such as the name of a state. It is always printed as text."""

    __slots__ = ()

    @property
    def key(self) -> str:
        return f'"{self.name}"'


def named(pattern: str, **assumptions: bool) -> Any:
    """A quantity, or a function if the pattern has a ``#`` for each argument.

    In a pattern, ``_`` and ``^`` lower and raise the next word or ``{group}``, and Greek letters
    are spelt out: ``W_q``, ``pi_#``, ``G'(#)``, ``B^*(#)``, ``P(W > #)``, ``p_{#,#}(#)``.
    """
    if "#" in pattern:
        return sp.Function(pattern, key=f"@{pattern}", **assumptions)
    return Named(pattern, **assumptions)


class Given(sp.Expr):
    """A symbol with its value put in and nothing worked out yet."""

    is_commutative = True

    @property
    def symbol(self) -> Any:
        return self.args[0]

    @property
    def value(self) -> Any:
        return self.args[1]

    @property
    def free_symbols(self) -> set[Any]:
        return self.value.free_symbols

    @property
    def precedence(self) -> int:
        if self.value.is_Number and self.value < 0:
            return PRECEDENCE["Add"]
        return PRECEDENCE["Mul"] if self.value.is_Rational and self.value.q > 1 else _of(self.value)


def _of(value: Any) -> int:
    return PRECEDENCE["Atom"] if value.is_Number else precedence(value)
