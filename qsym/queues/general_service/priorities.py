"""Classes of customers at one server, the most urgent first."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import sympy as sp

from qsym.algebra.conditions import plain_condition
from qsym.derivation import Derivation, equation, named, worded
from qsym.errors import NoClosedForm
from qsym.queues.general_service.base import GeneralQueue, pointwise
from qsym.queues.general_service.borrowed import cited, is_mean
from qsym.queues.general_service.classes import Classes, solution
from qsym.queues.general_service.model import SingleServerQueue
from qsym.queues.general_service.titles import Titled
from qsym.queues.model import Queue
from qsym.queues.question import MEANS, Question


class PriorityQueue(GeneralQueue):
    """Its measures are over all customers, and those of ``classes[k]`` over one class."""

    @cached_property
    def classes(self) -> tuple[Queue, ...]:
        """A queue for each class, the most urgent first, with the measures of that class.

        >>> import qsym
        >>> q = qsym.queue("M/M/1", arrival_rate=[1, 1], service_rate=4, priority="preemptive")
        >>> [x.W for x in q.classes], q.W
        ([1/3, 2/3], 1/2)
        """
        given = self._specification
        return tuple(PriorityQueue(replace(given, focus=k)) for k in range(len(given.classes)))

    @cached_property
    def _felt(self) -> tuple[Any, ...]:
        """With pre-emption, a class does not feel those below it."""
        given = self._specification
        is_alone = given.priority == "preemptive" and given.focus is not None
        return given.classes[: given.focus + 1] if is_alone else given.classes  # type: ignore[operator]

    @cached_property
    def _load(self) -> Any:
        return sp.Add(*(rate * law.mean for rate, law in self._felt))

    @cached_property
    def _stability(self) -> Any:
        return plain_condition(self._load < 1)

    @cached_property
    def _merged(self) -> Queue:
        return SingleServerQueue(
            replace(self._specification, priority=None, classes=(), focus=None)
        )

    def _derive(self, question: Question) -> Derivation:
        if question.measure == "busy_period":
            self._merged._require_steady_state()
            same = cited("conservation", "same_work", equation(named("B"), named("B_FIFO")))
            found = self._merged._derive(question)
            return replace(found, steps=(same, *found.steps))
        self._require_solved(question)
        if not is_mean(question):
            raise NoClosedForm("queues.no_formula", subject=worded(question.subject))
        return Classes(Titled(self._specification, question), self._felt).answer()

    def _require_solved(self, question: Question) -> None:
        if question.measure in ("p", "pgf"):
            raise NoClosedForm("priorities.no_law")

    def _evaluate(self, question: Question, arrays: Mapping[str, Any]) -> Any:
        if question.measure == "busy_period":
            return self._merged._evaluate(question, arrays)
        self._require_solved(question)
        services = [law for _, law in self._felt]
        self._require_sound(services, arrays)
        if question.measure in MEANS or not all(law._is_determined for law in services):
            return self._by_formula(question, arrays)
        return pointwise(
            lambda point: solution(self._specification, self._felt, point), question, arrays
        )
