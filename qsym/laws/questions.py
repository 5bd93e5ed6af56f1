"""``derive`` and ``evaluate``, for any law."""

from collections.abc import Callable, Iterable, Mapping
from datetime import timedelta
from functools import lru_cache
from typing import Any

import sympy as sp

from qsym.algebra.exact import exact
from qsym.algebra.symbols import canonical_name, name_of
from qsym.derivation import Board, Derivation, equation, worded
from qsym.derivation.sweep import float_or_array, swept
from qsym.errors import InvalidModel
from qsym.laws.law import Law, complement
from qsym.laws.names import X
from qsym.laws.parameters import Conditions, number_at
from qsym.laws.setting import Setting, conclude, titled
from qsym.symbols import n, s, t, z

# The keyword of each subject's argument, and the power of time of the argument and of the answer.
_ARGUMENTS = {
    "moment": ("order", 0, 0),
    "laplace": ("s", -1, 0),
    "survival": ("t", 1, 0),
    "cdf": ("t", 1, 0),
    "density": ("t", 1, -1),
    "quantile": ("p", 0, 1),
    "p": ("n", 0, 0),
    "pgf": ("z", 0, 0),
}
_USUAL = {x.name: x for x in (n, s, t, z)}


def require_known(name: Any, known: Iterable[str]) -> None:
    if name not in tuple(known):
        raise InvalidModel(
            "derivation.unknown_subject", name=repr(name)[:60], known=", ".join(known)
        )


def _argument(name: str, at: Any, named: Mapping[str, Any]) -> Any:
    keyword = _ARGUMENTS.get(name, (None,))[0]
    strangers = [x for x in named if x != keyword or at is not None]
    if strangers or (at is not None and keyword is None):
        raise InvalidModel(
            "laws.extra_argument", name=name, given=(strangers or [repr(at)[:60]])[0]
        )
    return named.get(keyword or "", at)


def derive(law: Law, name: str, at: Any, named: Mapping[str, Any], lang: str) -> Derivation:
    require_known(name, law._subjects)
    at = _argument(name, at, named)
    setting = Setting(law._symbols, law._unit, lang)
    given = _read(law, name, at)
    setting.ours(
        sp.Tuple(*(x for x in given.free_symbols if name_of(x) not in _USUAL)), name == "moment"
    )
    worked = setting.law(law, numbers=name != "quantile")
    argument = _in_symbols(worked, name, given, setting)
    board = setting.board(
        worked._testimony, tolerance=law._tolerance, floor=1e-200 if law._tolerance < 1e-7 else 1e-9
    )
    subject = "moment" if name == "mean" else name
    if name == "winner":
        quantity, formula = worked._find_winner(board)
    else:
        method = {"cdf": _cdf, "quantile": _quantile}.get(name)
        formula = (
            method(worked, board, *argument) if method else worked._find(board, subject, *argument)
        )
        quantity = X.of(subject, *argument)
    powers = {"mean": 1, "variance": 2, "moment": int(given) if given.is_Integer else 0}
    power = powers.get(name, _ARGUMENTS.get(name, (0, 0, 0))[2])
    over = (*argument, *worked._support) if name == "p" else None
    title = titled(law._title(), f"laws.subject_{name}", order=given)
    return conclude(board, title, quantity, formula, power, over)


def _read(law: Any, name: str, at: Any) -> Any:
    if name == "moment":
        order = law._order(2 if at is None else at)
        Conditions().positive(order, "laws.role_order")
        return order
    if name == "quantile":
        return law._level(sp.S.Half if at is None else at)
    if name not in _ARGUMENTS:
        return sp.S.One
    keyword, power, _ = _ARGUMENTS[name]
    counted = keyword == "t" and law._is_discrete
    usual = n if counted else _USUAL[keyword]
    given = usual if at is None else law._argument(at, power)
    if keyword == "s":
        Conditions().positive(given, "laws.role_argument")
    Conditions().not_negative(given, "laws.role_argument")
    if name == "p" and given.is_number:
        low, high = law._support
        if not given.is_Integer or (given - low).is_negative or (given - high).is_positive:
            raise InvalidModel("laws.impossible", given=worded(given))
    return sp.floor(given) if counted and given.is_number else given


