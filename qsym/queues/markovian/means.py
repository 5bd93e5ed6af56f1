"""The mean values of a Markovian queue, each from the stationary law."""

from functools import cached_property
from typing import Any

import sympy as sp

from qsym.algebra.pieces import Pieces
from qsym.algebra.symbols import n
from qsym.algebra.tidy import tidy
from qsym.derivation import Board, equation
from qsym.processes.birth_death.equilibrium import Equilibrium
from qsym.processes.birth_death.quantities import pi, pi_0
from qsym.queues.markovian import quantities as named
from qsym.queues.markovian.scene import Scene


class Means:
    """As in ``Equilibrium``, reading a property writes its steps once and gives its value."""

    def __init__(self, board: Board, scene: Scene) -> None:
        self.board, self.scene = board, scene
        self.law = Equilibrium(board, scene.rates, scene.story)
        board.require(*scene.order)

    def found(self, key: str, quantity: Any, shown: Any, value: Any, theorem: str = "") -> Any:
        """Write ``quantity = shown = value``, where ``shown`` is in names and ``value`` is not."""
        self.law.stated  # noqa: B018
        value = self.law.shortened(tidy(sp.S(value)))
        self.board.write(f"markovian.{key}", equation(quantity, shown, value), theorem=theorem)
        return self.law.known(quantity, value)

    def _none(self, key: str, quantity: Any) -> Any:
        return self.found(key, quantity, 0, 0)

    @cached_property
    def L(self) -> Any:
        scene = self.scene
        if self.law.has_simple_pgf or not scene.queues and scene.population is not sp.oo:
            return self.law.mean
        if scene.population is not sp.oo:
            if scene.servers != 1 or scene.capacity is not sp.oo or scene.abandon != 0:
                return self.law.mean
            idle = named.throughput / scene.arrival
            value = scene.population - self.throughput / scene.arrival
            return self.found("sources_balance", named.L, scene.population - idle, value)
        busy, in_service = (
            named.throughput / scene.service,
            lambda: self.law.shortened(self.throughput / scene.service),
        )
        if not scene.queues:
            return self.found("all_in_service", named.L, busy, in_service(), "theorems.little")
        return self.found(
            "waiting_plus_served",
            named.L,
            named.Lq + busy,
            self.Lq + in_service(),
            "theorems.little",
        )

    @cached_property
    def Lq(self) -> Any:
        if not self.scene.queues:
            return self._none("nobody_waits", named.Lq)
        c = self.scene.servers
        return self.law.expect("markovian.waiting", named.Lq, n - c, low=c, servers=c)

    @cached_property
    def offered(self) -> Any:
        scene = self.scene
        if scene.population is sp.oo:
            return scene.arrival
        shown, value = (scene.arrival * (scene.population - x) for x in (named.L, self.L))
        return self.found("offered", named.offered, shown, value)

    @cached_property
    def admitted(self) -> Any:
        scene = self.scene
        if scene.capacity is not sp.oo:
            blocked = self.p_block
            shown = scene.arrival if scene.population is sp.oo else named.offered
            return self.found(
                "admitted",
                named.admitted,
                shown * (1 - named.p_block),
                self.offered * (1 - blocked),
            )
        if scene.population is sp.oo:
            return scene.arrival
        return self.found("all_admitted", named.admitted, named.offered, self.offered)

    @property
    def entries(self) -> Any:
        """How the rate of entries is written in a formula."""
        plain = self.scene.capacity is sp.oo and self.scene.population is sp.oo
        return self.scene.arrival if plain else named.admitted

    @cached_property
    def throughput(self) -> Any:
        scene = self.scene
        if scene.servers == 1 and scene.population is not sp.oo:
            shown, value = (scene.service * (1 - x) for x in (pi_0, self.law.probability(0)))
            return self.found("lone_server", named.throughput, shown, value)
        if scene.abandon == 0:
            return self.found("all_served", named.throughput, self.entries, self.admitted)
        value = self.admitted - scene.abandon * self.Lq
        return self.found(
            "less_abandons", named.throughput, self.entries - scene.abandon * named.Lq, value
        )

    @cached_property
    def utilization(self) -> Any:
        if self.scene.servers is sp.oo:
            return self._none("endless_servers", named.U)
        most = self.scene.servers * self.scene.service
        return self.found(
            "utilization",
            named.U,
            named.throughput / most,
            self.throughput / most,
            "theorems.little",
        )

    @cached_property
    def W(self) -> Any:
        return self.found(
            "sojourn", named.W, named.L / self.entries, self.L / self.admitted, "theorems.little"
        )

    @cached_property
    def Wq(self) -> Any:
        if not self.scene.queues:
            return self._none("nobody_waits", named.Wq)
        return self.found(
            "wait", named.Wq, named.Lq / self.entries, self.Lq / self.admitted, "theorems.little"
        )

    @cached_property
    def p_block(self) -> Any:
        if self.scene.capacity is sp.oo:
            return self._none("nobody_refused", named.p_block)
        return self._seen("full", named.p_block, self.scene.capacity)

    @cached_property
    def p_wait(self) -> Any:
        if not self.scene.queues and self.scene.capacity is sp.oo:
            return self._none("always_a_server", named.p_wait)
        return self._seen("all_busy", named.p_wait, self.scene.servers)

    @cached_property
    def p_abandon(self) -> Any:
        scene = self.scene
        if scene.abandon == 0:
            return self._none("nobody_leaves", named.p_abandon)
        shown = (
            scene.abandon
            * named.Lq
            / (scene.arrival if scene.population is sp.oo else named.offered)
        )
        return self.found(
            "abandons", named.p_abandon, shown, scene.abandon * self.Lq / self.offered
        )

    def _seen(self, key: str, quantity: Any, first: Any) -> Any:
        """The probability that an arrival finds ``first`` customers or more."""
        scene, top = self.scene, self.scene.top
        poisson = scene.population is sp.oo
        rate = sp.S.One if poisson else scene.offered
        flow = self.law.average(Pieces.of(rate, first, top))
        shown = (
            (rate * pi(n)).xreplace({n: top})
            if first == top
            else sp.Sum(rate * pi(n), (n, first, top))
        )
        if poisson:
            return self.found(key, quantity, shown, flow, "theorems.pasta")
        return self.found(f"{key}_sources", quantity, shown / named.offered, flow / self.offered)
