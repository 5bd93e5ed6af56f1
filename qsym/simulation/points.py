"""Point processes: the path is the number of arrivals so far, or 1 when up and 0 when down."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import gammaincinv

from qsym.algebra.symbols import name_of, t
from qsym.derivation.sweep import as_function
from qsym.errors import InvalidModel
from qsym.numeric.laws import Gamma, Pascal
from qsym.processes.points import AlternatingProcess, BernoulliProcess, RenewalProcess
from qsym.processes.points.intensity import cumulative
from qsym.simulation.batches import Ratio
from qsym.simulation.estimate import Estimate
from qsym.simulation.observation import Observation, Row, takes
from qsym.simulation.path import present
from qsym.simulation.plan import Plan, Request
from qsym.simulation.renewals import renewals
from qsym.simulation.sampling import in_floats
from qsym.wording import Message

_HALVINGS = 56


def observe(process: Any, request: Request) -> Observation:
    plan = request.plan(process._symbols - {t}, process._unit, "steps")
    if plan.start is not None:
        raise InvalidModel("simulation.no_start")
    process._check(plan.point)
    if isinstance(process, AlternatingProcess):
        return _Alternating(process, plan)
    if isinstance(process, RenewalProcess) or not process.rate.has(t):
        return _Renewal(process, plan)
    return _Varying(process, plan)


def _end(times: Any, plan: Plan) -> float:
    return plan.duration if plan.duration < math.inf else float(times[-1])


class _Renewal(Observation):
    """``residual`` and ``straddling`` are the means of those laws, seen from a random instant."""

    measures = ("rate", "residual", "straddling")
    counted = "arrivals"
    is_steady = True

    def __init__(self, process: Any, plan: Plan) -> None:
        notes: list[Message] = []
        if isinstance(process, RenewalProcess):
            self.gap = in_floats(process._gap, plan, notes)
        elif (rate := plan.number(process.rate)) == 0:
            raise InvalidModel("derivation.not_positive", name="rate", given="0")
        else:
            self.gap = Pascal(1, rate) if isinstance(process, BernoulliProcess) else Gamma(1, rate)
        self.times = renewals(self.gap, plan, "arrivals")
        super().__init__(process, plan, len(self.times), _end(self.times, plan))
        self.notes, self.path = notes, present(self.times, np.zeros(0), self.end, plan.unit)
        if isinstance(process, BernoulliProcess):
            self.measures = ("rate",)  # type: ignore[assignment]

    def rows(self) -> list[Row]:
        return [Row(x, self.estimate(x, {}), -1 if x == "rate" else 1) for x in self.measures]

    def ratio(self, measure: str, at: Mapping[str, Any]) -> Ratio:
        takes(measure, at)
        if measure == "rate":
            return self.slices.rate(self.times)
        gaps = np.diff(self.times, prepend=0)
        areas = gaps**2 / (2 if measure == "residual" else 1)
        return Ratio(self.slices.totals(self.times, areas), self.slices.totals(self.times, gaps))

    def exact(self, measure: str, at: Mapping[str, Any]) -> Any:
        if measure == "rate":
            return 1 / self.gap.moment(1)
        return self.gap.moment(2) / self.gap.moment(1) / (2 if measure == "residual" else 1)


class _Varying(Observation):
    """A Poisson process of rate 1, read on the clock Λ(t). Its count has Garwood's interval."""

    measures = ("count",)
    counted = "arrivals"
    method = "simulation.poisson_interval"

    def __init__(self, process: Any, plan: Plan) -> None:
        if plan.duration == math.inf:
            raise InvalidModel("simulation.needs_duration")
        symbols = sorted(process.rate.free_symbols - {t}, key=name_of)
        function = as_function(cumulative(process.rate), [t, *symbols])
        values = [plan.point[name_of(x)] for x in symbols]
        self.mean = float(function(plan.duration, *values))
        levels = renewals(Gamma(1, 1), replace(plan, duration=self.mean), "arrivals")
        times = np.zeros(len(levels))
        for halving in range(1, _HALVINGS):
            later = times + plan.duration / 2**halving
            times = np.where(function(later, *values) < levels, later, times)
            plan.advance(halving / _HALVINGS)
        super().__init__(process, plan, len(times), plan.duration)
        self.path = present(times, np.zeros(0), self.end, plan.unit)

    def rows(self) -> list[Row]:
        return [Row("count", self.estimate("count", {}))]

    def estimate(self, measure: str, at: Mapping[str, Any]) -> Estimate:
        takes(measure, at)
        tail, count = (1 - self.plan.confidence) / 2, self.count
        low = float(gammaincinv(count, tail)) if count else 0.0
        return Estimate(float(count), low, float(gammaincinv(count + 1, 1 - tail)), self.mean)


class _Alternating(Observation):
    measures = ("availability",)
    counted = "cycles"

    def __init__(self, process: Any, plan: Plan) -> None:
        notes: list[Message] = []
        up, down = (in_floats(x, plan, notes) for x in process._periods)
        size = min(plan.count, plan.duration / (up.moment(1) + down.moment(1)) + 1)
        random, times = plan.random("periods"), np.zeros(1)
        while len(times) // 2 < plan.count and times[-1] <= plan.duration:
            plan.foresee(len(times) // 4 + size)
            periods = np.column_stack([x.sample(random, int(size)) for x in (up, down)])
            times = np.append(times, times[-1] + np.cumsum(periods))
        end = _end(times, plan)
        super().__init__(process, plan, int((times[2::2] <= end).sum()), end)
        self.notes, self.path = notes, present(times[::2], times[1::2], end, plan.unit)

    def rows(self) -> list[Row]:
        return [Row("availability", self.estimate("availability", {}))]

    def ratio(self, measure: str, at: Mapping[str, Any]) -> Ratio:
        takes(measure, at)
        return self.slices.over_time(self.path.times, self.path.states, most=1)
