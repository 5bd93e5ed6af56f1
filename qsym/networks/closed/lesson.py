"""The steps for a closed network: its visits, its product form, and Buzen's convolution."""

import itertools
from functools import cached_property, partial
from typing import Any

import sympy as sp

from qsym.algebra.substitution import MOST_TERMS, put_in
from qsym.algebra.symbols import n
from qsym.algebra.tidy import tidy
from qsym.derivation import Derivation, equation, named
from qsym.derivation.width import typeset_width
from qsym.networks import quantities
from qsym.networks.balance import write_balance
from qsym.networks.closed import testimony
from qsym.networks.closed.constants import AnyPopulation, Constants
from qsym.networks.closed.testimony import G
from qsym.networks.layout import Layout
from qsym.networks.lesson import SHOWN, Lesson
from qsym.networks.quantities import WHOLE, generic, state_name
from qsym.networks.question import Question
from qsym.networks.station_law import without_cases
from qsym.networks.traffic import inflows, within_limits
from qsym.wording import message

X, T = WHOLE["system_throughput"], WHOLE["cycle_time"]
_N = named("N")
_j, _k = sp.symbols("j k", integer=True)
_ROW_WIDTH = 52


def weight(demand: Any, servers: Any, count: Any) -> Any:
    """The factor of one station in the product form."""
    if servers == 1:
        return demand**count
    # No exact population reaches MOST_TERMS, so that many servers are never all busy.
    if servers.is_number and servers > MOST_TERMS:
        return demand**count / sp.factorial(count)
    beyond = sp.factorial(servers) * servers ** (count - servers)
    return sp.Piecewise(
        (demand**count / sp.factorial(count), count < servers), (demand**count / beyond, True)
    )


