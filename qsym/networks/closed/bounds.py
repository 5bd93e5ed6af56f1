"""What the demands alone say: the bottleneck, and bounds on the throughput."""

from functools import cached_property
from typing import Any

import sympy as sp

from qsym.algebra.tidy import tidy
from qsym.derivation import Derivation, equation
from qsym.errors import InvalidModel
from qsym.networks.closed.lesson import ClosedLesson, T, X
from qsym.networks.closed.testimony import slowest, total_demand
from qsym.networks.lesson import SHOWN
from qsym.networks.traffic import within_limits


class Bounds(ClosedLesson):
    @cached_property
    def _per_server(self) -> tuple[dict[int, Any], list[Any]]:
        servers = self.layout.servers
        values = {i: x / servers[i] for i, x in self.demands.items() if servers[i] is not sp.oo}
        return values, [x / c for x, c in zip(self.each("demands"), servers, strict=True)]

    def derive_bottleneck(self) -> Derivation:
        values, names = self._per_server
        if not values:
            raise InvalidModel("networks.no_bottleneck")
        ties = self.largest(values)
        self.board.write(
            "closed.saturation", equation(X, "≤", 1 / names[ties[0]], 1 / values[ties[0]])
        )
        return self.close_on_bottleneck(ties, names, slowest, values[ties[0]], 1)

    def derive_throughput_bounds(self) -> Derivation:
        (values, names), population = self._per_server, self.population
        total, worst = tidy(sp.Add(*self.demands.values())), sp.Max(0, *values.values())
        few = len(self.stations) <= SHOWN
        self.board.write(
            "closed.total_demand",
            self.line(total_demand, sp.Add(*self.each("demands")) if few else total, total, 1),
            self.line(
                slowest, sp.Max(*(names[i] for i in values)) if few and values else worst, worst, 1
            ),
        )
        self.board.write(
            "closed.no_wait",
            equation(X, population / T, "≤", population / total_demand),
            theorem="theorems.little",
        )
        high = population / total
        if values:
            self.board.write("closed.saturation", equation(X, "≤", 1 / slowest))
            high = sp.Min(high, 1 / worst)
        longest = total_demand + (population - 1) * slowest
        self.board.write(
            "closed.worst_wait",
            equation(T, "≤", longest),
            theorem="jackson.arrival_theorem",
            fewer=population - 1,
        )
        low = population / (total + (population - 1) * worst)
        return self.board.close(
            self.title,
            tuple(self.data.theirs(within_limits(x)) for x in (low, high)),
            conclusion=(
                equation(X, "≥", *self.ending(low, -1)),
                equation(X, "≤", *self.ending(high, -1)),
            ),
            claims=lambda found: (
                equation(X, "≥", self.data.own(found[0])),
                equation(X, "≤", self.data.own(found[1])),
            ),
        )
