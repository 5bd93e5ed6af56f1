"""Closing a derivation whose steps are written in named roots."""

from copy import copy
from dataclasses import replace
from typing import Any

import sympy as sp

from qsym.algebra.substitution import put_in
from qsym.algebra.symbols import n, symbol
from qsym.algebra.tidy import size, tidy
from qsym.derivation import Board, Derivation, equation
from qsym.derivation.application import application_steps, value_members
from qsym.laws.forms import neat
from qsym.processes.qbd.roots import Root, Roots, in_decimals
from qsym.wording import Message, message

_SHORT = 45
_LONG = 10**12
_HIGHEST_EXPANDED = 12


def conclude(
    board: Board,
    roots: Roots,
    title: Message,
    quantity: Any,
    formula: Any,
    *,
    power: int = 0,
    over: Any = None,
) -> Derivation:
    """As ``Board.conclude``. The result holds the roots themselves, and the page their decimals."""
    board = copy(board)
    board.steps, board.formulas = list(board.steps), dict(board.formulas)
    used = [x for x in roots.listed if board.spelt_out(formula).has(x.name)]
    known = {x.name: x.value for x in used if x.value is not None}
    functions = {x: value for x, value in known.items() if not x.is_Symbol}
    needed = sp.Tuple(formula, *(x.formula for x in used if x.formula is not None))
    values = board.values(needed)
    result = _settled(put_in(put_in(formula.xreplace(functions), values), known), roots.rounded)
    shown = in_decimals(result)
    shown = _rounded(shown) if shown.has(sp.Float) else shown
    formula = roots.shown(formula)
    if board.data.shown:
        _apply(board, used, quantity, formula, values, shown, power, over)
    if shown.is_number and not shown.is_Matrix:
        members = value_members(shown, power, board.data)
    else:
        members = ["≈", shown] if shown.has(sp.Float) else [shown]
    if known and not board.data.shown and not shown.has(sp.Float) and size(shown) > _SHORT:
        members = [formula]
    elif not board.data.shown and size(formula) <= _SHORT and not formula.has(sp.Float):
        members = [formula, *members]

    unsolved = [x for x in used if x.value is None]
    plain = {x.name: _plain(x.name) for x in used if x.name.is_Symbol}
    board.data = data = replace(board.data, originals={**board.data.originals, **plain})
    found = board.close(
        title,
        result,
        conclusion=equation(quantity, *members, over=over),
        claims=lambda x: (equation(quantity, in_decimals(data.own(x)), over=over),),
        formula=formula,
        verdict=message("roots.rounded") if result.has(sp.Float) else None,
    )
    defined = [data.theirs(_with_data(y, board)) for x in unsolved for y in x.definition]
    return replace(found, conditions=(*found.conditions, *defined))


def _plain(name: Any) -> Any:
    return symbol(name.name) if name.is_positive else sp.Symbol(name.name, real=True)


def _with_data(condition: Any, board: Board) -> Any:
    sides = (put_in(x, board.values(x)) for x in condition.args)
    return condition.func(*sides, evaluate=False)


def _apply(board: Board, used: list[Root], quantity: Any, formula: Any, *rest: Any) -> None:
    values, *others = rest
    for root in used:
        if root.value is not None and root.name.is_Symbol:
            board.formulas[root.name] = root.name if root.formula is None else root.formula
            values = values | {root.name: in_decimals(root.value)}
            formula = board.formulas[formula] if formula == quantity == root.name else formula
    board.steps += application_steps(board, quantity, formula, values, *others)


def _rounded(expression: Any, digits: int = 30) -> Any:
    """Each part that is a number becomes one decimal. Short fractions stay as they are."""
    is_short = expression.is_Rational and max(abs(expression.p), expression.q) < _LONG
    if is_short or not expression.args and not expression.is_number:
        return expression
    if isinstance(expression, sp.MatrixBase):
        return expression.applyfunc(lambda x: _rounded(x, digits))
    if expression.is_number:
        return expression.evalf(digits)
    if isinstance(expression, sp.Piecewise):
        return sp.Piecewise(*((_rounded(x, digits), where) for x, where in expression.args))
    return expression.func(*(_rounded(x, digits) for x in expression.args))


def _settled(result: Any, rounded: bool) -> Any:
    if isinstance(result, sp.MatrixBase):
        return result.applyfunc(lambda x: _settled(x, rounded))
    if rounded or result.has(sp.Float):
        return _rounded(_rounded(in_decimals(result), 40), 15)
    if isinstance(result, sp.Piecewise):
        return _merged([(_settled(x, rounded), where) for x, where in result.args])
    if result.has(sp.CRootOf):
        return result
    result = _without_surds_below(result)
    return result if _is_surd(result) else neat(result) if _decays(result) else tidy(result)


def _decays(result: Any) -> bool:
    return any(x.exp.free_symbols for x in result.atoms(sp.exp)) and not result.has(sp.LambertW)


def _is_surd(e: Any) -> bool:
    """A number made of square roots of fractions, with no high power."""
    if e.is_Pow:
        if e.exp.is_Integer:
            return bool(abs(e.exp) <= _HIGHEST_EXPANDED) and _is_surd(e.base)
        return bool(e.base.is_Rational and e.exp.is_Rational and e.exp.q == 2)
    return bool(e.is_Rational or (e.is_Add or e.is_Mul) and all(map(_is_surd, e.args)))


def _without_surds_below(e: Any) -> Any:
    if e.is_Atom:
        return e
    if _is_surd(e):
        e = e.func(*map(_without_surds_below, e.args))
        return sp.expand(sp.radsimp(e) if e.is_Pow else e)
    if e.is_Mul:
        surds, others = sp.sift(e.args, _is_surd, binary=True)
        return sp.Mul(_without_surds_below(sp.Mul(*surds)), *map(_without_surds_below, others))
    return e.func(*map(_without_surds_below, e.args))


def _merged(branches: list[tuple[Any, Any]]) -> Any:
    """Without the first states, if the formula of the others gives them too."""
    *first, (last, _) = branches
    apart = [
        (value, where)
        for value, where in first
        if not (isinstance(where, sp.Eq) and where.lhs == n)
        or tidy(value - last.xreplace({n: where.rhs})) != 0
    ]
    return sp.Piecewise(*apart, (last, True))
