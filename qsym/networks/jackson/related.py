"""Networks that come from another: its reverse in time, and its twin without self-loops."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import sympy as sp

from qsym.algebra.tidy import tidy
from qsym.derivation import Derivation, equation, named
from qsym.derivation.equation import Equation
from qsym.networks.jackson.lesson import JacksonLesson
from qsym.networks.layout import Layout
from qsym.networks.quantities import generic, numbers_of
from qsym.networks.traffic import solve_traffic
from qsym.wording import message


def reversed_layout(layout: Layout, flows: list[Any]) -> Layout:
    """Each flow, from outside or between two stations, runs the other way."""
    stages = []
    for i, stage in enumerate(layout.stages):
        sources = [j for j, x in enumerate(layout.stages) if i in x.onward and flows[j] != 0]
        back = {j: tidy(flows[j] * layout.stages[j].onward[i] / flows[i]) for j in sources}
        stages.append(replace(stage, arrival_rate=tidy(flows[i] * stage.leaving), onward=back))
    return replace(layout, stages=tuple(stages))


def loopless_layout(layout: Layout) -> Layout:
    stages = []
    for i, stage in enumerate(layout.stages):
        moving = 1 - stage.onward.get(i, sp.S.Zero)
        onward = {j: tidy(p / moving) for j, p in stage.onward.items() if j != i}
        stages.append(replace(stage, service_rate=stage.service_rate * moving, onward=onward))
    return replace(layout, stages=tuple(stages))


class _Related(JacksonLesson):
    """The new network's quantities bear a prime."""

    def primed(self, letter: str, *stations: int) -> Any:
        numbers = numbers_of(self.layout)
        return named(f"{letter}'_{{{','.join(numbers[i] for i in stations)}}}")

    def routing_claims(self, other: Layout) -> list[Equation]:
        return [
            equation(self.primed("p", i, j), p)
            for i, stage in enumerate(other.stages)
            for j, p in stage.onward.items()
        ]

    def routing_testimony(self, matrix: Any) -> dict[Any, Any]:
        pairs = zip(*matrix.nonzero(), strict=True)
        return {self.primed("p", i, j): matrix[i, j] for i, j in pairs}


class Reversal(_Related):
    def more_testimony(self, solution: Any) -> dict[Any, Any]:
        """Read off the reversed generator, next to the empty state."""
        import numpy as np

        net, empty = solution.net, [solution.marginal(i, 0) for i in self.stations]
        one = np.array([solution.marginal(i, 1) / empty[i] for i in self.stations])
        served = one * net.service
        back = net.routing.T * served / np.where(served > 0, served, 1)[:, None]
        entries = served * solution.leaving
        return self.routing_testimony(back) | {
            self.primed("lambda", i): entries[i] for i in self.stations
        }

    @cached_property
    def other(self) -> Layout:
        self._empty  # noqa: B018
        other, names = reversed_layout(self.layout, self.flows), self.each("throughput")
        stages = self.layout.stages
        self.write(
            "jackson.reversed_arrivals",
            (
                self.line(
                    self.primed("lambda", i), names[i] * stages[i].leaving, x.arrival_rate, -1
                )
                for i, x in enumerate(other.stages)
            ),
            rule=equation(named("pi(n) q'(n, m)"), named("pi(m) q(m, n)")),
        )
        self.write(
            "jackson.reversed_routing",
            (
                self.line(self.primed("p", i, j), names[j] * stages[j].onward[i] / names[i], p)
                for i, x in enumerate(other.stages)
                for j, p in x.onward.items()
            ),
        )
        return other

    def _claims(self, other: Layout) -> list[Equation]:
        entries = [
            equation(self.primed("lambda", i), x.arrival_rate) for i, x in enumerate(other.stages)
        ]
        return entries + self.routing_claims(other)

    def network(self, build: Callable[[Layout], Any]) -> Derivation:
        same = all(
            sp.cancel(x.arrival_rate - y.arrival_rate) == 0
            and all(
                sp.cancel(x.onward.get(j, 0) - y.onward.get(j, 0)) == 0
                for j in {*x.onward, *y.onward}
            )
            for x, y, flow in zip(self.layout.stages, self.other.stages, self.flows, strict=True)
            if flow != 0
        )
        return self.board.close(
            self.title,
            build(self.other),
            conclusion=tuple(self._claims(self.other)[:20]),
            claims=lambda found: tuple(self._claims(found._layout)),
            verdict=message("jackson.reversible" if same else "jackson.not_reversible"),
        )

    def exits(self) -> Derivation:
        asked, self.asked = self.asked, list(self.stations)
        stages = self.other.stages
        ways = {i: (self.primed("lambda", i), stages[i].arrival_rate) for i in asked}
        rates = self.found(
            "jackson.burke",
            "exit_rates",
            ways,
            theorem="jackson.burke_theorem",
            rate=generic("exit_rates"),
        )
        return self.close_by_station(rates, message("jackson.poisson_exits"))


class LoopRemoval(_Related):
    def more_testimony(self, solution: Any) -> dict[Any, Any]:
        """Read off the generator, in which a loop is no jump at all."""
        import numpy as np

        net = solution.net
        moves = net.service[:, None] * (net.routing - np.diag(np.diag(net.routing)))
        total = moves.sum(axis=1) + net.service * solution.leaving
        rates = {self.primed("mu", i): total[i] for i in self.stations}
        return rates | self.routing_testimony(moves / total[:, None])

    def _claims(self, other: Layout) -> list[Equation]:
        rates = [equation(self.primed("mu", i), x.service_rate) for i, x in enumerate(other.stages)]
        return rates + self.routing_claims(other)

    def network(self, build: Callable[[Layout], Any]) -> Derivation:
        self.load  # noqa: B018
        other, claims = loopless_layout(self.layout), self._claims(loopless_layout(self.layout))
        count, moving = len(self.stations), 1 - named("p_{i,i}")
        self.write(
            "jackson.loop_rates",
            claims[:count],
            rule=equation(named("mu'_i"), named("mu_i") * moving),
        )
        self.write(
            "jackson.loop_routing",
            claims[count:],
            rule=equation(named("p'_{i,j}"), named("p_{i,j}") / moving),
        )
        flows = solve_traffic(other)
        ways = {
            i: (tidy(flows[i] / (servers * other.stages[i].service_rate)),) * 2
            for i, servers in enumerate(other.servers)
        }
        self.found("jackson.loop_loads", "load", ways)
        return self.board.close(
            self.title,
            build(other),
            conclusion=tuple(claims[:20]),
            claims=lambda found: tuple(self._claims(found._layout)),
        )
