"""What holds whatever the laws: Lindley's recursion, stability, and the balance of flows."""

from collections.abc import Mapping
from typing import Any

import sympy as sp

from qsym.algebra.precise import value_at
from qsym.algebra.symbols import n
from qsym.derivation import Derivation, equation
from qsym.derivation.equation import Equation
from qsym.laws.law import Law
from qsym.queues.general_arrivals import quantities as named
from qsym.queues.general_arrivals.scene import Scene
from qsym.queues.general_arrivals.shapes import is_constant

_EVERY = (n, 0, sp.oo)


class Flows(Scene):
    witness = "general_arrivals.witness_path"
    floor = 1e-11
    measures = ("stability", "lindley", "throughput", "utilization", "p_block", "p_abandon")

    def _in_symbols(self, gap: Law, service: Law) -> tuple[Law, Law]:
        return self.by_mean("lambda lambda_a", gap), self.by_mean("mu mu_s", service)

    def _testify(self, gap: Any, service: Any, known: Mapping[str, Any]) -> dict[Any, Any]:
        import numpy as np

        from qsym.numeric.laws import Constant
        from qsym.numeric.renewal_queue.path import Path

        servers, means = float(value_at(self.servers, known)), [gap.moment(1), service.moment(1)]
        path, even = Path(gap, service), Path(Constant(means[0]), Constant(means[1]), servers)
        walk = np.append(0, np.cumsum(path.services - path.gaps))
        leaving = 1 / (even.gaps[-2] + even.waits[-1] - even.waits[-2])
        excess = means[1] / servers / means[0] - 1
        return {
            named.waited: lambda k: path.waits[k],
            named.gap: lambda k: path.gaps[k],
            named.service: lambda k: path.services[k],
            named.walk: lambda k: walk[k],
            named.lowest: lambda k: walk[: k + 1].min(),
            named.drift: means[1] - means[0],
            named.stable: excess < (1e-14 if self._is_regular else -1e-14),
            named.admitted: 1 / means[0],
            named.throughput: leaving,
            named.U: leaving * even.services.mean() / servers,
            named.pi: lambda k: 1 - leaving * even.services.mean(),
            named.p_block: 1 - len(path.waits) / len(path.gaps),
            named.p_abandon: 1 - leaving * means[0],
        }

    @property
    def _is_regular(self) -> bool:
        return is_constant(self.gap) and is_constant(self.service)

    def _recursion(self) -> Equation:
        ends = named.waited(n) + named.service(n) - named.gap(n)
        line = equation(named.waited(n + 1), sp.Max(0, ends, evaluate=False), over=_EVERY)
        self.board.write(
            "general_arrivals.lindley",
            line,
            n=n,
            wait=named.waited(n),
            service=named.service(n),
            gap=named.gap(n),
        )
        k = self.board.symbol("k j", integer=True, nonnegative=True)
        moves = sp.Sum(named.service(k) - named.gap(k), (k, 0, n - 1))
        self.write("walk", named.walk(n), moves, over=(n, 1, sp.oo))
        unrolled = named.walk(n) - named.lowest(n)
        self.write("unrolled", named.waited(n), unrolled, over=_EVERY, lowest=named.lowest(n), n=n)
        return line

    def find_lindley(self) -> Derivation:
        line = self._recursion()
        return self.board.close(
            self.givens.title(),
            sp.Eq(line.lhs, line.rhs, evaluate=False),
            conclusion=line,
            claims=lambda found: (equation(*found.args, over=_EVERY),),
        )

    def find_stability(self) -> Derivation:
        service, gap = self.service.mean, self.gap.mean
        compared = sp.Le if self._is_regular else sp.Lt
        condition = compared(1 / gap, self.servers / service)
        if self.servers is sp.oo:
            condition = self.write("always_stable", named.stable, "⟺", sp.true)
        elif self.servers == 1:
            self._recursion()
            self.board.cite("general_arrivals.reversal", "general_arrivals.maximum", n=n)
            self.write("drift", named.drift, service - gap)
            key = "regular_drift" if self._is_regular else "negative_drift"
            chain = named.stable, "⟺", compared(service - gap, 0, evaluate=False), "⟺", condition
            self.write(key, *chain, theorem="general_arrivals.large_numbers")
        else:
            self.write("work", named.S.mean / named.A.mean, service / gap)
            cited = {"theorem": "general_arrivals.kiefer", "count": self.servers}
            self.write("shared_work", named.stable, "⟺", condition, **cited)
        return self.board.conclude(self.givens.title(), named.stable, condition)

    def _steady(self) -> None:
        if self.servers is not sp.oo:
            self.load  # noqa: B018

    def find_throughput(self) -> Any:
        self._steady()
        chain = named.admitted, 1 / named.A.mean, self.rate
        self.write("arrival_rate", *chain, theorem="general_arrivals.renewal", gap=named.A.itself)
        return self.write("throughput", named.throughput, named.admitted, self.rate)

    def find_utilization(self) -> Any:
        busy = self.find_throughput() * self.service.mean
        if self.servers is sp.oo:
            return self.board.write("markovian.endless_servers", equation(named.U, 0))
        shown = named.throughput * named.S.mean / self.servers
        chain = named.U, shown, busy / self.servers
        return self.write("utilization", *chain, theorem="theorems.little", time=named.S.itself)

    def find_p(self) -> Any:
        """That of the empty system, for one server."""
        busy = self.find_utilization()
        return self.write("empty", named.pi(0), 1 - named.U, 1 - busy)

    def find_p_block(self) -> Any:
        self._steady()
        return self.board.write("markovian.nobody_refused", equation(named.p_block, 0))

    def find_p_abandon(self) -> Any:
        self._steady()
        return self.board.write("markovian.nobody_leaves", equation(named.p_abandon, 0))
