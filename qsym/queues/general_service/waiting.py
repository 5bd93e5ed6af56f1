"""The wait and the sojourn in order of arrival: their transforms, and from these their moments."""

from typing import Any

import sympy as sp

from qsym.algebra.symbols import s, z
from qsym.derivation import equation, named
from qsym.queues.general_service import names
from qsym.queues.general_service.embedded import Embedded
from qsym.queues.general_service.forms import factored
from qsym.queues.general_service.server import KEY, Server
from qsym.queues.question import TIMES, time_quantity


def transform(server: Server, measure: str) -> Any:
    scene = server.scene
    if scene.batch is not None or scene.threshold != 1:
        return followed(server, measure)
    pgf, at = Embedded(server).pgf, 1 - s / server.rate
    stay = sp.Mul(*(_in_s(x, server) for x in sp.Mul.make_args(pgf)))
    server.say("left_behind", names.sojourn(s), names.G(at), stay, change=equation(z, at))
    if measure == "sojourn":
        return stay
    own = server.service(s)
    return server.say("without_service", names.wait(s), names.sojourn(s) / own, stay / own)


def _in_s(factor: Any, server: Server) -> Any:
    base, power = factor.as_base_exp()
    base = base.xreplace({z: 1 - s / server.rate})
    return (sp.together(base) if base.is_Add else base) ** power


def followed(server: Server, measure: str) -> Any:
    """By following an arrival through a cycle. This asks neither for Little's law nor for G(z)."""
    scene, own, restart = server.scene, server.service(s), server.restart
    server.board.require(server.rho < 1)
    pace, mean = server.pace(own), names.restart_mean
    cycle = server.restart_mean / (server.flow * (1 - server.rho))
    shown = [] if scene.restarts_with_one else [mean / (server.flow * (1 - server.rho))]
    server.say("cycle", names.cycle, *shown, cycle, theorem="transforms.wald", load=server.load)
    serving = (1 - restart.xreplace({z: own})) / (s - pace)
    server.say(
        "while_serving",
        names.while_serving(s),
        serving,
        I=names.while_serving(s),
        weight=sp.exp(-s * named("T_q")),
    )
    away = server.say("while_away", names.while_away(s), _away(server, own, pace))
    first = (names.while_away(s) + names.while_serving(s)) / names.cycle
    ahead = 1 if scene.batch is None else (1 - names.Y(own)) / (server.size * (1 - own))
    formula = (away + serving) / cycle * ahead
    if scene.threshold == 1 and "D" not in scene.times:
        formula = factored(away + serving) / cycle * ahead
    key = "averaged" if scene.batch is None else "averaged_with_batch"
    server.say(key, names.wait(s), first * ahead, formula, theorem="theorems.pasta")
    return formula if measure == "wait" else then_served(server, formula)


def _away(server: Server, own: Any, pace: Any) -> Any:
    def during(letter: str) -> Any:
        return (names.transform(letter)(pace) - names.transform(letter)(s)) / (s - pace)

    scene, idle = server.scene, 1 / server.pace(sp.S.Zero)
    if "V" in scene.times:
        total = during("V") / (1 - names.v_0) if scene.repeats else during("V") + names.v_0 * idle
    else:
        gap, count = server.rate / (server.rate + s), scene.threshold
        total = idle if count == 1 else idle * (gap**count - own**count) / (gap - own)
    if "D" not in scene.times:
        return total
    return total * names.transform("D")(s) + server.called.xreplace({z: own}) * during("D")


def then_served(server: Server, wait: Any) -> Any:
    own = server.service(s)
    return server.say("with_service", names.sojourn(s), names.wait(s) * own, wait * own)


def moment(server: Server, measure: str, order: int) -> Any:
    formula = transform(server, measure)
    if server.scene.restarts_with_one and measure == "wait" and order > 1:
        _write_takacs(server, formula, order)
    return moment_from(server, formula, names.moment(TIMES[measure], order), order)


def _write_takacs(server: Server, formula: Any, order: int) -> None:
    """The product of the transform and its denominator is linear in s: its higher terms vanish."""
    k, j = server.board.symbol("k i", integer=True), server.board.symbol("j m", integer=True)
    waited, served = time_quantity("wait", "moment"), named(f"E[{server.scene.served}^#]")
    terms = sp.Sum(sp.binomial(k, j) * served(j + 1) * waited(k - j) / (j + 1), (j, 1, k))
    server.say("takacs", waited(k), server.rate / (1 - server.rho) * terms, over=(k, 1, order))


def moment_from(server: Server, formula: Any, quantity: Any, order: int, lost: int = 1) -> Any:
    """A moment as a coefficient of a series. A fraction that reads 0/0 has ``lost`` a term."""
    unit = (-1) ** order / sp.factorial(order)
    blanks = {"power": unit * s**order}
    if server.scene.capacity is sp.oo and fits_a_line(server, order):
        value = server.readable(server.expanded(formula, s, order + 1)[-1] / unit)
        return server.say("coefficient", quantity, value, **blanks)
    value = server.exact_term(formula, order, order + lost) / unit
    return server.apply(KEY + "coefficient", equation(quantity, value), **blanks)


def fits_a_line(server: Server, order: int) -> bool:
    """Past some order, a formula in the moments of the laws no longer fits a line."""
    return order <= 2 + server.scene.restarts_with_one
