"""The queue with one server and a general service."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import sympy as sp

from qsym.algebra.conditions import plain_condition
from qsym.algebra.symbols import n
from qsym.derivation import Derivation
from qsym.errors import InvalidModel, NoClosedForm
from qsym.laws.parameters import number_at
from qsym.processes.birth_death.states import probability_of, read_state
from qsym.queues.general_service import names
from qsym.queues.general_service.answers import answer
from qsym.queues.general_service.base import GeneralQueue, pointwise
from qsym.queues.general_service.means import CONGESTION
from qsym.queues.general_service.scene import Scene
from qsym.queues.general_service.server import Server
from qsym.queues.general_service.titles import Titled
from qsym.queues.question import MEANS, MEASURES, Question
from qsym.wording import Message, message


class _OfChain(Question):
    """About the chain at departures: its law, or its matrix."""

    @property
    def quantity(self) -> Any:
        return names.q(n) if self.measure == "p" else names.P

    @property
    def subject(self) -> Message:
        return message("transforms.departure_law" if self.measure == "p" else "transforms.matrix")


class SingleServerQueue(GeneralQueue):
    """M/G/1 and M/G/1/K, with absences, breakdowns or batches."""

    _measures = (*MEASURES, "p_departure", "embedded_matrix")
    _at_departures = False

    def p(self, state: Any = n) -> Any:
        """The share of time for which ``state`` customers are present."""
        state = read_state(state)
        if not state.is_number:
            return probability_of(self.derive("p").result, state, self._top)
        self._require_steady_state()
        is_possible = state >= 0 and not (state - self._top).is_extended_positive
        return self.derive("p", n=state).result if is_possible else sp.S.Zero

    def p_departure(self, state: Any = n) -> Any:
        """The share of departures that leave ``state`` customers behind.

        >>> import qsym
        >>> q = qsym.queue("M/G/1/2", arrival_rate=1, service_time=qsym.laws.Exponential(2))
        >>> q.p_departure(0), q.p(0)
        (2/3, 4/7)
        """
        return self._departures.p(state)

    @property
    def embedded_matrix(self) -> Any:
        """The transition matrix of the number left by departures, for a finite capacity.

        >>> import qsym
        >>> qsym.queue("M/D/1/2", arrival_rate=1, service_time=1).embedded_matrix
        Matrix([
        [exp(-1), 1 - exp(-1)],
        [exp(-1), 1 - exp(-1)]])
        """
        return self.derive("embedded_matrix").result

    def derive(self, measure: str = "L", **options: Any) -> Derivation:
        """As for any queue, with ``"p_departure"`` and ``"embedded_matrix"`` as well.

        The means also take ``method="residual"``, for the argument by residual times and PASTA.
        """
        if measure == "p_departure":
            return self._departures.derive("p", **options)
        if measure == "embedded_matrix" and self._top is sp.oo:
            raise InvalidModel("transforms.infinite_matrix")
        return super().derive(measure, **options)

    def evaluate(self, measure: str, **values: Any) -> Any:
        """As for any queue; ``"p_departure"`` takes a state ``n``."""
        if measure == "p_departure":
            return self._departures.evaluate("p", **values)
        if measure == "embedded_matrix":
            raise InvalidModel("transforms.matrix_is_exact")
        return super().evaluate(measure, **values)

    @cached_property
    def _departures(self) -> "SingleServerQueue":
        return _AtDepartures(self._specification)

    @cached_property
    def _scene(self) -> Scene:
        return Scene.of(self._specification)

    @cached_property
    def _methods(self) -> Mapping[str, tuple[str, ...]]:  # type: ignore[override]
        has_two = self._scene.has_residual_method and self._top is sp.oo
        return dict.fromkeys(CONGESTION, ("embedded", "residual")[: 1 + has_two])

    @cached_property
    def _load(self) -> Any:
        return self._scene.load

    @cached_property
    def _stability(self) -> Any:
        return plain_condition(self._load < 1) if self._top is sp.oo else sp.true

    def _derive(self, question: Question) -> Derivation:
        if self._at_departures or question.measure == "embedded_matrix":
            question = _OfChain(**vars(question))
        givens = Titled(self._specification, question)
        scene = self._scene.in_symbols(givens)

        def solve(point: Mapping[Any, Any]) -> dict[Any, Any]:
            from qsym.queues.general_service.witness import testify

            return testify(scene, question.measure, point)

        # A tail is checked against a numeric inversion, whose error is absolute.
        floor = 1e-7 if question.part in ("t", "quantile") else 1e-12
        return answer(
            Server(givens, scene, solve, tolerance=1e-7, floor=floor), self._at_departures
        )

    def _evaluate(self, question: Question, arrays: Mapping[str, Any]) -> Any:
        from qsym.numeric.single_server.solution import Solution

        scene = self._scene
        self._require_sound(scene.laws.values(), arrays)
        is_known = all(law._is_determined for law in scene.laws.values())
        if not is_known and self._top is not sp.oo:
            raise NoClosedForm("laws.transform_missing")
        if not is_known:
            return self._by_formula(question, arrays)
        if question.measure in MEANS and self._top is sp.oo:
            with suppress(NoClosedForm):
                return self._by_formula(question, arrays)

        def solve(point: Mapping[str, float]) -> Solution:
            if number_at(scene.threshold, point) > number_at(scene.capacity, point):
                raise InvalidModel(
                    "variants.threshold", given=f"{number_at(scene.threshold, point):g}"
                )
            return Solution(scene.station(point), by_states=False)

        measure = "p_departure" if self._at_departures else question.measure
        return pointwise(solve, replace(question, measure=measure), arrays)


class _AtDepartures(SingleServerQueue):
    """The same queue, whose ``p`` is the law that departures leave."""

    _at_departures = True
