"""Mean value analysis: the network is filled one customer at a time."""

from functools import cached_property
from typing import Any

import sympy as sp

from qsym.algebra.symbols import n
from qsym.derivation import equation, named
from qsym.errors import NoClosedForm
from qsym.networks import quantities
from qsym.networks.closed import testimony
from qsym.networks.closed.lesson import ClosedLesson
from qsym.networks.lesson import SHOWN
from qsym.networks.quantities import generic
from qsym.wording import message


class MeanValues(ClosedLesson):
    @cached_property
    def _last(self) -> tuple[Any, list[Any]]:
        if not self.population.is_Integer:
            raise NoClosedForm("closed.mva_needs_number")
        solver, numbers = self.solver(), quantities.numbers_of(self.layout)[:SHOWN]
        R, L = (testimony.with_population(x, "i") for x in "RL")
        kinds = {x if x in (1, sp.oo) else 2 for x in self.layout.servers}
        blanks = {
            "time": R(n),
            "single": equation(R(n), generic("demands") * (1 + L(n - 1))),
            "several": message("closed.mva_several") if 2 in kinds else "",
            "delay": message("closed.mva_delay") if sp.oo in kinds else "",
            "rate": equation(testimony.rate_with(n), n / named("R(n)")),
            "mean": equation(L(n), testimony.rate_with(n) * R(n)),
            "cycle": named("R(n)"),
        }
        for count, (times, rate, means) in enumerate(solver.mean_values(), 1):
            if 3 < count < self.population:
                continue
            rate, means = solver.expression(rate), list(map(solver.expression, means))
            spent = [
                self.line(testimony.with_population("R", x)(count), y, y, 1)
                for x, y in zip(numbers, map(solver.expression, times), strict=False)
            ]
            held = [
                self.line(testimony.with_population("L", x)(count), y, y)
                for x, y in zip(numbers, means, strict=False)
            ]
            flow = self.line(testimony.rate_with(count), rate, rate, -1)
            if count == 1:
                self.board.write("closed.mva_alone", *spent, **blanks)
                self.board.write(
                    "closed.mva_little", flow, *held, theorem="theorems.little", **blanks
                )
                continue
            key = {2: "mva_arrival"}.get(count, "mva_next" if count <= 4 else "mva_last")
            theorem = "jackson.arrival_theorem" * (count == 2)
            self.board.write(
                f"closed.{key}", *spent, flow, *held, theorem=theorem, count=count, **blanks
            )
        return rate, means

    @cached_property
    def system_throughput(self) -> Any:
        return self._last[0]

    @cached_property
    def L(self) -> dict[int, Any]:
        return dict(enumerate(self._last[1]))
