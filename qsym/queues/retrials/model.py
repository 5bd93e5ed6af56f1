"""The retrial queue, as users see it."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import sympy as sp

from qsym.algebra.symbols import n, z
from qsym.derivation import Derivation
from qsym.derivation.sweep import float_or_array, require_in_range, swept
from qsym.errors import InvalidModel, known_language
from qsym.processes.birth_death.states import read_state
from qsym.processes.chains import CTMC
from qsym.queues.model import Queue, _in_range
from qsym.queues.question import MEASURES, Question, parts_of, split_part
from qsym.queues.retrials.derivations import Lesson
from qsym.queues.retrials.limit import LIMITS
from qsym.queues.retrials.question import (
    OF_THE_ORBIT,
    OWN,
    ROLES,
    RetrialQuestion,
    keywords_of,
    read_count,
    read_order,
)
from qsym.queues.retrials.scene import Scene, is_general
from qsym.queues.specification import Specification
from qsym.wording import Message, message


def build(specification: Specification) -> "RetrialQueue":
    kendall, scene = specification.kendall, Scene.of(specification)
    if kendall.arrival.kind != "M":
        raise InvalidModel("retrials.needs_poisson")
    plain = scene.places == 1 and scene.is_open and not (scene.refuses or scene.loses)
    if is_general(specification) and not plain:
        raise InvalidModel("retrials.general_alone")
    return RetrialQueue(specification)


class RetrialQueue(Queue):
    """A state is (number at the station, number in orbit). ``Lq`` is the mean orbit."""

    _measures = (*MEASURES, *OWN)
    _methods = dict.fromkeys(("busy", "Lq", "orbit_moment"), ("identity",))

    @cached_property
    def chain(self) -> CTMC:
        """The Markov chain on (number at the station, number in orbit), started empty.

        >>> import qsym
        >>> qsym.queue("M/M/2", retrial_rate="theta").chain.moves((1, 3))
        {(2, 3): lambda, (0, 3): mu, (2, 2): 3*theta}
        """
        if self._is_general:
            raise InvalidModel("retrials.not_markovian")
        scene = self._scene
        if not all(
            x.is_number for x in (scene.servers, scene.places, scene.orbit, scene.population)
        ):
            raise InvalidModel("retrials.sizes_needed")
        return CTMC.from_rule((0, 0), scene.with_values(self._specification.originals).rule())

    @property
    def busy(self) -> Any:
        """The mean number of busy servers.

        >>> import qsym
        >>> qsym.queue("M/M/c", retrial_rate="theta").busy
        lambda/mu
        """
        return self.derive("busy").result

    @property
    def orbit_variance(self) -> Any:
        """The variance of the number in orbit.

        >>> import qsym
        >>> qsym.queue("M/M/1", arrival_rate=1, service_rate=2, retrial_rate=1).orbit_variance
        13/4
        """
        return self.derive("orbit_variance").result

    def orbit_moment(self, order: int = 2) -> Any:
        """The factorial moment E[N(N − 1)…(N − order + 1)] of the number N in orbit.

        >>> import qsym
        >>> qsym.queue("M/M/1", arrival_rate=1, service_rate=2, retrial_rate=1).orbit_moment(2)
        4
        """
        return self.derive("orbit_moment", order=order).result

    def joint(self, busy: int, orbit: Any = n) -> Any:
        """The share of time with ``busy`` customers at the station and ``orbit`` in orbit.

        >>> import qsym
        >>> qsym.queue("M/M/1", arrival_rate=1, service_rate=2, retrial_rate=1).joint(0, 2)
        1/16
        """
        return self._at_state("joint", orbit, "orbit", busy=read_count(busy, "busy"))

    def partial_pgf(self, busy: int) -> Any:
        """The sum over j of ``joint(busy, j)`` times zʲ.

        >>> import qsym
        >>> qsym.queue("M/M/1", arrival_rate=1, service_rate=2, retrial_rate=1).partial_pgf(0)
        1/(2*(2 - z))
        """
        return self.derive("partial_pgf", busy=read_count(busy, "busy")).result

    def p(self, state: Any = n) -> Any:
        """The share of time for which ``state`` customers are present, the orbit included."""
        return self._at_state("p", state, "n")

    def _at_state(self, measure: str, given: Any, keyword: str, **others: Any) -> Any:
        state = read_state(given)
        top = self._top if measure == "p" else self._scene.last_level
        if state.is_negative or (state - top).is_extended_positive:
            self._require_steady_state()
            return sp.S.Zero
        if state.is_number:
            return self.derive(measure, **{keyword: state}, **others).result
        return self.derive(measure, **others).result.xreplace({n: state})

    def derive(
        self, measure: str = "L", *, lang: str = "en", method: str | None = None, **at: Any
    ) -> Derivation:
        """The steps to a measure of any queue, or to one of these.

        - ``"busy"``, ``"orbit_variance"``, and ``"orbit_moment"`` with its ``order``.
        - ``"joint"`` and ``"partial_pgf"``, for one value of ``busy`` or else for each.
        - The equations, unsolved: ``"balance"``, ``"system"`` and ``"bivariate"``.
        - ``"limit"``: that of the measure named by ``of``, as retrials grow infinitely fast.

        With ``method="identity"``, ``"busy"``, ``"Lq"`` and ``"orbit_moment"`` are expressed by the
        law of the busy servers, however many there are.

        >>> import qsym
        >>> qsym.queue("M/M/c", retrial_rate="theta").derive("Lq", method="identity").result
        (-Var(C) + lambda/mu)*(mu + theta)/(theta*(c - lambda/mu))
        """
        if measure not in self._measures[len(MEASURES) :]:
            return super().derive(measure, lang=lang, method=method, **at)
        if method is not None and method not in self._methods.get(measure, ()):
            return super().derive(measure, method=method)
        keywords = keywords_of(measure, at)
        question = RetrialQuestion(measure, method=method, lang=known_language(lang))
        if "order" in keywords:
            question = replace(question, order=read_order(keywords["order"]))
        if "of" in keywords:
            if keywords["of"] not in LIMITS:
                name, known = repr(keywords["of"])[:60], ", ".join(LIMITS)
                raise InvalidModel("derivation.unknown_subject", name=name, known=known)
            question = replace(question, of=keywords["of"])
        if "busy" in keywords:
            question = self._on_a_row(question, keywords)
        self._require_steady_state()
        if question not in self._found:
            self._found[question] = replace(self._derive(question), origin=(self, question))
        return self._found[question]

    def _on_a_row(self, question: RetrialQuestion, keywords: Mapping[str, Any]) -> RetrialQuestion:
        busy = None if keywords["busy"] is None else read_count(keywords["busy"], "busy")
        if busy is not None and (busy - self._scene.full).is_positive:
            raise InvalidModel("retrials.busy_range", given=busy, most=self._scene.full)
        name, variable = ("orbit", n) if "orbit" in keywords else ("z", z)
        at = self._point(variable.name, keywords[name])
        if not at.is_number and getattr(at, "name", None) != variable.name:
            raise InvalidModel("retrials.number_or_variable", name=name, variable=variable.name)
        if at.is_number and (at.is_negative if name == "orbit" else abs(at) > 1):
            raise InvalidModel("queues.out_of_range", name=name, given=str(at))
        return replace(question, busy=busy, part=variable.name, at=at if at.is_number else variable)

    def evaluate(
        self,
        measure: str,
        *,
        tolerance: float = 1e-10,
        level: int | None = None,
        report: bool = False,
        **values: Any,
    ) -> Any:
        """A float, or an array if a value is one, for any number of servers.

        The orbit is cut at a level that leaves a relative error below ``tolerance``, unless
        ``level`` imposes one. With ``report``, the answer is a named tuple of the ``value``, its
        estimated absolute ``error``, and the ``level``.

        >>> import qsym
        >>> queue = qsym.queue("M/M/5", arrival_rate=4, service_rate=1, retrial_rate=20)
        >>> found = queue.evaluate("Lq", report=True)
        >>> round(found.value, 5), found.error < 1e-10 * found.value
        (2.39743, True)
        """
        from qsym.queues.retrials.floats import estimate

        found = estimate(
            self._specification,
            self._scene,
            *self._swept(measure, values),
            tolerance,
            level,
            report,
        )
        if not report:
            return float_or_array(found.value)
        return type(found)(*(x if x.ndim else x.item() for x in found))

    def _swept(self, measure: str, values: dict[str, Any]) -> tuple[RetrialQuestion, dict]:
        numeric = tuple(x for x in (*MEASURES, *OF_THE_ORBIT) if x not in ("stability", "little"))
        part, at, others = split_part(measure, values, numeric)
        own = {x: others.pop(x, None) for x in OF_THE_ORBIT.get(measure, ())}
        order = own.pop("order", 0)
        order = read_order(2 if order is None else order) if measure == "orbit_moment" else 0
        if None in [x if x is None else 0 for x in own.values()]:
            raise InvalidModel("retrials.parts_needed", measure=measure, parts=", ".join(own))
        if part is None and parts_of(measure):
            raise InvalidModel(
                "queues.part_needed", measure=measure, parts=", ".join(parts_of(measure))
            )
        if own:
            part, at = ("n", own["orbit"]) if "orbit" in own else ("z", own["z"])
        points = {f"{part} ": self._point(part, at) if isinstance(at, str) else at} if part else {}
        points |= {"busy ": own["busy"]} if own else {}
        symbols = self._specification.symbols
        roles = ("lambda", "theta") if self._is_general else ROLES
        arrays = swept(others | points, symbols, [*roles, *points])
        require_in_range(arrays, symbols)
        where = _in_range(part, arrays.pop(f"{part} ")) if part else None
        busy = _in_range("n", arrays.pop("busy ")) if own else None
        return RetrialQuestion(measure, part, where, busy=busy, order=order), arrays

    def _derive(self, question: Question) -> Derivation:
        asked = RetrialQuestion(**vars(question))
        return Lesson(self._specification, self._scene, asked).derivation()

    @cached_property
    def _scene(self) -> Scene:
        return Scene.of(self._specification)

    @property
    def _is_general(self) -> bool:
        return is_general(self._specification)

    @property
    def _stability(self) -> Any:
        return self._scene.stability

    @cached_property
    def _load(self) -> Any:
        """That of a full station, which is offered only those who go to the orbit."""
        scene = self._scene
        share = scene.first if scene.is_open and not scene.loses else 1
        return share * scene.arrival / (scene.servers * scene.service)

    @property
    def _top(self) -> Any:
        return self._scene.full + self._scene.last_level

    def _description(self) -> list[Message]:
        scene = self._scene
        facts = [
            message(
                "retrials.places",
                servers=scene.servers,
                places=scene.places - scene.servers,
                orbit=scene.orbit,
            )
        ]
        if scene.first != 1 or scene.later != 1:
            facts.append(message("retrials.persistence", first=scene.first, later=scene.later))
        changed = {
            "queues.heading": [
                message("retrials.heading", notation=str(self._specification.kendall))
            ],
            "queues.sizes": facts,
        }
        lines = [x for line in super()._description() for x in changed.get(line.key, [line])]
        return [
            replace(x, key="retrials.patience") if x.key == "queues.patience" else x for x in lines
        ]
