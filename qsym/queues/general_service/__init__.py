"""Queues that are not birth-death processes although their arrivals are Poisson.

M/G/1 and its variants are solved at departures. The others borrow their results from a queue
that has the same: with exponential services, or in order of arrival.
"""

import sympy as sp

from qsym.errors import InvalidModel
from qsym.queues.general_service.borrowed import InsensitiveQueue, ReorderedQueue
from qsym.queues.general_service.infinite_server import InfiniteServerQueue
from qsym.queues.general_service.model import SingleServerQueue
from qsym.queues.general_service.priorities import PriorityQueue
from qsym.queues.model import Queue
from qsym.queues.specification import Specification

_CLASHES = {
    "priority": "vacation setup_time threshold breakdown_rate batch discipline capacity",
    "threshold": "vacation batch",
    "batch": "capacity",
    "PS": "vacation setup_time threshold breakdown_rate batch patience",
}


def build(specification: Specification) -> Queue:
    kendall, variants = specification.kendall, specification.variants
    features = _features(specification)
    for one, others in _CLASHES.items():
        _refuse(one, [x for x in others.split() if x in features and one in features])
    if kendall.discipline == "PS" and kendall.service.kind != "M":
        return InsensitiveQueue(specification)
    if "discipline" in variants:
        found = ReorderedQueue(specification)
        found._lender  # noqa: B018  (a queue that cannot be built in order is refused now)
        return found
    if not variants and specification.nobody_waits:
        is_unlimited = kendall.servers is kendall.population is sp.oo
        return (InfiniteServerQueue if is_unlimited else InsensitiveQueue)(specification)
    if kendall.servers != 1:
        raise InvalidModel("variants.one_server", name=variants[0])
    for name in ("population", "patience"):
        if name in features:
            raise InvalidModel("variants.needs_markov", name=name)
    return (PriorityQueue if specification.priority else SingleServerQueue)(specification)


def _features(specification: Specification) -> set[str]:
    kendall = specification.kendall
    present = {
        "capacity": kendall.capacity is not sp.oo,
        "population": kendall.population is not sp.oo,
        "patience": specification.patience is not None,
        "PS": kendall.discipline == "PS",
    }
    return {*specification.variants, *(name for name, is_there in present.items() if is_there)}


def _refuse(one: str, others: list[str]) -> None:
    if others:
        raise InvalidModel("variants.unsolved", one=one, other=others[0])
