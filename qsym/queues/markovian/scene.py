"""A Markovian queue in the symbols of its derivation, and the rates that follow from it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import sympy as sp

from qsym.algebra.pieces import Piece, Pieces
from qsym.algebra.precise import value_at
from qsym.algebra.symbols import n, name_of
from qsym.processes.birth_death.rates import Rates
from qsym.queues.givens import Givens
from qsym.queues.specification import Specification
from qsym.wording import Message, message

if TYPE_CHECKING:
    from qsym.numeric.markovian import Station

_FEW_SERVERS = 3
_FEW_PLACES = 4


@dataclass(frozen=True)
class Scene:
    """``queues`` is false when there is a server for everyone who can be present."""

    arrival: Any
    service: Any
    servers: Any
    capacity: Any
    population: Any
    abandon: Any
    queues: bool

    @classmethod
    def of(cls, given: Specification) -> "Scene":
        """A capacity that the population cannot exceed plays no part."""
        servers, capacity, population = (
            getattr(given.kendall, x) for x in ("servers", "capacity", "population")
        )
        capacity = sp.oo if _at_least(capacity, population) else capacity
        queues = not (_at_least(servers, capacity) or _at_least(servers, population))
        abandon = given.abandon_rate if queues else sp.S.Zero
        return cls(
            given.arrival_rate, given.service_rate, servers, capacity, population, abandon, queues
        )

    def in_symbols(self, givens: Givens) -> "Scene":
        """Small counts stay as they are, so that their sums are written out."""
        servers, capacity, population = self.servers, self.capacity, self.population

        def count(candidates: str, value: Any, before: Any) -> Any:
            few = value.is_Integer and before.is_Number and value <= max(_FEW_PLACES, before + 2)
            return value if few else givens.symbol(candidates, value, whole=True)

        if (self.queues or capacity == servers) and not (
            servers.is_Integer and servers <= _FEW_SERVERS
        ):
            servers = givens.symbol("c m", servers, whole=True)
        before = servers if self.queues else sp.S.Zero
        capacity = servers if capacity == self.servers else count("K C", capacity, before)
        return replace(
            self,
            arrival=givens.symbol("lambda lambda_a", self.arrival, -1),
            service=givens.symbol("mu mu_s", self.service, -1),
            abandon=self.abandon and givens.symbol("alpha nu", self.abandon, -1),
            servers=servers,
            capacity=capacity,
            population=count("N M", population, before if capacity is sp.oo else capacity),
        )

    @property
    def top(self) -> Any:
        return self.population if self.capacity is sp.oo else self.capacity

    @property
    def offered(self) -> Any:
        """The rate of arrivals in state n, admitted or not."""
        return self.arrival if self.population is sp.oo else (self.population - n) * self.arrival

    @property
    def order(self) -> list[Any]:
        """What the sizes must satisfy for the rates to be as written."""
        sizes = [self.servers] * self.queues + [self.capacity, self.population]
        finite = [x for x in sizes if x is not sp.oo]
        return [a <= b for a, b in zip(finite, finite[1:], strict=False)]

    @property
    def rates(self) -> Rates:
        c, one = self.servers, sp.S.One
        deaths = [Piece(one, c if self.queues else self.top, n * self.service)]
        deaths += [Piece(c + 1, self.top, c * self.service + (n - c) * self.abandon)] * self.queues
        births = Pieces((Piece(sp.S.Zero, self.top - 1, self.offered),))
        return Rates(births, Pieces(tuple(deaths)).merged())

    @property
    def story(self) -> Message:
        source = "poisson" if self.population is sp.oo else "sources"
        arrivals = message(f"markovian.{source}", rate=self.arrival, count=self.population)
        if self.capacity is not sp.oo:
            arrivals = message("markovian.limited", arrivals=arrivals, capacity=self.capacity)
        kind = "one_server" if self.servers == 1 else "servers" if self.queues else "own_server"
        clauses = [arrivals, message(f"markovian.{kind}", rate=self.service, count=self.servers)]
        clauses += [message("markovian.impatient", rate=self.abandon)] * (self.abandon != 0)
        return message("markovian.story", clauses=clauses)

    def station(self, point: Mapping[Any, Any]) -> "Station":
        from qsym.numeric.markovian import Station

        known = {name_of(x): value for x, value in point.items()}
        fields = (
            self.arrival,
            self.service,
            self.servers,
            self.capacity,
            self.population,
            self.abandon,
        )
        return Station(*(float(value_at(x, known)) for x in fields))


def _at_least(one: Any, other: Any) -> bool:
    return one is sp.oo or other is not sp.oo and bool((one - other).is_nonnegative)
