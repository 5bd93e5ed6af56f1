"""What two moments say of the mean wait: Kingman's bound, and Allen and Cunneen's approximation."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache, partial
from typing import Any

import sympy as sp

from qsym import laws
from qsym.algebra.precise import value_at
from qsym.algebra.tidy import tidy
from qsym.derivation import Derivation, equation, worded
from qsym.errors import NoClosedForm
from qsym.laws.law import Law
from qsym.queues.general_arrivals import quantities as named
from qsym.queues.general_arrivals.scene import Scene
from qsym.queues.markovian import build as markovian
from qsym.queues.specification import specify
from qsym.wording import Message, message


def variance_of(law: Law, role: Message) -> Any:
    try:
        return law.variance
    except NoClosedForm:
        raise NoClosedForm("general_arrivals.variance_missing", law=worded(role)) from None


class TwoMoments(Scene):
    witness = "general_arrivals.witness_moments"
    floor = 1e-10

    def _in_symbols(self, gap: Law, service: Law) -> tuple[Law, Law]:
        return (
            self._outline("lambda lambda_a", "sigma_a", gap, named.GAPS),
            self._outline("mu mu_s", "sigma sigma_s", service, named.SERVICES),
        )

    def _outline(self, rate: str, deviation: str, law: Law, role: Message) -> Law:
        variance, mean = variance_of(law, role), 1 / self.rate_symbol(rate, law)
        if variance == 0:
            return laws.Deterministic(mean)
        if variance.is_number and isinstance(law, laws.Gamma):
            variance = variance / law.mean**2 * mean**2
        elif variance.is_number:
            variance = self.givens.symbol(deviation, sp.sqrt(variance), 1) ** 2
        return laws.General(mean=mean, variance=variance)

    def _testify(self, gap: Any, service: Any, known: Mapping[str, Any]) -> dict[Any, Any]:
        from qsym.numeric.renewal_queue.grid import with_two_moments
        from qsym.numeric.renewal_queue.two_moments import Moments

        servers = int(value_at(self.servers, known))
        moments = Moments.of(gap, service, servers)
        turn = cache(
            lambda: with_two_moments(
                (servers * gap.moment(1), servers * gap.variance()),
                (service.moment(1), service.variance()),
            )
        )
        return {
            self._one_server: lambda: turn().measure("Wq"),
            named.idle.mean: lambda: turn().idle.moment(1),
            named.idle.variance: lambda: turn().idle.variance(),
            named.markovian: partial(moments.markovian, "Wq"),
            named.erlang: partial(moments.markovian, "p_wait"),
            **dict(zip(named.variations, moments.variations(), strict=True)),
            named.kingman: moments.kingman,
            named.allen_cunneen: moments.allen_cunneen,
        }

    @property
    def _one_server(self) -> Any:
        return named.Wq if self.servers == 1 else named.in_turn

    def _state_moments(self) -> None:
        self.board.write(
            "general_arrivals.variances",
            equation(named.A.variance, self.gap.variance),
            equation(named.S.variance, self.service.variance),
            gap=named.A.itself,
            service=named.S.itself,
            meanings=self.meanings,
        )

    def _labelled(self, formula: Any) -> Derivation:
        verdict = message(f"general_arrivals.is_{self.question.measure}", wait=named.Wq)
        return replace(self.givens.conclude(self.board, formula), verdict=verdict)

    def find_kingman(self) -> Derivation:
        c, wait = self.servers, self._one_server
        self._state_moments()
        if c != 1:
            line = equation(named.Wq, "≤", wait)
            self.board.cite("general_arrivals.wolff", "general_arrivals.in_turn", line, count=c)
        spread = c * self.gap.variance + self.service.variance
        if spread.has(sp.oo):
            return self._labelled(self.write("no_bound", named.kingman, sp.oo))
        idle = c * (1 - self.load) / self.rate
        chain = named.idle.mean, c * named.A.mean - named.S.mean, idle
        self.write(
            "mean_idle", *chain, theorem="general_arrivals.lindley_name", idle=named.idle.itself
        )
        shown = c * named.A.variance + named.S.variance
        if spread != 0:
            exact = (shown - named.idle.variance) / (2 * named.idle.mean)
            self.write("squares", wait, exact, idle=named.idle.itself)
        bound = self.rate * tidy(spread / c) / (1 - self.load) / 2
        self.write("drop_variance", wait, "≤", named.kingman, bound, variance=named.idle.variance)
        return self._labelled(bound)

    def find_allen_cunneen(self) -> Derivation:
        board, lines = self.board, []
        self._state_moments()
        for name, law, variable in zip(
            named.variations, (self.gap, self.service), (named.A, named.S), strict=True
        ):
            board.remember(name, value := tidy(law.variance / law.mean**2))
            lines.append(equation(name, variable.variance / variable.mean**2, value))
        board.write("general_arrivals.variation", *lines)
        board.remember(named.markovian, self._markovian_wait())
        formula = named.markovian * sp.Add(*named.variations) / 2
        line = equation(named.Wq, "≈", named.allen_cunneen, formula)
        board.cite("general_arrivals.heuristic", "general_arrivals.scaled", line)
        return self._labelled(formula)

    def _markovian_wait(self) -> Any:
        """By Erlang's probability of waiting, derived in symbols that ours then replace."""
        c, board = self.servers, self.board
        given = specify("M/M/c", {"servers": c} if c.is_Integer else {})
        found = markovian(given).derive("p_wait")
        ours = {"lambda": self.rate, "mu": self.pace, "c": c, "rho": self.load}
        ours["a"] = c * self.load
        names = [*given.symbols, *found.abbreviations]
        chance = tidy(found.formula.xreplace({x: ours[x.name] for x in names}))
        wait = board.remember(named.erlang, chance) / (c * self.pace * (1 - self.load))
        board.data = replace(board.data, powers={**board.data.powers, named.markovian: 1})
        lines = equation(named.erlang, chance), equation(named.markovian, wait)
        return board.write("general_arrivals.markovian_wait", *lines, chance=named.erlang)
