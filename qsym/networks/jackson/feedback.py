"""One server whose customers may come back: the stream that enters it is not Poisson."""

from typing import Any

import sympy as sp

from qsym.algebra.integrals import integral
from qsym.algebra.substitution import put_in
from qsym.algebra.sums import close_sum
from qsym.algebra.symbols import n, t
from qsym.algebra.tidy import tidy
from qsym.derivation import Derivation, equation, named
from qsym.errors import NoClosedForm
from qsym.networks.jackson.lesson import JacksonLesson
from qsym.networks.layout import Layout
from qsym.wording import message

_tail, _first = named("P(D > #)"), named("P(J = #)")
_density, _mean = named("f(#)"), named("E[D]")


def require_feedback_queue(layout: Layout) -> None:
    if layout.servers != (1,):
        raise NoClosedForm("jackson.one_server_only")


class Feedback(JacksonLesson):
    """D is the time between two arrivals at the server, new or returning."""

    method = "jackson.feedback_witness"

    def more_testimony(self, solution: Any) -> dict[Any, Any]:
        from scipy.stats import gamma

        net = solution.net
        back, outside, service = net.routing[0, 0], net.arrival[0], net.service[0]

        def first(j: int) -> float:
            enough = 1 - sum(solution.marginal(0, k) for k in range(j - 1))
            return float(enough * (1 - back) ** (j - 1) * back)

        def density(time: float) -> float:
            places = range(1, 60 + int(2 * service * time))
            chances = (back * ((1 - back) * solution.load[0]) ** (j - 1) for j in places)
            return float(gamma.pdf(time, places, scale=1 / service) @ list(chances))

        return {
            _tail: solution.quiet_time,
            _first: first,
            _density: density,
            _mean: 1 / (outside + back * service * solution.load[0]),
        }

    def derive_interarrival(self) -> Derivation:
        (stage,), load = self.layout.stages, self.steady[0]
        self._empty  # noqa: B018
        outside, service, back = stage.arrival_rate, stage.service_rate, 1 - stage.leaving
        # Worked out with these stand-ins, whose signs SymPy knows: r is the load times 1 − back.
        mu, p, r, gap, u = (sp.Dummy(x, positive=True) for x in ("mu", "p", "r", "g", "u"))
        values = {mu: service, p: back, r: tidy(load * stage.leaving)}
        self.board.write(
            "jackson.first_back",
            equation(_first(n), (p * r ** (n - 1)).xreplace(values), over=(n, 1, sp.oo)),
            theorem="jackson.arrival_theorem",
            load=self.each("load")[0] ** (n - 1),
        )
        erlang = mu * (mu * u) ** n * sp.exp(-mu * u) / sp.factorial(n)
        density = sp.powsimp(close_sum(p * r**n * erlang, n, 0, sp.oo).value)
        density = density.replace(sp.exp, lambda x: sp.exp(sp.expand(x.subs(r, 1 - gap / mu))))
        values[gap] = tidy(service * (1 - values[r]))
        self.board.write(
            "jackson.return_density", equation(_density(t), density.xreplace(values | {u: t}))
        )
        none_back = sp.expand(1 - integral(density, u, 0, t).value)
        lasting, fading = none_back.as_independent(t, as_Add=True)
        weights = [tidy(x.xreplace(values)) for x in (lasting, fading.subs(t, 0))]
        rates = [outside, tidy(outside + values[gap])]
        tail = sp.Add(*(w * sp.exp(-x * t) for w, x in zip(weights, rates, strict=True)))
        returned = sp.Integral(_density(u), (u, 0, t))
        self.board.write(
            "jackson.no_arrival", equation(_tail(t), sp.exp(-outside * t) * (1 - returned), tail)
        )
        mean = tidy(sp.Add(*(w / x for w, x in zip(weights, rates, strict=True))))
        self.board.write(
            "jackson.mean_gap", self.line(_mean, 1 / self.each("throughput")[0], mean, 1)
        )
        at = t if self.question.at is None else self.question.at
        verdict = "jackson.still_poisson" if 0 in weights else "jackson.not_poisson"
        return self.close_on(_tail(at), put_in(tail, {t: at}), verdict=message(verdict))
