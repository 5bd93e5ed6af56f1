"""Functions of the state that a user gives: a reward, or a test function."""

from collections.abc import Callable, Mapping
from typing import Any

import sympy as sp

from qsym.algebra.symbols import name_of
from qsym.errors import InvalidModel, QsymError
from qsym.notation.quantities import read_quantity
from qsym.processes.chains.states import State, brief


def function_of_state(given: Any) -> Callable[[State], Any]:
    """From a callable, a mapping (0 where it is silent), or an expression in ``n``.

    >>> function_of_state("n^2")(3), function_of_state({"up": 5})("down")
    (9, 0)
    """
    if isinstance(given, Mapping):
        return lambda state: given.get(state, 0)
    if callable(given) and not isinstance(given, sp.Expr) or isinstance(given, sp.Lambda):
        return lambda state: _called(given, state)
    formula = read_quantity("n" if given is None else given).value
    variables = [x for x in formula.free_symbols if name_of(x) == "n"]

    def at(state: Any) -> Any:
        if isinstance(state, str | tuple) or not hasattr(state, "__neg__"):
            raise InvalidModel("chains.not_a_number_state", state=brief(state))
        return formula.xreplace(dict.fromkeys(variables, sp.sympify(state, strict=True)))

    return at


def _called(function: Callable[[Any], Any], state: State) -> Any:
    try:
        return function(state)
    except QsymError:
        raise
    except Exception as why:
        cause = f"{type(why).__name__}: {why}"[:200]
        raise InvalidModel("chains.function_fails", state=brief(state), cause=cause) from why


def as_number(value: Any) -> Any:
    """A truth value counts as 0 or 1, so that the mean of a test is a probability."""
    kind = getattr(getattr(value, "dtype", None), "kind", "")
    is_truth = isinstance(value, bool) or value is sp.true or value is sp.false or kind == "b"
    return int(bool(value)) if is_truth else value
