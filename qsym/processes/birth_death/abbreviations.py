"""Short names for the constant parts of the ratios of rates: ρ for a load, a otherwise."""

from typing import Any

import sympy as sp

from qsym.algebra.pieces import Piece, Pieces
from qsym.algebra.symbols import n
from qsym.algebra.tidy import size, tidy
from qsym.derivation import Board

_MOST_PIECES = 3


def abbreviated_ratios(board: Board, ratios: Pieces) -> tuple[Pieces, list[Any]]:
    """The ratios written with new abbreviations, and those abbreviations."""
    if len(ratios.pieces) > _MOST_PIECES:
        return ratios, []
    names: list[Any] = []
    rewritten: list[Any] = []
    for piece in reversed(ratios.pieces):
        constant, varying = sp.factor(piece.term).as_independent(n, as_Add=False)
        if varying != 1:
            constant = sp.Mul(*(x for x in sp.Mul.make_args(constant) if not _is_count(x)))
        name = next((x for x in names if (constant / board.abbreviations[x]).is_Number), None)
        if name is None and sum(not x.is_integer for x in constant.free_symbols) > 1:
            name = board.abbreviate("rho r" if _levels_off(varying) else "a b", constant)
            names.insert(0, name)
        term = (
            piece.term if name is None else sp.factor(piece.term / board.abbreviations[name]) * name
        )
        rewritten.insert(0, Piece(piece.low, piece.high, term))
    return Pieces(tuple(rewritten)), names


def _is_count(factor: Any) -> bool:
    return all(x.is_integer for x in factor.free_symbols)


def _levels_off(term: Any) -> bool:
    if not term.is_rational_function(n):
        return False
    top, bottom = sp.fraction(term)
    falls_to_zero = (
        any(x.diff(n).is_negative for x in sp.Mul.make_args(top)) or top.could_extract_minus_sign()
    )
    return bool(sp.degree(top, n) == sp.degree(bottom, n)) and not falls_to_zero


def shortened(board: Board, expression: Any) -> Any:
    """The expression with an abbreviation traded in or out, if that makes it shorter."""
    trades = [name / meaning for name, meaning in board.abbreviations.items()]
    forms = [expression * trade**power for trade in trades for power in (1, -1)]
    for name, meaning in _redundant(board, expression).items():
        rates = [x for x in sp.Mul.make_args(meaning) if x.is_Symbol and not x.is_integer]
        changes = [{x: x * name / meaning} for x in rates[:1]] + [{name: meaning}]
        forms += [tidy(expression.xreplace(change)) for change in changes]
    return min([expression, *forms], key=lambda x: size(x) + 3 * len(_redundant(board, x)))


def _redundant(board: Board, expression: Any) -> dict[Any, Any]:
    """With ρ, λ and μ all in one formula, one of the three is not needed."""
    present = expression.free_symbols
    return {x: y for x, y in board.abbreviations.items() if {x} | y.free_symbols <= present}
