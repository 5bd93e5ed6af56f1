"""What the point processes share: how a question is read, and sent to the method that answers."""

import inspect
from collections.abc import Mapping
from typing import Any

import sympy as sp

from qsym.algebra.symbols import name_of
from qsym.derivation import Derivation, Model, worded
from qsym.errors import InvalidModel, known_language
from qsym.laws.parameters import Conditions, read
from qsym.laws.questions import in_numbers, over_sweep, require_known
from qsym.notation.quantities import Unit


class Process(Model):
    """For each of its ``_subjects``, a subclass has ``_derive_…`` and ``_evaluate_…``."""

    _subjects: tuple[str, ...]
    _symbols: frozenset[Any]
    _unit: Unit | None = None

    def derive(self, name: str, *, lang: str = "en", **arguments: Any) -> Derivation:
        """The steps to what the method ``name`` gives, with its arguments as keywords.

        >>> import qsym
        >>> qsym.PoissonProcess("40/h").derive("count", t="15 min", n=0).result
        exp(-10)
        """
        require_known(name, self._subjects)
        method = getattr(self, f"_derive_{name}")
        if strangers := sorted(arguments.keys() - _keywords(method).keys()):
            raise InvalidModel("laws.extra_argument", name=name, given=strangers[0])
        return method(known_language(lang), **arguments)

    def evaluate(self, name: str, **values: Any) -> Any:
        """The number that ``derive`` would reach: a float, or an array if a value is one.

        >>> import qsym
        >>> qsym.PoissonProcess("lam").evaluate("count", t=1, n=0, lam=[1, 2]).round(3).tolist()
        [0.368, 0.135]
        """
        require_known(name, self._subjects)
        method, arguments = getattr(self, f"_evaluate_{name}"), {}
        for keyword, parameter in _keywords(method).items():
            if keyword in values:
                arguments[keyword] = values.pop(keyword)
            elif parameter.default is parameter.empty:
                raise InvalidModel("laws.argument_needed", name=name, keyword=keyword)
        whole: dict[str, Any] = {x: arguments.pop(x) for x in ("given", "reward") if x in arguments}
        symbols = self._symbols | self._symbols_of(whole)

        def one(point: dict[str, float], *numbers: float) -> float:
            self._check(point)
            return float(method(point, **dict(zip(arguments, numbers, strict=True)), **whole))

        numbers = (in_numbers(x, self._time) for x in arguments.values())
        return over_sweep(one, {name_of(x): x for x in symbols}.values(), values, *numbers)

    def _symbols_of(self, arguments: Mapping[str, Any]) -> frozenset[Any]:
        return frozenset()

    def _check(self, point: Mapping[str, float]) -> None:
        """Refuse values of the symbols that make no sense."""
        raise NotImplementedError

    def _time(self, given: Any) -> Any:
        quantity = read(given, 1, "points.role_time")
        if quantity.unit and not self._unit:
            raise InvalidModel("laws.no_unit", given=worded(quantity))
        Conditions().not_negative(quantity.value, "points.role_time")
        return quantity.to(self._unit)


def _keywords(method: Any) -> dict[str, inspect.Parameter]:
    return dict(list(inspect.signature(method).parameters.items())[1:])


def whole_number(given: Any, role: str, least: int = 0) -> Any:
    number = read(given, 0, role).value
    Conditions().whole(number, role, least)
    return number


def is_forever(time: Any) -> bool:
    return time is None or isinstance(time, float | sp.Basic) and time in (float("inf"), sp.oo)
