"""What is asked of a network."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from qsym.errors import InvalidModel
from qsym.networks.layout import Layout
from qsym.networks.reading import per_station, position
from qsym.networks.region import read_assumptions
from qsym.notation.quantities import read_quantity
from qsym.processes.birth_death.states import read_state

BY_STATION = ("throughput", "utilization", "L", "Lq", "W", "Wq", "p_wait", "visits")
_ALSO_BY_STATION = ("traffic", "load", "exit_rates", "demands", "marginal")
_KEYWORDS = {
    "p": ("n",),
    "marginal": ("n",),
    "interarrival": ("t",),
    "bottleneck": ("assuming",),
}


@dataclass(frozen=True)
class Question:
    """``at`` is a state for ``p``, a count for ``marginal`` and a time for ``interarrival``."""

    measure: str
    lang: str = "en"
    station: int | None = None
    at: Any = None
    method: str | None = None
    assuming: tuple[Any, ...] = ()


def keywords_of(measure: str) -> tuple[str, ...]:
    by_station = measure in BY_STATION + _ALSO_BY_STATION
    return ("station",) * by_station + _KEYWORDS.get(measure, ())


def read_station(measure: str, given: Mapping[str, Any], layout: Layout) -> int | None:
    if given.get("station") is not None:
        return position(given["station"], layout.names)
    if measure == "marginal" and len(layout.names) > 1:
        raise InvalidModel("networks.station_needed")
    return 0 if measure == "marginal" else None


def read_network_state(state: Any, layout: Layout) -> tuple[Any, ...]:
    """The number of customers at each station."""
    if len(layout.names) == 1 and not hasattr(state, "__len__"):
        state = [state]
    return tuple(map(read_state, per_station(state, "n", layout.names, default=0)))


def read_question(
    measure: str, lang: str, method: str | None, given: Mapping[str, Any], layout: Layout
) -> Question:
    if strays := [x for x in given if x not in keywords_of(measure)]:
        raise InvalidModel("networks.stray_keyword", name=strays[0], measure=measure)
    at: Any = None
    if given.get("n") is not None:
        at = read_network_state(given["n"], layout) if measure == "p" else (read_state(given["n"]),)
        if not all(x.is_Integer and x >= 0 for x in at):
            raise InvalidModel(
                "derivation.not_a_count", name="n", least=0, given=str(given["n"])[:60]
            )
        at = at if measure == "p" else at[0]
    if given.get("t") is not None:
        at = read_quantity(given["t"], 1).to(layout.unit)
        if at.is_Symbol and at.name == "t":
            at = None
        elif not (at.is_number and at.is_nonnegative):
            raise InvalidModel("queues.out_of_range", name="t", given=str(given["t"])[:60])
    assuming = tuple(read_assumptions(given.get("assuming"), layout.symbols))
    return Question(measure, lang, read_station(measure, given, layout), at, method, assuming)
