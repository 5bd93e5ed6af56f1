"""From the lists and tables that a user gives to the layout of a Jackson or closed network."""

import numbers
from collections.abc import Mapping
from typing import Any

import sympy as sp

from qsym import laws
from qsym.algebra.exact import exact
from qsym.derivation import worded
from qsym.derivation.parameters import Parameters
from qsym.errors import InvalidModel, LimitExceeded, ParseError
from qsym.laws.law import Law
from qsym.networks.layout import Layout, Stage, require_connected, require_way_out
from qsym.notation.quantities import read_quantity
from qsym.queues.clock import Clock

MOST_STATIONS = 1000
_ROUNDING = sp.Rational(1, 10**12)
_ENDLESS = ("inf", "infinity", "infini", "∞", "oo")


def as_list(value: Any, name: str) -> list[Any]:
    unordered = isinstance(value, str | bytes | Mapping | set | frozenset)
    if unordered or not hasattr(value, "__len__") or getattr(value, "ndim", 1) == 0:
        raise InvalidModel("networks.not_a_list", name=name, given=repr(value)[:60])
    if len(value) > MOST_STATIONS:
        raise LimitExceeded("networks.too_many", name=name, most=MOST_STATIONS)
    return list(value)


def is_endless(value: Any) -> bool:
    if isinstance(value, str):
        return value.strip().casefold() in _ENDLESS
    return value is sp.oo or isinstance(value, float) and value == float("inf")


def position(key: Any, names: tuple[str, ...]) -> int:
    """A station is known by its name, or by its position from 0."""
    if isinstance(key, str) and key in names:
        return names.index(key)
    if isinstance(key, numbers.Integral) and not isinstance(key, bool) and key in range(len(names)):
        return int(key)
    raise InvalidModel(
        "networks.unknown_station",
        given=repr(key)[:60],
        known=", ".join(map(repr, names[:20])) + ", …" * (len(names) > 20),
        last=len(names) - 1,
    )


def read_names(names: Any) -> tuple[str, ...]:
    found = as_list(names, "names")
    for place, name in enumerate(found):
        if not isinstance(name, str) or not name.strip():
            raise InvalidModel("networks.bad_name", given=repr(name)[:60])
        if name in found[:place]:
            raise InvalidModel("networks.same_name", name=name)
    return tuple(map(str, found))


def per_station(value: Any, name: str, names: tuple[str, ...], default: Any = None) -> list[Any]:
    """A list with an entry for each station, or a mapping that may leave out the default."""
    if isinstance(value, Mapping):
        given = {position(key, names): entry for key, entry in value.items()}
        missing = [x for i, x in enumerate(names) if i not in given]
        if missing and default is None:
            raise InvalidModel("networks.no_entry", name=name, station=missing[0])
        return [given.get(i, default) for i in range(len(names))]
    found = as_list(value, name)
    if len(found) != len(names):
        key = "networks.short_list" if len(found) < len(names) else "networks.long_list"
        station = names[min(len(found), len(names) - 1)]
        raise InvalidModel(key, name=name, length=len(found), count=len(names), station=station)
    return found


def read_servers(servers: Any, names: tuple[str, ...], parameters: Parameters) -> tuple[Any, ...]:
    if isinstance(servers, numbers.Real | sp.Expr | str) and not hasattr(servers, "shape"):
        servers = [servers] * len(names)
    given = per_station({} if servers is None else servers, "servers", names, default=1)
    return tuple(
        parameters.count(sp.oo if is_endless(x) else x, f"servers (station {name})")
        for name, x in zip(names, given, strict=True)
    )


def services_given(rates: Any, times: Any) -> tuple[str, Any, int]:
    """The keyword that was used, its value, and 1 for times or −1 for rates."""
    if (rates is None) == (times is None):
        raise InvalidModel("networks.rates_or_times")
    return ("service_rates", rates, -1) if times is None else ("service_times", times, 1)


