"""A quantile of a time whose tail is a single exponential."""

from typing import Any

import sympy as sp

from qsym.algebra.symbols import t
from qsym.algebra.tidy import tidy
from qsym.derivation import Board, equation, worded
from qsym.errors import NoClosedForm
from qsym.queues.question import Question


def write_quantile(board: Board, question: Question, tail: Any) -> Any:
    level = question.at
    start, decay = sp.factor_terms(tail).as_independent(t, as_Add=False)
    rate = tidy(-decay.diff(t) / decay)
    if tail != 0 and (rate.has(t) or rate == 0):
        raise NoClosedForm("queues.no_formula", subject=worded(question.subject))
    time = sp.log(start / (1 - level)) / rate if tail != 0 else sp.S.Zero
    if tail != 0 and level == 1:
        time = sp.oo
    elif tail != 0 and start != 1:
        time = sp.Piecewise((time, start > 1 - level), (0, True))
    return board.write("queues.quantile", equation(question.quantity, time), rest=1 - level)
