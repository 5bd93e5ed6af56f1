"""The probability of one state, read from a law written in ``n``."""

from typing import Any

import sympy as sp

from qsym.algebra.exact import exact
from qsym.algebra.substitution import put_in
from qsym.algebra.symbols import n
from qsym.algebra.tidy import tidy
from qsym.errors import InvalidModel
from qsym.notation.expressions import parse


def read_state(state: Any) -> Any:
    state = parse(state) if isinstance(state, str) else exact(state)
    if not isinstance(state, sp.Expr) or state.is_number and not state.is_Integer:
        raise InvalidModel("birth_death.bad_state", given=str(state)[:60])
    return state


def probability_of(law: Any, state: Any, top: Any) -> Any:
    state = read_state(state)
    if state.is_negative or (state - top).is_extended_positive:
        return sp.S.Zero
    return law if state == n else tidy(put_in(law, {n: state}))
