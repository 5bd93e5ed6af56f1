"""The values given to ``evaluate``, matched to symbols by name and turned into arrays."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import sympy as sp

from qsym.algebra.precise import Undefined, value_at
from qsym.algebra.symbols import canonical_name, name_of
from qsym.errors import InvalidModel
from qsym.notation.expressions import parse


def swept(values: Mapping[str, Any], symbols: Iterable[Any], optional: Iterable[str] = ()) -> dict:
    """Arrays of one shape by canonical name. Each symbol needs one; ``optional`` names may."""
    import numpy as np

    needed = {name_of(x) for x in symbols}
    arrays = {canonical_name(name): _floats(name, value) for name, value in values.items()}
    known = needed | set(optional)
    if strangers := sorted(arrays.keys() - known):
        raise InvalidModel(
            "derivation.unknown_value", name=_keywords(strangers), known=_keywords(known) or "∅"
        )
    if missing := needed - arrays.keys():
        raise InvalidModel("derivation.missing_value", names=_keywords(missing))
    try:
        return dict(zip(arrays, np.broadcast_arrays(*arrays.values()), strict=True))
    except ValueError:
        shapes = ", ".join(f"{_keywords([name])} {x.shape}" for name, x in arrays.items() if x.ndim)
        raise InvalidModel("derivation.shapes", shapes=shapes) from None


def _keywords(names: Iterable[str]) -> str:
    return ", ".join("lam" if name == "lambda" else name for name in sorted(names))


def _floats(name: str, value: Any) -> Any:
    import numpy as np

    try:
        array = np.asarray(parse(value) if isinstance(value, str) else value)
        floats = None if array.dtype.kind in "cbUS" or value is None else array.astype(float)
    except (TypeError, ValueError):
        floats = None
    if floats is None or np.isnan(floats).any():
        raise InvalidModel("derivation.not_numeric", name=name, given=repr(value)[:60])
    return floats


def require_in_range(arrays: Mapping[str, Any], symbols: Iterable[Any]) -> None:
    """A symbol's values must be positive, and whole if it counts something."""
    import numpy as np

    for symbol in symbols:
        name = name_of(symbol)
        values = arrays[name]
        right = (values > 0) & (
            values == np.floor(values) if symbol.is_integer else values < np.inf
        )
        if not right.all():
            key = "derivation.not_a_count" if symbol.is_integer else "derivation.not_positive"
            raise InvalidModel(key, name=_keywords([name]), least=1, given=f"{values[~right][0]:g}")


def array_of(expression: Any, arrays: Mapping[str, Any]) -> Any:
    """The value of an expression at each point of a sweep."""
    symbols = sorted(expression.free_symbols, key=name_of)
    return as_function(expression, symbols)(*(arrays[name_of(x)] for x in symbols))


def as_function(expression: Any, symbols: list[Any]) -> Callable[..., Any]:
    """The expression as a function of arrays, in floats."""
    import numpy as np

    if expression.is_Symbol:
        return lambda *arrays: np.asarray(arrays[symbols.index(expression)], dtype=float)
    if expression.is_Number:
        return lambda *arrays: np.full(
            np.broadcast_shapes(*map(np.shape, arrays)), float(expression)
        )
    if expression.has(sp.Sum, sp.Product, sp.Integral, sp.hyper):
        return np.vectorize(lambda *point: _precisely(expression, symbols, point), otypes=[float])
    # Stand-ins keep users' names out of the code that lambdify writes.
    stand_ins = [sp.Dummy(**x.assumptions0) for x in symbols]
    renamed = expression.xreplace(dict(zip(symbols, stand_ins, strict=True)))
    function = sp.lambdify(stand_ins, renamed, ["scipy", "numpy"], docstring_limit=0)

    def evaluated(*arrays: Any) -> Any:
        floats = [np.asarray(x, dtype=float) for x in arrays]
        with np.errstate(all="ignore"):
            values = np.real(function(*floats))
        return values + np.zeros(np.broadcast_shapes(*map(np.shape, floats)))

    return evaluated


def _precisely(expression: Any, symbols: list[Any], point: tuple[Any, ...]) -> float:
    try:
        return float(value_at(expression, dict(zip(map(name_of, symbols), point, strict=True))))
    except Undefined:
        return float("nan")


def float_or_array(values: Any) -> Any:
    return values if getattr(values, "ndim", 0) else float(values)
