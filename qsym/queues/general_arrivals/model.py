"""The queue with general arrivals: which method answers which question, and what has none."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import sympy as sp

from qsym.algebra.conditions import plain_condition
from qsym.algebra.symbols import n
from qsym.derivation import Derivation, worded
from qsym.derivation.sweep import array_of
from qsym.errors import InvalidModel, NoClosedForm
from qsym.laws.law import Law
from qsym.notation.kendall import Letter
from qsym.processes.birth_death.states import probability_of, read_state
from qsym.queues.description import instability_in_sweep
from qsym.queues.factory import built
from qsym.queues.general_arrivals import shapes
from qsym.queues.general_arrivals.approximations import TwoMoments, variance_of
from qsym.queues.general_arrivals.extremes import HeavyTail, NoWait
from qsym.queues.general_arrivals.factorisation import Factorisation
from qsym.queues.general_arrivals.flows import Flows
from qsym.queues.general_arrivals.memoryless import Memoryless
from qsym.queues.general_arrivals.quantities import APPROXIMATIONS, EXTRAS, GAPS, SERVICES, Extra
from qsym.queues.general_arrivals.scene import Scene
from qsym.queues.general_arrivals.slotted import Slotted
from qsym.queues.model import Queue
from qsym.queues.question import MEASURES, Question
from qsym.queues.specification import Specification
from qsym.wording import Message, message

_METHODS: dict[str, type[Scene]] = {
    "no_wait": NoWait,
    "memoryless": Memoryless,
    "slotted": Slotted,
    "rational": Factorisation,
}


def build(specification: Specification) -> Queue:
    if specification.variants:
        raise InvalidModel("variants.needs_poisson", name=specification.variants[0])
    found = RenewalQueue(specification)
    return found._twin if found._limit and found._twin else found


class RenewalQueue(Queue):
    """Besides the usual measures, ``derive`` and ``evaluate`` take ``"p_arrival"``, ``"sigma"``,
    ``"kingman"`` and ``"allen_cunneen"``, and ``derive`` takes ``"lindley"``.
    """

    _measures = (*MEASURES, *EXTRAS)
    _count = "p"

    def p(self, state: Any = n) -> Any:
        if self._servers == 1 and read_state(state) == 0:
            return self.derive("p", n=0).result
        return super().p(state)

    def p_arrival(self, state: Any = n) -> Any:
        """The share of arrivals that find ``state`` customers, which is not the share of time.

        >>> import qsym
        >>> q = qsym.queue("E2/M/1", arrival_rate=1, service_rate=2)
        >>> q.p_arrival(0), q.p(0)
        (-1/2 + sqrt(5)/2, 1/2)
        """
        state = read_state(state)
        if state.is_Integer and state >= 0:
            return self.derive("p_arrival", n=state).result
        return probability_of(self.derive("p_arrival").result, state, sp.oo)

    def derive(self, measure: str = "L", **options: Any) -> Derivation:
        if measure == "p_arrival":
            return Queue.derive(self._as_seen, "p", **options)
        return super().derive(measure, **options)

    def evaluate(self, measure: str, **values: Any) -> Any:
        if measure == "p_arrival":
            return Queue.evaluate(self._as_seen, "p", **values)
        if measure == "lindley":
            raise InvalidModel("general_arrivals.not_a_number")
        return super().evaluate(measure, **values)

    @cached_property
    def _as_seen(self) -> "RenewalQueue":
        """The same queue, in which ``p`` is the law that arrivals find."""
        other = RenewalQueue(self._specification)
        other._fix(_count="p_arrival")
        return other

    @property
    def _servers(self) -> Any:
        return self._specification.kendall.servers

    @cached_property
    def _laws(self) -> tuple[Law, Law]:
        given = self._specification
        return shapes.plain(given.interarrival), shapes.plain(given.service)

    @property
    def _is_regular(self) -> bool:
        return all(map(shapes.is_constant, self._laws))

    @cached_property
    def _limit(self) -> Message | None:
        """What the model has that none of these methods allows for."""
        given = self._specification
        present = {
            "capacity": given.kendall.capacity is not sp.oo,
            "population": given.kendall.population is not sp.oo,
            "patience": given.patience is not None,
        }
        found = [name for name, is_present in present.items() if is_present]
        return message(f"general_arrivals.with_{found[0]}") if found else None

    @cached_property
    def _twin(self) -> Queue | None:
        """The same queue in another family, if a law given for G turns out to be exponential."""
        given, (gap, service) = self._specification, self._laws
        kendall = replace(given.kendall, arrival=Letter("M"))
        if shapes.is_exponential(service):
            kendall = replace(kendall, service=Letter("M"))
        if not shapes.is_exponential(gap) or kendall == given.kendall:
            return None
        found = built(replace(given, kendall=kendall))
        return None if isinstance(found, RenewalQueue) else found

    @cached_property
    def _kind(self) -> str:
        gap, service = self._laws
        if self._servers is sp.oo:
            return "twin" if self._twin else "no_wait"
        slack = self._servers * shapes.ends(gap)[0] - shapes.ends(service)[1]
        if self._is_regular or slack.is_nonnegative:
            return "no_wait"
        if self._servers == 1:
            if shapes.is_exponential(service):
                return "memoryless"
            if shapes.is_constant(service) and shapes.is_multiple(gap, service.mean):
                return "slotted"
            if not self._twin and shapes.fraction(service) and shapes.fraction(gap):
                return "rational"
        return "twin" if self._twin else "other"

    @cached_property
    def _stability(self) -> Any:
        if self._limit or self._servers is sp.oo:
            return sp.true
        return plain_condition(self._load <= 1 if self._is_regular else self._load < 1)

    def _asked(self, question: Question) -> Question:
        """The question under its own name, once it is known to make sense here."""
        model = str(self._specification.kendall)
        if self._limit:
            raise NoClosedForm("general_arrivals.unsolved", model=model, limit=worded(self._limit))
        measure = self._count if question.measure == "p" else question.measure
        if measure == "sigma" and self._kind not in ("memoryless", "slotted"):
            raise NoClosedForm("general_arrivals.no_sigma", model=model)
        if measure == "lindley" and self._servers != 1:
            raise NoClosedForm("general_arrivals.one_server", model=model)
        is_saturated = self._is_regular and self._load == 1
        if measure in APPROXIMATIONS and (self._servers is sp.oo or is_saturated):
            raise NoClosedForm("general_arrivals.nothing_to_approximate", model=model)
        return Extra(**vars(question) | {"measure": measure}) if measure in EXTRAS else question

    def _is_infinite(self, question: Question) -> bool:
        grows = question.measure in ("L", "Lq", "W", "Wq") or (
            question.measure in ("wait", "sojourn") and question.part == "moment"
        )
        return grows and self._servers == 1 and shapes.has_no_variance(self._laws[1])

    def _require_laws(self, in_symbols: bool) -> None:
        """With no datum on the gaps, G/M/1 can still be derived in terms of their transform."""
        model, (gap, service) = str(self._specification.kendall), self._laws
        if self._kind == "no_wait":
            return
        if self._servers != 1:
            raise NoClosedForm("general_arrivals.no_exact", model=model)
        is_general = all(x.value.free_symbols for x in gap._values)
        if in_symbols and is_general and self._kind == "memoryless":
            return
        for law, role in ((gap, GAPS), (service, SERVICES)):
            if not law._is_determined:
                raise NoClosedForm("general_arrivals.transform_missing", model=model, law=role)

    def _derive(self, question: Question) -> Derivation:
        asked, given = self._asked(question), self._specification
        is_empty = asked.measure == "p" and asked.at == 0 and self._servers == 1
        if asked.measure in APPROXIMATIONS:
            return TwoMoments(given, asked).derived()
        if asked.measure in Flows.measures or is_empty:
            return Flows(given, asked).derived()
        if self._kind == "twin" and self._twin:
            return self._twin._derive(question)
        if self._kind == "other" and self._is_infinite(asked) and asked.at != 0:
            return HeavyTail(given, asked).derived()
        self._require_laws(in_symbols=True)
        if self._kind == "other":
            raise NoClosedForm("general_arrivals.not_rational", model=str(given.kendall))
        return _METHODS[self._kind](given, asked).derived()

    def _evaluate(self, question: Question, arrays: Mapping[str, Any]) -> Any:
        import numpy as np

        from qsym.queues.general_arrivals import floats

        asked = self._asked(question)
        floats.require_domain(self._laws, arrays)
        gap, service, servers = self._means(arrays, np.shape(question.at))
        if asked.measure in APPROXIMATIONS:
            return self._approximated(asked.measure, gap, service, servers, arrays)
        flows = {"throughput": 1 / gap, "utilization": service / (gap * servers)}
        if asked.measure in Flows.measures:
            return flows.get(asked.measure, np.zeros_like(gap))
        if self._kind == "twin" and self._twin:
            return self._twin._evaluate(question, arrays)
        if asked.measure == "p" and self._servers == 1 and np.all(asked.at == 0):
            return 1 - flows["utilization"]
        if self._kind == "other" and self._is_infinite(asked):
            return np.where(np.equal(asked.at, 0), 1, np.full_like(gap, np.inf))
        self._require_laws(in_symbols=False)
        if self._kind == "no_wait":
            self._require_known(asked)
        return floats.swept_solution(self._kind, self._laws, asked, arrays)

    def _require_known(self, question: Question) -> None:
        """With no wait, a time is a service: its law must say what is asked."""
        service, is_count = self._laws[1], question.measure in ("p", "p_arrival", "pgf")
        if self._servers != 1 and (is_count or question.measure == "busy_period"):
            raise NoClosedForm("general_arrivals.only_means")
        if question.measure in ("sojourn", "busy_period") and not service._is_determined:
            if question.part != "moment":
                raise NoClosedForm("laws.transform_missing")
            service.moment(int(question.at.max()))

    def _means(self, arrays: Mapping[str, Any], shape: tuple[int, ...]) -> list[Any]:
        """The mean gap, the mean service and the servers at each point, all of them stable."""
        import numpy as np

        found = [array_of(x, arrays) for x in (*(law.mean for law in self._laws), self._servers)]
        gap, service, servers, *_ = np.broadcast_arrays(*found, np.empty(shape), *arrays.values())
        for name, mean in (("interarrival_time", gap), ("service_time", service)):
            if (wrong := ~((mean > 0) & (mean < np.inf))).any():
                raise InvalidModel(
                    "derivation.not_positive", name=name, given=f"{mean[wrong][0]:g}"
                )
        room = gap * servers
        if (over := service > room if self._is_regular else service >= room).any():
            raise instability_in_sweep(1 / gap[over][0], 1 / service[over][0], servers[over][0])
        return [gap, service, servers]

    def _approximated(self, measure: str, gap: Any, service: Any, servers: Any, arrays: Any) -> Any:
        import numpy as np

        from qsym.numeric.renewal_queue.two_moments import Moments

        if self._is_regular:
            return np.zeros_like(gap)
        spreads = [
            array_of(variance_of(law, role), arrays)
            for law, role in zip(self._laws, (GAPS, SERVICES), strict=True)
        ]
        return getattr(Moments(gap, spreads[0], service, spreads[1], servers), measure)()
