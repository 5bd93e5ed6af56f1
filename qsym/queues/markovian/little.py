"""Little's law on a Markovian queue, with L and W found by separate arguments."""

from typing import Any

import sympy as sp

from qsym.algebra.symbols import n
from qsym.queues.markovian import quantities as named
from qsym.queues.markovian.means import Means
from qsym.queues.markovian.waiting import Waiting


def three_sides(means: Means) -> tuple[Any, Any, Any]:
    """L from the time average, the rate of entries, and W by following a customer."""
    scene, waiting = means.scene, Waiting(means)
    present, entries = means.law.mean, means.admitted
    if scene.capacity is sp.oo and scene.population is sp.oo:
        means.found("nobody_refused_rate", named.admitted, entries, entries)
    service = 1 / scene.service
    if not scene.queues:
        return present, entries, means.found("service_only_mean", named.W, service, service)
    # The j-th in line reaches place i with probability (cμ + iα)/(cμ + jα) and stays there for
    # 1/(cμ + iα): each place adds the same time, and a server is reached with cμ/(cμ + jα).
    place, pace = n - scene.servers + 1, scene.servers * scene.service
    stay = sp.factor((place + pace * service) / (pace + place * scene.abandon))
    shown = sp.Sum(named.seen(n) * (stay - service), (n, scene.servers, scene.top - 1))
    extra = waiting.over_queue(sp.factor(stay - service))
    key = "followed" if scene.abandon == 0 else "followed_impatient"
    return (
        present,
        entries,
        means.found(key, named.W, service + shown, service + extra, "theorems.memoryless"),
    )
