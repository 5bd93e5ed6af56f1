"""A birth-death process."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from qsym.algebra.symbols import name_of
from qsym.derivation.parameters import read_order
from qsym.errors import InvalidModel
from qsym.simulation.batches import Ratio
from qsym.simulation.chains.levels import POWERS, LevelObservation
from qsym.simulation.chains.replications import mean_of, replicate
from qsym.simulation.chains.walk import Walker
from qsym.simulation.observation import takes, takes_all
from qsym.simulation.plan import Request, read_count, read_time

_BLOCK = 256


class BirthDeathObservation(LevelObservation):
    measures = (*POWERS, "p", "pgf", "moment", "transient")
    arguments = {"p": ("n",), "pgf": ("z",), "moment": ("order",), "transient": ("n", "t")}

    def __init__(self, model: Any, request: Request) -> None:
        symbols = sorted(model._parameters.symbols, key=name_of)
        plan = request.plan(symbols, None, "steps")
        start = 0 if plan.start is None else read_count(plan.start, "start")
        if start > (top := plan.number(model._rates.top)):
            raise InvalidModel("simulation.start_too_large", start=start, most=int(top))
        rates = model._floats.rates(*(plan.point[name_of(x)] for x in symbols))

        @cache
        def block(number: int) -> Any:
            return np.column_stack(rates(np.arange(_BLOCK) + float(number * _BLOCK))).tolist()

        def moves(state: int) -> dict[int, float]:
            birth, death = block(state // _BLOCK)[state % _BLOCK]
            return {state + 1: birth, state - 1: death}

        super().__init__(model, plan, Walker(moves, start, discrete=False))
        self.levels = self.path.states

    def estimate(self, measure: str, at: Mapping[str, Any]) -> Any:
        if measure != "transient":
            return super().estimate(measure, at)
        takes_all(measure, at, "n", "t")
        state, time = read_count(at["n"], "n"), read_time(at["t"], "t", None, may_be_zero=True)
        places, _ = replicate(self.walker, self.plan, lambda place: False, time)
        exact = self.exact(measure, {"n": state, "t": time, "start": self.walker.states[0]})
        return mean_of(places == self.walker.index.get(state, -1), self.plan, exact, most=1)

    def ratio(self, measure: str, at: Mapping[str, Any]) -> Ratio:
        if measure != "moment":
            return super().ratio(measure, at)
        order = read_order(takes(measure, at, "order")[1])
        return self.slices.over_time(self.times, self.levels.astype(float) ** order)
