"""The queue with one server and a general service: which method answers which question."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import sympy as sp

from qsym.algebra.conditions import plain_condition
from qsym.derivation import Derivation
from qsym.queues.general_service import means
from qsym.queues.general_service.base import GeneralQueue
from qsym.queues.general_service.embedded import Embedded
from qsym.queues.general_service.residual import by_work
from qsym.queues.general_service.scene import Scene
from qsym.queues.general_service.server import Server
from qsym.queues.givens import Givens
from qsym.queues.littles_law import conclude_little
from qsym.queues.question import Question


class SingleServerQueue(GeneralQueue):
    @cached_property
    def _scene(self) -> Scene:
        return Scene.of(self._specification)

    @cached_property
    def _methods(self) -> Mapping[str, tuple[str, ...]]:  # type: ignore[override]
        has_two = self._scene.has_residual_method and self._top is sp.oo
        return dict.fromkeys(means.CONGESTION, ("embedded", "residual")[: 1 + has_two])

    @cached_property
    def _load(self) -> Any:
        return self._scene.load

    @cached_property
    def _stability(self) -> Any:
        return plain_condition(self._load < 1) if self._top is sp.oo else sp.true

    def _derive(self, question: Question) -> Derivation:
        givens = Givens(self._specification, question)
        scene = self._scene.in_symbols(givens)

        def solve(point: Mapping[Any, Any]) -> dict[Any, Any]:
            from qsym.queues.general_service.witness import testify

            return testify(scene, question.measure, point)

        server = Server(givens, scene, solve, tolerance=1e-7, floor=1e-12)
        if question.measure == "little":
            present = Embedded(server).L
            sojourn = means.from_wait(server, "W", by_work(server))
            return conclude_little(
                givens, server.board, *map(server.concrete, (present, server.flow, sojourn))
            )
        if question.measure == "pgf":
            return server.conclude(Embedded(server).pgf)
        if question.measure == "stability":
            return server.conclude(means.stability(server))
        return server.conclude(means.mean(server, question.measure, question.method))

    def _evaluate(self, question: Question, arrays: Mapping[str, Any]) -> Any:
        self._require_sound(self._scene.laws.values(), arrays)
        return self._by_formula(question, arrays)
