"""What a run has seen, whatever the kind of model: the base of each simulator's result."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

from qsym.errors import InvalidModel, QsymError, Unstable
from qsym.simulation.batches import SLICES, Ratio, Slices, estimated
from qsym.simulation.estimate import Estimate
from qsym.simulation.path import SamplePath
from qsym.simulation.plan import Plan
from qsym.wording import Message

_WARMUP = 0.05
_PATHS = ("present", "waiting", "in_service")


class Row(NamedTuple):
    """A line of the table. ``label`` is plain text, and ``power`` that of time in its unit."""

    label: str
    estimate: Estimate
    power: int = 0


class Observation:
    """A subclass gives ``path``, ``rows`` and ``ratio``. ``count`` is how many ``counted``."""

    measures: tuple[str, ...]
    # The measures that take arguments, each with those that need no keyword.
    arguments: Mapping[str, tuple[str, ...]] = {}
    counted = "customers"
    classes: tuple["Observation", ...] = ()
    path: SamplePath

    def __init__(self, model: Any, plan: Plan, count: int, end: float) -> None:
        self.model, self.plan, self.count, self.end = model, plan, count, end
        self.warmup = _WARMUP * end if plan.warmup is None else plan.warmup
        if self.warmup >= end > 0:
            raise InvalidModel("simulation.long_warmup", warmup=f"{self.warmup:g}", end=f"{end:g}")
        self.slices = Slices(self.warmup, end)
        self.notes: list[Message] = []

    @property
    def title(self) -> Message:
        return self.model._description()[0]

    @property
    def method(self) -> str:
        """The key of the sentence that says how the table was made."""
        return "simulation.method" if self.is_steady else "simulation.not_steady"

    def rows(self) -> list[Row]:
        raise NotImplementedError

    def ratio(self, measure: str, at: Mapping[str, Any]) -> Ratio:
        raise NotImplementedError

    def estimate(self, measure: str, at: Mapping[str, Any]) -> Any:
        return self.judged(self.ratio(measure, at), self.exact(measure, at))

    def judged(self, ratio: Ratio, exact: Any) -> Estimate:
        found = estimated(ratio, self.plan.confidence)
        if not self.is_steady:
            return Estimate(found.value, math.nan, math.nan, reliable=False)
        if exact is not None and exact == found.value == ratio.least:
            # What the formula rules out and the run never saw is not a rare event.
            return Estimate(found.value, found.value, found.value, found.value)
        # An infinite mean has no interval, however well the batches seem to agree.
        reliable = bool(found.reliable and self.count >= SLICES and exact != math.inf)
        return replace(found, exact=None if exact is None else float(exact), reliable=reliable)

    def exact(self, measure: str, at: Mapping[str, Any]) -> Any:
        if measure == self.measures[0] and not at:
            return None if isinstance(self._first_answer, QsymError) else self._first_answer
        try:
            return self.model.evaluate(measure, **at, **self.plan.point)
        except QsymError:
            return None

    @cached_property
    def is_steady(self) -> bool:
        """False only if the model is known to have no steady state."""
        return not isinstance(self._first_answer, Unstable)

    @cached_property
    def _first_answer(self) -> Any:
        """The exact value of the first measure, or the error that refuses it."""
        try:
            return self.model.evaluate(self.measures[0], **self.plan.point)
        except QsymError as error:
            return error

    def path_of(self, name: str) -> SamplePath:
        raise InvalidModel("simulation.unknown_path", name=repr(name)[:60], known="∅")

    def stays(self) -> tuple[Any, Any]:
        """When each admitted customer came and left."""
        raise InvalidModel("simulation.no_customers")


def require_path(name: str) -> None:
    if name not in _PATHS:
        raise InvalidModel("simulation.unknown_path", name=repr(name)[:60], known=", ".join(_PATHS))


def takes(measure: str, at: Mapping[str, Any], *names: str) -> tuple[str, Any]:
    """The one keyword that a measure needs among ``names``, and its value."""
    if strangers := sorted(at.keys() - set(names)):
        raise InvalidModel("laws.extra_argument", name=measure, given=strangers[0])
    if names and len(at) != 1:
        raise InvalidModel("simulation.one_of", measure=measure, names=", ".join(names))
    return next(iter(at.items()), ("", None))


def takes_all(measure: str, at: Mapping[str, Any], *names: str) -> None:
    if at.keys() != set(names):
        raise InvalidModel("simulation.all_of", measure=measure, names=", ".join(names))
