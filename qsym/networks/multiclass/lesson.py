"""The steps for a multiclass network: its loads, and what more it takes to be stable."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import sympy as sp

from qsym.algebra.tidy import tidy
from qsym.derivation import Derivation, equation, named, worded
from qsym.errors import InvalidModel, NoClosedForm
from qsym.networks.fluid import lesson as fluid
from qsym.networks.fluid.course import follow
from qsym.networks.fluid.dynamics import joint_load, rivals
from qsym.networks.layout import Layout
from qsym.networks.multiclass.structure import crossed_pair, why_loads_suffice
from qsym.networks.open_lesson import OpenLesson, load_conditions, open_testimony
from qsym.networks.quantities import generic, heaviest, stable
from qsym.networks.question import Question
from qsym.networks.region import Region
from qsym.wording import message

V = named("V")


class MulticlassLesson(OpenLesson):
    product_key = "multiclass.product"

    def __init__(self, layout: Layout, flows: list[Any], question: Question) -> None:
        kind, method = message("multiclass.kind"), message("multiclass.witness")
        super().__init__(layout, question, kind, method, self._testify)
        self.flows = flows
        overloaded = (
            x for x in rivals(layout) if (joint_load(layout, flows, x) - 1).is_nonnegative
        )
        self.pair = crossed_pair(layout) or next(overloaded, None)
        self.regimes: fluid.Regimes | None = None

    def _testify(self, point: Mapping[Any, Any]) -> dict[Any, Any]:
        from qsym.numeric.networks.open import OpenSolution

        solution = OpenSolution(self.layout.floats_at(point))
        known = open_testimony(self.layout, solution)
        known[V] = sum((solution.flows / solution.net.service)[k] for k in self.pair or ())
        known[stable] = not len(solution.overloaded) and bool(known[V] < 1 - 1e-14)
        if self.regimes:
            known |= self.regimes.testify(point)
            known[stable] = lambda: bool(known[fluid.emptying]() < math.inf)
        return known

    def _sum_at(self, station: int, terms: list[Any]) -> tuple[Any, Any]:
        """A sum over the stages of a station, term by term and worked out."""
        here = [terms[k] for k in self.layout.stages_at(station) if terms[k] != 0]
        total = sp.Add(*here)
        return sp.Add(*here, evaluate=False) if total.is_number and len(here) < 9 else total, total

    @cached_property
    def throughput(self) -> dict[int, Any]:
        ways = {i: self._sum_at(i, self.flows) for i in self.stations}
        return self.found(
            "multiclass.traffic", "throughput", ways, rate=generic("throughput"), legend=self.legend
        )

    def work_in_names(self, station: int) -> Any:
        return self.work(station)

    @cached_property
    def load(self) -> dict[int, Any]:
        servers, names = self.layout.servers, self.each("load")
        shares = [
            flow / (x.service_rate * servers[x.station])
            for flow, x in zip(self.flows, self.layout.stages, strict=True)
        ]
        ways = [self._sum_at(i, shares) for i in self.stations]
        self.write(
            "multiclass.load",
            (self.line(x, *way) for x, way in zip(names, ways, strict=True)),
            legend=self.legend,
        )
        return {i: total for i, (_, total) in enumerate(ways)}

    @cached_property
    def cycle(self) -> fluid.Regimes | None:
        """The fluid from one full entrance, if each urgent stage is slower than what feeds it."""
        layout, pair = self.layout, crossed_pair(self.layout)
        if pair is None:
            return None
        rates = [x.service_rate for x in layout.stages]
        slower = [rates[k] < rates[k - 1] for k in pair]
        conditions = [*slower, *load_conditions(layout, self.flows)]
        region = Region(layout.symbols, [*layout.domain, *conditions])
        if not region.points(1):
            return None
        start = (sp.S.One, *[sp.S.Zero] * 3)
        course = follow(layout, start, region, both_ways=True)
        needed = (*(x for x in conditions if x is not sp.true), *course.conditions)
        self.regimes = fluid.Regimes(layout, start, replace(course, conditions=needed))
        witness = self.board.witness
        self.board.witness = replace(
            witness, domain=(*witness.domain, *needed), tolerance=fluid.TOLERANCE
        )
        supposed = [x for x in slower if x is not sp.true]
        names = [layout.stages[k].name for k in pair]
        self.regimes.write_start(
            self.board,
            "multiclass.follow",
            first=names[0],
            second=names[1],
            supposed=message("multiclass.supposed", conditions=supposed) if supposed else "",
        )
        self.regimes.write_pieces(self.board)
        self.regimes.write_growth(self.board)
        return self.regimes

    def derive_growth(self) -> Derivation:
        self.load  # noqa: B018
        if self.cycle is None:
            raise InvalidModel("multiclass.no_cycle")
        self.board.hypotheses += self.cycle.course.conditions
        return self.close_on(fluid.growth, self.cycle.course.growth)

    def derive_stability(self) -> Derivation:
        self.load  # noqa: B018
        conditions = load_conditions(self.layout, self.flows)
        if sp.false in conditions:
            self.board.write("multiclass.necessary", equation(heaviest, "≥", 1))
            return self.close_on_stability(conditions)
        if reason := why_loads_suffice(self.layout):
            theorem = (
                "multiclass.product_theorem" if reason == "alike" else "multiclass.fluid_theorem"
            )
            self.board.write(
                f"multiclass.{reason}", equation(stable, "⟺", heaviest < 1), theorem=theorem
            )
            return self.close_on_stability(conditions)
        if self.pair is None:
            loads = [
                equation(*pair) for pair in zip(self.each("load"), self.load.values(), strict=True)
            ]
            raise NoClosedForm("multiclass.undecided", loads=worded(loads[:8]))
        joint = joint_load(self.layout, self.flows, self.pair)
        self._write_joint_load(self.pair, joint)
        if crossed_pair(self.layout):
            both = sp.And(heaviest < 1, V < 1)
            self.board.write(
                "multiclass.crossed",
                equation(stable, "⟺", both),
                theorem="multiclass.fluid_theorem",
            )
        verdict = message("multiclass.diverges") if (joint - 1).is_nonnegative else None
        return self.close_on_stability([*conditions, joint < 1], verdict)

    def _write_joint_load(self, pair: tuple[int, int], joint: Any) -> None:
        cycle, stages = self.cycle, self.layout.stages
        terms = [self.flows[k] / stages[k].service_rate for k in pair]
        shown = sp.Add(*terms, evaluate=False) if joint.is_number else joint
        names = {"first": stages[pair[0]].name, "second": stages[pair[1]].name}
        self.board.write("multiclass.joint", self.line(V, shown, joint), **names)
        if cycle is not None:
            shrinks = fluid.growth < 1, "⟺", V < 1
            lines = [equation(*shrinks)]
            if joint.free_symbols:
                factor = tidy((1 - cycle.course.growth) / (1 - joint))
                lines = [
                    equation(1 - fluid.growth, factor * (1 - V)),
                    equation(*shrinks, "⟺", joint < 1),
                ]
            self.board.write("multiclass.shrinks", *lines)
        elif crossed_pair(self.layout):
            self.board.write("multiclass.no_build_up", equation(V, "≤", heaviest))
