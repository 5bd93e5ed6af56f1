"""The Markovian queue: which method answers which question."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import sympy as sp

from qsym.algebra.symbols import name_of
from qsym.derivation import Board, Derivation, worded
from qsym.derivation.board import UnmetCondition
from qsym.derivation.sweep import array_of, require_in_range
from qsym.errors import InvalidModel, NoClosedForm
from qsym.processes.birth_death.classification import Criteria, write_stability
from qsym.processes.birth_death.generator import write_rates
from qsym.queues.description import instability_in_sweep
from qsym.queues.givens import Givens
from qsym.queues.littles_law import conclude_little
from qsym.queues.markovian.busy_period import busy_moment, busy_transform
from qsym.queues.markovian.little import three_sides
from qsym.queues.markovian.means import Means
from qsym.queues.markovian.quantities import testify
from qsym.queues.markovian.scene import Scene
from qsym.queues.markovian.waiting import Waiting
from qsym.queues.model import Queue
from qsym.queues.quantiles import write_quantile
from qsym.queues.question import MEANS, TIMES, Question
from qsym.wording import message

_ROLES = {
    "lambda": "arrival",
    "mu": "service",
    "c": "servers",
    "K": "capacity",
    "N": "population",
    "alpha": "abandon",
}


class MarkovianQueue(Queue):
    _overridable = tuple(_ROLES)

    @cached_property
    def _scene(self) -> Scene:
        return Scene.of(self._specification)

    @cached_property
    def _stability(self) -> Any:
        return Criteria(self._scene.rates).stable

    @property
    def _top(self) -> Any:
        return self._scene.top

    def _derive(self, question: Question) -> Derivation:
        givens = Givens(self._specification, question)
        scene = self._scene.in_symbols(givens)
        try:
            return _derived(givens, scene)
        except UnmetCondition as unmet:
            return _derived(givens, _on_the_edge(scene, unmet, givens))

    def _evaluate(self, question: Question, arrays: Mapping[str, Any]) -> Any:
        import numpy as np

        station = self._station(arrays)
        if question.measure not in TIMES:
            return station.evaluate(question.measure, 0 if question.at is None else question.at)
        method = {"t": "survival", "s": "laplace"}.get(str(question.part), str(question.part))
        laws: dict[tuple[float, ...], Any] = {}

        def read(at: float, *fields: float) -> float:
            if fields not in laws:
                laws.clear()
                laws[fields] = type(station)(*fields).time_law(question.measure)
            return getattr(laws[fields], method)(int(at) if method == "moment" else at)

        return np.vectorize(read, otypes=[float])(question.at, *vars(station).values())

    def _station(self, arrays: Mapping[str, Any]) -> Any:
        """A value named after a role replaces the number that the model was given for it."""
        import numpy as np

        from qsym.numeric.markovian import Station

        given, kendall = self._specification, self._specification.kendall
        scene = replace(self._scene, capacity=kendall.capacity, abandon=given.abandon_rate)
        taken = {name_of(x) for x in given.symbols}
        replaced = {name: role for name, role in _ROLES.items() if name in arrays.keys() - taken}
        require_in_range(arrays, [sp.Symbol(x, integer=x in "cKN") for x in replaced])
        fields = {role: array_of(getattr(scene, role), arrays) for role in _ROLES.values()}
        fields |= {role: arrays[name] for name, role in replaced.items()}
        keeps_its_room = scene.capacity is not sp.oo and (
            scene.capacity == scene.servers or "waiting_room" in given.given[1]
        )
        if "c" in replaced and "K" not in replaced and keeps_its_room:
            room = array_of(scene.capacity - scene.servers, arrays)
            fields["capacity"] = fields["servers"] + room
        shape = np.broadcast_shapes(*(np.shape(x) for x in [*arrays.values(), *fields.values()]))
        station = Station(**{role: np.broadcast_to(x, shape) for role, x in fields.items()})
        _require_sound(station)
        return station


def _require_sound(station: Any) -> None:
    import numpy as np

    for name, rate in (("arrival_rate", station.arrival), ("service_rate", station.service)):
        if not (rate > 0).all():
            raise InvalidModel(
                "derivation.not_positive", name=name, given=f"{rate[~(rate > 0)][0]:g}"
            )
    if (small := (station.capacity < station.servers)).any():
        sizes = {name: f"{getattr(station, name)[small][0]:g}" for name in ("servers", "capacity")}
        raise InvalidModel("queues.small_capacity", **sizes)
    unbounded = np.isinf(station.capacity) & np.isinf(station.population) & (station.abandon == 0)
    if (over := unbounded & (station.arrival >= station.servers * station.service)).any():
        raise instability_in_sweep(
            *(x[over][0] for x in (station.arrival, station.service, station.servers))
        )


def _derived(givens: Givens, scene: Scene) -> Derivation:
    question = givens.question

    def solve(point: Mapping[Any, Any]) -> dict[Any, Any]:
        return testify(scene.station(point), question.measure)

    board = givens.board(message("birth_death.witness"), solve, domain=tuple(scene.order))
    means = Means(board, scene)
    if question.measure == "little":
        return conclude_little(givens, board, *three_sides(means))
    return givens.conclude(board, _formula(board, means, question), scene.top)


def _formula(board: Board, means: Means, question: Question) -> Any:
    measure, scene = question.measure, means.scene
    if measure in MEANS:
        return getattr(means, measure)
    if measure == "stability":
        write_rates(board, scene.rates, scene.story)
        return write_stability(board, Criteria(scene.rates))
    if measure not in TIMES:
        return means.law.law if measure == "p" else means.law.pgf
    if question.part == "moment" and question.at == 0:
        raise InvalidModel("derivation.not_a_count", name="moment", least=1, given="0")
    if measure == "busy_period":
        if question.part in ("t", "quantile"):
            raise NoClosedForm("queues.no_formula", subject=worded(question.subject))
        return (
            busy_transform(means)
            if question.part == "s"
            else busy_moment(means, int(question.at), question.quantity)
        )
    waiting = Waiting(means)
    if question.part == "s":
        return waiting.transform(measure)
    if question.part == "moment":
        return waiting.moment(measure, int(question.at), question.quantity)
    tail = waiting.wait_tail if measure == "wait" else waiting.sojourn_tail()
    return tail if question.part == "t" else write_quantile(board, question, tail)


def _on_the_edge(scene: Scene, unmet: UnmetCondition, givens: Givens) -> Scene:
    """The data sit where the general formula divides by zero, as at load 1: derive that case."""
    for role in ("arrival", "abandon"):
        rate = getattr(scene, role)
        if (
            isinstance(unmet.condition, sp.Ne)
            and rate in givens.values
            and unmet.condition.has(rate)
        ):
            gap = unmet.condition.lhs - unmet.condition.rhs
            del givens.values[rate]
            givens.parameters.remove(rate)
            return replace(scene, **{role: sp.factor(-gap.xreplace({rate: 0}) / gap.diff(rate))})
    raise unmet
