"""The number of servers, the capacity and the population, from the notation and the keywords."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import sympy as sp

from qsym.derivation import worded
from qsym.derivation.parameters import Parameters
from qsym.errors import InvalidModel
from qsym.notation.kendall import Kendall

_FIELDS = ("servers", "capacity", "population")


def read_sizes(kendall: Kendall, given: Mapping[str, Any], parameters: Parameters) -> Kendall:
    """A keyword fills a letter of the notation, or a field that the notation leaves out."""
    sizes = {name: getattr(kendall, name) for name in _FIELDS}

    def fill(name: str, value: Any) -> None:
        written = sizes[name]
        if getattr(kendall, name).is_Symbol and written == getattr(kendall, name):
            sizes.update({other: value for other, size in sizes.items() if size == written})
        elif written is sp.oo and name != "servers":
            sizes[name] = value
        elif written != value:
            raise InvalidModel(
                "queues.contradiction", name=name, written=worded(written), given=worded(value)
            )

    for name in _FIELDS:
        if name in given:
            fill(name, parameters.count(_infinite_if_so(given[name]), name))
    if "waiting_room" in given:
        room = parameters.count(_infinite_if_so(given["waiting_room"]), "waiting_room", least=0)
        if kendall.capacity == kendall.servers and room != 0:
            raise InvalidModel(
                "queues.contradiction", name="waiting_room", written=0, given=worded(room)
            )
        fill("capacity", sizes["servers"] + room)
    for name, size in sizes.items():
        sizes[name] = parameters.count(size, name)
    if (
        sizes["capacity"] is not sp.oo
        and (sizes["capacity"] - sizes["servers"]).is_extended_negative
    ):
        raise InvalidModel("queues.small_capacity", **{x: worded(sizes[x]) for x in _FIELDS[:2]})
    return replace(kendall, **sizes)


def _infinite_if_so(value: Any) -> Any:
    return (
        sp.oo
        if isinstance(value, str) and value.strip().casefold() in ("inf", "infinity", "infini")
        else value
    )
