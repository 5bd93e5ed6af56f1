"""The laws of the wait and of the sojourn, from what an admitted customer finds.

f is the density of the time that it takes to reach a server, for someone who would never give
up. The wait is the least of that time and the customer's own patience.
"""

from functools import cached_property
from typing import Any

import sympy as sp

from qsym.algebra.integrals import by_decay, integral
from qsym.algebra.pieces import Pieces
from qsym.algebra.symbols import n, s, t
from qsym.algebra.tidy import tidy
from qsym.derivation import equation
from qsym.processes.birth_death.quantities import birth, pi
from qsym.queues.markovian import quantities as named
from qsym.queues.markovian.means import Means
from qsym.queues.question import time_quantity


class Waiting:
    def __init__(self, means: Means) -> None:
        self.means, self.board, self.scene, self.law = means, means.board, means.scene, means.law
        self.u = self.board.symbol("u v", positive=True)

    @cached_property
    def _share(self) -> Any:
        """q(n)/π(n), where q is the law that admitted customers find."""
        scene = self.scene
        self.law.law  # noqa: B018
        share, over = tidy(scene.offered / self.means.admitted), (n, 0, scene.top - 1)
        if share == 1:
            self.board.write(
                "markovian.seen",
                equation(named.seen(n), pi(n), over=over),
                theorem="theorems.pasta",
                q=named.seen(n),
                n=n,
            )
        else:
            line = equation(named.seen(n), birth(n) * pi(n) / named.admitted, over=over)
            self.board.write(
                "markovian.seen_admitted", line, theorem="theorems.bayes", q=named.seen(n), n=n
            )
        return share

    def over_queue(self, term: Any) -> Any:
        """Σ q(n)·term over the states in which an admitted customer must wait."""
        constant, varying = self._share.as_independent(n, as_Add=False)
        terms = Pieces.of(varying * term, self.scene.servers, self.scene.top - 1)
        return self.law.shortened(tidy(constant * self.law.average(terms)))

    def _shown_over_queue(self, term: Any) -> Any:
        return sp.Sum(named.seen(n) * term, (n, self.scene.servers, self.scene.top - 1))

    @cached_property
    def density(self) -> Any:
        scene, ahead = self.scene, n - self.scene.servers
        self._share  # noqa: B018
        pace, alpha = scene.servers * scene.service, scene.abandon
        if alpha == 0:
            spread = (pace * t) ** ahead
        else:
            spread = sp.rf(pace / alpha + 1, ahead) * (1 - sp.exp(-alpha * t)) ** ahead
        given = pace * spread * sp.exp(-pace * t) / sp.factorial(ahead)
        line = equation(named.density_from(n, t), given, over=(n, scene.servers, scene.top - 1))
        key = "markovian.erlang_wait" if alpha == 0 else "markovian.thinning_wait"
        self.board.write(
            key, line, theorem="theorems.memoryless", n=n, count=ahead + 1, pace=pace, rate=alpha
        )
        total = equation(
            named.density(t),
            self._shown_over_queue(named.density_from(n, t)),
            self.over_queue(given),
        )
        return self.board.write("markovian.mixture", total, theorem="theorems.total_probability")

    @cached_property
    def at_once(self) -> Any:
        if not self.scene.queues:
            return self.means.found("nobody_waits", named.at_once, 1, 1)
        return self.means.found(
            "at_once", named.at_once, 1 - self._shown_over_queue(1), 1 - self.over_queue(sp.S.One)
        )

    def _integral(self, weight: Any, low: Any, high: Any) -> tuple[Any, Any]:
        """∫ weight(u)·f(u) du, as it is written and as it comes out."""
        found = integral(weight * self.density.xreplace({t: self.u}), self.u, low, high)
        self.board.require(*(x for x in found.conditions if not x.has(s)))
        return sp.Integral(weight * named.density(self.u), (self.u, low, high)), found.value

    @cached_property
    def wait_tail(self) -> Any:
        tail = time_quantity("wait", "t")(t)
        if not self.scene.queues:
            return self.means.found("nobody_waits", tail, 0, 0)
        stays = sp.exp(-self.scene.abandon * t)
        shown, value = self._integral(1, t, sp.oo)
        key = "markovian.tail" if stays == 1 else "markovian.tail_impatient"
        return self.board.write(key, equation(tail, stays * shown, self._neat(stays * value)), t=t)

    def sojourn_tail(self) -> Any:
        scene, tail = self.scene, time_quantity("sojourn", "t")(t)
        in_service = sp.exp(-scene.service * t)
        if not scene.queues:
            self.law.stated  # noqa: B018
            return self.board.write("markovian.service_only", equation(tail, in_service))
        waiting, at_once = self.wait_tail, self.at_once
        shown, value = self._integral(sp.exp((scene.service - scene.abandon) * self.u), 0, t)
        whole = time_quantity("wait", "t")(t) + in_service * (named.at_once + shown)
        parts = sp.Add.make_args(by_decay(waiting + in_service * (at_once + value), t))
        found = self._neat(sp.Add(*map(self.law.shortened, parts)))
        return self.board.write("markovian.sojourn_tail", equation(tail, whole, found), t=t)

    def _neat(self, value: Any) -> Any:
        if self.scene.population is not sp.oo:
            # Moving the origin of time leaves pairs such as (aμ)^N/μ^N.
            value = sp.powsimp(sp.expand_power_base(value), combine="exp")
        return self.law.shortened(tidy(value))

    def transform(self, measure: str) -> Any:
        quantity = time_quantity(measure, "s")(s)
        shown = self._transform(measure, named.at_once, named.transform)
        if not self.scene.queues:
            self.law.stated  # noqa: B018
            value = self._transform(measure, 1, lambda _: 0)
            return self.board.write("markovian.no_wait_transform", equation(quantity, value))
        at_once, (written, value) = self.at_once, self._integral(sp.exp(-s * self.u), 0, sp.oo)
        value = self.board.write(
            "markovian.density_transform", equation(named.transform(s), written, self._neat(value))
        )
        found = self._transform(measure, at_once, lambda x: value.xreplace({s: x}))
        key = (
            f"markovian.{measure}_transform"
            if self.scene.abandon == 0
            else "markovian.impatient_transform"
        )
        return self.board.write(key, equation(quantity, shown, self._neat(found)))

    def _transform(self, measure: str, at_once: Any, f: Any) -> Any:
        """Those who are served, then those who give up."""
        alpha, service = self.scene.abandon, self.scene.service
        then = service / (service + s) if measure == "sojourn" else 1
        return (at_once + f(s + alpha)) * then + alpha / (alpha + s) * (1 - at_once - f(s + alpha))

    def moment(self, measure: str, order: int, quantity: Any) -> Any:
        if order == 1:
            mean, value = (
                (named.Wq, self.means.Wq) if measure == "wait" else (named.W, self.means.W)
            )
            return self.board.write("markovian.first_moment", equation(quantity, mean, value))
        alpha, queues = self.scene.abandon, self.scene.queues
        values, lines = {named.at_once: self.at_once}, []
        for k in range(order + 1):
            shown, value = (
                self._integral(self.u**k * sp.exp(-alpha * self.u), 0, sp.oo)
                if queues
                else (0, sp.S.Zero)
            )
            values[named.weighted(k)] = self._neat(value)
            lines.append(equation(named.weighted(k), shown, values[named.weighted(k)]))

        def taylor(x: Any) -> Any:
            return sum(
                (alpha - x) ** k * named.weighted(k) / sp.factorial(k) for k in range(order + 1)
            )

        shown = sp.expand(
            (-1) ** order
            * self._transform(measure, named.at_once, taylor).diff(s, order).xreplace({s: 0})
        )
        if queues:
            needed = [x for x in lines if shown.has(x.lhs)]
            self.board.write("markovian.weighted_moments", *needed, f=named.density(t))
        return self.board.write(
            "markovian.moment",
            equation(quantity, shown, self._neat(shown.xreplace(values))),
            order=order,
        )
