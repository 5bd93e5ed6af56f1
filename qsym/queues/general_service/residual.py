"""The mean wait from what an arrival finds: the rest of one period, and whole services."""

from typing import Any

import sympy as sp

from qsym.derivation import equation
from qsym.queues.general_service import names
from qsym.queues.general_service.names import Lq, Wq, residual, work
from qsym.queues.general_service.server import KEY, Server


def write_busy_share(server: Server) -> Any:
    server.service  # noqa: B018
    server.board.require(server.rho < 1)
    return server.say(
        "busy_share",
        names.busy_share,
        server.flow * server.mean,
        server.rho,
        theorem="theorems.renewal_reward",
        flow=server.flow,
        mean=server.mean,
        condition=server.rho < 1,
    )


def by_residual(server: Server) -> Any:
    """With Little's law, to count the customers ahead."""
    write_busy_share(server)
    left = _residual(server)
    found = residual + Lq * server.mean + _behind_its_batch(server)
    key = "finds" if server.scene.batch is None else "finds_with_batch"
    server.say(key, Wq, found, theorem="theorems.pasta")
    queued = server.say("queue_by_little", Lq, server.flow * Wq, theorem="theorems.little")
    return _solved(server, found.xreplace({Lq: queued}), left, "pollaczek_khinchine")


def by_work(server: Server) -> Any:
    """Without Little's law: the work that waits is averaged as an area."""
    left = _residual(server)
    queued = server.flow * server.mean * Wq
    server.say("waiting_work", work, queued, theorem="theorems.renewal_reward", work=work)
    found = residual + work + _behind_its_batch(server)
    server.say("finds_work", Wq, found, theorem="theorems.pasta")
    return _solved(server, found.xreplace({work: queued}), left, "work_solved")


def _residual(server: Server) -> Any:
    letter, u = server.scene.served, server.board.symbol("u x", positive=True)
    length = sp.Symbol(letter, positive=True)
    triangle = sp.Integral(length - u, (u, 0, length))
    area = triangle.doit()
    server.write(KEY + "triangle", equation(triangle, area), S=length)
    mean_area = area.xreplace({length**2: names.moment(letter, 2)})
    left, key = server.flow * mean_area, "residual"
    if "V" in server.scene.times:
        vacations = (1 - server.rho) / names.moment("V", 1)
        left += vacations * area.xreplace({length**2: names.moment("V", 2)})
        key = "residual_with_vacations"
    return server.say(
        key, residual, left, theorem="theorems.renewal_reward", left=residual, flow=server.flow
    )


def _behind_its_batch(server: Server) -> Any:
    """A batch of size y holds y(y − 1)/2 pairs, in each of which one waits for the other."""
    return 0 if server.scene.batch is None else names.falling(2) / (2 * server.size) * server.mean


def _solved(server: Server, affine: Any, left: Any, key: str) -> Any:
    slope = server.in_load(affine.diff(Wq))
    solution = affine.xreplace({Wq: 0}) / (1 - slope)
    formula = server.readable(solution.xreplace({residual: left}))
    key = key if server.scene.restarts_with_one else "work_solved"
    return server.say(key, Wq, solution, formula, unknown=Wq)
