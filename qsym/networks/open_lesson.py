"""The measures of an open network, station by station, once its flows are known."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import sympy as sp

from qsym.algebra.conditions import plain_condition
from qsym.algebra.substitution import MOST_TERMS, put_in
from qsym.algebra.symbols import c, n, rho
from qsym.algebra.tidy import tidy
from qsym.derivation import Derivation, equation
from qsym.networks import quantities
from qsym.networks.layout import Layout
from qsym.networks.lesson import SHOWN, Lesson
from qsym.networks.quantities import WHOLE, generic
from qsym.networks.station_law import a, station_law, without_cases
from qsym.networks.traffic import too_large, within_limits
from qsym.wording import message

_FLOWS = ("throughput", "load", "offered", "visits", "exit_rates", "utilization")
_MEANS = ("L", "Lq", "W", "Wq", "p_wait")


def load_conditions(layout: Layout, flows: list[Any]) -> list[Any]:
    """For each station, the condition for its load to be below 1."""
    conditions = []
    for i, servers in enumerate(layout.servers):
        here = [k for k in layout.stages_at(i) if flows[k] != 0]
        work = sp.Add(*(flows[k] / layout.stages[k].service_rate for k in here))
        if servers is sp.oo or work.is_number and servers.is_number:
            conditions.append(sp.true if servers is sp.oo else work < servers)
        elif len(here) == 1:
            capacity = servers * layout.stages[here[0]].service_rate
            conditions.append(plain_condition(flows[here[0]] < capacity))
        else:
            conditions.append(sp.false if (work - servers).is_nonnegative else work < servers)
    return conditions


def open_testimony(layout: Layout, solution: Any) -> dict[Any, Any]:
    known: dict[Any, Any] = {quantities.heaviest: solution.load.max()}
    for measure in (*_FLOWS, *_MEANS):
        for i, name in enumerate(quantities.each(measure, layout)):
            known[name] = lambda measure=measure, i=i: getattr(solution, measure)[i]
    for i, name in enumerate(quantities.each("marginal", layout)):
        known[name] = lambda count, i=i: solution.marginal(i, count)
    known[WHOLE["total_L"]] = lambda: solution.total_L
    known[WHOLE["total_W"]] = lambda: solution.total_W
    return known


class OpenLesson(Lesson):
    """A subclass gives ``throughput`` and ``load``, and says why the law is a product."""

    flows: list[Any]
    product_key: str

    @cached_property
    def load(self) -> dict[int, Any]:
        raise NotImplementedError

    def work(self, station: int) -> Any:
        """The offered load: the mean number of servers that the station needs."""
        stages = self.layout.stages
        return tidy(
            sp.Add(
                *(self.flows[k] / stages[k].service_rate for k in self.layout.stages_at(station))
            )
        )

    @cached_property
    def entering(self) -> Any:
        return sp.Add(*(x.arrival_rate for x in self.layout.stages))

    @cached_property
    def steady(self) -> dict[int, Any]:
        """The loads, which from here on are taken to be below 1."""
        loads = self.load
        conditions = load_conditions(self.layout, self.flows)
        self.board.hypotheses += [x for x in dict.fromkeys(conditions) if x is not sp.true]
        return loads

    def derive_throughput(self) -> Derivation:
        self.steady  # noqa: B018
        return self.close_by_station(self.throughput)

    def derive_traffic(self) -> Derivation:
        return self.close_by_station(self.throughput)

    def _among(self, *kinds: str) -> list[int]:
        def kind(servers: Any) -> str:
            return "single" if servers == 1 else "delay" if servers is sp.oo else "several"

        return [i for i in self.asked if kind(self.layout.servers[i]) in kinds]

    def _both(self, formula: Any, i: int) -> tuple[Any, Any]:
        """A formula of the station's law, in the names of station ``i`` and in its values."""
        servers = {c: self.layout.servers[i]}
        names = {a: self.each("offered")[i], rho: self.each("load")[i]}
        values = {a: self.work(i), rho: self.steady[i]}
        shown = put_in(formula, servers) if servers[c] in (2, 3, 4) else formula.xreplace(servers)
        return shown.xreplace(names), put_in(formula, servers | values)

    @cached_property
    def _empty(self) -> dict[int, Any]:
        """The product form, and the probability that a station with several servers is empty."""
        if any(x.is_Integer and x > MOST_TERMS for x in self.layout.servers):
            raise too_large()
        self.steady  # noqa: B018
        laws, names = self.each("marginal"), self.each("offered")
        self.found(
            "networks.offered",
            "offered",
            {i: (self.work_in_names(i), self.work(i)) for i in self._among("several", "delay")},
            offered=generic("offered"),
        )
        lines = []
        for i in self.asked[:SHOWN]:
            law, servers = station_law(self.layout.servers[i]), self.layout.servers[i]
            factor = laws[i](0) if i in self._among("several") else 1 / law.total
            places = {a: names[i], rho: self.each("load")[i], c: servers}
            lines.append(
                equation(laws[i](n), (factor * law.weight).xreplace(places), over=(n, 0, sp.oo))
            )
        self.write(self.product_key, lines, theorem=f"{self.product_key}_theorem")
        ways = {i: self._both(1 / station_law(c).total, i) for i in self._among("several")}
        empty = {i: tidy(value) for i, (_, value) in ways.items()}
        self.write(
            "networks.empty_station", (self.line(laws[i](0), ways[i][0], empty[i]) for i in ways)
        )
        return empty

    def work_in_names(self, station: int) -> Any:
        raise NotImplementedError

    @cached_property
    def p_wait(self) -> dict[int, Any]:
        empty, ways = self._empty, {}
        for i in self.asked:
            law = station_law(self.layout.servers[i])
            shown, value = self._both(law.full if i in empty else law.full / law.total, i)
            ways[i] = (
                (shown * self.each("marginal")[i](0), value * empty[i])
                if i in empty
                else (shown, value)
            )
        return self.found("networks.p_wait", "p_wait", ways, theorem="jackson.arrival_theorem")

    @cached_property
    def Lq(self) -> dict[int, Any]:
        waits, ways = self.p_wait, {}
        for i in self.asked:
            shown, value = self._both(station_law(self.layout.servers[i]).queue, i)
            ways[i] = shown * self.each("p_wait")[i], value * waits[i]
        return self.found("networks.Lq", "Lq", ways)

    @cached_property
    def L(self) -> dict[int, Any]:
        if not self._among("several"):
            self._empty  # noqa: B018
            laws = {i: station_law(self.layout.servers[i]) for i in self.asked}
            ways = {i: self._both(law.mean, i) for i, law in laws.items()}
            mean = equation(generic("L"), sp.Sum(n * generic("marginal")(n), (n, 0, sp.oo)))
            return self.found("networks.L_by_series", "L", ways, mean=mean)
        waiting, single = self.Lq, self._among("single")
        ways = {
            i: (
                self.each("Lq")[i] + self.each("load" if i in single else "offered")[i],
                waiting[i] + self.work(i),
            )
            for i in self.asked
        }
        return self.found("networks.L_by_parts", "L", ways)

    @cached_property
    def utilization(self) -> dict[int, Any]:
        ways = {i: (self.each("load")[i], self.steady[i]) for i in self.asked}
        return self.found("networks.utilization", "utilization", ways, theorem="theorems.little")

    @cached_property
    def visits(self) -> dict[int, Any]:
        rates, names = self.throughput, self.each("throughput")
        ways = {i: (names[i] / self.entering, rates[i] / self.entering) for i in self.asked}
        return self.found("networks.visits", "visits", ways, entering=self.entering)

    @cached_property
    def total_L(self) -> Any:
        value = _total(self.L)
        shown = sp.Add(*self.each("L")) if len(self.stations) <= SHOWN else value
        self.board.write("networks.total_L", self.line(WHOLE["total_L"], shown, value))
        return value

    @cached_property
    def total_W(self) -> Any:
        value = _total({i: tidy(x / self.entering) for i, x in self.L.items()})
        self.total_L  # noqa: B018
        self.board.write(
            "networks.total_W",
            self.line(WHOLE["total_W"], WHOLE["total_L"] / self.entering, value, 1),
            theorem="theorems.little",
            entering=self.entering,
        )
        return value

    def marginal_law(self, i: int, count: Any) -> Any:
        law = station_law(self.layout.servers[i])
        if self.work(i) == 0:
            return sp.KroneckerDelta(count, 0)
        factor = self._empty[i] if i in self._empty else tidy(self._both(1 / law.total, i)[1])
        if i in self._empty and count.is_Symbol and count != n:
            return factor * without_cases(self.work(i), self.layout.servers[i], count)
        places = {a: self.work(i), rho: self.steady[i], c: self.layout.servers[i], n: count}
        return within_limits(factor * put_in(law.weight, places))

    def derive_marginal(self) -> Derivation:
        (i,), at = self.asked, self.question.at
        self._empty  # noqa: B018
        count, over = (n, (n, 0, sp.oo)) if at is None else (at, None)
        return self.close_on(
            self.each("marginal")[i](count), self.marginal_law(i, count), over=over
        )

    def derive_bottleneck(self) -> Derivation:
        loads = {i: x for i, x in self.load.items() if x != 0}
        ties, names = self.largest(loads), self.each("load")
        highest = loads[ties[0]]
        self.board.write(
            "networks.headroom",
            self.line(1 / quantities.heaviest, 1 / names[ties[0]], tidy(1 / highest)),
        )
        return self.close_on_bottleneck(ties, names, quantities.heaviest, highest)

    def close_on_stability(self, conditions: list[Any], verdict: Any = None) -> Derivation:
        condition = sp.And(*conditions)
        below = load_conditions(self.layout, self.flows)
        if over := [x for x, met in zip(self.layout.names, below, strict=True) if met is sp.false]:
            key = "networks.overloaded" if len(over) == 1 else "networks.overloaded_several"
            verdict = message(key, stations=over)
        return self.board.close(
            self.title,
            condition,
            conclusion=equation(quantities.stable, "⟺", condition),
            claims=lambda found: (equation(quantities.stable, "⟺", self.data.own(found)),),
            verdict=verdict,
        )


def _total(values: Mapping[int, Any]) -> Any:
    """A sum over stations stays a sum, unless gathering it makes it shorter."""
    total = sp.Add(*values.values())
    return within_limits(total if len(values) > 3 else tidy(total))