def read_rates(
    given: Mapping[str, tuple[Any, int]], unit: Any, parameters: Parameters
) -> tuple[dict[str, Any], Any]:
    """Each rate or mean time as a rate, and the unit. Zero and infinity need no unit."""
    rates, others = {}, {}
    for name, (value, power) in given.items():
        if isinstance(value, Law) and power == 1 and not isinstance(value, laws.Exponential):
            raise InvalidModel("networks.not_exponential", name=name)
        if is_endless(value):
            rates[name] = sp.oo**-power
        elif not isinstance(value, Law) and _located(name, read_quantity, value, power).value == 0:
            rates[name] = sp.oo**power
        else:
            others[name] = value, power
    clock = Clock(others, unit, parameters)
    for name in others:
        time = clock.time(name)
        rates[name] = 1 / (time.mean if isinstance(time, Law) else time)
    return {name: rates[name] for name in given}, clock.unit


def _located(name: str, read: Any, *arguments: Any) -> Any:
    try:
        return read(*arguments)
    except (InvalidModel, ParseError) as error:
        raise type(error)("networks.located", name=name, why=error.reason) from None


def require_finite(name: str, rate: Any, *, zero: bool = False) -> None:
    if rate is sp.oo or rate == 0 and not zero:
        raise InvalidModel("networks.zero_or_infinite", name=name)


def _stations(names: Any, name: str, services: Any) -> tuple[str, ...]:
    if names is not None:
        found = read_names(names)
    elif isinstance(services, Mapping) and any(isinstance(x, str) for x in services):
        found = read_names(list(services))
    else:
        count = len(as_list(list(services) if isinstance(services, Mapping) else services, name))
        found = tuple(str(i + 1) for i in range(count))
    if not found:
        raise InvalidModel("networks.empty")
    return found


def _rows(routing: Any, names: tuple[str, ...]) -> list[Any]:
    if isinstance(routing, sp.MatrixBase) or hasattr(routing, "toarray"):
        routing = (routing.toarray() if hasattr(routing, "toarray") else routing).tolist()
    if isinstance(routing, Mapping) and any(isinstance(key, tuple) for key in routing):
        nested: dict[int, dict[Any, Any]] = {}
        for key, probability in routing.items():
            if not isinstance(key, tuple) or len(key) != 2:
                raise InvalidModel("networks.bad_link", given=repr(key)[:60])
            nested.setdefault(position(key[0], names), {})[key[1]] = probability
        routing = nested
    return [
        per_station(row, f"routing (station {name})", names, default=0)
        for name, row in zip(names, per_station(routing, "routing", names, {}), strict=True)
    ]


def _read_row(row: list[Any], station: str, parameters: Parameters) -> dict[int, Any]:
    def probability(x: Any) -> Any:
        if isinstance(x, float):
            return exact(x)
        return parameters.expression(read_quantity(x).value if _is_percent(x) else x)

    onward = {}
    for j, entry in enumerate(row):
        if type(entry) not in (int, float) or entry != 0:
            onward[j] = _located(f"routing (station {station})", probability, entry)
            if _is_impossible(onward[j]):
                raise InvalidModel("networks.negative", station=station, given=str(entry)[:60])
    onward = {j: p for j, p in onward.items() if p != 0}
    total = sp.Add(*onward.values())
    # Floats that were scaled to add up to 1 do so only within rounding.
    if total.is_Rational and abs(total - 1) < _ROUNDING and any(isinstance(x, float) for x in row):
        onward[max(onward, key=onward.__getitem__)] += 1 - total
    return onward


def _is_impossible(probability: Any) -> bool:
    # Asking SymPy about the sign of each of 2,500 fractions takes most of a second.
    if probability.is_Rational:
        return bool(probability.p < 0)
    return probability.is_nonnegative is False


def _is_percent(x: Any) -> bool:
    return isinstance(x, str) and x.strip().endswith("%")


def _shown(total: Any) -> Any:
    return worded(sp.Float(total) if total.is_Rational and total.q > 12 else total)


