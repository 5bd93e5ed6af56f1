"""Equivalence of answers given as text, as numbers or as SymPy objects."""

from collections.abc import Mapping
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from qsym.algebra.equivalence import Verdict, compare
from qsym.algebra.exact import exact
from qsym.algebra.symbols import canonical_name, name_of
from qsym.errors import InvalidModel
from qsym.notation.expressions import parse


def equivalent(
    a: Any,
    b: Any,
    *,
    assuming: Any = (),
    integers: Any = (),
    definitions: Mapping[Any, Any] | None = None,
) -> Verdict:
    """Whether two formulas, conditions or vectors agree, for positive values of their symbols.

    ``assuming`` is a condition, or several, that narrows the domain. ``integers`` names symbols
    that take whole values, besides c, K, N and n. ``definitions`` gives some symbols in terms
    of others. The verdict is truthy or falsy, and has a ``counterexample`` and a ``message``.

    >>> equivalent("λ/(μ − λ)", "ρ/(1 − ρ)", definitions={"ρ": "λ/μ"})
    Equivalent.
    >>> equivalent("|1 − ρ|", "1 − ρ", assuming="ρ < 1")
    Equivalent.
    >>> verdict = equivalent("ρ < 1", "ρ ≤ 1")
    >>> bool(verdict), verdict.counterexample
    (False, {rho: 1})
    """
    conditions = [part for x in _several(assuming) for part in sp.And.make_args(_condition(x))]
    if definitions is not None and not isinstance(definitions, Mapping):
        raise InvalidModel("equivalence.not_definitions", given=repr(definitions)[:60])
    if isinstance(integers, str):
        integers = integers.replace(",", " ").split()
    return compare(
        _read(a),
        _read(b),
        assuming=conditions,
        integers=[_name(x) for x in _several(integers)],
        definitions={_name(x): _formula(value) for x, value in (definitions or {}).items()},
    )


def _several(given: Any) -> list[Any]:
    if given is None:
        return []
    return list(given) if isinstance(given, list | tuple | set | frozenset | sp.Tuple) else [given]


def _read(value: Any) -> Any:
    if isinstance(value, str):
        return parse(value)
    if isinstance(value, bool):
        return sp.true if value else sp.false
    if isinstance(value, sp.MatrixBase):
        return exact(sp.ImmutableMatrix(value))
    if isinstance(value, list | tuple):
        return sp.Tuple(*map(_read, value))
    if isinstance(value, sp.Basic) or not hasattr(value, "tolist"):
        return exact(value)
    return _read(value.tolist())  # a NumPy array or scalar


def _condition(given: Any) -> Boolean:
    condition = _read(given)
    if not isinstance(condition, Boolean) or condition.is_Symbol:
        raise InvalidModel("equivalence.not_a_condition", given=str(given)[:60])
    return condition


def _formula(given: Any) -> sp.Expr:
    formula = _read(given)
    if not isinstance(formula, sp.Expr) or formula.is_Matrix:
        raise InvalidModel("errors.not_a_number", given=str(given)[:60])
    return formula


def _name(given: Any) -> str:
    if isinstance(given, str) and given.isidentifier() and given.isascii():
        return canonical_name(given)
    variable = parse(given) if isinstance(given, str) else given
    if not isinstance(variable, sp.Symbol):
        raise InvalidModel("equivalence.not_a_symbol", given=str(given)[:60])
    return name_of(variable)
