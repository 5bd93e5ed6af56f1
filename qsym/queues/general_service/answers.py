"""Which method answers which question, for one server."""

from dataclasses import replace
from typing import Any

import sympy as sp

from qsym import laws
from qsym.algebra.symbols import s
from qsym.derivation import Derivation, equation
from qsym.errors import InvalidModel, LimitExceeded
from qsym.queues.general_service import means, names, states, tails, waiting
from qsym.queues.general_service.busy_period import BusyPeriod, last_first
from qsym.queues.general_service.embedded import Embedded
from qsym.queues.general_service.finite import Finite
from qsym.queues.general_service.residual import by_work
from qsym.queues.general_service.series import written
from qsym.queues.general_service.server import KEY, Server
from qsym.queues.littles_law import conclude_little
from qsym.queues.quantiles import write_quantile
from qsym.queues.question import MEANS, TIMES

_MOST_GENERAL_ORDER = 10


def answer(server: Server, at_departures: bool) -> Derivation:
    question, is_finite = server.question, server.scene.capacity is not sp.oo
    if question.measure == "stability":
        return server.conclude(means.stability(server))
    if question.measure == "p_abandon":
        server.board.require(*[server.rho < 1] * (not is_finite))
        return server.conclude(server.say("nobody_leaves", names.p_abandon, 0))
    if question.measure in TIMES:
        _require_formula(server)
    return (_limited if is_finite else _unlimited)(server, at_departures)


def _require_formula(server: Server) -> None:
    """Refuse at once what would only be refused after all the steps."""
    question, scene = server.question, server.scene
    if question.part == "moment" and question.at == 0:
        raise InvalidModel("derivation.not_a_count", name="moment", least=1, given="0")
    if question.part == "moment" and server.open and question.at > _MOST_GENERAL_ORDER:
        raise LimitExceeded("transforms.general_order", most=_MOST_GENERAL_ORDER)
    if question.part in ("t", "quantile"):
        is_exact = tails.has_exact_tail(server) and not server.scene.is_last_first
        is_single = set(scene.times) == {"S"} and type(scene.times["S"]) is laws.Exponential
        if (
            not is_exact
            or question.measure == "busy_period"
            or question.part == "quantile"
            and not is_single
        ):
            raise tails.no_formula(server)


def _unlimited(server: Server, at_departures: bool) -> Derivation:
    question, measure = server.question, server.question.measure
    if measure in MEANS:
        return server.conclude(means.mean(server, measure, question.method))
    if measure == "little":
        return _little(server)
    if measure == "pgf":
        return server.conclude(Embedded(server).pgf)
    if measure == "p":
        return server.conclude(states.probability(server, at_departures))
    if question.part == "moment":
        return server.conclude(_moment(server, measure, int(question.at)))
    if measure == "busy_period":
        return server.conclude(BusyPeriod(server).transform())
    if server.scene.is_last_first:
        return server.conclude(last_first(server, measure, None))
    return _from_transform(server, waiting.transform(server, measure))


def _moment(server: Server, measure: str, order: int) -> Any:
    needed = order + (measure != "busy_period")
    if letter := server.heavy(needed):
        server.board.require(server.rho < 1)
        return server.write_infinite(letter, needed, KEY + "infinite_moment")
    if measure == "busy_period":
        return BusyPeriod(server).moment(order)
    return (last_first if server.scene.is_last_first else waiting.moment)(server, measure, order)


def _from_transform(server: Server, formula: Any) -> Derivation:
    question = server.question
    if question.part == "s":
        return server.conclude(formula)
    tail = tails.tail(server, question.measure, formula)
    if question.part == "quantile":
        tail = write_quantile(server.board, question, tail)
        server.mark_applied()
    return server.conclude(tail)


def _little(server: Server) -> Derivation:
    if server.heavy(2):
        raise InvalidModel("transforms.infinite_little")
    present = Embedded(server).L
    if server.scene.has_residual_method:
        sojourn = means.from_wait(server, "W", by_work(server))
    else:
        sojourn = waiting.moment_from(server, waiting.followed(server, "sojourn"), names.W, 1)
    counted = server.readable(server.in_load(sojourn * server.flow))
    present, counted = (server.shortest(server.concrete(x)) for x in (present, counted))
    rate = server.concrete(server.flow)
    return conclude_little(server.givens, server.board, present, rate, counted / rate)


def _limited(server: Server, at_departures: bool) -> Derivation:
    question, measure = server.question, server.question.measure
    if measure == "busy_period" and (question.part, question.at) != ("moment", 1):
        raise tails.no_formula(server)
    chain = Finite(server)
    if measure in MEANS:
        return server.conclude(written(getattr(chain, measure)))
    if measure == "p":
        law = chain.departures if at_departures else chain.law
        return server.conclude(chain.by_state(law), chain.places - at_departures)
    if measure in ("pgf", "embedded_matrix"):
        return server.conclude(chain.pgf if measure == "pgf" else chain.matrix)
    if measure == "busy_period":
        return server.conclude(chain.busy_mean())
    if measure == "little":
        present, rate = written(chain.L), written(chain.entries)
        sojourn = waiting.moment_from(
            server, _limited_transform(server, chain, "sojourn"), names.W, 1, lost=0
        )
        found = conclude_little(server.givens, server.board, present, rate, sojourn)
        server.mark_applied()
        return replace(found, steps=tuple(server.board.steps))
    if question.part == "moment" and question.at == 1:
        mean = chain.W if measure == "sojourn" else chain.Wq
        return server.conclude(written(mean))
    formula = _limited_transform(server, chain, measure)
    if question.part == "moment":
        order = int(question.at)
        return server.conclude(
            waiting.moment_from(server, formula, question.quantity, order, lost=0)
        )
    return _from_transform(server, server.rational(formula))


def _limited_transform(server: Server, chain: Finite, measure: str) -> Any:
    formula = chain.wait_transform()
    server.apply(KEY + "admitted_wait", equation(names.wait(s), server.rational(formula)))
    if measure == "wait":
        return formula
    server.say("with_service", names.sojourn(s), names.wait(s) * server.service(s))
    return formula * server.service(s)
