"""The two cases that need no solving: nobody waits, or the mean wait is infinite."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import sympy as sp

from qsym.algebra.precise import value_at
from qsym.algebra.symbols import n, s, t, z
from qsym.derivation import equation
from qsym.errors import NoClosedForm
from qsym.laws.law import Law
from qsym.queues.general_arrivals import quantities as named
from qsym.queues.general_arrivals.scene import Scene
from qsym.queues.general_arrivals.shapes import is_constant
from qsym.queues.general_arrivals.times import Times


class NoWait(Times):
    """There is always a free server: D/D/c, services shorter than any gap, or G/G/∞."""

    witness = "general_arrivals.witness_path"

    def _in_symbols(self, gap: Law, service: Law) -> tuple[Law, Law]:
        if is_constant(gap) and is_constant(service):
            return self.by_mean("lambda lambda_a", gap), self.by_mean("mu mu_s", service)
        self.servers = self.givens.specification.kendall.servers
        return gap, service

    def _testify(self, gap: Any, service: Any, known: Mapping[str, Any]) -> dict[Any, Any]:
        from qsym.numeric.renewal_queue.path import Path, Unhindered

        path = Path(gap, service, float(value_at(self.servers, known)))
        solution = Unhindered(gap, service, path.waits)
        return named.testify(lambda: solution, self.question.measure) | {
            named.waited: lambda k: path.waits[k]
        }

    @cached_property
    def _none(self) -> Any:
        every = (n, 0, sp.oo)
        if self.servers is sp.oo:
            return self.write(
                "own_server", named.waited(n), 0, over=every, n=n, wait=named.waited(n)
            )
        key = "short_services" if self.servers == 1 else "short_services_shared"
        blanks = {"meanings": self.meanings, "count": self.servers, "wait": named.waited(n), "n": n}
        return self.write(key, named.waited(n), 0, over=every, **blanks)

    def find_Wq(self) -> Any:
        return self.write("no_wait", named.Wq, self._none)

    def find_p_wait(self) -> Any:
        return self.write("free_server", named.p_wait, self._none)

    def find_Lq(self) -> Any:
        chain = named.Lq, self.rate * named.Wq, self.find_Wq()
        return self.write("little_Lq", *chain, theorem="theorems.little")

    def find_W(self) -> Any:
        value = self.find_Wq() + self.service.mean
        return self.write("add_service", named.W, named.Wq + named.S.mean, value)

    def find_L(self) -> Any:
        chain = named.L, self.rate * named.W, self.rate * self.find_W()
        return self.write("little_L", *chain, theorem="theorems.little")

    def _alone(self) -> None:
        if self.servers != 1:
            raise NoClosedForm("general_arrivals.only_means")
        self._none  # noqa: B018

    def find_p(self) -> Any:
        self._alone()
        busy = self.rate * self.service.mean
        law = sp.Piecewise((1 - busy, sp.Eq(n, 0)), (busy, sp.Eq(n, 1)), (0, True))
        chain = named.pi(n), law
        return self.write(
            "one_at_most", *chain, over=(n, 0, sp.oo), theorem="theorems.renewal_reward"
        )

    def _over_states(self, key: str, quantity: Any, term: Any) -> Any:
        law = self.find_p()
        written, value = (
            sum((p * term).xreplace({n: sp.S(k)}) for k in (0, 1)) for p in (named.pi(n), law)
        )
        return self.write(key, quantity, written, value)

    def find_pgf(self) -> Any:
        return self._over_states("two_states", named.G(z), z**n)

    def time_average(self) -> Any:
        return self._over_states("two_states", named.L, n)

    def find_p_arrival(self) -> Any:
        self._alone()
        law = sp.Piecewise((1, sp.Eq(n, 0)), (0, True))
        return self.write("free_server", named.seen(n), law, over=(n, 0, sp.oo))

    def find_wait(self) -> Any:
        return self.write(
            "no_wait", self.question.quantity, self._none + (1 if self.question.part == "s" else 0)
        )

    def find_sojourn(self) -> Any:
        question, law = self.question, self.service
        self._none  # noqa: B018
        found = {
            "t": lambda: law._survival(t),
            "s": lambda: law._laplace(s),
            "moment": lambda: law._moment(sp.S(self.order)),
            "quantile": lambda: law._quantile(question.at),
        }[str(question.part)]()
        return self.write(f"{question.measure}_is_service", question.quantity, found)

    def find_busy_period(self) -> Any:
        self._alone()
        return self.find_sojourn()


class HeavyTail(Scene):
    """One server, and a service of infinite variance."""

    witness = "general_arrivals.witness_residual"

    def _testify(self, gap: Any, service: Any, known: Mapping[str, Any]) -> dict[Any, Any]:
        """The mean wait is at least that which one service alone causes to the next arrivals."""
        rest = gap.moment(1) - service.moment(1)
        least = (service.moment(2) - 2 * service.moment(1) * gap.moment(1)) / (2 * rest)
        quantity = self.question.quantity
        higher = {quantity.func: lambda k: least**k} if quantity.args else {quantity: least}
        return higher | {named.Wq: least}

    def derived(self) -> Any:
        self.write("heavy", named.S.moment(2), sp.oo, time=named.S.itself, meanings=self.meanings)
        self.write("endless_wait", named.Wq, sp.oo, theorem="general_arrivals.kiefer")
        quantity = self.question.quantity
        if quantity != named.Wq:
            self.board.write("general_arrivals.endless_too", equation(quantity, sp.oo))
        return self.givens.conclude(self.board, sp.oo)
