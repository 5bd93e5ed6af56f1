"""The multiclass network, and the three that are known by name."""

from typing import Any

import sympy as sp

from qsym.algebra.symbols import lam, symbol
from qsym.errors import InvalidModel
from qsym.networks.model import Network
from qsym.networks.multiclass.reading import read_multiclass
from qsym.networks.reading import as_list, services_given

_DIVERGING_TIMES = tuple(sp.Rational(k, 1000) for k in (1, 897, 1, 1, 1, 899))


class MulticlassNetwork(Network):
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

    @classmethod
    def rybko_stolyar(
        cls, arrival_rates: Any = None, service_rates: Any = None, **options: Any
    ) -> "MulticlassNetwork":
        """Two classes cross two stations in opposite directions, and those about to leave go first.

        ``service_rates`` is ``[[mu_11, mu_12], [mu_21, mu_22]]``, by class and then by step. What is
        not given stays a symbol. ``service_times`` and ``time_unit`` are accepted too.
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
        """One class visits station 1, station 2 several times, and station 1, all in order of arrival.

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
