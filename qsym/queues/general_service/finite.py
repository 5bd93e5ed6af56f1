"""M/G/1/K, with or without absences: a finite chain at departures, then the law over time."""

from functools import cached_property
from typing import Any

import sympy as sp

from qsym.algebra.ratios import Ratio
from qsym.algebra.symbols import n, s, z
from qsym.derivation import equation, worded
from qsym.errors import NoClosedForm
from qsym.queues.general_service import names
from qsym.queues.general_service.embedded import write_chain
from qsym.queues.general_service.names import a, admitted, pi, q, q_0
from qsym.queues.general_service.series import Expansion, written
from qsym.queues.general_service.server import KEY, Server

MOST_PLACES = 60
_MOST_GENERAL_PLACES = 8
_MOST_SHOWN = 6


class Finite:
    """A cached property writes its steps the first time it is read.

    The balance equations below the capacity are those of the queue with room for all, so their
    solution is the start of the same series.
    """

    def __init__(self, server: Server) -> None:
        self.server, scene = server, server.scene
        most = _MOST_GENERAL_PLACES if server.open else MOST_PLACES
        if not scene.capacity.is_Integer or scene.capacity > most:
            raise NoClosedForm("transforms.capacity_needed", most=most)
        self.places, self.is_plain = int(scene.capacity), scene.restarts_with_one
        write_chain(server)
        self.first_row = a if self.is_plain else names.b
        self.restart_mean = sp.S.One if self.is_plain else names.restart_mean
        if self.places <= _MOST_SHOWN:
            rows = ([f(k) for k in range(self.places)] for f in (self.first_row, a))
            server.say("matrix", names.P, self._matrix(*rows))

    def _matrix(self, first: list[Any], usual: list[Any]) -> Any:
        rows = [first, *([0] * k + usual for k in range(self.places - 1))]
        cut = [row[: self.places - 1] for row in rows]
        return sp.ImmutableMatrix([[*row, 1 - sp.Add(*row)] for row in cut])

    @cached_property
    def _formulas(self) -> dict[str, Any]:
        """Everything that the field of the coefficients must hold, in the data."""
        server, scene = self.server, self.server.scene
        formulas = {"A": server.arrivals, "Z": server.restart, "called": server.called}
        formulas |= {x: names.transform(x)(server.pace(z)) for x in "VD" if x in scene.times}
        formulas |= {"rate": server.rate, "load": server.rho, "restart": self.restart_mean}
        formulas |= {"work": names.moment("S", 1), "mean": server.mean}
        if "V" in scene.times:
            formulas["v_0"] = names.v_0
        return {key: server.in_counts(x, self.places) for key, x in formulas.items()}

    @cached_property
    def expansion(self) -> Expansion:
        return Expansion(list(self._formulas.values()), z, self.places + 1)

    def series(self, key: str) -> list[Ratio]:
        return self.expansion.of(self._formulas[key])

    def constant(self, key: str) -> Ratio:
        return self.expansion.field(self._formulas[key])

    @cached_property
    def rows(self) -> tuple[list[Any], list[Any]]:
        A, Z = self._formulas["A"], self._formulas["Z"]
        series = self.expansion.of(Z * A / z), self.series("A")
        first, usual = ([written(x) for x in terms[: self.places - 1]] for terms in series)
        shown = range(min(self.places - 1, _MOST_SHOWN - 1))
        lines = [equation(a(k), usual[k]) for k in shown]
        lines += [equation(names.b(k), first[k]) for k in shown if not self.is_plain]
        if lines and not self.server.open:
            self.server.apply(KEY + "row_values", *lines)
        return first, usual

    @property
    def matrix(self) -> Any:
        # Factoring would turn 1 − exp(−1) into (e − 1) exp(−1).
        matrix = self._matrix(*self.rows).applyfunc(lambda x: x if x.has(sp.exp) else sp.factor(x))
        return self.server.apply(KEY + "matrix_values", equation(names.P, matrix))

    @cached_property
    def departures(self) -> list[Ratio]:
        self.rows  # noqa: B018
        A, Z = self._formulas["A"], self._formulas["Z"]
        weights = self.expansion.of((1 - Z) * A / (A - z))[: self.places]
        total = self.expansion.field.sum(weights)
        return self._listed("departure_values", q, [x / total for x in weights])

    def _listed(self, key: str, name: Any, values: list[Ratio]) -> list[Ratio]:
        shown = [k for k in range(len(values)) if k < _MOST_SHOWN or k == len(values) - 1]
        self.server.apply(KEY + key, *(equation(name(k), written(values[k])) for k in shown))
        return values

    @cached_property
    def accepted(self) -> Ratio:
        """The share of arrivals that enter."""
        server, empty = self.server, self.departures[0]
        share = self.expansion.field.one / (
            self.constant("load") + empty * self.constant("restart")
        )
        gap = server.mean + q_0 * self.restart_mean / server.rate
        line = equation(admitted, 1 / gap, written(share * self.constant("rate")))
        key = "entries" if self.is_plain else "entries_with_restart"
        server.apply(KEY + key, line, theorem="theorems.renewal_reward", Z=names.restart_mean)
        return share

    @cached_property
    def blocked(self) -> Ratio:
        lost = self.expansion.field.one - self.accepted
        line = equation(
            names.p_block, pi(self.places), 1 - admitted / self.server.rate, written(lost)
        )
        self.server.apply(KEY + "loss", line, theorem="theorems.pasta")
        return lost

    @cached_property
    def law(self) -> list[Ratio]:
        lost, server = self.blocked, self.server
        server.say("over_time", pi(n), (1 - names.p_block) * q(n), over=(n, 0, self.places - 1))
        return self._listed(
            "time_values", pi, [*(x * self.accepted for x in self.departures), lost]
        )

    def by_state(self, values: list[Ratio]) -> Any:
        state = self.server.question.at
        if state.is_number:
            return written(values[state]) if state < len(values) else sp.S.Zero
        branches = ((written(x), sp.Eq(n, k)) for k, x in enumerate(values))
        return sp.Piecewise(*branches, (0, True))

    def _found(self, key: str, quantity: Any, shown: Any, value: Ratio, **options: Any) -> Ratio:
        self.server.apply(KEY + key, equation(quantity, shown, written(value)), **options)
        return value

    @cached_property
    def L(self) -> Ratio:
        field = self.expansion.field
        value = field.sum(field(k) * x for k, x in enumerate(self.law))
        return self._found("finite_mean", names.L, sp.Sum(n * pi(n), (n, 0, self.places)), value)

    @cached_property
    def entries(self) -> Ratio:
        return self.accepted * self.constant("rate")

    @cached_property
    def Lq(self) -> Ratio:
        value, share = self.L - self.entries * self.constant("mean"), admitted * self.server.mean
        return self._found("queue", names.Lq, names.L - share, value, share=share)

    @property
    def W(self) -> Ratio:
        value = self.L / self.entries
        return self._found("sojourn", names.W, names.L / admitted, value, theorem="theorems.little")

    @property
    def Wq(self) -> Ratio:
        value = self.Lq / self.entries
        return self._found("wait", names.Wq, names.Lq / admitted, value, theorem="theorems.little")

    @property
    def throughput(self) -> Ratio:
        return self._found("finite_throughput", names.throughput, admitted, self.entries)

    @property
    def utilization(self) -> Ratio:
        shown, value = admitted * names.moment("S", 1), self.entries * self.constant("work")
        return self._found("finite_utilization", names.U, shown, value)

    @property
    def p_block(self) -> Ratio:
        return self.blocked

    @property
    def p_wait(self) -> Ratio:
        scene, one = self.server.scene, self.expansion.field.one
        if scene.repeats or "D" in scene.times or scene.threshold != 1:
            return self._found("never_ready", names.p_wait, 1, one)
        free, shown = self.departures[0] * self.accepted, q_0 * admitted / self.server.rate
        if "V" in scene.times:
            free, shown = free * self.constant("v_0"), shown * names.v_0
        return self._found("finite_p_wait", names.p_wait, 1 - shown, one - free)

    @property
    def pgf(self) -> Any:
        formula = sp.Add(*(written(x) * z**k for k, x in enumerate(self.law)))
        return self.server.apply(KEY + "finite_pgf", equation(names.G(z), formula))

    def busy_mean(self) -> Any:
        value = self.constant("mean") / self.departures[0]
        return written(
            self._found("finite_busy", names.moment("B", 1), self.server.mean / q_0, value)
        )

    def wait_transform(self) -> Any:
        """In the data, and in the transforms of the periods by name."""
        server, field, count = self.server, self.expansion.field, self.places
        scene, empty, own = server.scene, self.departures[0], server.service(s)
        if count > 2 * _MOST_GENERAL_PLACES:
            raise NoClosedForm("queues.no_formula", subject=worded(server.question.subject))
        rate, phi = self._formulas["rate"], names.discounted_stay
        recursion = equation(
            (s - server.rate) * phi(n, s) + server.rate * phi(n - 1, s), a(n), over=(n, 1, count)
        )
        first = equation((s - server.rate) * phi(0, s), a(0) - own)
        server.write(KEY + "discounted_stays", first, recursion, phi=phi(n, s), n=n)

        def during(letter: str, masses: list[Ratio], starts: list[Ratio], serving: bool) -> Any:
            stays: list[Any] = []
            total = sp.S.Zero
            for k in range(count - serving):
                before = -rate * stays[-1] if k else -names.transform(letter)(s)
                stays.append((written(masses[k]) + before) / (s - rate))
                found = zip(starts[serving:], reversed(stays), strict=False)
                total += sp.Add(*(written(x) * stay for x, stay in found if x)) * own**k
            return total

        gap, threshold = rate / (rate + s), int(server.exact(scene.threshold))
        away = sp.Add(*(own**j * gap ** (threshold - 1 - j) for j in range(threshold))) / rate
        if "V" in scene.times:
            rest, none = during("V", self.series("V"), [field.one], False), self._formulas["v_0"]
            away = rest / (1 - none) if scene.repeats else rest + none / rate
        if "D" in scene.times:
            away = away * names.transform("D")(s) + during(
                "D", self.series("D"), self.series("called"), False
            )
        starts = [empty * x + y for x, y in zip(self.series("Z"), self.departures, strict=False)]
        return rate * (written(empty) * away + during(scene.served, self.series("A"), starts, True))
