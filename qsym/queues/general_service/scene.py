"""A single-server queue in the symbols of its derivation."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from qsym import laws
from qsym.laws.law import Law
from qsym.laws.parameters import number_at
from qsym.queues.givens import Givens
from qsym.queues.specification import Specification

if TYPE_CHECKING:
    from qsym.numeric.single_server.station import Station


@dataclass(frozen=True)
class Scene:
    """``times`` has the law of the service ``S``, and perhaps of a vacation ``V``, of a set-up
    ``D`` and of a repair ``R``. ``repeats`` tells multiple vacations from a single one.
    """

    arrival: Any
    times: Mapping[str, Law]
    repeats: bool
    threshold: Any
    breakdown: Any
    batch: Any
    capacity: Any
    is_last_first: bool

    @classmethod
    def of(cls, given: Specification) -> "Scene":
        times = {"S": given.service, "V": given.vacation, "D": given.setup, "R": given.repair}
        return cls(
            given.arrival_rate,
            {letter: law for letter, law in times.items() if law is not None},
            given.vacation_policy == "multiple",
            given.threshold,
            given.breakdown_rate,
            given.batch,
            given.kendall.capacity,
            given.kendall.discipline == "LIFO",
        )

    def in_symbols(self, givens: Givens) -> "Scene":
        return replace(
            self,
            arrival=givens.symbol("lambda lambda_a", self.arrival, -1),
            times={x: in_symbols(law, givens, x.replace("S", "")) for x, law in self.times.items()},
            threshold=self.threshold
            if self.threshold == 1
            else givens.symbol("N M", self.threshold, whole=True),
            breakdown=self.breakdown and givens.symbol("xi eta", self.breakdown, -1),
        )

    @property
    def served(self) -> str:
        """The letter of the time for which a customer holds the server."""
        return "C" if "R" in self.times else "S"

    @property
    def has_absences(self) -> bool:
        return "V" in self.times or "D" in self.times or self.threshold != 1

    @property
    def restarts_with_one(self) -> bool:
        return not self.has_absences and self.batch is None

    @property
    def has_residual_method(self) -> bool:
        """Whether the wait is the rest of one period, plus a service for each customer ahead."""
        return "D" not in self.times and self.threshold == 1 and self.repeats == ("V" in self.times)

    @property
    def load(self) -> Any:
        repairs = self.breakdown * self.times["R"].mean if "R" in self.times else 0
        size = 1 if self.batch is None else self.batch.mean
        return self.arrival * size * self.times["S"].mean * (1 + repairs)

    @property
    def laws(self) -> dict[str, Law]:
        return {**self.times, **({} if self.batch is None else {"Y": self.batch})}

    def station(self, point: Mapping[Any, Any]) -> "Station":
        import numpy as np

        from qsym.numeric.single_server.durations import Duration, Interrupted
        from qsym.numeric.single_server.station import Station, batch_tails

        times = {letter: Duration(law._numeric(point)) for letter, law in self.times.items()}
        service = times["S"]
        if "R" in times:
            service = Interrupted(service, number_at(self.breakdown, point), times["R"])
        sizes = np.ones(1) if self.batch is None else batch_tails(self.batch._numeric(point))
        return Station(
            rate=number_at(self.arrival, point) * sizes[0],
            service=service,
            work=times["S"].mean,
            sizes=sizes / sizes[0],
            vacation=times.get("V"),
            repeats=self.repeats,
            setup=times.get("D"),
            threshold=int(number_at(self.threshold, point)),
            capacity=number_at(self.capacity, point),
            is_last_first=self.is_last_first,
        )


def in_symbols(law: Law, givens: Givens, index: str) -> Law:
    """The law with a symbol for each of its numbers. The rate of a phase is not called μ."""

    def name(usual: str) -> str:
        stem, _, number = usual.partition("_")
        stem = "nu" if stem == "mu" and type(law) in (laws.Erlang, laws.Gamma) else stem
        return f"{stem}_{index}{number}".rstrip("_")

    numbers = [x for x in law._parameters if x.value.is_number and x.value.is_positive]
    return law._with(
        {x.name: givens.symbol(name(x.name), x.value, x.power, whole=x.is_count) for x in numbers}
    )


def is_open(law: Law, numbers: Iterable[Any] = ()) -> bool:
    """A law left general, whose transform and higher moments stay in the results by name.

    ``numbers`` are the symbols that only stand for data.
    """
    spread = law._spread if isinstance(law, laws.General) else None
    return spread is not None and bool(spread.free_symbols - set(numbers))
