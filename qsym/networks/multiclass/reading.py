"""From classes, routes and priorities to the layout of a multiclass network.

Stations are known by whatever the routes call them. Classes given in lists, and the steps of a
route, are numbered from 1, as in μ₁₂.
"""

import numbers
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import sympy as sp

from qsym.derivation.parameters import Parameters
from qsym.errors import InvalidModel, LimitExceeded
from qsym.networks.layout import Layout, Stage
from qsym.networks.reading import (
    MOST_STATIONS,
    as_list,
    read_rates,
    read_servers,
    require_finite,
)


def read_multiclass(
    arrivals: Any,
    routes: Any,
    services: tuple[str, Any, int],
    priorities: Any,
    servers: Any,
    unit: Any,
) -> Layout:
    keyword, by_step, power = services
    routes = {
        name: [_label(x) for x in as_list(route, f"routes ({name})")]
        for name, route in _by_class(routes, "routes").items()
    }
    if not routes or not all(routes.values()):
        raise InvalidModel("multiclass.empty_route")
    if sum(map(len, routes.values())) > MOST_STATIONS:
        raise LimitExceeded("networks.too_many", name="routes", most=MOST_STATIONS)
    names = _in_order([x for route in routes.values() for x in route])
    parameters = Parameters()
    if isinstance(servers, Mapping):
        servers = {_station(key, names): count for key, count in servers.items()}
    servers = read_servers(servers, names, parameters)

    given = {
        f"arrival_rates ({name})": (rate, -1)
        for name, rate in _by_class(arrivals, "arrival_rates", list(routes)).items()
    }
    for name, row in _by_class(by_step, keyword, list(routes)).items():
        row = as_list(row, f"{keyword} ({name})")
        if len(row) != len(routes[name]):
            raise InvalidModel(
                "multiclass.steps",
                name=keyword,
                kind=name,
                length=len(row),
                count=len(routes[name]),
            )
        for step, (station, x) in enumerate(zip(routes[name], row, strict=True), 1):
            given[f"{keyword} ({name}.{step}, station {station})"] = x, power
    rates, unit = read_rates(given, unit, parameters)

    stages: list[Stage] = []
    for name, route in routes.items():
        arrival = rates[f"arrival_rates ({name})"]
        require_finite(f"arrival_rates ({name})", arrival)
        for step, station in enumerate(route, 1):
            label = f"{keyword} ({name}.{step}, station {station})"
            if rates[label] == 0:
                require_finite(label, rates[label])
            onward = {len(stages) + 1: sp.S.One} if step < len(route) else {}
            entering = arrival if step == 1 else sp.S.Zero
            place = names.index(station)
            stages.append(
                Stage(f"{name}.{step}", place, entering, rates[label], onward, 0, name, step)
            )
    ranked = _ranked(stages, {} if priorities is None else priorities, names)
    return Layout(
        names, servers, ranked, None, None, unit, parameters.symbols, parameters.originals
    )


def _label(key: Any) -> str:
    whole = isinstance(key, numbers.Integral) and not isinstance(key, bool)
    if not (whole or isinstance(key, str) and key.strip()):
        raise InvalidModel("multiclass.bad_label", given=repr(key)[:60])
    return str(key)


def _in_order(visited: list[str]) -> tuple[str, ...]:
    """Numbered stations in their order, and named ones as they first appear."""
    names = list(dict.fromkeys(visited))
    return tuple(sorted(names, key=int) if all(x.isdecimal() for x in names) else names)


def _station(key: Any, names: tuple[str, ...]) -> str:
    if _label(key) not in names:
        raise InvalidModel("multiclass.unknown_station", given=str(key), known=", ".join(names))
    return _label(key)


def _by_class(value: Any, name: str, classes: list[str] | None = None) -> dict[str, Any]:
    if isinstance(value, Mapping):
        found = {_label(key): entry for key, entry in value.items()}
    else:
        entries = as_list(value, name)
        labels = [*(classes or []), *map(str, range(len(classes or []) + 1, len(entries) + 1))]
        found = dict(zip(labels, entries, strict=False))
    if classes is None:
        return found
    if strangers := [x for x in found if x not in classes]:
        raise InvalidModel("multiclass.no_route", name=name, kind=strangers[0])
    if missing := [x for x in classes if x not in found]:
        raise InvalidModel("multiclass.no_entry", name=name, kind=missing[0])
    return {x: found[x] for x in classes}


def _ranked(stages: list[Stage], priorities: Any, names: tuple[str, ...]) -> tuple[Stage, ...]:
    """Those who are not listed at a station come last, together."""
    if not isinstance(priorities, Mapping):
        raise InvalidModel("multiclass.bad_priorities", given=repr(priorities)[:60])
    ranks: dict[int, int] = {}
    for key, order in priorities.items():
        station = _station(key, names)
        here = {k: x for k, x in enumerate(stages) if names[x.station] == station}
        order = as_list(order, f"priorities (station {station})")
        for rank, entry in enumerate(order):
            pair = isinstance(entry, tuple | list)
            label = ".".join(map(_label, entry)) if pair else _label(entry)
            meant = [k for k, x in here.items() if label in (x.name, x.customer_class)]
            if not meant:
                known = ", ".join(x.name for x in here.values())
                raise InvalidModel("multiclass.not_here", given=label, station=station, known=known)
            if any(k in ranks for k in meant):
                raise InvalidModel("multiclass.twice", given=label, station=station)
            ranks |= dict.fromkeys(meant, rank)
        ranks |= {k: len(order) for k in here if k not in ranks}
    return tuple(replace(x, rank=ranks.get(k, 0)) for k, x in enumerate(stages))
