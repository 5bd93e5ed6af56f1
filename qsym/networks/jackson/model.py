"""The Jackson network."""

from typing import Any

from qsym.networks.model import Network
from qsym.networks.reading import read_open, services_given


class JacksonNetwork(Network):
    def __init__(
        self,
        arrival_rates: Any,
        service_rates: Any = None,
        routing: Any = None,
        servers: Any = None,
        *,
        service_times: Any = None,
        names: Any = None,
        time_unit: str | None = None,
    ) -> None:
        services = services_given(service_rates, service_times)
        self._fix(_layout=read_open(arrival_rates, services, routing, servers, names, time_unit))