def _single_class(
    names: tuple[str, ...], arrivals: list[Any], services: list[Any], rows: list[dict[int, Any]]
) -> tuple[Stage, ...]:
    stages = tuple(
        Stage(name, i, arrivals[i], services[i], rows[i]) for i, name in enumerate(names)
    )
    for stage in stages:
        if stage.leaving.is_extended_negative:
            raise InvalidModel(
                "networks.row_above", station=stage.name, total=_shown(1 - stage.leaving)
            )
    return stages


def _station_rates(
    lists: list[tuple[str, Any, int]], names: tuple[str, ...], unit: Any, parameters: Parameters
) -> tuple[list[Any], Any]:
    """The rates of all the lists, end to end."""
    given: dict[str, tuple[Any, int]] = {}
    for keyword, values, power in lists:
        entries = per_station(values, keyword, names, 0 if keyword == "arrival_rates" else None)
        given |= {
            f"{keyword} (station {name})": (x, power)
            for name, x in zip(names, entries, strict=True)
        }
    rates, unit = read_rates(given, unit, parameters)
    for name, rate in rates.items():
        require_finite(name, rate, zero=name.startswith("arrival_rates"))
    return list(rates.values()), unit


def read_open(
    arrivals: Any, services: tuple[str, Any, int], routing: Any, servers: Any, names: Any, unit: Any
) -> Layout:
    parameters, names = Parameters(), _stations(names, *services[:2])
    servers = read_servers(servers, names, parameters)
    lists = [("arrival_rates", arrivals, -1), services]
    rates, unit = _station_rates(lists, names, unit, parameters)
    if routing is None:
        raise InvalidModel("networks.routing_needed")
    rows = [_read_row(*x, parameters) for x in zip(_rows(routing, names), names, strict=True)]
    stages = _single_class(names, rates[: len(names)], rates[len(names) :], rows)
    require_way_out(
        names, [set(row) for row in rows], {i for i, x in enumerate(stages) if x.leaving != 0}
    )
    if all(x.arrival_rate == 0 for x in stages):
        raise InvalidModel("networks.no_arrivals")
    return Layout(
        names, servers, stages, None, None, unit, parameters.symbols, parameters.originals
    )


def read_closed(
    population: Any,
    services: tuple[str, Any, int],
    routes: tuple[Any, Any],
    servers: Any,
    names: Any,
    unit: Any,
) -> Layout:
    routing, visits = routes
    parameters, names = Parameters(), _stations(names, *services[:2])
    population = parameters.count(population, "population")
    if population is sp.oo:
        raise InvalidModel("derivation.not_a_count", name="population", least=1, given="∞")
    servers = read_servers(servers, names, parameters)
    rates, unit = _station_rates([services], names, unit, parameters)
    if routing is not None and visits is not None:
        raise InvalidModel("queues.both", one="routing", other="visits")
    if routing is not None:
        rows = [_read_row(*x, parameters) for x in zip(_rows(routing, names), names, strict=True)]
    elif visits is not None:
        visits = _read_visits(visits, names, parameters)
        total = sp.Add(*visits)
        rows = [{j: v / total for j, v in enumerate(visits)}] * len(names)
    else:
        rows = [{(i + 1) % len(names): sp.S.One} for i in range(len(names))]
    stages = _single_class(names, [sp.S.Zero] * len(names), rates, rows)
    for stage in stages:
        if stage.leaving != 0:
            raise InvalidModel(
                "networks.row_not_one", station=stage.name, total=_shown(1 - stage.leaving)
            )
    require_connected(names, [set(row) for row in rows])
    return Layout(
        names, servers, stages, population, visits, unit, parameters.symbols, parameters.originals
    )


def _read_visits(visits: Any, names: tuple[str, ...], parameters: Parameters) -> tuple[Any, ...]:
    found = []
    for name, entry in zip(names, per_station(visits, "visits", names), strict=True):
        label = f"visits (station {name})"
        found.append(_located(label, parameters.expression, entry))
        if found[-1].is_positive is False:
            raise InvalidModel("derivation.not_positive", name=label, given=str(entry)[:60])
    return tuple(found)
