"""A network in words, as it was understood."""

from typing import Any

import sympy as sp

from qsym.networks.layout import Layout, Stage
from qsym.notation.quantities import Quantity
from qsym.wording import Message, message

_LISTED = 12
_LINKS = 6


def _short(value: Any) -> Any:
    return sp.Float(value) if value.is_Rational and value.q > 1000 else value


def rate(value: Any, layout: Layout) -> Quantity:
    return Quantity(_short(value), -1, layout.unit)


def servers_of(count: Any) -> Message:
    key = {sp.S.One: "networks.one_server", sp.oo: "networks.delay"}.get(count, "networks.servers")
    return message(key, count=count)


def abridged(lines: list[Message]) -> list[Message]:
    left = len(lines) - _LISTED
    return lines[:_LISTED] + [message("networks.more", count=left)] if left > 1 else lines


def unit_facts(layout: Layout) -> list[Message]:
    if layout.unit is None:
        return []
    return [message("queues.unit", unit=message(f"notation.unit_{layout.unit.name}"))]


def station_facts(layout: Layout) -> list[Message]:
    """A line for each station of a network with one class."""
    lines = []
    for i, stage in enumerate(layout.stages):
        arrivals = message("networks.from_outside", rate=rate(stage.arrival_rate, layout))
        if layout.visits:
            onward = message("networks.visited", visits=_short(layout.visits[i]))
        else:
            onward = message("networks.then", links=_links(stage, layout))
        lines.append(
            message(
                "networks.station",
                name=stage.name,
                servers=servers_of(layout.servers[i]),
                rate=rate(stage.service_rate, layout),
                arrivals=arrivals if stage.arrival_rate != 0 else "",
                onward=onward,
            )
        )
    return abridged(lines) + unit_facts(layout)


def _links(stage: Stage, layout: Layout) -> list[Any]:
    ways: list[tuple[Any, Any]] = [
        (message("networks.to_station", name=layout.names[j]), p) for j, p in stage.onward.items()
    ]
    ways += [(message("networks.to_exit"), stage.leaving)] * (stage.leaving != 0)
    if len(ways) == 1:
        return [ways[0][0]]
    links = [message("networks.link", where=where, chance=_short(p)) for where, p in ways[:_LINKS]]
    return links + ["…"] * (len(ways) > _LINKS)


def class_facts(layout: Layout) -> list[Message]:
    """A line for each class of a multiclass network, then one for each station."""
    routes: dict[Any, list[Stage]] = {}
    for stage in layout.stages:
        routes.setdefault(stage.customer_class, []).append(stage)
    classes = [
        message(
            "multiclass.route",
            name=name,
            rate=rate(steps[0].arrival_rate, layout),
            stations=" → ".join(layout.names[x.station] for x in steps),
            rates=[rate(x.service_rate, layout) for x in steps],
        )
        for name, steps in routes.items()
    ]
    stations = []
    for i, name in enumerate(layout.names):
        ranks: dict[int, list[str]] = {}
        for k in layout.stages_at(i):
            ranks.setdefault(layout.stages[k].rank, []).append(layout.stages[k].name)
        order = " > ".join(", ".join(ranks[rank]) for rank in sorted(ranks))
        key = "multiclass.by_priority" if len(ranks) > 1 else "multiclass.by_arrival"
        stations.append(message(key, name=name, servers=servers_of(layout.servers[i]), order=order))
    return abridged(classes) + abridged(stations) + unit_facts(layout)
