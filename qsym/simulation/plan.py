"""What a run was asked to do, checked against its model."""

import math
import numbers
import secrets
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from qsym.algebra.symbols import name_of
from qsym.derivation.sweep import require_in_range, swept
from qsym.errors import InvalidModel, LimitExceeded
from qsym.laws.parameters import number_at
from qsym.notation.quantities import Unit, read_quantity

USUAL_LENGTH = 100_000
LONGEST_RUN = 10_000_000
CHUNK = 1 << 14


@dataclass(frozen=True)
class Plan:
    """A run ends at ``count`` or at ``duration``; the other one is infinite."""

    count: float
    duration: float
    start: Any
    warmup: float | None
    seed: int
    confidence: float
    point: Mapping[str, float]
    unit: Unit | None
    advance: Callable[[float], None]

    def number(self, expression: Any) -> float:
        return math.inf if expression.is_infinite else number_at(expression, self.point)

    def random(self, role: str) -> np.random.Generator:
        """Each role has its own stream, so that two models can be run on the same arrivals."""
        return np.random.default_rng([zlib.crc32(role.encode()), self.seed])

    def draws(self, law: Any, role: str) -> Callable[[], float]:
        """A function that gives the next value of a law in floats."""
        random = self.random(role)
        return endless(lambda size: law.sample(random, size))

    def exponentials(self, role: str) -> Callable[[], float]:
        return endless(self.random(role).standard_exponential)

    def uniforms(self, role: str) -> Callable[[], float]:
        return endless(self.random(role).random)

    def report(self, count: float, time: float) -> None:
        """Move the progress bar, and stop a run that a duration has made too long."""
        self.foresee(count)
        self.advance(max(count / self.count, time / self.duration))

    def foresee(self, count: float) -> None:
        if count > LONGEST_RUN:
            raise LimitExceeded("simulation.too_long", most=LONGEST_RUN)


def endless(draw: Callable[[int], Any]) -> Callable[[], float]:
    def values() -> Iterator[float]:
        size = 64
        while True:
            yield from draw(size).tolist()
            size = min(4 * size, CHUNK)

    return values().__next__


@dataclass(frozen=True)
class Request:
    """The arguments of ``simulate``, as they were given."""

    lengths: Mapping[str, Any]
    start: Any
    warmup: Any
    seed: Any
    confidence: Any
    values: Mapping[str, Any]
    advance: Callable[[float], None]

    def plan(
        self,
        symbols: Iterable[Any],
        unit: Unit | None,
        counted: str,
        usual: int = USUAL_LENGTH,
        vanishing: Iterable[Any] = (),
    ) -> Plan:
        """``counted`` is the keyword that measures a run of this model; some symbols may vanish."""
        given = {name: value for name, value in self.lengths.items() if value is not None}
        if len(given) > 1:
            raise InvalidModel("queues.both", **dict(zip(("one", "other"), given, strict=False)))
        if strangers := given.keys() - {counted, "duration"}:
            raise InvalidModel("simulation.wrong_length", given=min(strangers), right=counted)
        timed = "duration" in given
        return Plan(
            count=math.inf if timed else read_count(given.get(counted, usual), counted, least=1),
            duration=read_time(given["duration"], "duration", unit) if timed else math.inf,
            start=self.start,
            warmup=None if self.warmup is None else read_time(self.warmup, "warmup", unit, True),
            seed=_seed(self.seed),
            confidence=_confidence(self.confidence),
            point=_point(self.values, list(symbols), set(vanishing)),
            unit=unit,
            advance=self.advance,
        )


def read_number(given: Any, name: str) -> float:
    quantity = read_quantity(given)
    if quantity.unit or not (quantity.value.is_number and quantity.value.is_extended_real):
        raise InvalidModel("simulation.not_a_number", name=name, given=str(given)[:60])
    return float(quantity.value)


def read_count(given: Any, name: str, least: int = 0) -> int:
    count = read_number(given, name)
    if count < least or count % 1:
        raise InvalidModel("derivation.not_a_count", name=name, least=least, given=str(given)[:60])
    if count > LONGEST_RUN:
        raise LimitExceeded("simulation.too_long", most=LONGEST_RUN)
    return int(count)


def read_time(given: Any, name: str, unit: Unit | None, may_be_zero: bool = False) -> float:
    quantity = read_quantity(given, expect=1)
    if quantity.unit and not unit:
        raise InvalidModel("simulation.no_unit", name=name, given=str(given)[:60])
    time = read_number(quantity.to(unit), name)
    if not (0 < time < math.inf or may_be_zero and time == 0):
        raise InvalidModel("derivation.not_positive", name=name, given=str(given)[:60])
    return time


def _seed(given: Any) -> int:
    if given is None:
        return secrets.randbits(32)
    if isinstance(given, bool) or not isinstance(given, numbers.Integral) or given < 0:
        raise InvalidModel("derivation.not_a_count", name="seed", least=0, given=repr(given)[:60])
    return int(given)


def _confidence(given: Any) -> float:
    level = read_number(given, "confidence")
    if not 0.5 <= level < 1:
        raise InvalidModel("simulation.bad_confidence", given=str(given)[:60])
    return level


def _point(values: Mapping[str, Any], symbols: list[Any], vanishing: set[Any]) -> dict[str, float]:
    try:
        arrays = swept(values, symbols)
    except InvalidModel as error:
        if error.reason.key != "derivation.missing_value":
            raise
        raise InvalidModel("simulation.missing_value", **error.reason.values) from None
    if any(x.ndim for x in arrays.values()):
        raise InvalidModel("simulation.one_point")
    require_in_range(arrays, [x for x in symbols if x not in vanishing or arrays[name_of(x)]])
    return {name_of(x): float(arrays[name_of(x)]) for x in symbols}
