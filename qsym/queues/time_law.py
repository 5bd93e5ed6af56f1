"""The wait, the sojourn or the busy period of a queue, as a law."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import sympy as sp

from qsym.algebra.substitution import put_in
from qsym.algebra.symbols import name_of, s, t
from qsym.algebra.tidy import tidy
from qsym.errors import NoClosedForm
from qsym.laws.law import Law
from qsym.wording import Message, message

if TYPE_CHECKING:
    from qsym.queues.model import Queue

_PARTS = {"survival": "t", "laplace": "s", "moment": "moment", "quantile": "quantile"}


class TimeLaw(Law):
    """Each method is a derivation on the queue. Where that has no formula and every datum is a
    number, the answer is a decimal from ``evaluate``.
    """

    _queue: "Queue"
    _measure: str

    def __init__(self, queue: "Queue", measure: str) -> None:
        self._fix(_queue=queue, _measure=measure, _unit=queue._specification.unit)

    def derive(self, name: str = "mean", at: Any = None, *, lang: str = "en", **named: Any) -> Any:
        """The queue's own derivation of this part of the law."""
        if name not in ("mean", *_PARTS):
            return super().derive(name, at, lang=lang, **named)
        part, given = _PARTS.get(name, "moment"), next(iter(named.values()), at)
        default = {"t": t, "s": s, "moment": 1}.get(part)
        return self._queue.derive(
            self._measure, lang=lang, **{part: default if given is None else given}
        )

    def _asked(self, part: str, at: Any) -> Any:
        variable = {"t": t, "s": s}.get(part, at)
        try:
            formula = self._queue.derive(self._measure, **{part: variable}).result
        except NoClosedForm:
            if self._symbols or not at.is_number:
                raise
            return sp.Float(self._queue.evaluate(self._measure, **{part: float(at)}), 12)
        return formula if variable == at else tidy(put_in(formula, {variable: at}))

    def _moment(self, k: Any) -> Any:
        return self._asked("moment", k)

    def _laplace(self, s: Any) -> Any:
        return self._asked("s", s)

    def _survival(self, t: Any) -> Any:
        return self._asked("t", t)

    def _quantile(self, p: Any) -> Any:
        return self._asked("quantile", p)

    def _answer(self, question: Any, *arguments: Any) -> Any:
        return question(self, *arguments)

    @property
    def _symbols(self) -> frozenset[Any]:
        specification = self._queue._specification
        return frozenset(specification.originals.get(x, x) for x in specification.symbols)

    def _numeric(self, point: Mapping[Any, Any]) -> Any:
        from qsym.numeric.answered import Answered

        values = {x if isinstance(x, str) else name_of(x): float(v) for x, v in point.items()}
        needed = {name_of(x): values[name_of(x)] for x in self._symbols}
        return Answered(lambda **part: self._queue.evaluate(self._measure, **part, **needed))

    def _identity(self) -> tuple[Any, ...]:
        return TimeLaw, id(self._queue), self._measure

    def _title(self) -> Message:
        subject = message(f"queues.subject_{self._measure}")
        whole = message("queues.part_t", time=subject)
        return message(
            "derivation.title", model=str(self._queue._specification.kendall), subject=whole
        )
