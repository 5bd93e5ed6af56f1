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
    each = each if given.batch is None else "variants.batch_rate"
    facts = [
        message("queues.heading", notation=str(kendall)),
        message(each, rate=stated(lam, given.arrival_rate, -1)),
        message("queues.service", rate=stated(mu, given.service_rate, -1)),
    ]
    for role, letter, law in (
        ()
        if given.classes
        else (
            ("gaps", kendall.arrival, given.interarrival),
            ("services", kendall.service, given.service),
        )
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
    facts += _variants(given)
    if given.unit:
        facts.append(message("queues.unit", unit=message(f"notation.unit_{given.unit.name}")))
    if kendall.population is sp.oo and kendall.servers is not sp.oo:
        facts.append(message("queues.load", load=stated(rho, load)))
    key = {sp.true: "queues.stable", sp.false: "queues.not_stable"}.get(
        stability, "queues.stable_if"
    )
    return [*facts, message(key, condition=stability)]


def _variants(given: Specification) -> list[Message]:
    facts = []
    for key, law in (
        (f"vacation_{given.vacation_policy}", given.vacation),
        ("setup", given.setup),
        ("repair", given.repair),
    ):
        if law is not None:
            rate = given.breakdown_rate and Quantity(given.breakdown_rate, -1, given.unit)
            facts.append(message(f"variants.{key}", law=law._mention, rate=rate))
    if given.threshold != 1:
        facts.append(message("variants.threshold_fact", count=given.threshold))
    if given.batch is not None and given.batch._is_discrete:
        facts.append(message("variants.batch_law", law=given.batch._mention))
    elif given.batch is not None:
        key = "batch_size" if given.batch.variance == 0 else "batch_mean"
        facts.append(message(f"variants.{key}", size=given.batch.mean))
    if given.priority:
        facts.append(message(f"variants.{given.priority}"))
    for number, (rate, law) in enumerate(given.classes, 1):
        shown = Quantity(rate, -1, given.unit)
        facts.append(message("variants.class", number=number, rate=shown, law=law._mention))
    if given.focus is not None:
        facts.append(message("variants.focus", number=given.focus + 1))
    return facts


def instability(given: Specification, load: Any) -> Unstable:
    """The error for a queue whose load is proportional to its arrival rate."""
    load, servers = tidy(load), given.kendall.servers

    def shown(value: Any, power: int = 0) -> Message:
        rounded = decimal(value) if value.is_number and not value.is_Integer else None
        return worded(Quantity(tidy(value) if rounded is None else rounded, power, given.unit))

    return Unstable(
        "variants.unstable" if given.classes else "queues.unstable",
        load=worded(equation(rho, *value_members(load, 0, Data()))),
        factor=shown(load),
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
