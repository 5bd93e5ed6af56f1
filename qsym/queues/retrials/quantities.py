"""The quantities of a retrial queue, and their values from a numeric solution.

C is the number at the station and N the number in orbit.
"""

from functools import cache
from functools import partial as bound
from typing import TYPE_CHECKING, Any

import sympy as sp

from qsym.derivation import named
from qsym.processes.birth_death import quantities as process
from qsym.queues.question import MEANS, Question, time_quantity

if TYPE_CHECKING:
    from qsym.numeric.retrials.station import Joint

_ORDERS = range(7)

L, Lq, W, Wq, throughput, U, p_wait, p_block, p_abandon = (name for name, _ in MEANS.values())
pi, G, admitted, stable = process.pi, process.G, process.admitted, process.stable
offered, busy = named("lambda_o", positive=True), named("L_s", positive=True)
count, at_station = named("C"), named("E[C]", positive=True)
joint, orbit_variance = named("pi_{#,#}"), named("Var(N)", positive=True)
busy_variance, busy_square = named("Var(C)", positive=True), named("E[C^2]", positive=True)
whole, in_x, in_z = named("P(#,#)"), named("P_x(#,#)"), named("P_z(#,#)")
stay, orbit_time, station_time = named("tau_{#,#}"), named("W_o"), named("W_s")
remaining, entering = named("w_{#,#}(#)"), named("f_#")
mean_remaining = named("w_#(#)")


def partial(order: int) -> Any:
    """A derivative of the i-th partial generating function, as a function of i and z."""
    return named(f"P{chr(39) * order}_#(#)" if order < 4 else f"P_#^{{({order})}}(#)")


def at_corner(x: int, z: int) -> Any:
    """A derivative of the bivariate function at (1, 1), which is a factorial moment."""
    return named(f"P_{{{'x' * x}{'z' * z}}}")


def factorial_moment(order: int) -> Any:
    return Lq if order == 1 else named(f"Phi_{order}", positive=True)


def plain(applied: Any) -> Any:
    """A named function as users get it in a result: π(i, j), Pᵢ(z) or P(x, z), or a derivative."""
    arguments = applied.args
    if applied.func == joint:
        return sp.Function("pi")(*arguments)
    if applied.func in (partial(0), partial(1)):
        index = sp.sstr(arguments[0]).replace(" ", "")
        function = sp.Function(f"P_{index}")(arguments[1])
        return function if applied.func == partial(0) else function.diff(arguments[1])
    function = sp.Function("P")(*arguments)
    return {in_x: function.diff(arguments[0]), in_z: function.diff(arguments[1])}.get(
        applied.func, function
    )


def testify(law: "Joint") -> dict[Any, Any]:
    from qsym.numeric.retrials.times import tagged, time_law

    names = {x: name for x, (name, _) in MEANS.items()}
    names |= {"admitted": admitted, "offered": offered, "orbit_variance": orbit_variance}
    values: dict[Any, Any] = {name: bound(law.measure, x) for x, name in names.items()}
    values |= {partial(k): bound(law.partial, order=k) for k in _ORDERS}
    values |= {factorial_moment(k): bound(law.bivariate, 1, 1, 0, k) for k in _ORDERS[2:]}
    values |= {at_corner(a, b): bound(law.bivariate, 1, 1, a, b) for a in _ORDERS for b in _ORDERS}
    station, width = law.station, law.table.shape[1]

    @cache
    def time(name: str) -> Any:
        return time_law(law, name)

    def in_orbit(table: Any, i: int, j: int) -> float:
        return table[j - 1, i] if 0 < j < len(law.table) and 0 <= i < width else 0

    @cache
    def stays() -> Any:
        return tagged(law, "orbit").occupation().reshape(-1, width)

    @cache
    def moments(order: int) -> Any:
        return time("wait").moments(order).reshape(-1, width)

    for name, letter in (("wait", "T_q"), ("sojourn", "T"), ("busy_period", "B")):
        values[time_quantity(name, "moment")] = lambda k, name=name: time(name).moment(k)
        values[named(f"E[{letter}]")] = lambda name=name: time(name).moment(1)
    return values | {
        joint: law.probability,
        pi: law.present,
        G: lambda z: law.bivariate(z, z),
        whole: law.bivariate,
        in_x: bound(law.bivariate, in_x=1),
        in_z: bound(law.bivariate, in_z=1),
        at_station: lambda: law.mean(law.i),
        busy: lambda: law.measure("busy"),
        busy_square: lambda: law.mean(law.i**2),
        busy_variance: lambda: law.mean((law.i - law.mean(law.i)) ** 2),
        stay: lambda i, j: in_orbit(stays(), i, j),
        orbit_time: lambda: time("orbit").moment(1),
        station_time: lambda: time("sojourn").moment(1) - time("orbit").moment(1),
        entering: lambda i: law.mean(
            (law.i == i) * (station.calls(i + law.j) + law.j * station.retrial)
        ),
        remaining: lambda i, k, j: in_orbit(moments(k), i, j),
        mean_remaining: lambda i, j: in_orbit(moments(1), i, j),
    }


def time_moment(measure: str, order: int) -> Any:
    return Question(measure, "moment", sp.S(order)).quantity