def _in_symbols(law: Any, name: str, given: Any, setting: Setting) -> tuple[Any, ...]:
    if name in ("mean", "moment", "quantile"):
        level = setting.ours(given)
        setting.domain += [level < 1] if name == "quantile" and level.free_symbols else []
        return (level,)
    if name not in _ARGUMENTS:
        return ()
    keyword, power, _ = _ARGUMENTS[name]
    usual = n if keyword == "t" and law._is_discrete else _USUAL[keyword]
    variable = setting.variable(usual, given, power)
    if variable in setting.values and name in ("p", "pgf"):
        low, high = law._support if name == "p" else (0, 1)
        setting.domain += [variable >= low, *([variable <= high] if high is not sp.oo else [])]
    return (variable,)


def _cdf(law: Law, board: Board, time: Any) -> Any:
    formula = complement(law._find(board, "survival", time))
    return board.write("laws.complement", equation(X.cdf(time), 1 - X.survival(time), formula))


def _quantile(law: Law, board: Board, level: Any) -> Any:
    value = law._quantile(level)
    count = board.symbol("n j", nonnegative=True, integer=True)
    law._find(board, "survival", count if law._is_discrete else board.symbol("t x", positive=True))
    key = "laws.solve_numerically" if value.has(sp.Float) else "laws.solve_for_time"
    return board.write(key, equation(X.quantile(level), value), level=1 - level)


def evaluate(law: Any, name: str, at: Any, values: Mapping[str, Any]) -> Any:
    require_known(name, law._subjects)
    keyword, power, _ = _ARGUMENTS.get(name, ("", 0, 0))
    values = dict(values)
    if at is None and keyword not in map(name_of, law._symbols):
        at = values.pop(keyword, None)
    if bool(keyword) != (at is not None):
        key = "laws.argument_needed" if keyword else "laws.extra_argument"
        raise InvalidModel(key, name=name, keyword=keyword, given=repr(at)[:60])
    at = in_numbers(at, lambda x: law._argument(x, power)) if keyword else 0

    @lru_cache(maxsize=64)
    def answering(*point: tuple[str, float]) -> Callable[..., Any]:
        # Building the law from the numbers refuses those that make no sense.
        concrete = law._with({x: dict(point)[name_of(x)] for x in law._symbols})
        if not concrete._is_determined:
            found = getattr(concrete, name)
            return lambda *x: (
                [number_at(y, {}) for y in found]
                if name == "winner"
                else number_at(found(*x) if x else found, {})
            )
        if name == "winner":
            return lambda: concrete._winners(dict(point))
        return X.witnessed(concrete._numeric(dict(point)))[
            getattr(X, "power" if name == "moment" else name)
        ]

    def one(point: dict[str, float], x: float) -> Any:
        if name == "quantile":
            law._level(x)
        if name in ("moment", "laplace") and x < 0 or name == "pgf" and abs(x) > 1:
            raise InvalidModel("laws.out_of_range", name=name, given=f"{x:g}")
        if name == "moment":
            Conditions().whole(exact(x), "laws.role_order", least=0)
        return answering(*point.items())(*([x] if keyword else []))

    return over_sweep(one, law._symbols, values, at)


def in_numbers(given: Any, read: Callable[[Any], Any]) -> Any:
    """Text with a unit, alone or in a list, becomes numbers."""
    if isinstance(given, list | tuple):
        return [in_numbers(x, read) for x in given]
    return read(given) if isinstance(given, str | timedelta) else given


def over_sweep(
    f: Callable[..., Any], symbols: Iterable[Any], values: Mapping[str, Any], *arguments: Any
) -> Any:
    """``f(point, *arguments)`` at each point of the arrays given to ``evaluate``."""
    import numpy as np

    extra = {f"argument {i + 1}": x for i, x in enumerate(arguments)}
    arrays = swept({**values, **extra}, symbols, map(canonical_name, extra))
    shape = np.broadcast_shapes(*(x.shape for x in arrays.values()))
    found = []
    for index in np.ndindex(shape):
        point = {name: float(x[index]) for name, x in arrays.items()}
        given = [point.pop(canonical_name(name)) for name in extra]
        found.append(f(point, *given))
    return float_or_array(np.array(found, dtype=float).reshape(shape + np.shape(found)[1:]))
