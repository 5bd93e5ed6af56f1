"""G/M/1: the services that a gap could hold are a Poisson count."""

from functools import cached_property
from typing import Any

import sympy as sp

from qsym import laws
from qsym.algebra.sums import close_sum
from qsym.algebra.symbols import s, t, z
from qsym.algebra.tidy import tidy
from qsym.derivation import equation
from qsym.derivation import named as name
from qsym.errors import NoClosedForm
from qsym.laws.law import Law
from qsym.queues.general_arrivals import quantities as named
from qsym.queues.general_arrivals.geometric import Geometric
from qsym.queues.general_arrivals.shapes import is_constant
from qsym.queues.question import time_quantity

_HIGHEST_BUSY_MOMENT = 4
_delta, _slope = name("delta(#)"), name("a_#")


class Memoryless(Geometric):
    crossing = "general_arrivals.crossing_memoryless"

    def _in_symbols(self, gap: Law, service: Law) -> tuple[Law, Law]:
        scaled = is_constant(gap) or isinstance(gap, laws.Gamma)
        if scaled and gap.mean.is_number:
            rate = self.rate_symbol("lambda lambda_a", gap)
            shape = getattr(gap, "_shape", None)
            gap = laws.Gamma(shape, shape * rate) if shape else laws.Deterministic(1 / rate)
        elif not scaled:
            numbers = [x for x in gap._parameters if x.value.is_number and x.value.is_positive]
            gap = gap._with({x.name: self._stand_in(x) for x in numbers})
        return gap, laws.Exponential(self.rate_symbol("mu mu_s", service))

    def _stand_in(self, parameter: Any) -> Any:
        """The rates of a law are named after μ, which is here that of the service."""
        letter = parameter.name.replace("mu", "lambda")
        return self.givens.symbol(
            letter, parameter.value, parameter.power, whole=parameter.is_count
        )

    def _solution(self, gap: Any, service: Any) -> tuple[Any, Any]:
        from qsym.numeric.renewal_queue.ladder import Ladder
        from qsym.numeric.renewal_queue.matrix_law import MatrixLaw

        solution = Ladder(gap, MatrixLaw(*service.phases()))
        return solution, solution.ticks

    def _testify(self, gap: Any, service: Any, known: Any) -> dict[Any, Any]:
        found = super()._testify(gap, service, known)
        if self.question.measure != "busy_period":
            return found
        from qsym.numeric.renewal_queue import geometric

        busy = geometric.BusyPeriod(geometric.Memoryless(gap, service.moment(1)))
        return found | {
            _delta: lambda s: gap.laplace(busy.root(s)),
            _slope: busy.slope,
            time_quantity("busy_period", "s"): busy.laplace,
            time_quantity("busy_period", "moment"): busy.moment,
        }

    def _gap_transform(self, at: Any) -> Any:
        if not self.gap._is_determined:
            return named.A.laplace(at)
        return self.gap._laplace(s).xreplace({s: at})

    def _served(self) -> Any:
        blanks = {"gap": named.A.itself, "meanings": self.meanings, "rate": self.pace}
        if self.gap._is_determined:
            self.write("gaps", named.A.laplace(s), self._gap_transform(s), **blanks)
        else:
            self.write("any_gaps", named.A.mean, 1 / self.rate, star=named.A.laplace(s), **blanks)
        at = self.pace * (1 - z)
        value = self._in_load(self._gap_transform(at))
        chain = self.over_served(z**self.k), named.A.laplace(at), value
        blanks = {"b": named.served(self.k), "k": self.k, "rate": self.pace}
        return self.write("poisson_services", *chain, theorem="theorems.memoryless", **blanks)

    def _in_load(self, value: Any) -> Any:
        """A gamma transform is kept as one power, so that a fractional one can be undone."""
        if not isinstance(self.gap, laws.Gamma) or self.gap._shape.is_Integer:
            return self.in_load(value)
        at = self.pace * (1 - z)
        return self.in_load(self.gap._rate / (self.gap._rate + at)) ** self.gap._shape

    def tail(self, measure: str) -> Any:
        k, mean, own = self.k, self.pace * t, int(measure == "sojourn")
        term = self.beyond(k + 1 - own) * sp.exp(-mean) * mean**k / sp.factorial(k)
        value = tidy(close_sum(sp.expand_power_exp(term), k, 0, sp.oo).value)
        chain = self.tail_quantity(measure), sp.Sum(term, (k, 0, sp.oo)), value
        return self.write(f"{measure}_tail", *chain, theorem="theorems.total_probability", t=t, k=k)

    @cached_property
    def _busy_transform(self) -> Any:
        """The steps that are common to the transform and to the moments."""
        delta = _delta(s)
        at = s + self.pace * (1 - delta)
        self.write("busy_root", delta, named.A.laplace(at), self._gap_transform(at), root=delta)
        quantity = time_quantity("busy_period", "s")(s)
        return self.write(
            "busy_transform", quantity, tidy(1 - s / at), theorem="general_arrivals.takacs"
        )

    def find_busy_period(self) -> Any:
        part = self.question.part
        if part in ("t", "quantile"):
            raise self.no_formula()
        if part == "moment":
            return super().find_busy_period() if self.order == 1 else self._busy_moment(self.order)
        self._served()
        transform, delta = self._busy_transform, _delta(s)
        root = self.solve(delta, self._gap_transform(s + self.pace * (1 - delta)))
        if root.value is None and not self.givens.specification.symbols:
            raise self.no_formula()
        if root.formula.has(delta):
            return transform
        return transform.xreplace({delta: root.formula})

    def _busy_moment(self, order: int) -> Any:
        """With x = s + μ(1 − δ), the transform is 1 − s/x, and s is a known series in x."""
        if order > _HIGHEST_BUSY_MOMENT:
            raise self.no_formula()
        if not self.gap._is_determined:
            raise NoClosedForm("general_arrivals.transform_missing", model="G/M/1", law=named.GAPS)
        start, _ = self.pace * (1 - self.ratio), self._busy_transform
        slopes = {
            _slope(k): self.in_load(self._gap_transform(s).diff(s, k).xreplace({s: start}))
            / sp.factorial(k)
            for k in range(1, order)
        }
        self.board.write(
            "general_arrivals.busy_slopes",
            *(equation(*pair) for pair in slopes.items()),
            star=named.A.laplace(s),
            at=start,
        )
        # Lagrange's inversion: the coefficient of s^k in 1/x, when s = y·h(y) and x = start + y.
        y, k = sp.Dummy(), order - 1
        h = 1 + self.pace * sp.Add(*(a * y**j for j, a in enumerate(slopes)))
        inner = (-1 / ((start + y) ** 2 * h**k)).diff(y, k - 1).xreplace({y: sp.S.Zero})
        value = tidy((-1) ** k * order * inner)
        line = equation(self.question.quantity, value)
        self.board.write(
            "markovian.busy_moment", line, theorem="general_arrivals.lagrange", order=order
        )
        return value.xreplace(slopes)
