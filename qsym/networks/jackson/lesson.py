"""The steps for a Jackson network: its traffic, its stability and its product form."""

import random
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import sympy as sp

from qsym.algebra.tidy import tidy
from qsym.derivation import Derivation, equation
from qsym.networks import quantities
from qsym.networks.balance import balance_testimony, write_balance
from qsym.networks.layout import Layout
from qsym.networks.lesson import DRAW, SHOWN
from qsym.networks.open_lesson import OpenLesson, load_conditions, open_testimony
from qsym.networks.quantities import generic, state_name
from qsym.networks.question import Question
from qsym.networks.traffic import inflows, within_limits
from qsym.wording import message


class JacksonLesson(OpenLesson):
    product_key = "jackson.product"
    method = "jackson.witness"

    def __init__(self, layout: Layout, flows: list[Any], question: Question) -> None:
        kind, method = message("jackson.kind"), message(self.method)
        super().__init__(layout, question, kind, method, self._testify)
        self.flows = flows

    def _testify(self, point: Mapping[Any, Any]) -> dict[Any, Any]:
        from qsym.numeric.networks.open import OpenSolution

        solution = OpenSolution(self.layout.floats_at(point))
        known = open_testimony(self.layout, solution)
        known[quantities.stable] = not len(solution.overloaded)
        if self.question.measure == "p":
            draw = random.Random(int(point.get(DRAW, 0)))
            state = tuple(draw.randrange(4) * bool(x) for x in solution.flows)
            known |= balance_testimony(self.layout, solution.net, state, solution.probability)
            if at := self.question.at:
                known[state_name(at)] = solution.probability([int(x) for x in at])
        return known | self.more_testimony(solution)

    def more_testimony(self, solution: Any) -> dict[Any, Any]:
        return {}

    @cached_property
    def throughput(self) -> dict[int, Any]:
        names = self.each("throughput")
        equations = zip(names, inflows(self.layout, names), strict=True)
        self.write(
            "jackson.traffic",
            (equation(*pair) for pair in equations),
            rate=generic("throughput"),
            legend=self.legend,
        )
        if not any(x.onward for x in self.layout.stages):
            return dict(enumerate(self.flows))
        return self.found(
            "jackson.solved", "throughput", {i: (x, x) for i, x in enumerate(self.flows)}
        )

    def work_in_names(self, station: int) -> Any:
        return self.each("throughput")[station] / self.layout.stages[station].service_rate

    @cached_property
    def load(self) -> dict[int, Any]:
        self.throughput  # noqa: B018
        ways = {
            i: (self.work_in_names(i) / servers, self.work(i) / servers)
            for i, servers in enumerate(self.layout.servers)
        }
        return self.found("jackson.load", "load", ways)

    def derive_stability(self) -> Derivation:
        self.load  # noqa: B018
        conditions = load_conditions(self.layout, self.flows)
        below = zip(self.each("load"), conditions, strict=True)
        self.write("jackson.each_below", (equation(x < 1, "⟺", met) for x, met in below))
        self.board.write(
            "jackson.stable",
            equation(quantities.stable, "⟺", quantities.heaviest < 1),
            theorem="jackson.product_theorem",
        )
        return self.close_on_stability(conditions)

    def derive_p(self) -> Derivation:
        self.steady  # noqa: B018
        write_balance(self, "throughput", self.throughput)
        self.product_key = "jackson.normalised"
        self._empty  # noqa: B018
        at, counts = self.question.at, quantities.counts(self.layout)
        if len(counts) <= SHOWN:
            factors = [law(x) for law, x in zip(self.each("marginal"), counts, strict=True)]
            self.board.write("jackson.independent", equation(quantities.pi, sp.Mul(*factors)))
        law = sp.Mul(*(self.marginal_law(i, x) for i, x in enumerate(at or counts)))
        return self.close_on(state_name(at), within_limits(tidy(law)) if at else law)
