"""The equations of a Markovian retrial queue, each read off the moves of its chain."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import sympy as sp

from qsym.algebra.symbols import z
from qsym.algebra.tidy import tidy
from qsym.derivation import Board, equation
from qsym.derivation.equation import Equation
from qsym.queues.retrials import quantities as named
from qsym.queues.retrials.linear import coefficients, falling_coefficients, gathered
from qsym.queues.retrials.scene import Move, Scene, is_possible
from qsym.wording import Message, message

_ROWS_WRITTEN_OUT = 2

Flow = Callable[[Move, Any, Any], Any]


class Equations:
    """Reading a property writes its step once, and gives its equations."""

    def __init__(self, board: Board, scene: Scene) -> None:
        self.board, self.scene = board, scene
        self.i = board.symbol("i k", integer=True, nonnegative=True)
        self.j = board.symbol("j l", integer=True, nonnegative=True)
        self.x = board.symbol("x y", real=True)
        self.corner = named.joint(scene.full, scene.orbit)

    @property
    def rows(self) -> list[Any]:
        """The values of i for which an equation is written; the last is the full station."""
        full = self.scene.full
        few = full.is_Integer and full <= _ROWS_WRITTEN_OUT
        return [*(map(sp.S, range(full)) if few else [self.i]), full]

    def moves_out(self, i: Any, top: bool = False) -> list[Move]:
        return [x for x in self.scene.moves if is_possible(x, i == self.scene.full, top)]

    def moves_in(self, i: Any, top: bool = False) -> list[Move]:
        """A move into a state of the top level cannot come from a higher one."""
        is_full = i == self.scene.full
        impossible = [1] * (i == 0) + [-1] * is_full
        return [
            x
            for x in self.scene.moves
            if is_possible(x, is_full and not x.station, False)
            and x.station not in impossible
            and not (top and x.orbit < 0)
        ]

    def states(self, sides: Callable[[Any, Any, bool], tuple[Any, Any]], low: int = 0) -> list[Any]:
        """One equation for each kind of state, from an orbit of ``low`` upwards."""
        *free, full = self.rows
        j, last = self.j, self.scene.orbit
        lines = [
            equation(*sides(i, j, False), over=(i, 0, full - 1) if i == self.i else (j, low, last))
            for i in free
        ]
        if last != low:
            lines.append(equation(*sides(full, j, False), over=(j, low, last - 1)))
        if last is not sp.oo:
            lines.append(equation(*sides(full, last, True)))
        return lines

    def leaving(self, i: Any, j: Any, top: bool) -> Any:
        return sp.Add(*(x.rate(i, j) for x in self.moves_out(i, top)))

    def balanced(self, i: Any, j: Any, top: bool = False) -> tuple[Any, Any]:
        """The flow out of a state, and the flow into it."""
        sources = [(x, i - x.station, j - x.orbit) for x in self.moves_in(i, top)]
        entering = sp.Add(*(x.rate(a, b) * named.joint(a, b) for x, a, b in sources if b != -1))
        return self.leaving(i, j, top) * named.joint(i, j), entering

    @property
    def state(self) -> Message:
        kind = "station" if self.scene.has_waiting_places else "servers"
        law = named.joint(self.i, self.j)
        return message(f"retrials.state_{kind}", law=law, i=self.i, j=self.j)

    @cached_property
    def balance(self) -> list[Equation]:
        lines = self.states(self.balanced)
        self.board.write("retrials.balance", *lines, state=self.state)
        return lines

    @cached_property
    def cut(self) -> Equation:
        """Between two sizes of the orbit, for a station of a few places."""
        j, rows = self.j, self.rows

        def flow(level: Any, change: int) -> Any:
            moves = [(i, x) for i in rows for x in self.moves_out(i) if x.orbit == change]
            return sp.Add(*(x.rate(i, level) * named.joint(i, level) for i, x in moves))

        line = equation(flow(j, 1), sp.factor_terms(flow(j + 1, -1)), over=(j, 0, sp.oo))
        self.board.write("retrials.cut", line, j=j, next=j + 1)
        return line

    def summed(self, weight: Any, i: Any, at: Any = z) -> Any:
        """Σ weight(j)·π(i, j)·zʲ for a polynomial weight, by the derivatives of Pᵢ."""
        factors = enumerate(falling_coefficients(weight, self.j))
        return sp.Add(*(tidy(factor) * at**k * named.partial(k)(i, at) for k, factor in factors))

    def _flow(self, move: Move, i: Any) -> Any:
        flow, last = self.summed(move.rate(i, self.j), i), self.scene.orbit
        if move.region == "room" and last is not sp.oo:
            flow -= move.rate(i, last) * z**last * self.corner
        return flow

    @property
    def definition(self) -> Equation:
        i, j = self.i, self.j
        series = sp.Sum(named.joint(i, j) * z**j, (j, 0, self.scene.orbit))
        return equation(named.partial(0)(i, z), series)

    @cached_property
    def system(self) -> list[Equation]:
        self.balance  # noqa: B018
        lines = []
        for i in self.rows:
            sides = (
                sp.Add(*(self._flow(x, i) for x in self.moves_out(i))),
                sp.Add(*(z**x.orbit * self._flow(x, i - x.station) for x in self.moves_in(i))),
            )
            over = (i, 0, self.scene.full - 1) if i == self.i else None
            lines.append(equation(*map(_by_function, sides), over=over))
        self.board.write("retrials.system", *lines, power=z**self.j, definition=self.definition)
        return lines

    @cached_property
    def bivariate(self) -> tuple[Any, Any, Any]:
        """An expression that is zero, with the functions P(x, z) and P_c(z) in which it is written.

        A move takes its flow away from the monomial of a state, and gives it to another.
        """
        self.system  # noqa: B018
        x, i, j, servers, last = self.x, self.i, self.j, self.scene.full, self.scene.orbit
        whole, saturated = sp.Function("P")(x, z), sp.Function("F")(z)
        full = x**servers * saturated
        regions = {"any": whole, "free": whole - full, "full": full, "room": full}
        if last is not sp.oo:
            regions["room"] -= x**servers * z**last * self.corner
        zero = sp.S.Zero
        for move in self.scene.moves:
            mass = regions[move.region]
            per_i, per_j, constant = coefficients(move.rate(i, j), [i, j])
            flow = constant * mass + per_i * x * mass.diff(x) + per_j * z * mass.diff(z)
            zero += (1 - x**move.station * z**move.orbit) * flow
        names = {
            whole.diff(x): named.in_x(x, z),
            whole.diff(z): named.in_z(x, z),
            saturated.diff(z): named.partial(1)(servers, z),
            whole: named.whole(x, z),
            saturated: named.partial(0)(servers, z),
        }
        shown = gathered(zero.xreplace(names), [*names.values(), self.corner])
        series = sp.Sum(x**i * named.partial(0)(i, z), (i, 0, servers))
        self.board.write(
            "retrials.bivariate",
            equation(shown, 0),
            power=x**i,
            definition=equation(named.whole(x, z), series),
        )
        return shown.xreplace({name: f for f, name in names.items()}), whole, saturated


def functions_in(e: Any) -> list[Any]:
    return sorted(e.atoms(sp.core.function.AppliedUndef), key=sp.default_sort_key)


def _by_function(side: Any) -> Any:
    return gathered(side, functions_in(side))
