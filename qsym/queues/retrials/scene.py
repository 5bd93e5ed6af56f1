"""A retrial queue in the symbols of its derivation, and the moves of its chain."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

import sympy as sp

from qsym.algebra.conditions import plain_condition
from qsym.errors import InvalidModel
from qsym.laws import Exponential
from qsym.laws.parameters import number_at
from qsym.queues.retrials.question import RetrialGivens
from qsym.queues.specification import Specification

if TYPE_CHECKING:
    from qsym.numeric.retrials.station import Station

COUNTS = ("servers", "places", "orbit", "population")


class Move(NamedTuple):
    """A change of the number at the station and of the orbit, open in some ``region``:
    ``"any"`` state, those with a ``"free"`` place, the ``"full"`` ones, or those full ones whose
    orbit has ``"room"``.
    """

    station: int
    orbit: int
    region: str
    rate: Callable[[Any, Any], Any]


@dataclass(frozen=True)
class Scene:
    """``places`` counts the servers too, and ``orbit`` is the capacity of the orbit. ``first`` and
    ``later`` are the chances of trying again after a first failure and after a later one.
    """

    arrival: Any
    service: Any
    retrial: Any
    servers: Any
    places: Any
    orbit: Any
    population: Any
    first: Any
    later: Any
    abandon: Any

    @classmethod
    def of(cls, given: Specification) -> "Scene":
        """Where no capacity is stated, there is no waiting place."""
        kendall = given.kendall
        sized = given.given[1].keys() & {"capacity", "waiting_room"}
        if kendall.servers is sp.oo or sized and kendall.capacity is sp.oo:
            raise InvalidModel("retrials.never_refused")
        places = kendall.servers if kendall.capacity is sp.oo else kendall.capacity
        first, later = given.persistence or (sp.S.One, sp.S.One)
        return cls(
            given.arrival_rate,
            given.service_rate,
            given.retrial_rate,
            kendall.servers,
            places,
            given.orbit_capacity,
            kendall.population,
            first,
            later,
            given.abandon_rate,
        )

    def in_symbols(self, givens: RetrialGivens, service: Any = None) -> "Scene":
        """Sizes stay as they are, and so do the probabilities 0 and 1, which change the chain."""

        def chance(name: str, value: Any) -> Any:
            return value if value in (0, 1) else givens.role(name, value)

        return replace(
            self,
            arrival=givens.role("lambda lambda_a", self.arrival, -1),
            service=service or givens.role("mu mu_s", self.service, -1),
            retrial=givens.role("theta theta_r", self.retrial, -1),
            abandon=self.abandon and givens.role("alpha eta", self.abandon, -1),
            first=chance("H_0", self.first),
            later=chance("H_1", self.later),
        )

    def with_values(self, values: Mapping[Any, Any]) -> "Scene":
        return Scene(*(getattr(self, x.name).xreplace(values) for x in fields(self)))

    @property
    def has_waiting_places(self) -> bool:
        return bool(self.places != self.servers)

    @property
    def full(self) -> Any:
        """The most customers that the station ever holds."""
        few = (self.places - self.population).is_extended_positive
        return self.population if few else self.places

    @property
    def last_level(self) -> Any:
        """The largest size that the orbit reaches."""
        return sp.Min(self.orbit, self.population - self.full) if self.first != 0 else sp.S.Zero

    @property
    def is_open(self) -> bool:
        """Neither the orbit nor the population has a bound."""
        return self.last_level is sp.oo

    @property
    def refuses(self) -> bool:
        return self.first != 1 or self.orbit is not sp.oo

    @property
    def loses(self) -> bool:
        """Some who are admitted leave unserved."""
        return bool(self.later != 1 or self.abandon != 0)

    @property
    def stability(self) -> Any:
        if not self.is_open or self.abandon != 0:
            return sp.true
        slow = plain_condition(self.arrival * self.first < self.servers * self.service)
        return sp.Or(slow, plain_condition(self.later < 1))

    @property
    def domain(self) -> tuple[Any, ...]:
        """What the parameters must satisfy for the rates to be as written."""
        tests = [self.first <= 1, self.later <= 1, self.servers <= self.places]
        tests += [self.full <= self.population] * (self.population is not sp.oo)
        return tuple(x for x in tests if x is not sp.true)

    def calls(self, i: Any, j: Any) -> Any:
        return self.arrival * (1 if self.population is sp.oo else self.population - i - j)

    def busy(self, i: Any) -> Any:
        return sp.Min(i, self.servers) if self.has_waiting_places else i

    def departures(self, i: Any) -> Any:
        return self.busy(i) * self.service + (i - self.busy(i)) * self.abandon

    @property
    def moves(self) -> tuple[Move, ...]:
        return (
            Move(1, 0, "free", self.calls),
            Move(-1, 0, "any", lambda i, j: self.departures(i)),
            Move(1, -1, "free", lambda i, j: j * self.retrial),
            Move(0, 1, "room", lambda i, j: self.first * self.calls(i, j)),
            Move(0, -1, "full", lambda i, j: j * self.retrial * (1 - self.later)),
            Move(0, -1, "any", lambda i, j: j * self.abandon),
        )

    def rule(self) -> Callable[[tuple[int, int]], dict[tuple[int, int], Any]]:
        """The rates out of each state, for sizes that are numbers."""
        full, last = int(self.full), float(self.last_level)
        probe = sp.symbols("i j", cls=sp.Dummy)
        formulas = {x: sp.S(x.rate(*probe)) for x in self.moves}
        # Most rates depend on one coordinate alone, and are then worked out once for each value.
        moves = [
            (x, cache(x.rate), f.has(probe[0]), f.has(probe[1]))
            for x, f in formulas.items()
            if f != 0
        ]

        def rates(state: tuple[int, int]) -> dict[tuple[int, int], Any]:
            i, j = state
            row: dict[tuple[int, int], Any] = {}
            for move, rate_at, by_i, by_j in moves:
                if is_possible(move, i == full, j >= last) and (
                    rate := rate_at(i * by_i, j * by_j)
                ):
                    target = i + move.station, j + move.orbit
                    row[target] = row[target] + rate if target in row else rate
            return row

        return rates

    def station(self, point: Mapping[Any, Any]) -> "Station":
        return station_of({x.name: number_at(getattr(self, x.name), point) for x in fields(self)})


def is_general(given: Specification) -> bool:
    """Whether the service is anything but exponential, whatever its letter."""
    return not isinstance(given.service, Exponential)


def is_possible(move: Move, station_full: bool, orbit_full: bool) -> bool:
    return {
        "any": True,
        "free": not station_full,
        "full": station_full,
        "room": station_full and not orbit_full,
    }[move.region]


def station_of(values: Mapping[str, Any]) -> "Station":
    from qsym.numeric.retrials.station import Station

    return Station(**{**values, "servers": int(values["servers"]), "places": int(values["places"])})
