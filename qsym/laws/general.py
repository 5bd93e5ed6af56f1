"""A law of which only the first moments, or only the transform, are known."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from qsym.algebra.precise import value_at
from qsym.algebra.symbols import name_of
from qsym.derivation import Board, equation, worded
from qsym.errors import InvalidModel, NoClosedForm
from qsym.laws.law import Law
from qsym.laws.names import X
from qsym.laws.parameters import (
    Conditions,
    Parameter,
    as_positive,
    by_name,
    in_one_unit,
    keyed_by_name,
    number_at,
    read,
    symbols_in,
)
from qsym.laws.transforms import expansion
from qsym.laws.worked import WorkedLaw
from qsym.notation.expressions import parse
from qsym.notation.quantities import Quantity, Unit, read_unit
from qsym.symbols import s as usual_s
from qsym.wording import Message, message

_SQUARED = re.compile(r"(?<=[a-z]) ?(?:²|\^ ?2|\*\* ?2)$")


class General(WorkedLaw):
    """Give ``mean`` and perhaps ``variance``, or else ``laplace``, a formula in ``s``.

    A variance without a unit is in the square of the mean's unit. It may be infinite.

    >>> General(mean=2, variance=1).moment(2)
    5
    >>> General(laplace="1/(1 + 2*s)^3").mean
    6
    """

    _mean: Any = None
    _spread: Any = None
    _transform: Any = None
    _tolerance = 1e-6

    def __init__(self, *, mean: Any = None, variance: Any = None, laplace: Any = None) -> None:
        if laplace is not None and (mean is not None or variance is not None):
            raise InvalidModel("laws.moments_and_transform")
        if mean is None and variance is not None:
            raise InvalidModel("laws.variance_alone")
        if laplace is not None:
            self._fix_transform(laplace)
        elif mean is not None:
            self._fix_moments(read(mean, 1, "laws.role_mean"), variance)
        self._fix(_is_determined=laplace is not None)

    def _fix_moments(self, mean: Quantity, variance: Any) -> None:
        given = [mean] if variance is None else [mean, _read_variance(variance, mean.unit)]
        values, unit = in_one_unit(given)
        conditions = Conditions()
        conditions.positive(values[0], "laws.role_mean")
        parameters = [Parameter("tau", values[0], 1)]
        if variance is not None:
            self._fix(_spread=values[1])
            if values[1] is not sp.oo:
                conditions.not_negative(values[1], "laws.role_variance")
                parameters.append(Parameter("v", values[1], 2))
        self._fix(_mean=values[0], _values=tuple(parameters), _unit=unit, _domain=tuple(conditions))

    def _fix_transform(self, given: Any) -> None:
        formula = read(parse(given) if isinstance(given, str) else given, 0, "laws.role_transform")
        transform = by_name(in_one_unit([formula])[0][0], {"s": usual_s})
        if transform.has(AppliedUndef) or not (transform.has(usual_s) or transform == 1):
            raise InvalidModel("laws.not_in_s", given=worded(transform))
        h = sp.Dummy("s", positive=True)
        total, slope = expansion(as_positive(transform.xreplace({usual_s: h})), h, 1)
        if total != 1:
            raise InvalidModel("laws.transform_total", total=worded(total))
        if slope.is_extended_nonnegative and transform != 1:
            raise InvalidModel("laws.transform_rises", given=worded(transform))
        symbols = [x for x in symbols_in(transform) if x != usual_s]
        self._fix(_transform=transform, _values=tuple(Parameter(x.name, x, 0) for x in symbols))

    def _identity(self) -> tuple[Any, ...]:
        return General, self._mean, self._spread, self._transform, self._unit

    def _built_from(self, values: Sequence[Quantity]) -> Law:
        if self._transform is None:
            given = [*values, self._spread, None]
            return General(mean=given[0], variance=given[1]) if values else self
        pairs = zip(self._values, values, strict=True)
        return self._of(self._transform.xreplace({x.value: y.value for x, y in pairs}), self._unit)

    @staticmethod
    def _of(transform: Any, unit: Unit | None) -> "General":
        law = General(laplace=transform)
        law._fix(_unit=unit)
        return law

    def _in_unit(self, unit: Any) -> Law:
        if self._transform is None or unit is None:
            return super()._in_unit(unit)
        scale = Quantity(sp.S.One, 1, self._unit).to(unit)
        return self._of(self._transform.xreplace({usual_s: scale * usual_s}), read_unit(unit))

    def _title(self) -> Message:
        if self._transform is not None:
            return message("laws.general_transform", transform=self._transform)
        if self._mean is None:
            return message("laws.general")
        key = "laws.general_mean" if self._spread is None else "laws.general_moments"
        variance = self._spread and self._shown(self._spread, 2)
        return message(key, mean=self._shown(self._mean, 1), variance=variance)

    def _find_moment(self, board: Board, k: Any) -> Any:
        if self._transform is not None:
            return self._moment_by_transform(board, k)
        if k == 1 and self._mean is not None:
            return board.write("laws.given", equation(X.mean, self._mean))
        if self._spread is sp.oo and k.is_number:
            return board.write("laws.heavy_tail", equation(X.moment(k), sp.oo))
        if k == 2 and self._spread is not None:
            chain = equation(X.moment(2), X.variance + X.mean**2, self._spread + self._mean**2)
            return board.write("laws.second_moment", chain)
        key = {1: "laws.mean_missing", 2: "laws.variance_missing"}.get(k, "laws.moment_missing")
        raise NoClosedForm(key, order=worded(k))

    def _find_variance(self, board: Board) -> Any:
        if self._spread is None:
            return super()._find_variance(board)
        return board.write("laws.given", equation(X.variance, self._spread))

    def _find_laplace(self, board: Board, s: Any) -> Any:
        if self._transform is None:
            raise NoClosedForm("laws.transform_missing")
        transform = self._transform.xreplace({usual_s: s})
        return board.write("laws.given", equation(X.laplace(s), transform))

    def _find_survival(self, board: Board, t: Any) -> Any:
        return self._survival_by_transform(board, t)

    def _numeric(self, point: Mapping[Any, Any]) -> Any:
        from qsym.numeric import laws

        if self._transform is not None:
            known = keyed_by_name(point)
            return laws.Transformed(
                lambda s: value_at(self._transform, known | {name_of(usual_s): s})
            )
        mean = 1.0 if self._mean is None else number_at(self._mean, point)
        variance = 0.4 * mean**2 if self._spread is None else number_at(self._spread, point)
        return laws.with_moments(mean, variance)


def _read_variance(given: Any, unit: Unit | None) -> Quantity:
    if isinstance(given, Quantity):
        return given
    if isinstance(given, str) and _SQUARED.search(given.strip()):
        root = read(_SQUARED.sub("", given.strip()), 1, "laws.role_variance")
        if root.unit:
            return Quantity(root.value, 2, root.unit)
    plain = read(given, 2, "laws.role_variance")
    if plain.unit:
        raise InvalidModel("laws.variance_unit", given=str(given)[:60])
    return Quantity(plain.value, 2, unit)
