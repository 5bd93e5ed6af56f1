"""The Jackson network."""

from typing import Any

from qsym.derivation import Derivation
from qsym.networks.description import station_facts
from qsym.networks.jackson.feedback import Feedback, require_feedback_queue
from qsym.networks.jackson.lesson import JacksonLesson
from qsym.networks.jackson.related import LoopRemoval, Reversal
from qsym.networks.model import Network, measure
from qsym.networks.open_model import OpenNetwork
from qsym.networks.question import Question
from qsym.networks.reading import read_open, services_given
from qsym.wording import Message, message


class JacksonNetwork(OpenNetwork):
    """An open network of exponential stations, fed by Poisson streams.

    ``routing[i][j]`` is the probability of going from station ``i`` to station ``j``, and what a
    row lacks of 1 is that of leaving. A station with ``math.inf`` servers is a delay station. Any
    list may instead be a mapping by name, and the routing one from pairs of names.

    >>> shop = JacksonNetwork([2, 0], [5, 4], [[0, 1], [1 / 4, 0]], names=["repair", "test"])
    >>> shop.throughput, shop.L, shop.total_W, shop.bottleneck
    ((8/3, 8/3), (8/7, 2), 11/7, 'test')
    """

    _numeric = (
        *Network._numeric,
        "traffic",
        "load",
        "total_L",
        "total_W",
        "exit_rates",
        "interarrival",
    )
    _measures = (*_numeric, "stability", "bottleneck", "reversed", "self_loops")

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
        self._start(read_open(arrival_rates, services, routing, servers, names, time_unit))

    exit_rates = measure("exit_rates", "The rates of the Poisson streams that leave the network.")

    def reversed(self) -> "JacksonNetwork":
        """The network that this one looks like, in its steady state, when time runs backwards."""
        return self.derive("reversed").result

    def without_self_loops(self) -> "JacksonNetwork":
        """The network with the same numbers of customers, in which nobody goes straight back."""
        return self.derive("self_loops").result

    def _derive(self, question: Question) -> Derivation:
        self._require_loads_below_one(question.measure)
        given = self._layout, self._flows, question
        if question.measure == "reversed":
            return Reversal(*given).network(self._of)
        if question.measure == "exit_rates":
            return Reversal(*given).exits()
        if question.measure == "self_loops":
            return LoopRemoval(*given).network(self._of)
        if question.measure == "interarrival":
            require_feedback_queue(self._layout)
            return Feedback(*given).answer()
        return JacksonLesson(*given).answer()

    def _read(self, solution: Any, measure: str, station: int | None, at: list[Any]) -> Any:
        if measure != "interarrival":
            return super()._read(solution, measure, station, at)
        require_feedback_queue(self._layout)
        self._read(solution, "L", None, [])
        return solution.quiet_time(float(at[0]))

    def _description(self) -> list[Message]:
        heading = message("networks.heading", kind=message("jackson.kind"), count=len(self.names))
        return [heading, *station_facts(self._layout), *self._load_facts("queues.stable")]
