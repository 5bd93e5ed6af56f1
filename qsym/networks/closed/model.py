"""The Gordon-Newell network."""

from typing import Any

from qsym.networks.model import Network
from qsym.networks.reading import read_closed, services_given


class ClosedNetwork(Network):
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
        self._fix(
            _layout=read_closed(population, services, (routing, visits), servers, names, time_unit)
        )
