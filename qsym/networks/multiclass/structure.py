"""The shapes of multiclass network for which a theorem settles stability."""

import graphlib

import sympy as sp

from qsym.networks.fluid.dynamics import rivals
from qsym.networks.layout import Layout


def unlike_station(layout: Layout) -> str | None:
    """A station that tells its customers apart by rank or service, and so has no product form."""
    for i, name in enumerate(layout.names):
        kinds = {
            (layout.stages[k].rank, layout.stages[k].service_rate) for k in layout.stages_at(i)
        }
        if len(kinds) > 1 and layout.servers[i] is not sp.oo:
            return name
    return None


def why_loads_suffice(layout: Layout) -> str | None:
    """The key of the reason for which loads below 1 make this network stable, if one is known."""
    if unlike_station(layout) is None:
        return "alike"
    if _is_feedforward(layout):
        return "feedforward"
    one_route = len({x.customer_class for x in layout.stages}) == 1
    ranks = [[layout.stages[k].rank for k in layout.stages_at(i)] for i in range(len(layout.names))]
    for backwards in (False, True):
        ordered = all(x == sorted(set(x), reverse=backwards) for x in ranks)
        if one_route and ordered and set(layout.servers) == {1}:
            return "in_order"
    return None


def _is_feedforward(layout: Layout) -> bool:
    after: dict[int, set[int]] = {i: set() for i in range(len(layout.names))}
    for stage in layout.stages:
        after[stage.station] |= {layout.stages[k].station for k in stage.onward} - {stage.station}
    try:
        graphlib.TopologicalSorter(after).prepare()
    except graphlib.CycleError:
        return False
    return True


def crossed_pair(layout: Layout) -> tuple[int, int] | None:
    """The two urgent stages, if this is the network of Rybko and Stolyar or of Lu and Kumar."""
    pairs = rivals(layout)
    return pairs[0] if len(layout.stages) == 4 and pairs else None