class ClosedLesson(Lesson):
    def __init__(self, layout: Layout, visits: list[Any], question: Question) -> None:
        self.population, self._visits = layout.population, visits
        small = self.population.free_symbols or testimony.is_small(len(visits), self.population)
        method = message("closed.witness" if small else "closed.large_witness")
        testify = partial(testimony.testify, layout, question)
        super().__init__(layout, question, message("closed.kind"), method, testify)

    @cached_property
    def visits(self) -> dict[int, Any]:
        names, ways = self.each("visits"), {i: (x, x) for i, x in enumerate(self._visits)}
        blanks = {"visits": generic("visits"), "legend": self.legend}
        if self.layout.visits:
            return self.found("closed.given_visits", "visits", ways, **blanks)
        self.write("closed.traffic", map(equation, names, inflows(self.layout, names)), **blanks)
        return self.found("closed.solved", "visits", ways, station=self.layout.names[0])

    @cached_property
    def demands(self) -> dict[int, Any]:
        visits, names = self.visits, self.each("visits")
        ways = {
            i: (names[i] / x.service_rate, visits[i] / x.service_rate)
            for i, x in enumerate(self.layout.stages)
        }
        return self.found("closed.demands", "demands", ways)

    @cached_property
    def weights(self) -> list[Any]:
        self.demands  # noqa: B018
        names = [testimony.weight_of(x) for x in quantities.numbers_of(self.layout)]
        balanced = self.question.measure == "p"
        self.write(
            "closed.weights" if balanced else "closed.product",
            (
                equation(f(n), weight(demand, servers, n), over=(n, 0, self.population))
                for f, demand, servers in zip(
                    names[:SHOWN], self.each("demands"), self.layout.servers, strict=False
                )
            ),
            theorem="" if balanced else "closed.theorem",
            constant=G(_N),
            population=_N if str(self.population) == "N" else equation(_N, self.population),
        )
        return names

    def solver(self) -> Any:
        demands, population = list(self.demands.values()), self.population
        if population.is_Integer:
            return Constants(demands, self.layout.servers, int(population))
        return AnyPopulation(demands, self.layout.servers, population)

    @cached_property
    def constants(self) -> Any:
        constants, population = self.solver(), self.population
        self.weights  # noqa: B018
        last = [self.line(G(m), *[constants.constant(m)] * 2) for m in (population - 1, population)]
        if isinstance(constants, AnyPopulation):
            pairs = itertools.combinations(dict.fromkeys(constants.demands), 2)
            self.board.require(*(sp.Ne(*pair) for pair in pairs))
            self.board.write("closed.residues", last[1], constant=G(_N))
            return constants
        g, before = named("g_k(#)"), named("g_{k-1}(#)")
        general = sp.Sum(named("f_k(#)")(_j) * before(n - _j), (_j, 0, n))
        single = set(self.layout.servers) == {1}
        rule = equation(g(n), before(n) + named("D_k") * g(n - 1) if single else general)
        if rows := self._table(constants):
            self.board.write("closed.table", *rows, row=g(n), rule=rule, population=population)
            self.board.write("closed.last_row", *last)
        else:
            self.board.write("closed.convolution", *last, row=g(n), rule=rule)
        return constants

    def _table(self, constants: Constants) -> list[Any]:
        """Buzen's table, if it fits the page."""
        if self.population > SHOWN or len(self.stations) > SHOWN:
            return []
        rows = [
            sp.ImmutableMatrix([list(map(constants.expression, x))]) for x in constants.table[1:]
        ]
        if max(map(typeset_width, rows)) > _ROW_WIDTH:
            return []
        return [equation(testimony.row_of(k), row) for k, row in enumerate(rows, 1)]

    @cached_property
    def system_throughput(self) -> Any:
        value, population = self.constants.throughput, self.population
        self.board.write("closed.rate", self.line(X, G(population - 1) / G(population), value, -1))
        return value

    @cached_property
    def cycle_time(self) -> Any:
        value = within_limits(tidy(self.population / self.system_throughput))
        line = self.line(T, self.population / X, value, 1)
        self.board.write("closed.cycle_time", line, theorem="theorems.little")
        return value

    @cached_property
    def throughput(self) -> dict[int, Any]:
        rate, names = self.system_throughput, self.each("visits")
        ways = {i: (names[i] * X, self.visits[i] * rate) for i in self.asked}
        return self.found("closed.throughput", "throughput", ways)

    @cached_property
    def utilization(self) -> dict[int, Any]:
        rate, names, servers = self.system_throughput, self.each("demands"), self.layout.servers
        ways = {
            i: (names[i] * X / servers[i], self.demands[i] * rate / servers[i]) for i in self.asked
        }
        return self.found("closed.utilization", "utilization", ways, theorem="theorems.little")

    @property
    def _marginal_rule(self) -> Any:
        share = testimony.weight_of("i")(n) * named("G_i(#)")(_N - n) / G(_N)
        return equation(generic("marginal")(n), share)

    @cached_property
    def L(self) -> dict[int, Any]:
        ways = {i: (self.constants.mean(i),) * 2 for i in self.asked}
        if {self.layout.servers[i] for i in self.asked} != {1}:
            return self.found("closed.L_by_law", "L", ways, rule=self._marginal_rule)
        tail = equation(named("P(n_i >= k)"), generic("demands") ** _k * G(_N - _k) / G(_N))
        return self.found("closed.L_by_tails", "L", ways, rule=tail)

    @cached_property
    def Lq(self) -> dict[int, Any]:
        means, rate = self.L, self.system_throughput
        ways = {
            i: (self.each("L")[i] - self.each("demands")[i] * X, means[i] - self.demands[i] * rate)
            for i in self.asked
        }
        ways = {i: (shown, sp.together(value)) for i, (shown, value) in ways.items()}
        return self.found("closed.Lq", "Lq", ways)

    @cached_property
    def p_wait(self) -> dict[int, Any]:
        ways = {i: (self.constants.p_wait(i),) * 2 for i in self.asked}
        return self.found(
            "closed.p_wait", "p_wait", ways, theorem="jackson.arrival_theorem", fewer=_N - 1
        )

    def derive_normalizing_constant(self) -> Derivation:
        return self.close_on(G(self.population), self.constants.constant(self.population))

    def derive_p(self) -> Derivation:
        self.demands  # noqa: B018
        write_balance(self, "visits", self.visits)
        constant, at = self.constants.constant(self.population), self.question.at
        counts = quantities.counts(self.layout)
        if len(counts) <= SHOWN:
            factors = (f(x) for f, x in zip(self.weights, counts, strict=True))
            self.board.write(
                "closed.law", equation(quantities.pi, sp.Mul(*factors) / G(self.population))
            )
        total = sp.Add(*(at or counts))
        if at and self.population.is_Integer and total != self.population:
            return self.close_on(state_name(at), sp.S.Zero)
        stations = zip(self.demands.values(), self.layout.servers, at or counts, strict=True)
        law = sp.Mul(*itertools.starmap(without_cases, stations)) / constant
        if at is None:
            verdict = message("closed.on_states", total=equation(total, self.population))
            return self.close_on(quantities.pi, law, verdict=verdict)
        possible = put_in(law, {self.population: total}), sp.Eq(self.population, total)
        return self.close_on(state_name(at), within_limits(tidy(sp.Piecewise(possible, (0, True)))))

    def derive_marginal(self) -> Derivation:
        (i,), at, constants = self.asked, self.question.at, self.constants
        law = self.each("marginal")[i]
        if isinstance(constants, AnyPopulation):
            formula, span = constants.probability(i, n), (n, 0, self.population)
            self.board.write(
                "closed.marginal", equation(law(n), formula, over=span), rule=self._marginal_rule
            )
            if at is None:
                return self.close_on(law(n), formula, over=span)
            value = sp.Piecewise((constants.probability(i, at), at <= self.population), (0, True))
            return self.close_on(law(at), value)
        values = constants.marginal(i)
        lines = [self.line(law(k), x, x) for k, x in enumerate(values[:SHOWN])]
        self.write("closed.marginal", lines, rule=self._marginal_rule)
        if at is not None:
            return self.close_on(law(at), values[at] if at <= self.population else sp.S.Zero)
        return self.board.close(
            self.title,
            tuple(map(self.data.theirs, values)),
            conclusion=tuple(lines),
            claims=lambda found: tuple(
                equation(law(k), self.data.own(x)) for k, x in enumerate(found)
            ),
            verdict=message("closed.whole_law", last=self.population) if values[SHOWN:] else None,
        )
