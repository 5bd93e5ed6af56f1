"""Pollaczek and Khinchine's method: the chain at departures, and its generating function."""

from functools import cached_property
from typing import Any

import sympy as sp

from qsym.algebra.symbols import n, z
from qsym.derivation import equation
from qsym.queues.general_service import names
from qsym.queues.general_service.forms import factored
from qsym.queues.general_service.names import A, G, Q, Z, a, q, q_0
from qsym.queues.general_service.server import KEY, Server


def write_chain(server: Server) -> None:
    """The recursion of the chain, the laws that it involves, and its balance equations."""
    scene, board = server.scene, server.board
    k, j = board.symbol("k i", integer=True), board.symbol("j m", integer=True)
    left, new, top = names.left_by(k), names.arriving(k + 1), scene.capacity - 1
    server.service  # noqa: B018
    if scene.restarts_with_one:
        following = sp.Max(left - 1, 0, evaluate=False) + new
    else:
        following = sp.Piecewise((left - 1 + new, left > 0), (sp.Symbol("Z") - 1 + new, True))
    if top is not sp.oo:
        following = _capped(following, top)
    board.cite(
        "theorems.memoryless",
        KEY + ("chain" if scene.restarts_with_one else "chain_with_restart"),
        equation(names.left_by(k + 1), following),
        left=left,
        k=k,
        new=new,
        Z=sp.Symbol("Z"),
    )
    server.arrivals, server.restart  # noqa: B018
    first = a if scene.restarts_with_one else names.b
    if top > 0:
        server.say(
            "balance" if scene.restarts_with_one else "balance_with_restart",
            q(n),
            q_0 * first(n) + sp.Sum(q(j) * a(n + 1 - j), (j, 1, n + 1)),
            over=(n, 0, top - 1),
            a=a(n),
            b=first(n),
            q=q(n),
            n=n,
            A=A(z),
            B=Z(z) * A(z) / z,
        )


def _capped(following: Any, top: Any) -> Any:
    if isinstance(following, sp.Piecewise):
        return sp.Piecewise(*((_capped(x, top), where) for x, where in following.args))
    return sp.Min(following, top, evaluate=False)


class Embedded:
    """A cached property writes its steps the first time it is read."""

    def __init__(self, server: Server) -> None:
        self.server, self.scene = server, server.scene
        self.h = server.board.symbol("u h", positive=True)

    @cached_property
    def departures(self) -> Any:
        """The generating function at departures, in A(z), Z(z) and E[Z]."""
        server, h, plain = self.server, self.h, self.scene.restarts_with_one
        write_chain(server)
        restart, unknown = z if plain else Z(z), sp.Dummy()
        summed = A(z) * (q_0 * restart + Q(z) - q_0) / z
        shown = A(z) * (q_0 + (Q(z) - q_0) / z) if plain else summed
        server.say("summed", Q(z), shown, power=z**n, Q=Q(z))
        affine = summed.xreplace({Q(z): unknown})
        solved = _turned(affine.xreplace({unknown: 0}) / (1 - affine.diff(unknown)), restart)
        server.say("solved", Q(z), solved, unknown=q_0)
        _, first, second = server.near_one(1 - server.arrivals, 3)
        is_tame = not server.heavy(2)
        server.say(
            "expansion",
            1 - A(1 - h),
            first * h
            + int(is_tame) * sp.Add(*(x * h**2 for x in sp.Add.make_args(server.readable(second)))),
            order=(h, 3 if is_tame else 2),
            change=equation(z, 1 - h),
            load=server.load,
        )
        slope = sp.S.One if plain else names.restart_mean
        (total,) = server.near_one(
            solved.xreplace({A(z): server.arrivals, Z(z): 1 - slope * (1 - z)}), 1
        )
        server.board.require(server.rho < 1)
        empty = factored(q_0 / total)
        server.write(
            KEY + "normalised",
            equation(1, Q(1), factored(total)),
            equation(q_0, empty),
            h=h,
            condition=server.rho < 1,
        )
        return solved.xreplace({q_0: empty})

    @cached_property
    def factors(self) -> tuple[Any, Any]:
        """The time-stationary generating function with no absences, and the factor they add."""
        server, scene, departures = self.server, self.scene, self.departures
        known = {A(z): server.arrivals}
        if scene.restarts_with_one:
            formula = departures.xreplace(known)
            server.say("seen_alike", G(z), Q(z), formula, theorem="theorems.pasta")
            return formula, sp.S.One
        crossing = server.size * (1 - z) / (1 - server.batch(z))
        whole = departures * crossing
        usual = whole.xreplace({Z(z): server.batch(z), names.restart_mean: server.size})
        if not scene.has_absences:
            formula = usual.xreplace(known)
            server.say("crossings", G(z), Q(z) * crossing, formula, theorem="theorems.pasta")
            return formula, sp.S.One
        if scene.batch is not None:
            server.say("crossings", G(z), Q(z) * crossing, theorem="theorems.pasta")
        extra = whole / usual
        factor = factored(
            extra.xreplace({Z(z): server.restart, names.restart_mean: server.restart_mean})
        )
        server.write(
            KEY + ("decomposition" if scene.batch is None else "batch_decomposition"),
            equation(G(z), names.G_0(z) * names.chi(z)),
            equation(names.G_0(z), usual.xreplace(known)),
            equation(names.chi(z), extra, factor),
            theorem="transforms.decomposition",
            usual=names.G_0(z),
            extra=names.chi(z),
        )
        return usual.xreplace(known), factor

    @property
    def pgf(self) -> Any:
        return sp.Mul(*self.factors)

    @cached_property
    def L(self) -> Any:
        server, h = self.server, self.h
        usual, extra = (server.readable(-server.near_one(x, 2)[1]) for x in self.factors)
        name = names.G_0 if self.scene.has_absences else G
        server.say("series", 1 - name(1 - h), usual * h, order=(h, 2), h=h)
        if not self.scene.has_absences:
            key = "mean" if self.scene.batch is None else "batch_mean"
            return server.say(key, names.L, names.slope(1), usual, h=h)
        server.say("extra_series", 1 - names.chi(1 - h), extra * h, order=(h, 2))
        return server.say("means_add", names.L, usual + extra, h=h)


def _turned(solution: Any, restart: Any) -> Any:
    """With each bracket positive between 0 and 1."""
    brackets = (1 - restart) / (A(z) - z)
    return sp.cancel(solution / brackets) * brackets
