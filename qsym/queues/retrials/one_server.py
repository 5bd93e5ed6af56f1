"""M/M/1 with retrials: the differential system for P₀(z) and P₁(z), and its solution."""

from functools import cached_property
from typing import Any

import sympy as sp

from qsym.algebra.symbols import n, z
from qsym.algebra.tidy import tidy
from qsym.derivation import Board, equation
from qsym.queues.retrials import quantities as named
from qsym.queues.retrials.differential import IDLE, Differential
from qsym.queues.retrials.linear import reduced, solved
from qsym.queues.retrials.scene import Scene


class OneServer(Differential):
    def __init__(self, board: Board, scene: Scene) -> None:
        super().__init__(board, scene)
        self.load = board.abbreviate("rho r", scene.arrival / scene.service)
        self.ratio = board.abbreviate("nu kappa", scene.arrival / scene.retrial)

    def abbreviated(self, e: Any) -> Any:
        rate = self.scene.arrival
        short = {self.scene.service: rate / self.load, self.scene.retrial: rate / self.ratio}
        return tidy(reduced(e.xreplace(short)))

    @cached_property
    def _uncoupled(self) -> tuple[Any, Any]:
        """P₀′/P₀ and P₁/P₀."""
        unknowns = [IDLE[1], named.partial(0)(1, z)]
        found = solved((x.lhs - x.rhs for x in self.equations.system), [*unknowns, IDLE[0]])
        growth, busy = (self.abbreviated(found[x] / IDLE[0]) for x in unknowns)
        self.board.write(
            "retrials.uncoupled",
            equation(unknowns[0], growth * IDLE[0]),
            equation(unknowns[1], busy * IDLE[0]),
            unknowns=unknowns,
            names=[self.board.meaning(x) for x in (self.load, self.ratio)],
        )
        return growth, busy

    @property
    def forms(self) -> list[Any]:
        return [IDLE[0], self._uncoupled[1] * IDLE[0]]

    @property
    def equation(self) -> dict[Any, Any]:
        return {IDLE[1]: self._uncoupled[0] * IDLE[0]}

    @cached_property
    def _power(self) -> tuple[Any, Any]:
        """The r and the e for which P₀(z) is a multiple of (1 − rz)^(−e).

        The logarithmic derivative has one simple pole, at 1/r, whose residue is −e.
        """
        growth = self._uncoupled[0]
        inverse = sp.Poly(reduced(1 / growth), z)
        slope, start = inverse.all_coeffs()
        rate, exponent = reduced(-slope / start), reduced(-1 / slope)
        self.board.require(rate < 1)
        solution = named.partial(0)(0, 1) * ((1 - rate) / (1 - rate * z)) ** exponent
        self.board.write("retrials.integrated", equation(IDLE[0], solution), condition=rate < 1)
        return rate, exponent

    @cached_property
    def values(self) -> dict[Any, Any]:
        self._power  # noqa: B018
        idle, busy = (named.partial(0)(i, 1) for i in (0, 1))
        total = tidy(1 + self._uncoupled[1].xreplace({z: sp.S.One}))
        lines = equation(1, idle + busy, total * idle), equation(idle, tidy(1 / total))
        return {IDLE[0]: self.board.write("retrials.normalised", *lines)}

    def _as_power(self, factor: Any) -> tuple[Any, Any]:
        """``factor``·P₀(z), as a polynomial times ((1 − r)/(1 − rz)) to some power."""
        rate, exponent = self._power
        front = reduced(factor * self.values[IDLE[0]])
        while not front.is_polynomial(z):
            front, exponent = reduced(front * (1 - rate * z) / (1 - rate)), exponent + 1
        return tidy(front), exponent

    def _function(self, factor: Any) -> Any:
        (front, exponent), rate = self._as_power(factor), self._power[0]
        return front * ((1 - rate) / (1 - rate * z)) ** exponent

    def _coefficient(self, factor: Any) -> Any:
        """That of zⁿ, by the binomial series."""
        (front, exponent), rate = self._as_power(factor), self._power[0]
        shifts = [
            x * sp.ff(n, k) / (rate**k * sp.ff(exponent + n - 1, k))
            for (k,), x in sp.Poly(front, z).terms()
        ]
        powers = tidy(tidy(reduced(sp.Add(*shifts))) * (1 - rate) ** exponent * rate**n)
        return powers * sp.rf(exponent, n) / sp.factorial(n)

    @cached_property
    def functions(self) -> list[Any]:
        found = [self._function(form / IDLE[0]) for form in self.forms]
        lines = [equation(named.partial(0)(i, z), x) for i, x in enumerate(found)]
        self.board.write("retrials.solution", *lines)
        return found

    def at_one(self, i: int, order: int) -> Any:
        self.functions  # noqa: B018
        return super().at_one(i, order)

    def partial(self, rows: list[int]) -> list[Any]:
        return [self.functions[i] for i in rows]

    def joint(self, rows: list[int], orbit: Any) -> list[Any]:
        self.functions  # noqa: B018
        found = [self._coefficient(self.forms[i] / IDLE[0]) for i in rows]
        lines = [
            equation(named.joint(i, n), x, over=(n, 0, sp.oo))
            for i, x in zip(rows, found, strict=True)
        ]
        self._expanded(*lines)
        return found

    @property
    def empty(self) -> Any:
        value = tidy(self.functions[0].xreplace({z: sp.S.Zero}))
        return self.board.write(
            "retrials.empty", equation(named.joint(0, 0), named.partial(0)(0, 0), value)
        )

    @property
    def _in_all(self) -> Any:
        return 1 + z * self._uncoupled[1]

    @cached_property
    def pgf(self) -> Any:
        self.functions  # noqa: B018
        shown = IDLE[0] + z * named.partial(0)(1, z)
        return self.board.write(
            "retrials.pgf", equation(named.G(z), shown, self._function(self._in_all))
        )

    def present(self, count: Any) -> Any:
        self.pgf  # noqa: B018
        return self._expanded(
            equation(named.pi(n), self._coefficient(self._in_all), over=(n, 0, sp.oo))
        )

    def _expanded(self, *lines: Any) -> Any:
        return self.board.write("retrials.binomial_series", *lines, rising=sp.rf(self.ratio, n))
