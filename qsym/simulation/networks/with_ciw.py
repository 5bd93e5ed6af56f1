"""An open network that starts empty, run by Ciw."""

import math
import random
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from qsym.numeric.networks.arrays import Arrays
from qsym.simulation.networks.visits import Visits
from qsym.simulation.plan import Plan

# At each event Ciw goes through every station, every server and a whole line, and it keeps
# about a kilobyte for each visit.
_MOST_STAGES = 12
_MOST_SERVERS = 100
_MOST_PRESENT = 400
_MOST_ARRIVALS = 200_000
_STRIDE = 200


def by_ciw(network: Arrays, plan: Plan) -> Visits | None:
    """``None`` if the network is too large for Ciw, or turns out to be too crowded."""
    rate, finite = network.arrival.sum(), network.servers[np.isfinite(network.servers)]
    if len(network.arrival) > _MOST_STAGES or finite.sum() > _MOST_SERVERS:
        return None
    if not rate or min(plan.count, plan.duration * rate) > _MOST_ARRIVALS:
        return None
    import ciw

    stream = random.Random(int(plan.random("ciw").integers(2**63)))
    with _drawing_from(stream):
        run = ciw.Simulation(ciw.create_network(**_description(network, ciw)))
    door, time = run.nodes[0], 0.0
    while door.number_of_individuals < plan.count and time < plan.duration:
        with _drawing_from(stream):
            if plan.count < math.inf:
                goal = min(door.number_of_individuals + _STRIDE, plan.count)
                run.simulate_until_max_customers(goal, method="Arrive")
            else:
                run.simulate_until_max_time(min(time + _STRIDE / rate, plan.duration))
        if run.number_of_individuals > _MOST_PRESENT:
            return None
        plan.report(door.number_of_individuals, time := run.current_time)
    return _visits(run, network)


@contextmanager
def _drawing_from(stream: random.Random) -> Iterator[None]:
    """Ciw draws from Python's shared generator, as may the user and the progress bar."""
    theirs = random.getstate()
    random.setstate(stream.getstate())
    try:
        yield
    finally:
        stream.setstate(random.getstate())
        random.setstate(theirs)


def _description(network: Arrays, ciw: Any) -> dict[str, Any]:
    def times(rate: float) -> Any:
        if rate == math.inf:
            return ciw.dists.Deterministic(0.0)
        return ciw.dists.Exponential(float(rate)) if rate else None

    servers = [int(x) if x < math.inf else math.inf for x in network.servers]
    if _is_one_class(network):
        # Ciw refuses a row whose sum is rounded to just above 1.
        routing = np.maximum(network.routing, 0) * (1 - 1e-14)
        return {
            "arrival_distributions": [times(x) for x in network.arrival],
            "service_distributions": [times(x) for x in network.service],
            "number_of_servers": servers,
            "routing": routing.tolist(),
        }
    # A class of Ciw's for each stage. It changes class after a service, and is routed by the new
    # one: so a last class, never served, leads out.
    stations, out = range(len(servers)), str(len(network.arrival))
    names = [*map(str, range(len(network.arrival))), out]
    homes = dict(zip(names, [*network.station.tolist(), None], strict=True))
    following = [np.append(row, 1 - row.sum()) for row in network.routing]
    changes = {
        name: dict(zip(names, row.tolist(), strict=True))
        for name, row in zip(names, [*following, np.eye(len(names))[-1]], strict=True)
    }
    ranks = np.unique(np.append(network.rank, network.rank[0]), return_inverse=True)[1].tolist()
    return {
        "arrival_distributions": {
            name: [times(rate) if homes[name] == i else None for i in stations]
            for name, rate in zip(names, [*network.arrival, 0], strict=True)
        },
        "service_distributions": {
            name: [times(rate)] * len(servers)
            for name, rate in zip(names, [*network.service, math.inf], strict=True)
        },
        "number_of_servers": servers,
        "routing": {x: [[float(homes[x] == j) for j in stations] for _ in stations] for x in names},
        "class_change_matrices": [changes] * len(servers),
        "priority_classes": (dict(zip(names, ranks, strict=True)), ["resample"] * len(servers)),
    }


def _is_one_class(network: Arrays) -> bool:
    return bool(np.array_equal(network.station, range(len(network.servers))))


def _visits(run: Any, network: Arrays) -> Visits:
    one_class, visits, customers = _is_one_class(network), [], []
    for one in sorted(run.get_all_individuals(), key=lambda x: x.id_number):
        own = [
            (x.node, x.customer_class, x.arrival_date, x.exit_date, x.queue_size_at_arrival)
            for x in one.data_records
            if x.record_type == "service"
        ]
        if one.node != -1:
            found = one.queue_size_at_arrival
            own.append((one.node, one.customer_class, one.arrival_date, math.inf, found))
        staged = [(node - 1 if one_class else int(name), *rest) for node, name, *rest in own]
        visits += staged
        customers.append((staged[0][1], staged[-1][2]))
    stages, arrivals, departures, found = np.array(visits).reshape(-1, 4).T
    entries, exits = np.array(customers).reshape(-1, 2).T
    log = stages.astype(int), arrivals, departures, found, entries, exits
    return Visits(float(run.current_time), len(customers), *log)
