"""What the queues of this package share when they are asked for numbers."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import sympy as sp

from qsym.algebra.symbols import canonical_name, name_of, symbol
from qsym.derivation import worded
from qsym.derivation.sweep import array_of
from qsym.errors import InvalidModel, NoClosedForm
from qsym.laws.law import Law
from qsym.queues.description import instability_in_sweep
from qsym.queues.factory import built
from qsym.queues.general_service.desk import is_general
from qsym.queues.model import Queue
from qsym.queues.question import TIMES, Question
from qsym.queues.specification import specify
from qsym.queues.time_law import TimeLaw

_RATES = {"lambda": ("arrival_rate", "interarrival_time"), "mu": ("service_rate", "service_time")}
_READERS = {"t": "survival", "s": "laplace", "moment": "moment", "quantile": "quantile"}


class _Time(TimeLaw):
    def _laplace(self, s: Any) -> Any:
        value = super()._laplace(s)
        is_indeterminate = s.is_positive and s.is_number and value.has(sp.nan, sp.zoo)
        return self._queue.derive(self._measure, s=s).result if is_indeterminate else value


class GeneralQueue(Queue):
    def _time_law(self, measure: str) -> TimeLaw:
        self._require_steady_state()
        return self._found.setdefault(measure, _Time(self, measure))

    def evaluate(self, measure: str, **values: Any) -> Any:
        freed = self._freed({canonical_name(x) for x in values})
        return (
            super().evaluate(measure, **values)
            if freed is self
            else freed.evaluate(measure, **values)
        )

    evaluate.__doc__ = Queue.evaluate.__doc__

    def _freed(self, asked: set[str]) -> Queue:
        """The same queue with a symbol for each rate that was a number, and is now given anew."""
        specification = self._specification
        notation, given = specification.given[0], dict(specification.given[1])
        taken = {name_of(x) for x in specification.symbols}
        rates = sorted(asked & _RATES.keys() - taken)
        rates = [x for x in rates if not any(isinstance(given.get(y), Law) for y in _RATES[x])]
        if not rates or specification.classes:
            return self
        for name in rates:
            rate, time = _RATES[name]
            given.pop(time, None)
            given[rate] = symbol(name)
        if specification.unit:
            given["time_unit"] = specification.unit
        key = tuple(rates)
        if key not in self._found:
            self._found[key] = built(specify(notation, given))
        return self._found[key]

    def _require_in_domain(self, laws: Iterable[Law], arrays: Mapping[str, Any]) -> None:
        for condition in (x for law in laws for x in law._domain):
            gap = array_of(condition.gts - condition.lts, arrays)
            if (gap <= 0 if isinstance(condition, sp.Lt | sp.Gt) else gap < 0).any():
                raise InvalidModel("transforms.outside_domain", condition=worded(condition))

    def _require_sound(self, laws: Iterable[Law], arrays: Mapping[str, Any]) -> None:
        """Every point must fit the laws, and be stable."""
        import numpy as np

        self._require_in_domain(laws, arrays)
        if self._stability is not sp.true:
            load, rate = np.broadcast_arrays(
                *(array_of(x, arrays) for x in (self._load, self._specification.arrival_rate))
            )
            if (over := load >= 1).any():
                raise instability_in_sweep(rate[over][0], (rate / load)[over][0], 1)

    def _by_formula(self, question: Question, arrays: Mapping[str, Any]) -> Any:
        """For the means, whose formulas are sums of positive terms, and for laws known in part."""
        import numpy as np

        if question.part not in (None, "n", "moment"):
            raise NoClosedForm("laws.transform_missing")
        shape = np.broadcast_shapes(np.shape(question.at), *(np.shape(x) for x in arrays.values()))
        found = np.zeros(shape)
        points: Any = np.unique(question.at) if question.part else [None]
        for at in points:
            where: dict[str, Any] = {question.part: int(at)} if question.part else {}
            if question.part and at <= -int(question.part == "n"):
                found = np.where(question.at == at, question.part == "moment", found)
                continue
            formula = self.derive(question.measure, **where).result
            if is_general(formula):
                missing = [x for x in formula.free_symbols if x.name.startswith("E[")]
                if missing:
                    raise NoClosedForm(
                        "transforms.moment_missing", moment=worded(min(missing, key=str))
                    )
                raise NoClosedForm("laws.transform_missing")
            found = np.where(question.at == at, array_of(formula, arrays), found)
        return found


def pointwise(
    solve: Callable[[Mapping[str, float]], Any], question: Question, arrays: Mapping[str, Any]
) -> Any:
    """A measure at each point. ``solve`` gives an object with the measures under their names."""
    import numpy as np

    solutions: dict[tuple[float, ...], Any] = {}

    def read(at: float, *point: float) -> float:
        if point not in solutions:
            solutions.clear()
            solutions[point] = solve(dict(zip(arrays, point, strict=True)))
        at = int(at) if question.part in ("n", "moment") else at
        if question.measure in TIMES:
            law = solutions[point].time(question.measure)
            return getattr(law, _READERS[str(question.part)])(at)
        found = getattr(solutions[point], question.measure)
        return found(at) if question.part else found

    where = 0.0 if question.at is None else question.at
    return np.vectorize(read, otypes=[float])(where, *arrays.values())
