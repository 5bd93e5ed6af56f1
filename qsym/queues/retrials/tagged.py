"""Times found by following one customer, without Little's law."""

from typing import Any

import sympy as sp

from qsym.derivation import equation
from qsym.queues.retrials import quantities as named
from qsym.queues.retrials.equations import functions_in
from qsym.queues.retrials.linear import reduced, solved
from qsym.queues.retrials.one_server import OneServer
from qsym.queues.retrials.solution import Solution


def wait_moments(solution: OneServer, highest: int) -> list[Any]:
    """The moments of the wait from order 0 on, for one server.

    From each state, a moment of the wait that remains is a polynomial in the orbit.
    """
    board, scene, equations = solution.board, solution.scene, solution.equations
    j, (entries, rate) = equations.j, solution.admitted
    solution.functions  # noqa: B018
    moments, lower = [sp.S.One], [sp.S.One] * 2
    for order in range(1, highest + 1):

        def w(i: Any, size: Any, k: int = order) -> Any:
            if k < 2:
                return named.mean_remaining(i, size) if k else sp.S.One
            return named.remaining(i, k, size)

        lines = []
        for i in equations.rows:
            others = [(x, x.rate(i, j + min(x.orbit, 0))) for x in equations.moves_out(i)]
            after = sp.Add(*(pace * w(i + x.station, j + x.orbit) for x, pace in others))
            sides = equations.leaving(i, j, False) * w(i, j), order * w(i, j, order - 1) + after
            lines.append(equation(*sides, over=(j, 1, sp.oo)))
        key = "remaining_mean" if order == 1 else "remaining_moment"
        board.write(
            f"retrials.{key}", *lines, wait=w(equations.i, j), i=equations.i, j=j, order=order
        )

        known = {w(i, j, order - 1): lower[i] for i in (0, 1)} if order > 1 else {}
        solved_for = _polynomials([(x.lhs - x.rhs).xreplace(known) for x in lines], j, order)
        lower = [sp.Add(*(x * j**k for k, x in enumerate(row))) for row in solved_for]
        short = [
            sp.Add(*(solution.abbreviated(x) * j**k for k, x in enumerate(row)))
            for row in solved_for
        ]
        found = [equation(w(i, j), x, over=(j, 1, sp.oo)) for i, x in enumerate(short)]
        board.write("retrials.polynomial_solution", *found, degree=order, j=j)

        share = scene.first * scene.arrival
        _, mean = solution.mean(lambda i, size, x=lower[1]: i * x.xreplace({j: size + 1}))  # type: ignore[misc]
        shown = share / entries * sp.Sum(named.joint(1, j) * w(1, j + 1), (j, 0, sp.oo))
        value = solution.abbreviated(share / rate * mean)
        line = equation(named.time_moment("wait", order), shown, value)
        moments.append(board.write("retrials.averaged", line, theorem="theorems.pasta"))
    return moments


def _polynomials(zeros: list[Any], j: Any, degree: int) -> list[Any]:
    """The coefficients of the polynomial solution of two difference equations."""
    unknowns = [sp.symbols(f"u:{degree + 1}", cls=sp.Dummy) for _ in zeros]

    def trial(i: int, size: Any) -> Any:
        return sp.Add(*(u * size**k for k, u in enumerate(unknowns[i])))

    tried = [e.xreplace({f: trial(f.args[0], f.args[-1]) for f in functions_in(e)}) for e in zeros]
    by_power = [x for e in tried for x in sp.Poly(e, j).coeffs()]
    found = solved(by_power, [u for row in unknowns for u in row])
    return [[found[u] for u in row] for row in unknowns]


def sojourn_moment(solution: OneServer, waits: list[Any], services: list[Any]) -> Any:
    """Both lists hold moments from order 0 on."""
    order = len(waits) - 1
    names = [sp.S.One, *(named.time_moment("wait", k) for k in range(1, order + 1))]
    shown, value = (
        sp.Add(*(sp.binomial(order, k) * row[k] * services[order - k] for k in range(order + 1)))
        for row in (names, waits)
    )
    return solution.found(
        "plus_service", named.time_moment("sojourn", order), shown, solution.abbreviated(value)
    )


def time_by_state(solution: Solution, entries: Any) -> None:
    """Write W as a sum over the states, for any Markovian queue; ``entries`` names λₑ."""
    board, scene, equations = solution.board, solution.scene, solution.equations
    i, j, last = equations.i, equations.j, scene.last_level
    equations.balance  # noqa: B018

    def sides(a: Any, b: Any, top: bool) -> tuple[Any, Any]:
        """The customer who is followed takes no part in the moves of the others."""
        entering = sp.S.Zero
        for move in equations.moves_in(a, top):
            source = a - move.station, b - move.orbit
            pace = move.rate(a - move.station, b) if move.orbit < 0 else move.rate(*source)
            arriving = named.joint(*source) / entries if move.orbit > 0 else 0
            entering += pace * named.stay(*source) + pace * arriving
        return equations.leaving(a, b, top) * named.stay(a, b), entering

    if last != 0:
        lines = equations.states(sides, low=1)
        board.write("retrials.stays", *lines, stay=named.stay(i, j), i=i, j=j)
        zero, balance = (
            sp.Add(x, -y)
            for x, y in (sides(scene.full, j, False), equations.balanced(scene.full, j))
        )
        tried = {f: f.args[1] * named.joint(*f.args) / entries for f in zero.atoms(named.stay)}
        factor = reduced(zero.xreplace(tried) / balance)
        board.write(
            "retrials.stays_solved",
            equation(named.stay(i, j), factor * named.joint(i, j)),
            factor=factor,
        )
    total = sp.Sum(named.stay(i, j), (j, 1, last), (i, 0, scene.full)) if last != 0 else 0
    board.write("retrials.orbit_time", equation(named.orbit_time, total, named.Lq / entries))

    leaving = scene.departures(i + 1)
    flow = equation(
        named.entering(i), leaving * named.partial(0)(i + 1, 1), over=(i, 0, scene.full - 1)
    )
    board.write("retrials.entering", flow, flow=named.entering(i), i=i)
    stay = reduced((i + 1) / leaving) if not scene.has_waiting_places else (i + 1) / leaving
    inside = named.at_station if scene.has_waiting_places else named.busy
    shown = sp.Sum(named.entering(i) * stay, (i, 0, scene.full - 1)) / entries
    board.write(
        "retrials.station_time", equation(named.station_time, shown, inside / entries), stay=stay
    )
    parts = named.orbit_time + named.station_time
    board.write("retrials.both_times", equation(named.W, parts, (named.Lq + inside) / entries))
