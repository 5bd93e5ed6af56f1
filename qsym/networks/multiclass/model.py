"""The multiclass network, and the three that are known by name."""

from functools import cached_property
from typing import Any

import sympy as sp

from qsym.algebra.symbols import lam, symbol
from qsym.derivation import Derivation, worded
from qsym.errors import InvalidModel, NoClosedForm, Unstable
from qsym.networks.description import abridged, class_facts
from qsym.networks.fluid.dynamics import joint_load, rivals
from qsym.networks.model import measure
from qsym.networks.multiclass.lesson import MulticlassLesson
from qsym.networks.multiclass.reading import read_multiclass
from qsym.networks.multiclass.structure import unlike_station, why_loads_suffice
from qsym.networks.open_model import ALWAYS, OpenNetwork
from qsym.networks.question import BY_STATION, Question
from qsym.networks.reading import as_list, services_given
from qsym.wording import Message, message

# In a steady state, these follow from the routes alone.
_FLOWS = ("throughput", "utilization")
_DIVERGING_TIMES = tuple(sp.Rational(k, 1000) for k in (1, 897, 1, 1, 1, 899))


class MulticlassNetwork(OpenNetwork):
    """An open network in which each class of customers follows its own route.

    For each class, give its arrival rate, the stations of its route, and the service rate at each
    step: three lists, or three mappings by the name of the class. Classes in lists, and steps, are
    numbered from 1. ``priorities`` maps a station to its classes, or to pairs (class, step), the
    most urgent first. Priority is pre-emptive, and those not listed come last, in order of arrival.

    >>> net = MulticlassNetwork([1, 1], [[1, 2], [2, 1]], [[10, 1.5], [10, 1.5]], {1: [2], 2: [1]})
    >>> net.load, net.stability, net.growth
    ((23/30, 23/30), False, 4)
    """

    _numeric = (*BY_STATION, "marginal", "traffic", "load", "total_L", "total_W")
    _measures = (*_numeric, "stability", "bottleneck", "growth")

    def __init__(
        self,
        arrival_rates: Any,
        routes: Any,
        service_rates: Any = None,
        priorities: Any = None,
        servers: Any = None,
        *,
        service_times: Any = None,
        time_unit: str | None = None,
    ) -> None:
        services = services_given(service_rates, service_times)
        self._start(
            read_multiclass(arrival_rates, routes, services, priorities, servers, time_unit)
        )

    growth = measure(
        "growth", "What one cycle multiplies the fluid by, for Rybko-Stolyar or Lu-Kumar."
    )

    def _require_product_form(self, measure: str) -> None:
        if measure not in _FLOWS + ALWAYS and (station := unlike_station(self._layout)):
            raise NoClosedForm("multiclass.no_product_form", station=station)

    def _derive(self, question: Question) -> Derivation:
        self._require_loads_below_one(question.measure)
        if question.measure not in ALWAYS:
            self._require_room_for_rivals(
                [x.service_rate for x in self._layout.stages], self._flows
            )
        self._require_product_form(question.measure)
        lesson = MulticlassLesson(self._layout, self._flows, question)
        if question.measure not in ALWAYS:
            lesson.board.hypotheses += [x < 1 for x in self._joint_loads if x.free_symbols]
        return lesson.answer()

    def _read(self, solution: Any, measure: str, station: int | None, at: list[Any]) -> Any:
        found = super()._read(solution, measure, station, at)
        if measure not in ALWAYS:
            self._require_room_for_rivals(solution.net.service, solution.flows)
        self._require_product_form(measure)
        return found

    @cached_property
    def _joint_loads(self) -> list[Any]:
        return [joint_load(self._layout, self._flows, x) for x in rivals(self._layout)]

    def _require_room_for_rivals(self, rates: Any, flows: Any) -> None:
        for pair in rivals(self._layout):
            joint = sp.S(sum(flows[k] / rates[k] for k in pair))
            if (joint - 1).is_nonnegative:
                first, second = (self._layout.stages[k].name for k in pair)
                load = worded(joint if joint.free_symbols else sp.Float(joint))
                raise Unstable("multiclass.unstable", first=first, second=second, load=load)

    def _description(self) -> list[Message]:
        heading = message(
            "networks.heading", kind=message("multiclass.kind"), count=len(self.names)
        )
        settled = why_loads_suffice(self._layout)
        loads = self._load_facts("queues.stable" if settled else "multiclass.below_one")
        joint = [
            message(
                "multiclass.rivals", stages=[self._layout.stages[k].name for k in pair], load=load
            )
            for pair, load in zip(rivals(self._layout), self._joint_loads, strict=True)
        ]
        return [heading, *class_facts(self._layout), *loads, *abridged(joint)]

    @classmethod
    def rybko_stolyar(
        cls, arrival_rates: Any = None, service_rates: Any = None, **options: Any
    ) -> "MulticlassNetwork":
        """Two classes cross two stations in opposite directions, and those about to leave go first.

        ``service_rates`` is ``[[mu_11, mu_12], [mu_21, mu_22]]``, by class and then by step.
        What is not given stays a symbol. ``service_times`` and ``time_unit`` are accepted too.
        """
        if arrival_rates is None:
            arrival_rates = [symbol("lambda_1"), symbol("lambda_2")]
        if service_rates is None and "service_times" not in options:
            service_rates = [[symbol(f"mu_{i}{j}") for j in (1, 2)] for i in (1, 2)]
        return cls(arrival_rates, [[1, 2], [2, 1]], service_rates, {1: [2], 2: [1]}, **options)

    @classmethod
    def lu_kumar(
        cls, arrival_rate: Any = lam, service_rates: Any = None, **options: Any
    ) -> "MulticlassNetwork":
        """One class visits stations 1, 2, 2 and 1, and its second and fourth steps go first."""
        if service_rates is None and "service_times" not in options:
            service_rates = [symbol(f"mu_{j}") for j in (1, 2, 3, 4)]
        priorities = {1: [(1, 4)], 2: [(1, 2)]}
        return cls._line(arrival_rate, 4, service_rates, priorities, options)

    @classmethod
    def bramson(
        cls, arrival_rate: Any = 1, service_rates: Any = None, **options: Any
    ) -> "MulticlassNetwork":
        """One class visits station 1, station 2 several times, then station 1, without priority.

        There is a step for each service rate. With none given, there are six, both loads are 9/10,
        and yet the network diverges.
        """
        if service_rates is None and "service_times" not in options:
            options["service_times"] = _DIVERGING_TIMES
        keyword, services, _ = services_given(service_rates, options.get("service_times"))
        steps = len(as_list(services, keyword))
        if steps < 3:
            raise InvalidModel("multiclass.few_steps", name=keyword)
        return cls._line(arrival_rate, steps, service_rates, None, options)

    @classmethod
    def _line(
        cls, arrival: Any, steps: int, rates: Any, priorities: Any, options: dict[str, Any]
    ) -> "MulticlassNetwork":
        if options.get("service_times") is not None:
            options["service_times"] = [options["service_times"]]
        route = [1, *[2] * (steps - 2), 1]
        return cls([arrival], [route], None if rates is None else [rates], priorities, **options)
