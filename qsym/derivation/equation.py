"""A chain of equalities, as one line of a blackboard."""

from dataclasses import dataclass
from typing import Any

import sympy as sp

from qsym.notation.quantities import Quantity

RELATIONS = ("=", "≈", "<", "≤", ">", "≥", "⟺")


@dataclass(frozen=True)
class Equation:
    """A chain ``a = b = c``, of which ``verify`` checks every link.

    A member is an expression, a matrix, a condition (joined by ``⟺``) or a ``Quantity``.
    ``over`` is ``(n, low, high)`` when the chain holds for each such integer ``n``.
    ``order`` is ``(h, k)`` when the members agree up to ``O(h^k)`` as ``h`` tends to 0.
    """

    members: tuple[Any, ...]
    relations: tuple[str, ...]
    over: tuple[Any, Any, Any] | None = None
    order: tuple[Any, int] | None = None

    @property
    def lhs(self) -> Any:
        return self.members[0]

    @property
    def rhs(self) -> Any:
        return self.members[-1]


def equation(*chain: Any, over: Any = None, order: Any = None) -> Equation:
    """The members in order, with a relation between two of them wherever it is not ``=``.

    A member that only repeats the one before is left out.

    >>> x = sp.Symbol("x")
    >>> equation(x, 2 * x - x, sp.Rational(1, 3), "<", 1).relations
    ('=', '<')
    """
    members: list[Any] = []
    relations, relation = [], "="
    for item in chain:
        if isinstance(item, str):
            relation = RELATIONS[RELATIONS.index(item)]
            continue
        member = item if isinstance(item, Quantity) else sp.sympify(item, strict=True)
        if not members or member != members[-1]:
            members.append(member)
            relations.append(relation)
        relation = "="
    if len(members) == 1:
        members, relations = members * 2, ["=", "="]
    bounds = over and tuple(sp.sympify(x, strict=True) for x in over)
    return Equation(tuple(members), tuple(relations[1:]), bounds, order)
