"""The measures of a retrial queue, from whichever method gives means under its stationary law."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import sympy as sp

from qsym.algebra.tidy import size, tidy
from qsym.derivation import Board, equation
from qsym.errors import NoClosedForm
from qsym.queues.retrials import quantities as named
from qsym.queues.retrials.equations import Equations, functions_in
from qsym.queues.retrials.linear import reduced
from qsym.queues.retrials.scene import Scene

_LONGEST_TIDIED = 120

Weight = Callable[[Any, Any], Any]


class Solution:
    """Reading a property writes its steps once and gives its value.

    A method supplies ``at_one``, ``partial``, ``joint`` and ``present``, as far as it can.
    """

    def __init__(self, board: Board, scene: Scene) -> None:
        self.board, self.scene, self.equations = board, scene, Equations(board, scene)

    def at_one(self, i: int, order: int) -> Any:
        """The derivative of that order of the i-th partial generating function, at 1."""
        raise self.no_formula()

    def partial(self, rows: list[int]) -> list[Any]:
        """Those partial generating functions."""
        raise self.no_formula()

    def joint(self, rows: list[int], orbit: Any) -> list[Any]:
        """The probabilities of those numbers at the station; ``orbit`` is ``n`` or a number."""
        raise self.no_formula()

    def present(self, count: Any) -> Any:
        """The probability of that many in all; ``count`` is ``n`` or a number."""
        raise self.no_formula()

    @property
    def pgf(self) -> Any:
        raise self.no_formula()

    @property
    def empty(self) -> Any:
        return self.joint([0], sp.S.Zero)[0]

    def no_formula(self) -> NoClosedForm:
        return NoClosedForm("retrials.no_formula")

    def mean(self, weight: Weight) -> tuple[Any, Any]:
        """The mean of a function of the state, polynomial in the orbit: as shown, and its value."""
        if not self.scene.full.is_Integer:
            raise self.no_formula()
        j, rows = self.equations.j, map(sp.S, range(self.scene.full + 1))
        shown = sp.Add(*(self.equations.summed(weight(i, j), i, sp.S.One) for i in rows))
        orders = {named.partial(k): k for k in range(7)}
        values = {f: self.at_one(int(f.args[0]), orders[f.func]) for f in functions_in(shown)}
        return shown, shown.xreplace(values)

    def found(self, key: str, quantity: Any, shown: Any, value: Any, **options: Any) -> Any:
        """Write ``quantity = shown = value``, where ``shown`` is in names and ``value`` is not."""
        value = self.shortened(value)
        return self.board.write(f"retrials.{key}", equation(quantity, shown, value), **options)

    def shortened(self, value: Any) -> Any:
        value = reduced(value)
        return tidy(value) if size(value) < _LONGEST_TIDIED else value

    @cached_property
    def Lq(self) -> Any:
        return self.found("orbit", named.Lq, *self.mean(lambda i, j: j))

    def orbit_moment(self, order: int) -> Any:
        if order == 1:
            return self.Lq
        mean = self.mean(lambda i, j: sp.Mul(*(j - k for k in range(order))))
        return self.found("factorial_moment", named.factorial_moment(order), *mean, order=order)

    @cached_property
    def orbit_variance(self) -> Any:
        first, second = self.Lq, self.orbit_moment(2)
        shown = named.factorial_moment(2) + named.Lq - named.Lq**2
        return self.found("variance", named.orbit_variance, shown, second + first - first**2)

    @cached_property
    def busy(self) -> Any:
        return self.found("busy", named.busy, *self.mean(lambda i, j: self.scene.busy(i)))

    @cached_property
    def at_station(self) -> tuple[Any, Any]:
        """The name of the mean number at the station, and its value."""
        if not self.scene.has_waiting_places:
            return named.busy, self.busy
        return named.at_station, self.found(
            "at_station", named.at_station, *self.mean(lambda i, j: i), count=named.count
        )

    @cached_property
    def L(self) -> Any:
        orbit, (name, inside) = self.Lq, self.at_station
        return self.found("present", named.L, named.Lq + name, orbit + inside)

    @cached_property
    def offered(self) -> tuple[Any, Any]:
        scene = self.scene
        if scene.population is sp.oo:
            return scene.arrival, scene.arrival
        calls = (scene.calls(x, 0) for x in (named.L, self.L))
        return named.offered, self.found("offered", named.offered, *calls)

    @cached_property
    def admitted(self) -> tuple[Any, Any]:
        name, rate = self.offered
        if not self.scene.refuses:
            return name, rate
        shown, value = name * (1 - named.p_block), rate * (1 - self.p_block)
        return named.admitted, self.found("admitted", named.admitted, shown, value)

    @cached_property
    def throughput(self) -> Any:
        rate = self.scene.service
        return self.found("throughput", named.throughput, rate * named.busy, rate * self.busy)

    @cached_property
    def utilization(self) -> Any:
        servers = self.scene.servers
        return self.found("utilization", named.U, named.busy / servers, self.busy / servers)

    @cached_property
    def W(self) -> Any:
        present, (name, rate) = self.L, self.admitted
        return self.found(
            "sojourn", named.W, named.L / name, present / rate, theorem="theorems.little"
        )

    @cached_property
    def Wq(self) -> Any:
        shown, waiting = named.Lq, self.Lq
        if self.scene.has_waiting_places:
            shown, waiting = named.L - named.busy, self.L - self.busy
        name, rate = self.admitted
        return self.found("wait", named.Wq, shown / name, waiting / rate, theorem="theorems.little")

    def _seen(self, key: str, quantity: Any, chance: Weight) -> Any:
        """The share of new calls that meet some fate."""
        scene = self.scene
        if scene.population is sp.oo:
            return self.found(key, quantity, *self.mean(chance), theorem="theorems.pasta")
        shown, flow = self.mean(lambda i, j: scene.calls(i, j) * chance(i, j))
        name, rate = self.offered
        return self.found(f"{key}_sources", quantity, shown / name, flow / rate)

    @cached_property
    def p_wait(self) -> Any:
        return self._seen("all_busy", named.p_wait, lambda i, j: _when(i >= self.scene.servers))

    @cached_property
    def p_block(self) -> Any:
        scene = self.scene
        if not scene.refuses:
            return self.found("nobody_refused", named.p_block, 0, 0)

        def refused(i: Any, j: Any) -> Any:
            room = 1 if scene.orbit is sp.oo else _when(j < scene.orbit)
            return _when(i >= scene.places) * (1 - scene.first * room)

        return self._seen("refused", named.p_block, refused)

    @cached_property
    def p_abandon(self) -> Any:
        if not self.scene.loses:
            return self.found("nobody_leaves", named.p_abandon, 0, 0)
        served, (entries, entered), (calls, called) = self.throughput, self.admitted, self.offered
        shown = (entries - named.throughput) / calls
        return self.found("abandons", named.p_abandon, shown, (entered - served) / called)

    def busy_period(self, quantity: Any) -> Any:
        rate = self.scene.calls(0, 0)
        shown, value = ((1 / x - 1) / rate for x in (named.joint(0, 0), self.empty))
        line = equation(quantity, shown, value)
        return self.board.write("retrials.busy_period", line, theorem="theorems.renewal_reward")


def _when(condition: Any) -> Any:
    return sp.Piecewise((1, condition), (0, True))
