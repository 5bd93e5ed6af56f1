"""Numbers for a countable chain, from ever larger sets of the states nearest to its start."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from qsym.errors import LimitExceeded
from qsym.processes.chains.floats import Floats, Point
from qsym.processes.chains.rule import MOST_STATES, Exploration
from qsym.processes.chains.states import State
from qsym.processes.chains.table import Table

_SIZES = (*(64 * 2**k for k in range(8)), 32_768, 131_072, MOST_STATES)
# A chain that seems to escape may only be heading for a distant well, so it is followed further.
_BELIEVED_FROM = 8_192
_NEAREST = 16


@dataclass(frozen=True)
class Estimate:
    """A number, or one for each of the first states, with an estimate of the error."""

    values: Any
    error: float


class Truncation:
    """Each method doubles the number of states until its error is within ``tolerance``."""

    def __init__(self, search: Exploration, point: Point, tolerance: float) -> None:
        self.search, self.point, self.tolerance = search, point, tolerance

    def stationary(self) -> Estimate:
        """The error is the sum of the absolute changes since the previous size."""
        return self._first_good(self._long_run(lambda law, table: law, _total_change))

    def mean(self, rewards: Callable[[Table], Any]) -> Estimate:
        def change(before: Any, after: Any) -> float:
            return float(abs(after[0] - before[0]) / after[1]) if after[1] else np.inf

        def means(law: Any, table: Table) -> Any:
            reward = rewards(table)
            # A reward that is still 0 everywhere has settled only if no state is left to reach.
            return law @ reward, law @ abs(reward) or float(not law[-len(law) // 4 :].any())

        found = self._first_good(self._long_run(means, change))
        return Estimate(found.values[0], found.error)

    def transition(self, time: float) -> Estimate:
        """The error is a bound: the probability of having left the states that were kept."""
        laws = (Floats(x, self.point, len(x)).transition(time, 0) for x in self._tables())
        return self._first_good(Estimate(law[:-1], law[-1]) for law in laws)

    def hitting(self, measure: str, targets: frozenset[State], only_start: bool) -> Estimate:
        """Values for as many of the nearest states as have settled, to a relative error."""
        return self._first_good(self._hitting(measure, targets, 1 if only_start else _NEAREST))

    def _tables(self) -> Iterator[Table]:
        self._kept = 0
        for size in _SIZES:
            table = self.search.first(size)
            if len(table) == self._kept:
                return
            self._kept = len(table)
            yield table

    def _first_good(self, estimates: Iterator[Estimate]) -> Estimate:
        error = np.inf
        for estimate in estimates:
            previous, error = error, estimate.error
            if error <= self.tolerance:
                return estimate
            # Stop when even a geometric decay at the present pace would not be enough.
            pace = min(1, error / previous) if previous < np.inf else 0
            if (
                self._kept > _BELIEVED_FROM
                and error * pace ** (10**6 / self._kept) > self.tolerance
            ):
                break
        raise LimitExceeded(
            "chains.unsettled",
            states=self._kept,
            most=MOST_STATES,
            error=f"{min(error, 1):.0e}",
            tolerance=f"{self.tolerance:g}",
        )

    def _long_run(
        self, read: Callable[..., Any], change: Callable[..., float]
    ) -> Iterator[Estimate]:
        """What leaves the kept states is sent back to the start, and that flow must die out.

        It does not if the chain explodes, although the laws then converge.
        """
        before = None
        for table in self._tables():
            chain = Floats(table, self.point)
            law = chain.stationary
            after, escaping = read(law, table), law @ chain.escapes
            share = escaping and escaping / max((law * chain.totals).max(), escaping)
            if not chain.escapes.any():
                yield Estimate(after, 0.0)
            elif before is not None:
                yield Estimate(after, max(change(before, after), share))
            before = after

    def _hitting(self, measure: str, targets: frozenset[State], least: int) -> Iterator[Estimate]:
        before, had_all_targets = None, False
        for table in self._tables():
            size, places = len(table), [i for i, x in enumerate(table.states) if x in targets]
            chain = Floats(table, self.point, size)
            stops = places if measure == "hitting_probability" else [*places, size]
            after = getattr(chain, measure)(stops)[:size], chain.escape_before(places)[:size]
            if before or not chain.escapes.any():
                believed = had_all_targets and size >= min(_BELIEVED_FROM, self.search.explored)
                values, errors = self._judged(measure, before or after, after, believed)
                settled = max(least, int(np.argmax(np.append(errors, np.inf) > self.tolerance)))
                yield Estimate(values[:settled], float(errors[:settled].max()))
            before, had_all_targets = after, len(places) == len(targets)

    def _judged(self, measure: str, before: Any, after: Any, believed: bool) -> tuple[Any, Any]:
        """Values and their errors, from two pairs of values and chances of leaving the kept states.

        Where that chance vanishes it bounds the error. Where it settles, the chain is transient.
        """
        values, escape = (x[: len(before[0])] for x in after)
        change = _relative_change(before[0], values)
        if measure == "hitting_probability":
            bound = _relative_change(values + escape, values)
            return values, np.minimum(bound, change) if believed else bound
        errors = np.where(np.isinf(values), 0, np.maximum(change, escape))
        lost = believed & (escape > self.tolerance**0.5) & np.isfinite(values)
        drift = _relative_change(before[1], escape)
        return np.where(lost, np.inf, values), np.where(lost, drift, errors)


def _relative_change(before: Any, after: Any) -> Any:
    with np.errstate(all="ignore"):
        return np.nan_to_num(np.where(before == after, 0, abs(before / after - 1)), nan=np.inf)


def _total_change(before: Any, after: Any) -> float:
    return float(abs(after[: len(before)] - before).sum() + after[len(before) :].sum())
