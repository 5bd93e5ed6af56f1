"""The Gordon-Newell network."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import sympy as sp

from qsym.algebra.symbols import n, name_of
from qsym.derivation import Derivation
from qsym.derivation.sweep import require_in_range
from qsym.errors import InvalidModel
from qsym.networks.closed.bounds import Bounds
from qsym.networks.closed.lesson import ClosedLesson
from qsym.networks.closed.mean_values import MeanValues
from qsym.networks.description import station_facts
from qsym.networks.model import Network, measure
from qsym.networks.question import Question
from qsym.networks.reading import read_closed, services_given
from qsym.networks.traffic import solve_traffic
from qsym.processes.birth_death.states import read_state
from qsym.wording import Message, message

_MEANS = ("throughput", "utilization", "L", "Lq", "W", "Wq", "system_throughput", "cycle_time")


class ClosedNetwork(Network):
    """A fixed ``population`` moving among exponential stations.

    Give the ``routing``, whose rows add up to 1, or the mean number of ``visits`` to each station
    in a cycle; with neither, the stations form a ring. With a routing, a cycle runs from one visit
    to the first station to the next. A station with ``math.inf`` servers is a delay station.

    >>> import math
    >>> lab = ClosedNetwork(3, [1, 2], servers=[math.inf, 1], names=["think", "cpu"])
    >>> lab.L, lab.system_throughput, lab.normalizing_constant
    ((30/19, 27/19), 30/19, 19/24)
    >>> lab.evaluate("system_throughput", population=[1, 10]).round(4).tolist()
    [0.6667, 1.9999]
    """

    _numeric = (
        *Network._numeric,
        "demands",
        "system_throughput",
        "cycle_time",
        "normalizing_constant",
        "throughput_bounds",
    )
    _measures = (*_numeric, "bottleneck")
    _methods = dict.fromkeys(_MEANS, ("convolution", "mva"))
    _overridable = ("population", "N")

    def __init__(
        self,
        population: Any,
        service_rates: Any = None,
        routing: Any = None,
        visits: Any = None,
        servers: Any = None,
        *,
        service_times: Any = None,
        names: Any = None,
        time_unit: str | None = None,
    ) -> None:
        services = services_given(service_rates, service_times)
        self._start(read_closed(population, services, (routing, visits), servers, names, time_unit))

    demands = measure("demands", "The mean service that a cycle asks of each station.")
    system_throughput = measure("system_throughput", "The number of cycles in a unit of time.")
    cycle_time = measure("cycle_time", "The mean time that one customer takes for a cycle.")
    normalizing_constant = measure("normalizing_constant", "The sum G(N) of the product form.")
    throughput_bounds = measure("throughput_bounds", "A low and a high bound on the cycle rate.")

    def marginal(self, station: Any, count: Any = n) -> Any:
        """The share of time with ``count`` customers at a station; by default, for 0, 1, … N."""
        count = read_state(count)
        if self._layout.population.is_Integer and not (count.is_Integer or count == n):
            raise InvalidModel("birth_death.bad_state", given=str(count)[:60])
        return super().marginal(station, count)

    @cached_property
    def _visits(self) -> list[Any]:
        return solve_traffic(self._layout)

    def _derive(self, question: Question) -> Derivation:
        lesson = MeanValues if question.method == "mva" else ClosedLesson
        bounding = question.measure in ("bottleneck", "throughput_bounds")
        return (Bounds if bounding else lesson)(self._layout, self._visits, question).answer()

    def _solved(self, values: Mapping[str, float]) -> Any:
        import numpy as np

        from qsym.numeric.networks.closed import Convolution

        taken = {name_of(x) for x in self._layout.symbols}
        arrays = self._layout.floats(values) if taken else self._arrays
        for name in (x for x in self._overridable if x in values.keys() - taken):
            require_in_range({name: np.array([values[name]])}, [sp.Symbol(name, integer=True)])
            arrays = replace(arrays, population=int(min(values[name], 1e18)))
        if arrays.population < 1:
            raise InvalidModel(
                "derivation.not_a_count", name="population", least=1, given=arrays.population
            )
        return Convolution(arrays)

    @cached_property
    def _arrays(self) -> Any:
        return self._layout.floats({})

    def _description(self) -> list[Message]:
        heading = message("networks.heading", kind=message("closed.kind"), count=len(self.names))
        population = message("closed.population", count=self._layout.population)
        return [heading, population, *station_facts(self._layout)]
