"""A queue in words: how it was understood, and why it is unstable if it is."""

from typing import Any

import sympy as sp

from qsym.algebra.substitution import decimal
from qsym.algebra.symbols import lam, mu, rho, theta
from qsym.algebra.tidy import tidy
from qsym.derivation import Data, equation, worded
from qsym.derivation.application import value_members
from qsym.errors import Unstable
from qsym.notation.quantities import Quantity
from qsym.queues.specification import Specification
from qsym.wording import Message, message


def description(given: Specification, load: Any, stability: Any) -> list[Message]:
    kendall, data = given.kendall, Data(unit=given.unit, second_unit=given.second_unit)

    def stated(name: Any, value: Any, power: int = 0) -> Any:
        return name if value == name else equation(name, *value_members(tidy(value), power, data))

    each = "queues.arrivals" if kendall.population is sp.oo else "queues.arrivals_each"
    facts = [
        message("queues.heading", notation=str(kendall)),
        message(each, rate=stated(lam, given.arrival_rate, -1)),
        message("queues.service", rate=stated(mu, given.service_rate, -1)),
    ]
    for role, letter, law in (
        ("gaps", kendall.arrival, given.interarrival),
        ("services", kendall.service, given.service),
    ):
        facts += [message(f"queues.{role}", law=law._title())] * (letter.kind != "M")
    facts.append(message("queues.sizes", servers=kendall.servers, capacity=kendall.capacity))
    facts += [message("queues.population", count=kendall.population)] * (
        kendall.population is not sp.oo
    )
    if given.patience is not None:
        facts.append(message("queues.patience", mean=Quantity(given.patience.mean, 1, given.unit)))
    if given.retrial_rate is not None:
        facts.append(message("queues.retrials", rate=stated(theta, given.retrial_rate, -1)))
    if given.vacation is not None:
        facts.append(message("queues.vacations", law=given.vacation._title()))
    if given.unit:
        facts.append(message("queues.unit", unit=message(f"notation.unit_{given.unit.name}")))
    if kendall.population is sp.oo and kendall.servers is not sp.oo:
        facts.append(message("queues.load", load=stated(rho, load)))
    key = {sp.true: "queues.stable", sp.false: "queues.not_stable"}.get(
        stability, "queues.stable_if"
    )
    return [*facts, message(key, condition=stability)]


def instability(given: Specification, load: Any) -> Unstable:
    """The error for a queue whose load is proportional to its arrival rate."""
    load, servers = tidy(load), given.kendall.servers

    def shown(value: Any, power: int = 0) -> Message:
        rounded = decimal(value) if value.is_number and not value.is_Integer else None
        return worded(Quantity(tidy(value) if rounded is None else rounded, power, given.unit))

    return Unstable(
        "queues.unstable",
        load=worded(equation(rho, *value_members(load, 0, Data()))),
        servers=worded(sp.floor(load * servers) + 1),
        arrival=shown(given.arrival_rate / load, -1),
        service=shown(given.service_rate * load, -1),
    )


def instability_in_sweep(arrival: float, service: float, servers: float) -> Unstable:
    """The same error, for the first unstable point among those given to ``evaluate``."""
    load = arrival / (servers * service)
    return Unstable(
        "queues.unstable",
        load=worded(equation(rho, sp.Float(load))),
        servers=int(arrival / service) + 1,
        arrival=worded(sp.Float(servers * service)),
        service=worded(sp.Float(arrival / servers)),
    )
