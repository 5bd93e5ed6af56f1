"""What every queue offers. A family supplies ``_derive``, ``_evaluate`` and ``_stability``."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from operator import methodcaller
from typing import Any

import sympy as sp

from qsym.algebra.symbols import n, name_of, z
from qsym.derivation import Data, Derivation, Model
from qsym.derivation.parameters import read_order
from qsym.derivation.sweep import float_or_array, require_in_range, swept
from qsym.errors import InvalidModel, NoClosedForm, known_language
from qsym.processes.birth_death.states import probability_of, read_state
from qsym.queues.description import description, instability
from qsym.queues.question import MEASURES, TIMES, VARIABLES, Question, parts_of, split_part
from qsym.queues.specification import Specification
from qsym.queues.time_law import TimeLaw
from qsym.wording import Message


def _measure(name: str, doc: str) -> Any:
    return property(lambda self: self.derive(name).result, doc=doc)


def _law(name: str, doc: str) -> Any:
    return property(lambda self: self._time_law(name), doc=doc)


class Queue(Model):
    """A queue, as ``qsym.queue`` builds it. Times are per admitted customer."""

    # What a family may add: measures, the methods of each, and names that ``evaluate`` accepts
    # in the place of numbers given to the model.
    _measures: tuple[str, ...] = MEASURES
    _methods: Mapping[str, tuple[str, ...]] = {}
    _overridable: tuple[str, ...] = ()

    _specification: Specification
    _found: dict[Any, Any]

    def __init__(self, specification: Specification) -> None:
        self._fix(_specification=specification, _found={})

    L = _measure("L", "The mean number in the system.")
    Lq = _measure("Lq", "The mean number waiting; with retrials, in the orbit.")
    W = _measure("W", "The mean time in the system.")
    Wq = _measure("Wq", "The mean wait.")
    throughput = _measure("throughput", "The rate at which services end.")
    utilization = _measure("utilization", "The share of time for which a server is busy.")
    p_wait = _measure("p_wait", "The probability that an arrival finds all servers busy.")
    p_block = _measure("p_block", "The probability that an arrival is turned away.")
    p_abandon = _measure("p_abandon", "The probability that an arrival gives up waiting.")
    pgf = _measure("pgf", "The generating function of the number in the system, in ``z``.")
    wait = _law("wait", "The law of the time in the queue.")
    sojourn = _law("sojourn", "The law of the time in the system.")
    busy_period = _law(
        "busy_period", "The law of the time from a first service to an empty system."
    )

    @property
    def stability(self) -> Any:
        """The condition for a steady state to exist."""
        return Data(originals=self._specification.originals).theirs(self._stability)

    def p(self, state: Any = n) -> Any:
        """The share of time for which ``state`` customers are present."""
        top = Data(originals=self._specification.originals).theirs(self._top)
        return probability_of(self.derive("p").result, state, top)

    def derive(
        self, measure: str = "L", *, lang: str = "en", method: str | None = None, **at: Any
    ) -> Derivation:
        """The steps to a measure.

        ``p`` takes a state ``n``, and ``pgf`` a ``z``. The laws ``wait``, ``sojourn`` and
        ``busy_period`` take one of ``t`` (the probability of lasting longer), ``s`` (the
        transform), ``moment`` and ``quantile``; with none, the result is the law itself.
        """
        part, value, others = split_part(measure, at, self._measures)
        if others:
            raise InvalidModel("queues.stray_keyword", name=next(iter(others)), measure=measure)
        if method is not None and method not in self._methods.get(measure, ()):
            known = ", ".join(self._methods.get(measure, ())) or "∅"
            raise InvalidModel(
                "queues.unknown_method", name=repr(method)[:60], measure=measure, known=known
            )
        if measure != "stability":
            self._require_steady_state()
        question = Question(measure, part, self._point(part, value), method, known_language(lang))
        if question not in self._found:
            self._found[question] = replace(self._answer(question), origin=(self, question))
        return self._found[question]

    def evaluate(self, measure: str, **values: Any) -> Any:
        """A float by a stable algorithm, or an array if a value is one.

        Each symbol of the model needs a value; λ is ``lam``. ``p``, ``pgf`` and the laws also
        take what ``derive`` does.

        >>> import qsym
        >>> qsym.queue("M/M/1").evaluate("Wq", lam=[0.5, 0.9], mu=1).round(9).tolist()
        [1.0, 9.0]
        """
        numeric = tuple(x for x in self._measures if x not in ("stability", "little"))
        part, at, others = split_part(measure, values, numeric)
        if part is None and parts_of(measure):
            raise InvalidModel(
                "queues.part_needed", measure=measure, parts=", ".join(parts_of(measure))
            )
        symbols = self._specification.symbols
        point = {f"{part} ": self._point(part, at) if isinstance(at, str) else at} if part else {}
        arrays = swept(others | point, symbols, [*self._overridable, *point])
        require_in_range(arrays, symbols)
        where = _in_range(part, arrays.pop(f"{part} ")) if part else None
        return float_or_array(self._evaluate(Question(measure, part, where), arrays))

    def size(
        self, unknown: Any, *, target: Any = None, cost: Any = None, lang: str = "en"
    ) -> Derivation:
        """The value of ``unknown`` that just meets a target, or that minimises a cost.

        ``unknown`` is ``"servers"``, ``"capacity"``, ``"waiting_room"``, ``"population"``,
        ``"arrival_rate"``, ``"service_rate"``, or a symbol of the model. ``target`` and ``cost``
        are written in the measures and the unknown.

        >>> import qsym
        >>> lines = qsym.queue("M/M/c/c", arrival_rate="3/min", service_time="2 min")
        >>> lines.size("servers", target="p_block < 1 %").result
        13
        """
        from qsym.queues.sizing import size

        return size(self, unknown, target, cost, known_language(lang))

    def _derive(self, question: Question) -> Derivation:
        """Raise ``NoClosedForm`` where there is no formula."""
        raise NotImplementedError

    def _evaluate(self, question: Question, arrays: Mapping[str, Any]) -> Any:
        """``arrays`` and ``question.at`` have one shape. Raise ``Unstable`` if any point is."""
        raise NotImplementedError

    @property
    def _stability(self) -> Any:
        raise NotImplementedError

    @cached_property
    def _load(self) -> Any:
        """The work that arrives for each server, in a unit of time."""
        given = self._specification
        return given.arrival_rate / (given.service_rate * given.kendall.servers)

    @property
    def _top(self) -> Any:
        """The most customers that can be present."""
        return self._specification.kendall.capacity

    def _require_steady_state(self) -> None:
        if self._stability is sp.false:
            raise instability(self._specification, self._load)

    def _description(self) -> list[Message]:
        return description(self._specification, self._load, self._stability)

    def _time_law(self, measure: str) -> TimeLaw:
        self._require_steady_state()
        return self._found.setdefault(measure, TimeLaw(self, measure))

    def _point(self, part: str | None, value: Any) -> Any:
        if part in (None, "n", "moment"):
            return part and (read_state(value) if part == "n" else sp.S(read_order(value)))
        law = TimeLaw(self, "wait")
        return (
            law._level(value)
            if part == "quantile"
            else law._argument(value, {"t": 1, "s": -1}.get(part, 0))
        )

    def _answer(self, question: Question) -> Derivation:
        if question.part is None and question.measure in TIMES:
            return self._whole_law(question)
        if question.part is None and question.measure in ("p", "pgf"):
            question = replace(
                question, part=parts_of(question.measure)[0], at=n if question.measure == "p" else z
            )
        at, variable = question.at, question.variable
        if question.part in ("n", "t") and (
            at.is_negative or question.part == "n" and (at - self._top).is_extended_positive
        ):
            raise InvalidModel("queues.out_of_range", name=question.part, given=str(at))
        if (
            question.part in VARIABLES
            and not at.is_number
            and name_of(variable) != getattr(at, "name", None)
        ):
            raise InvalidModel("queues.number_or_variable", name=question.part)
        return self._derive(question)

    def _whole_law(self, question: Question) -> Derivation:
        """The steps to the most that a formula can say of the law."""
        law, failure = (
            self._time_law(question.measure),
            NoClosedForm("queues.no_formula", subject=question.measure),
        )
        for part, at, read in (
            ("t", VARIABLES["t"], "survival"),
            ("s", VARIABLES["s"], "laplace"),
            ("moment", sp.S.One, "moment"),
        ):
            try:
                found = self._derive(replace(question, part=part, at=at))
            except NoClosedForm as error:
                failure = error
                continue
            return _about_law(found, law, methodcaller(read, at))
        raise failure


def _in_range(part: str, values: Any) -> Any:
    import numpy as np

    whole = values == np.floor(values)
    right = {
        "n": whole,
        "z": np.abs(values) <= 1,
        "s": values >= 0,
        "moment": whole & (values >= 0) & (values <= 100),
        "quantile": (values >= 0) & (values <= 1),
    }.get(part, np.True_)
    if not right.all():
        raise InvalidModel("queues.out_of_range", name=part, given=f"{values[~right][0]:g}")
    return values


def _about_law(found: Derivation, law: Any, read: methodcaller) -> Derivation:
    """The steps to one feature of a law, with the whole law as their result."""
    return replace(found, result=law, claims=lambda x: found.claims(read(x)))
