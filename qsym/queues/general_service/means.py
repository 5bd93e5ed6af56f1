"""The mean measures of a single-server queue with room for all."""

from typing import Any

import sympy as sp

from qsym.algebra.symbols import z
from qsym.queues.general_service import names
from qsym.queues.general_service.embedded import Embedded, write_chain
from qsym.queues.general_service.forms import factored
from qsym.queues.general_service.names import L, Lq, W, Wq
from qsym.queues.general_service.residual import by_residual, write_busy_share
from qsym.queues.general_service.server import Server

CONGESTION = ("L", "Lq", "W", "Wq")


def mean(server: Server, measure: str, method: str | None = None) -> Any:
    if measure not in CONGESTION:
        write_busy_share(server)
        return _FLOWS[measure](server)
    if letter := server.heavy(2):
        server.board.require(server.rho < 1)
        return server.write_infinite(letter, 2, "single_server.infinite_mean")
    if method == "residual":
        return from_wait(server, measure, by_residual(server))
    return _from_number(server, measure, Embedded(server).L)


def _from_number(server: Server, measure: str, number: Any) -> Any:
    if measure in ("Lq", "Wq"):
        number = server.say("queue", Lq, L - server.rho, number - server.rho, share=server.rho)
    if measure in ("L", "Lq"):
        return number
    key, time, count = ("sojourn", W, L) if measure == "W" else ("wait", Wq, Lq)
    formula = _scaled(server, number, 1 / server.flow)
    return server.say(key, time, count / server.flow, formula, theorem="theorems.little")


def from_wait(server: Server, measure: str, time: Any) -> Any:
    if measure in ("L", "W"):
        time = server.say("plus_service", W, Wq + server.mean, time + server.mean)
    if measure in ("W", "Wq"):
        return time
    key, count, name = ("present", L, W) if measure == "L" else ("queued", Lq, Wq)
    formula = _scaled(server, time, server.flow)
    return server.say(key, count, server.flow * name, formula, theorem="theorems.little")


def _scaled(server: Server, formula: Any, factor: Any) -> Any:
    return sp.Add(*(server.readable(server.in_load(x * factor)) for x in sp.Add.make_args(formula)))


def _utilization(server: Server) -> Any:
    if "R" in server.scene.times:
        return server.say("without_repairs", names.U, server.flow * names.moment("S", 1))
    return server.say("utilization", names.U, server.rho)


def _p_wait(server: Server) -> Any:
    scene = server.scene
    if scene.repeats or "D" in scene.times or scene.threshold != 1:
        server.board.require(
            *[scene.threshold > 1] * (scene.threshold != 1 and "D" not in scene.times)
        )
        return server.say("never_ready", names.p_wait, 1)
    leading = (1 - server.batch(sp.S.Zero)) / server.size
    if "V" not in scene.times:
        key = "finds_busy" if scene.batch is None else "batch_finds_busy"
        return server.say(
            key, names.p_wait, 1 - (1 - server.rho) * leading, theorem="theorems.pasta"
        )
    server.called  # noqa: B018
    idle = names.v_0 / server.pace(sp.S.Zero)
    free = factored((1 - server.rho) * leading * idle / (names.moment("V", 1) + idle))
    return server.say("finds_away", names.p_wait, 1 - free, theorem="theorems.pasta")


_FLOWS = {
    "throughput": lambda server: server.say("throughput", names.throughput, server.flow),
    "utilization": _utilization,
    "p_wait": _p_wait,
    "p_block": lambda server: server.say("nobody_refused", names.p_block, 0),
    "p_abandon": lambda server: server.say("nobody_leaves", names.p_abandon, 0),
}


def stability(server: Server) -> Any:
    write_chain(server)
    if server.scene.capacity is not sp.oo:
        return server.say("finite_is_stable", names.stable, "⟺", sp.true)
    slope = -server.near_one(server.arrivals, 2, in_load=False)[1]
    server.say("drift", names.mean_arrivals, slope, server.rho, A=names.A(z))
    return server.say("foster", names.stable, "⟺", server.rho < 1, theorem="transforms.foster")
