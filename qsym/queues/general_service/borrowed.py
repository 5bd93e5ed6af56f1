"""Queues that share most of their measures with another, by a theorem that the first step cites."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import sympy as sp

from qsym import laws
from qsym.algebra.symbols import mu, name_of
from qsym.derivation import Derivation, equation, named
from qsym.derivation.equation import Equation
from qsym.derivation.step import Step
from qsym.errors import InvalidModel, NoClosedForm
from qsym.laws.law import Law
from qsym.notation.kendall import Letter
from qsym.queues.factory import built
from qsym.queues.general_service import names
from qsym.queues.general_service.base import GeneralQueue
from qsym.queues.general_service.model import SingleServerQueue
from qsym.queues.general_service.scene import is_open
from qsym.queues.general_service.titles import Titled
from qsym.queues.model import Queue
from qsym.queues.question import TIMES, Question
from qsym.queues.specification import Specification
from qsym.wording import message


def in_order(given: Specification) -> Specification:
    return replace(given, kendall=replace(given.kendall, discipline="FIFO"))


class Borrowing(GeneralQueue):
    """A subclass says which queue answers a question, and why."""

    @property
    def _lender(self) -> Queue:
        raise NotImplementedError

    def _lender_for(self, question: Question) -> tuple[Queue, Step | None]:
        raise NotImplementedError

    @property
    def _stability(self) -> Any:
        return self._lender._stability

    @property
    def _load(self) -> Any:
        return self._lender._load

    @property
    def _top(self) -> Any:
        return self._lender._top

    @property
    def _methods(self) -> Mapping[str, tuple[str, ...]]:  # type: ignore[override]
        return self._lender._methods

    def _require_steady_state(self) -> None:
        self._lender._require_steady_state()

    def _derive(self, question: Question) -> Derivation:
        lender, reason = self._lender_for(question)
        found = lender._derive(question)
        title = Titled(self._specification, question).title()
        return replace(found, title=title, steps=(reason, *found.steps) if reason else found.steps)

    def _evaluate(self, question: Question, arrays: Mapping[str, Any]) -> Any:
        import numpy as np

        orders = np.unique(question.at) if question.part == "moment" else ()
        asked = replace(question, at=sp.S.One if list(orders) == [1] else None)
        lender = self._lender_for(asked)[0]
        needed = {name_of(x) for x in lender._specification.symbols}
        if missing := sorted(needed - arrays.keys()):
            raise InvalidModel("derivation.missing_value", names=", ".join(missing))
        return lender._evaluate(question, arrays)

    def _unknown_law(self, question: Question) -> NoClosedForm:
        discipline = self._specification.kendall.discipline
        time = message(f"queues.subject_{question.measure}")
        return NoClosedForm("transforms.mean_only", time=time, discipline=discipline)


def cited(theorem: str, key: str, *equations: Equation, **blanks: Any) -> Step:
    sentence = message(f"disciplines.{key}", **blanks)
    return Step(sentence, equations, message(f"disciplines.{theorem}"), checkable=False)


def is_mean(question: Question) -> bool:
    return question.measure not in TIMES or (question.part, question.at) == ("moment", 1)


class ReorderedQueue(Borrowing):
    """An order of service that does not look at the service times leaves the counts as they are."""

    @cached_property
    def _lender(self) -> Queue:
        return built(in_order(self._specification))

    def _lender_for(self, question: Question) -> tuple[Queue, Step | None]:
        given, discipline = self._specification, self._specification.kendall.discipline
        if is_mean(question) or question.measure == "busy_period":
            key = "shared_exponential" if discipline == "PS" else "any_order"
            same = equation(named(f"pi_{{n,{discipline}}}"), named("pi_{n,FIFO}"))
            return self._lender, cited("exchangeable", key, same)
        kendall = given.kendall
        is_plain = given.variants == ("discipline",) and given.patience is None
        is_single = kendall.servers == 1 and kendall.capacity is kendall.population is sp.oo
        if discipline == "LIFO" and kendall.arrival.kind == "M" and is_plain and is_single:
            return SingleServerQueue(given), None
        raise self._unknown_law(question)


class InsensitiveQueue(Borrowing):
    """Nobody waits, or all share the servers: the counts depend on the mean service only."""

    _in_order: Specification

    def __init__(self, specification: Specification) -> None:
        service = specification.service
        self._fix(_in_order=in_order(specification))
        if is_open(service):
            # The variance of a law left general plays no part, so ``evaluate`` does not ask for it.
            others = specification.arrival_rate.free_symbols | service.mean.free_symbols
            idle = service.variance.free_symbols - others
            self._fix(_overridable=tuple(map(name_of, idle)))
            specification = replace(specification, symbols=specification.symbols - idle)
        super().__init__(specification)

    @cached_property
    def _lender(self) -> Queue:
        given = in_order(self._specification)
        kendall = replace(given.kendall, service=Letter("M"))
        return built(
            replace(given, kendall=kendall, service=laws.Exponential(sp.factor(given.service_rate)))
        )

    @property
    def _shares(self) -> bool:
        return not self._specification.nobody_waits

    def _lender_for(self, question: Question) -> tuple[Queue, Step | None]:
        given = self._specification
        if is_mean(question) or question.measure == "wait" and not self._shares:
            rate = equation(named("mu"), 1 / names.moment("S", 1), given.service_rate)
            rate = equation(mu, 1 / names.moment("S", 1)) if given.service_rate == mu else rate
            return self._lender, cited(
                "insensitivity", "sharing" if self._shares else "nobody_waits", rate
            )
        kendall = given.kendall
        if (
            question.measure == "busy_period"
            and kendall.servers == 1
            and kendall.capacity is kendall.population is sp.oo
        ):
            same = equation(named("B_PS"), named("B_FIFO"))
            return SingleServerQueue(self._in_order), cited("conservation", "same_work", same)
        if question.measure == "busy_period":
            raise NoClosedForm("transforms.busy_mean_only")
        raise self._unknown_law(question)

    def _is_service(self, question: Question) -> bool:
        return question.measure == "sojourn" and not self._shares

    def _derive(self, question: Question) -> Derivation:
        if self._is_service(question):
            return self._service_alone(question)
        found = super()._derive(question)
        if not is_mean(question) or question.measure == "stability":
            return found
        witness = found.witness
        checked = replace(
            witness,
            method=message("disciplines.two_phases", method=witness.method),
            solve=lambda point: _with_two_phases(witness.solve(point)),
            domain=(*witness.domain, *self._specification.service._domain),
            floor=1e-13,
        )
        return replace(found, witness=checked)

    def _service_alone(self, question: Question) -> Derivation:
        subject = {"t": "survival", "s": "laplace"}.get(str(question.part), str(question.part))
        found = self._specification.service.derive(subject, question.at, lang=question.lang)
        same = Step(
            message("disciplines.service_alone"),
            (equation(named("T"), named("X")),),
            message("disciplines.definition"),
            checkable=False,
        )
        givens = Titled(self._specification, question)
        result = found.result.xreplace(self._specification.originals)
        return replace(found, title=givens.title(), steps=(same, *found.steps), result=result)

    def _evaluate(self, question: Question, arrays: Mapping[str, Any]) -> Any:
        service: Law = self._specification.service
        self._require_in_domain([service], arrays)
        if not self._is_service(question):
            return super()._evaluate(question, arrays)
        subject = {"t": "survival", "s": "laplace"}.get(str(question.part), str(question.part))
        needed = {name_of(x) for x in service._symbols}
        return service.evaluate(
            subject, question.at, **{x: v for x, v in arrays.items() if x in needed}
        )


def _with_two_phases(values: Mapping[Any, Any]) -> dict[Any, Any]:
    """The law of the number present comes from a queue whose service is not exponential."""
    from qsym.numeric.single_server.sharing import MOST_LEVELS, two_phase_law
    from qsym.processes.birth_death import quantities as process

    birth, death, usual = (values[x] for x in (process.birth, process.death, process.pi))
    ends = (n for n in range(1, MOST_LEVELS) if not birth(n) or usual(n) < min(1e-15, usual(n - 1)))
    top = next(ends, None)
    if top is None:
        return dict(values)
    law = two_phase_law(birth, death, top)
    return {
        **values,
        process.pi: lambda n: law[n] if 0 <= n <= top else usual(n),
        process.pi_0: law[0],
        process.G: lambda z: sum(x * z**n for n, x in enumerate(law)),
        process.L: sum(x * n for n, x in enumerate(law)),
    }
