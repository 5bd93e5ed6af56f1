"""G/D/1 in whole slots: a service lasts one slot, and each gap a whole number of them."""

from functools import cached_property
from typing import Any

import sympy as sp

from qsym.algebra.symbols import s, t, z
from qsym.algebra.tidy import tidy
from qsym.derivation import equation
from qsym.queues.general_arrivals import quantities as named
from qsym.queues.general_arrivals.geometric import Geometric
from qsym.queues.general_arrivals.shapes import ends


class Slotted(Geometric):
    witness = "general_arrivals.witness_lattice"
    floor = 1e-12
    crossing = "general_arrivals.crossing_slotted"

    @cached_property
    def most_served(self) -> Any:
        return ends(self.gap)[1] / self.service.mean

    def _solution(self, gap: Any, service: Any) -> tuple[Any, Any]:
        from qsym.numeric.renewal_queue.grid import projected
        from qsym.numeric.renewal_queue.lattice import Lattice

        slot = service.moment(1)
        solution = Lattice(slot, projected(gap, slot), projected(service, slot))
        return solution, solution.gap.masses

    def _served(self) -> Any:
        slot, x = self.service.mean, sp.Dummy(positive=True)
        self.write("slots", named.A.mean, self.gap.mean, slot=slot, meanings=self.meanings)
        transform = self.gap._laplace(s).xreplace({s: -sp.log(x) / slot})
        chain = self.over_served(z**self.k), tidy(transform).xreplace({x: z})
        return self.write("whole_gaps", *chain, b=named.served(self.k), k=self.k)

    def tail(self, measure: str) -> Any:
        done = sp.floor(t / self.service.mean)
        value = self.beyond(done + int(measure == "wait"))
        return self.write(f"slotted_{measure}", self.tail_quantity(measure), value, t=t, done=done)

    def quantile(self, measure: str) -> Any:
        self.tail(measure)
        level, own = self.question.at, int(measure == "sojourn")
        if level in (0, 1):
            slots = sp.oo if level else sp.S.Zero
        else:
            slots = sp.ceiling(sp.log(1 - level) / sp.log(self.ratio)) - 1 + own
        line = equation(self.question.quantity, slots * self.service.mean)
        return self.board.write("queues.quantile", line, rest=1 - level)
