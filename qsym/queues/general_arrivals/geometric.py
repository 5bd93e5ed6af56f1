"""The queues in which arrivals find a geometric number: G/M/1, and G/D/1 in whole slots.

In both, the number of services that a gap could hold does not depend on the past.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import sympy as sp

from qsym.algebra.substitution import put_in
from qsym.algebra.sums import close_sum
from qsym.algebra.symbols import n, s, t, z
from qsym.algebra.tidy import tidy
from qsym.derivation import Derivation, equation
from qsym.derivation import named as name
from qsym.laws.transforms import expansion
from qsym.processes.qbd.roots import Root
from qsym.queues.general_arrivals import quantities as named
from qsym.queues.general_arrivals.fixed_point import fixed_point
from qsym.queues.general_arrivals.times import Times
from qsym.queues.question import time_quantity


class Geometric(Times):
    """A subclass supplies ``_served``, ``tail``, ``_solution`` and the sentence ``crossing``."""

    crossing: str
    most_served: Any = sp.oo

    def _served(self) -> Any:
        """Write the generating function of the services that fit in a gap, and give it."""
        raise NotImplementedError

    def _solution(self, gap: Any, service: Any) -> tuple[Any, Any]:
        """A numeric solution, and the law of the services that fit in a gap."""
        raise NotImplementedError

    def _testify(self, gap: Any, service: Any, known: Mapping[str, Any]) -> dict[Any, Any]:
        solution, served = self._solution(gap, service)
        return named.testify(lambda: solution, self.question.measure) | {
            named.served: lambda k: served[k] if k < len(served) else 0.0,
            self.sigma: lambda: solution.finds_at_least(1),
        }

    @cached_property
    def sigma(self) -> Any:
        return name(self.roots.new_name("sigma xi omega").name, positive=True)

    @cached_property
    def k(self) -> Any:
        return self.board.symbol("k j", integer=True, nonnegative=True)

    def over_served(self, term: Any) -> Any:
        return sp.Sum(named.served(self.k) * term, (self.k, 0, self.most_served))

    @cached_property
    def ratio(self) -> Any:
        served, sigma = self._served(), self.sigma
        balance = self.over_served(named.seen(n - 1 + self.k))
        self.write("embedded", named.seen(n), balance, over=(n, 1, sp.oo), q=named.seen(n), n=n)
        g = served.xreplace({z: sigma})
        self.write("characteristic", sigma, self.over_served(sigma**self.k), g, trial=sigma**n)
        self.solve(sigma, g)
        return sigma

    def solve(self, unknown: Any, g: Any) -> Root:
        """Write what can be said of the root in symbols, and find it for the data."""
        x, board = sp.Dummy("x", positive=True), self.board
        general, formula, value = g.xreplace({unknown: x}), None, None
        if self.gap._is_determined:
            sample = {"s": sp.S.Half, **self.roots.sample}
            kind, sides, formula = fixed_point(general, x, sample)
            formula = (
                None if formula is None or formula.has(sp.CRootOf, sp.Float) else tidy(formula)
            )
            lines = [equation(*(y.xreplace({x: unknown}) for y in sides))] if sides else []
            lines = lines if kind != "linear" else []
            lines += [equation(unknown, formula)] if formula is not None else []
            if lines:
                board.write(f"general_arrivals.root_{kind}", *lines, root=unknown)
            if formula is not None:
                value = put_in(formula, board.values(formula))
            else:
                value = self._for_the_data(put_in(general, board.values(general)), x)
        definition = sp.Eq(unknown, g, evaluate=False), sp.Lt(unknown, 1, evaluate=False)
        root = Root(unknown, value, definition, g if formula is None else formula)
        self.roots.listed.append(root)
        return root

    def _for_the_data(self, g: Any, x: Any) -> Any:
        return fixed_point(g, x, {}).value if g.free_symbols == {x} else None

    def summed(self, term: Any, start: int = 0) -> Any:
        return tidy(close_sum(term, n, start, sp.oo).value)

    @cached_property
    def seen(self) -> Any:
        weight = self.ratio**n
        law = weight / self.summed(weight)
        return self.write("seen", named.seen(n), law, over=(n, 0, sp.oo))

    @cached_property
    def present(self) -> Any:
        """The share of time with n customers, for n ≥ 1."""
        load, before = self.load, self.seen.xreplace({n: n - 1})
        crossing = equation(
            named.pi(n), load * named.seen(n - 1), load * before, over=(n, 1, sp.oo)
        )
        self.board.write(
            self.crossing, crossing, theorem="general_arrivals.crossing", n=n, below=n - 1
        )
        return crossing.rhs

    @cached_property
    def empty(self) -> Any:
        busy, shown = self.summed(self.present, 1), sp.Sum(named.pi(n), (n, 1, sp.oo))
        return self.write("against", named.pi(0), 1 - shown, 1 - busy, seen=named.seen(0))

    def _average(self, key: str, quantity: Any, term: Any) -> Any:
        value = self.summed(term * self.present, 1)
        return self.write(key, quantity, sp.Sum(term * named.pi(n), (n, 1, sp.oo)), value)

    def over_seen(self, key: str, quantity: Any, term: Any) -> Any:
        value = self.summed(term * self.seen)
        shown = sp.Sum(term * named.seen(n), (n, 0, sp.oo))
        return self.write(key, quantity, shown, value, n=n, count=n + 1)

    def find_sigma(self) -> Derivation:
        return self.conclude(self.ratio, self.ratio)

    def find_p_arrival(self) -> Any:
        return self.seen

    def find_p(self) -> Any:
        return sp.Piecewise((self.empty, sp.Eq(n, 0)), (self.present, True))

    def find_pgf(self) -> Any:
        value = tidy(self.empty + self.summed(self.present * z**n, 1))
        return self.write("pgf", named.G(z), sp.Sum(named.pi(n) * z**n, (n, 0, sp.oo)), value)

    def find_p_wait(self) -> Any:
        value = 1 - self.seen.xreplace({n: sp.S.Zero})
        return self.write("p_wait", named.p_wait, 1 - named.seen(0), value)

    def find_L(self) -> Any:
        return self._average("L", named.L, n)

    def find_Lq(self) -> Any:
        return self._average("Lq", named.Lq, n - 1)

    def find_W(self) -> Any:
        return self.over_seen("W", named.W, (n + 1) / self.pace)

    def find_Wq(self) -> Any:
        return self.over_seen("Wq", named.Wq, n / self.pace)

    def time_average(self) -> Any:
        return self.find_L()

    def transform(self, measure: str) -> Any:
        each, own = self.service._laplace(s), int(measure == "sojourn")
        y = sp.Dummy(positive=True)
        value = tidy(self.summed(y ** (n + own) * self.seen).xreplace({y: each}))
        shown = sp.Sum(named.S.laplace(s) ** (n + own) * named.seen(n), (n, 0, sp.oo))
        service = equation(named.S.laplace(s), each)
        quantity = time_quantity(measure, "s")(s)
        return self.write(
            "services_ahead", quantity, shown, value, n=n, count=n + own, each=service
        )

    def coefficient(self, measure: str, order: int) -> Any:
        """That of the transform, composed from the series of one service."""
        self.transform(measure)
        series = sum(x * s**k for k, x in enumerate(expansion(self.service._laplace(s), s, order)))
        y = sp.Dummy(positive=True)
        count = self.summed(y ** (n + int(measure == "sojourn")) * self.seen)
        rise, total, power = sp.Poly(series - 1, s), sp.S.Zero, sp.Poly(1, s)
        for k in range(1, order + 1):
            count, power = tidy(count.diff(y) / k), sp.Poly(power * rise, s).slice(0, order + 1)
            total += count.xreplace({y: sp.S.One}) * power.nth(order)
        return sp.factor(total)

    def beyond(self, count: Any) -> Any:
        """The probability of finding that many customers or more."""
        return self.summed(self.seen.xreplace({n: n + self.k})).xreplace({self.k: count})

    def tail_quantity(self, measure: str) -> Any:
        return time_quantity(measure, "t")(t)
