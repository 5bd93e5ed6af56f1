"""M/G/1 with retrials: the cut between orbit sizes, and the orbit at departures."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy as sp

from qsym.algebra.symbols import s, z
from qsym.algebra.tidy import size, tidy
from qsym.derivation import Board, equation
from qsym.derivation import named as name
from qsym.errors import NoClosedForm
from qsym.laws.law import Law
from qsym.queues.retrials import quantities as named
from qsym.queues.retrials.differential import IDLE
from qsym.queues.retrials.linear import reduced, solved
from qsym.queues.retrials.scene import Scene
from qsym.queues.retrials.solution import Solution

if TYPE_CHECKING:
    from qsym.numeric.retrials.general import GeneralStation
    from qsym.numeric.retrials.station import Joint

HIGHEST_STATE = 4
_A, unknown_transform, _odds = name("A(#)"), name("S^*(#)"), name("R(#)")
_rest = name("E[S_r]", positive=True)


def _moment(k: int) -> Any:
    return name("E[S]" if k == 1 else f"E[S^{k}]", positive=True)


def _chance(k: int) -> Any:
    return name(f"a_{k}", positive=True)


class GeneralService(Solution):
    def __init__(self, board: Board, scene: Scene, law: Law) -> None:
        super().__init__(board, scene)
        self.law = law
        self.load = board.abbreviate("rho r", scene.arrival * law.mean)
        self.ratio = board.abbreviate("nu kappa", scene.arrival / scene.retrial)
        self._known_order = -1

    def no_formula(self) -> NoClosedForm:
        return NoClosedForm("retrials.only_small_states", most=HIGHEST_STATE)

    @cached_property
    def odds(self) -> Any:
        """P₁/P₀, in terms of the generating function A of the arrivals during a service."""
        board, rate, retrial = self.board, self.scene.arrival, self.scene.retrial
        j, busy = self.equations.j, named.partial(0)(1, z)
        up, down = rate * named.joint(1, j), (j + 1) * retrial * named.joint(0, j + 1)
        cut = equation(up, down, over=(j, 0, sp.oo))
        board.write("retrials.general_cut", cut, state=self.equations.state, j=j, next=j + 1)
        summed = self.equations.summed
        cut = equation(summed(rate, 1), summed(j * retrial, 0) / z)
        board.write("retrials.system", cut, power=z**j, definition=self.equations.definition)
        board.write(
            "retrials.arrivals_in_service",
            equation(_A(z), unknown_transform(rate * (1 - z))),
            transform=unknown_transform(s),
        )
        starts = summed(rate, 0) + summed(j * retrial, 0) / z
        services = equation(summed(rate + j * retrial, 0), _A(z) * starts)
        board.write("retrials.departures", services, rate=rate + j * retrial, j=j)

        found = solved([x.lhs - x.rhs for x in (cut, services)], [IDLE[1], busy, IDLE[0]])
        top, bottom = sp.fraction(reduced(found[busy] / IDLE[0]))
        sign = 1 if bottom.diff(_A(z)) == 1 else -1
        odds = sp.expand(sign * top) / sp.expand(sign * bottom)
        growth = reduced(found[IDLE[1]] / found[busy]).xreplace({retrial: rate / self.ratio})
        board.write(
            "retrials.uncoupled",
            equation(IDLE[1], growth * _odds(z) * IDLE[0]),
            equation(busy, _odds(z) * IDLE[0]),
            equation(_odds(z), odds),
            unknowns=[IDLE[1], busy],
            names=[board.meaning(self.ratio)],
        )
        return odds

    def _series(self, arrivals: list[Any], at: int) -> list[list[Any]]:
        """The Taylor coefficients at a point of P₀ and P₁ over P₀ there, from those of A."""
        h = sp.Dummy()
        near = sp.Add(*(x * h**k for k, x in enumerate(arrivals)))
        top, bottom = (
            sp.Poly(x.xreplace({_A(z): near}).xreplace({z: at + h}), h).all_coeffs()[::-1][at:]
            + [sp.S.Zero] * len(arrivals)
            for x in sp.fraction(self.odds)
        )
        odds: list[Any] = []
        idle, busy = [sp.S.One], []
        for k in range(len(arrivals) - at):
            odds.append(reduced((top[k] - _product(odds, bottom[1:])) / bottom[0]))
            busy.append(reduced(_product(odds, idle)))
            idle.append(self.ratio * busy[k] / (k + 1))
        return [idle, busy]

    def _arrivals_near_one(self, order: int) -> list[Any]:
        """A(1 + h) is the mean of exp(λSh)."""
        rate, moments = self.scene.arrival, [_moment(k) for k in range(2, order + 2)]
        for k, symbol in enumerate(moments, 2):
            self.board.remember(symbol, self.law.moment(k))
        return [
            sp.S.One,
            self.load,
            *(rate**k * x / sp.factorial(k) for k, x in enumerate(moments, 2)),
        ]

    @cached_property
    def idle(self) -> Any:
        at_one = self._series(self._arrivals_near_one(0), 1)[1][0]
        self.board.require(self.load < 1)
        idle, busy = (named.partial(0)(i, 1) for i in (0, 1))
        return self.board.write(
            "retrials.general_normalised",
            equation(1, idle + busy, tidy(reduced(1 + at_one)) * idle),
            equation(idle, tidy(reduced(1 / (1 + at_one)))),
            load=self.board.meaning(self.load),
            odds=equation(_odds(1), tidy(at_one)),
        )

    def mean(self, weight: Any) -> tuple[Any, Any]:
        self._expand_to(
            max(sp.degree(weight(sp.S(i), self.equations.j), self.equations.j) for i in (0, 1))
        )
        return super().mean(weight)

    def _expand_to(self, order: Any) -> None:
        idle, order = self.idle, int(max(order, 0))
        if order <= self._known_order:
            return
        series = self._series(self._arrivals_near_one(order), 1)
        self._slopes = [
            [tidy(reduced(idle * sp.factorial(k) * x)) for k, x in enumerate(row)] for row in series
        ]
        self._known_order = order
        if order:
            lines = [equation(named.partial(order)(i, 1), self._slopes[i][order]) for i in (0, 1)]
            given = [self.board.meaning(_moment(k)) for k in range(2, order + 2)]
            self.board.write("retrials.expanded", *lines, order=order + 1, moments=given)

    def at_one(self, i: int, order: int) -> Any:
        return self._slopes[i][order]

    @cached_property
    def Lq(self) -> Any:
        """The part due to the retrials is kept apart from that of the classic queue."""
        shown, value = self.mean(lambda i, j: j)
        classic = value.xreplace({self.ratio: sp.S.Zero})
        parts = tidy(reduced(classic)) + tidy(reduced(value - classic))
        return self.board.write("retrials.orbit_in_parts", equation(named.Lq, shown, parts))

    def shortened(self, value: Any) -> Any:
        powers = sp.collect(sp.expand(sp.S(value)), self.ratio, evaluate=False)
        by_power = sp.Add(*(tidy(reduced(x)) * power for power, x in powers.items()))
        terms = sp.Add.make_args(sp.expand_mul(sp.S(value), deep=False))
        return min(sp.Add(*map(tidy, terms)), by_power, key=size)

    def _explicit(self, e: Any) -> Any:
        """With the transform of the service in the place of A, if it is known."""

        def arrivals(u: Any) -> Any:
            argument = self.scene.arrival * (1 - u)
            return (
                self.law.laplace(s).xreplace({s: argument})
                if self.law._is_determined
                else unknown_transform(argument)
            )

        def odds(u: Any) -> Any:
            found = self.odds.xreplace({z: u}).replace(_A, arrivals)
            return (
                tidy(reduced(found))
                if found.is_rational_function(u) and self.law._is_determined
                else found
            )

        return e.replace(_odds, odds).replace(_A, arrivals)

    @cached_property
    def _idle_function(self) -> Any:
        idle, u = self.idle, self.board.symbol("u v", real=True)
        solution = idle * sp.exp(-self.ratio * sp.Integral(_odds(u), (u, z, 1)))
        return self.board.write("retrials.general_integrated", equation(IDLE[0], solution))

    def partial(self, rows: list[int]) -> list[Any]:
        return [self._explicit(self._idle_function * _odds(z) ** i) for i in rows]

    @cached_property
    def pgf(self) -> Any:
        idle, shown = self._idle_function, IDLE[0] + z * named.partial(0)(1, z)
        below = sp.denom(self.odds)
        factor = tidy(reduced((1 + z * self.odds) * below)) / below
        self.board.write("retrials.pgf", equation(named.G(z), shown, factor * IDLE[0]))
        return self._explicit(factor) * self._explicit(idle)

    @cached_property
    def empty(self) -> Any:
        value = self._explicit(self._idle_function).xreplace({z: sp.S.Zero})
        return self.board.write(
            "retrials.empty", equation(named.joint(0, 0), named.partial(0)(0, 0), value)
        )

    def _near_zero(self, orbit: Any) -> list[list[Any]]:
        """The joint probabilities up to that orbit, over that of the empty system."""
        if not orbit.is_number or orbit > HIGHEST_STATE:
            raise self.no_formula()
        self.empty  # noqa: B018
        if orbit < 0:
            return [[sp.S.One], []]
        rate, chances = self.scene.arrival, [_chance(k) for k in range(orbit + 1)]
        for k, symbol in enumerate(chances):
            slope = self.law.laplace(s).diff((s, k)).xreplace({s: rate})
            self.board.remember(symbol, tidy((-rate) ** k * slope / sp.factorial(k)))
        self.board.write(
            "retrials.chances", *map(self.board.meaning, chances), chance=name("a_k"), k=name("k")
        )
        return self._series(chances, 0)

    def _times_empty(self, quantity: Any, factor: Any) -> Any:
        if factor != 1:
            line = equation(quantity, tidy(reduced(factor)) * named.joint(0, 0))
            self.board.write("retrials.expanded_at_zero", line)
        return tidy(reduced(factor)) * self.empty

    def joint(self, rows: list[int], orbit: Any) -> list[Any]:
        series = self._near_zero(orbit if 1 in rows or not orbit.is_number else orbit - 1)
        return [self._times_empty(named.joint(i, orbit), series[i][orbit]) for i in rows]

    def present(self, count: Any) -> Any:
        idle, busy = self._near_zero(count - 1)
        return self._times_empty(named.pi(count), idle[count] + (busy[count - 1] if count else 0))

    def mean_wait(self) -> Any:
        """By following a customer, whose remaining wait is linear in the orbit."""
        board, scene, j = self.board, self.scene, self.equations.j
        rate, retrial, left = scene.arrival, scene.retrial, name("w_0(#)")
        self._expand_to(1)
        start, slope = sp.symbols("u v", cls=sp.Dummy)

        def served_first(size: Any) -> Any:
            return self.load / rate + left(size + self.load)

        sides = (
            (rate + j * retrial) * left(j),
            1 + rate * served_first(j) + (j - 1) * retrial * served_first(j - 1),
        )
        board.write(
            "retrials.general_remaining",
            equation(*sides, over=(j, 1, sp.oo)),
            wait=left(j),
            j=j,
            load=self.load,
        )
        zero = (sides[0] - sides[1]).replace(left, lambda size: start + slope * size)
        found = solved(sp.Poly(zero, j).coeffs(), [start, slope])
        start, slope = tidy(found[start]), tidy(found[slope])
        line = equation(left(j), start + slope * j, over=(j, 1, sp.oo))
        board.write("retrials.polynomial_solution", line, degree=1, j=j)
        rest = rate * _moment(2) / (2 * self.load)
        board.write(
            "retrials.rest_of_service", equation(_rest, rest), theorem="theorems.renewal_reward"
        )
        shown = named.partial(0)(1, 1) * (_rest + left(1 + rate * _rest)) + slope * named.partial(
            1
        )(1, 1)
        value = self.at_one(1, 0) * (
            rest + start + slope * (1 + rate * rest)
        ) + slope * self.at_one(1, 1)
        value = value.xreplace({retrial: rate / self.ratio})
        return self.found(
            "general_averaged", named.time_moment("wait", 1), shown, value, theorem="theorems.pasta"
        )


def _product(one: list[Any], other: list[Any]) -> Any:
    """The coefficient of order len(one) − 1 in the product of two series."""
    return sp.Add(*(x * y for x, y in zip(reversed(one), other, strict=False)))


def testify(station: "GeneralStation", law: "Joint") -> dict[Any, Any]:
    import numpy as np

    from qsym.numeric.retrials.general import remaining_waits

    duration, rate = station.duration, station.arrival
    chances = -np.diff(np.append(1, station.tails(HIGHEST_STATE + 1)))
    waits: list[Any] = []

    def left(j: float) -> float:
        waits[:] = waits or remaining_waits(station, 2 * len(law.table))
        return float(np.interp(j, np.arange(1, len(waits) + 1), waits)) + min(j - 1, 0) * (
            waits[1] - waits[0]
        )

    values: dict[Any, Callable[..., Any] | float] = {_chance(k): x for k, x in enumerate(chances)}
    values |= {_moment(k): lambda k=k: duration.moment(k) for k in range(1, 7)}
    return values | {
        _A: lambda z: (
            1 - (1 - z) * np.polynomial.polynomial.polyval(z, station.tails(len(law.table)))
        ),
        unknown_transform: duration.law.laplace,
        _odds: lambda z: law.partial(1, z) / law.partial(0, z),
        _rest: lambda: duration.moment(2) / (2 * duration.mean),
        name("w_0(#)"): left,
        named.time_moment("wait", 1): lambda: law.measure("Wq"),
        named.time_moment("sojourn", 1): lambda: law.measure("W"),
        named.time_moment("busy_period", 1): lambda: (1 / law.probability(0, 0) - 1) / rate,
    }
