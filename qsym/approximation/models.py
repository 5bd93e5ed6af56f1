"""The chain behind each kind of model, and the measures that a queue has by name."""

from bisect import bisect_left
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import sympy as sp

from qsym.algebra.pieces import Pieces
from qsym.algebra.symbols import n
from qsym.approximation.departures import departures, has_departure_chain
from qsym.approximation.sources import Quotient, Source
from qsym.derivation import worded
from qsym.errors import InvalidModel, NoClosedForm, Unstable
from qsym.processes.birth_death import BirthDeath
from qsym.processes.birth_death.rates import Rates
from qsym.processes.chains.model import CTMC, Chain
from qsym.processes.qbd import QBD
from qsym.queues.markovian.model import MarkovianQueue
from qsym.queues.model import Queue
from qsym.wording import message

_MOST_LISTED = 100_000


def source_of(model: Any) -> Source:
    if isinstance(model, Chain | BirthDeath | QBD | Queue) or hasattr(model, "_as_source"):
        return _source_of(model)
    raise InvalidModel("approximation.not_a_model", given=" ".join(repr(model).split())[:60])


# A model is often approximated at many levels in a row, and its states are costly to find.
@lru_cache(maxsize=8)
def _source_of(model: Any) -> Source:
    if isinstance(model, Chain):
        return Source.of_chain(model)
    if isinstance(model, BirthDeath):
        return _of_birth_death(model)
    if isinstance(model, QBD):
        return _of_qbd(model)
    if isinstance(model, Queue):
        model._require_steady_state()
        return _of_queue(model)
    return model._as_source()


def _of_birth_death(process: BirthDeath) -> Source:
    process._require_steady_state()
    chain = _by_rates(process._rates, process._parameters.originals)
    name = message("birth_death.name")
    known = {"stability": _known_stability(process), "pgf": lambda: process.pgf}
    return Source.of_chain(chain, name=name, measures={"L": (int, None)}, **known)


def _of_qbd(process: QBD) -> Source:
    structure = process._structure

    def rule(state: Any) -> dict[Any, Any]:
        return {y: x.xreplace(structure.originals) for y, x in structure.transitions(state).items()}

    source = Source.of_chain(
        CTMC.from_rule(structure.start, rule),
        stability=_known_stability(process),
        measures={"L": (lambda state: state[0], None)},
        counters=(0,),
    )
    if source.stability is sp.false:
        raise Unstable("approximation.no_steady_state")
    return source


def _known_stability(model: Any) -> Any:
    try:
        return model.stability
    except NoClosedForm:
        return None


def _by_rates(rates: Rates, originals: Any) -> Chain:
    _require_numbers(
        *(x for piece in (*rates.births, *rates.deaths) for x in (piece.low, piece.high))
    )

    birth, death = (
        _quickly(x.map(lambda y: y.xreplace(originals))) for x in (rates.births, rates.deaths)
    )
    chain = CTMC.from_rule(0, lambda k: {k + 1: birth(k), k - 1: death(k)})
    return chain if rates.top is sp.oo or rates.top > _MOST_LISTED else _listed(chain)


def _quickly(pieces: Pieces) -> Callable[[int], Any]:
    """``pieces.at``, for bounds that are numbers and for very many states."""
    ends = [float(x.high) for x in pieces]
    terms, first = [x.term for x in pieces] + [sp.S.Zero], int(pieces.pieces[0].low)

    def at(state: int) -> Any:
        term = terms[bisect_left(ends, state) if state >= first else -1]
        return term if term.is_Number else term.xreplace({n: sp.Integer(state)})

    return at


def _listed(chain: Chain) -> Chain:
    """A rule that is known to end, as a table."""
    return chain._of(chain._space.table())


def _require_numbers(*counts: Any) -> None:
    if symbols := sorted({x for count in counts for x in count.free_symbols}, key=str):
        raise InvalidModel("approximation.symbolic_size", names=worded(symbols))


def _of_queue(queue: Any) -> Source:
    given, kendall = queue._specification, queue._specification.kendall
    _require_numbers(kendall.servers, kendall.capacity, kendall.population)
    name = message("queues.heading", notation=str(kendall))
    known = {"name": name, "stability": queue.stability}
    if isinstance(queue, MarkovianQueue):
        chain = _by_rates(queue._scene.rates, given.originals)
        return Source.of_chain(
            chain, measures=_markovian_measures(queue), pgf=lambda: queue.pgf, **known
        )
    if has_departure_chain(queue):
        return departures(queue)
    if given.retrial_rate is not None and kendall.service.kind == kendall.arrival.kind == "M":
        return Source.of_chain(queue.chain, measures=_orbit_measures(queue), counters=(1,), **known)
    raise InvalidModel("approximation.no_chain", notation=str(kendall))


def _server_measures(
    queue: Any, inside: Callable[[Any], int], present: Callable[[Any], int]
) -> dict[str, Quotient]:
    """``inside`` counts those at a server or in the waiting room, and ``present`` everyone."""
    given = queue._specification
    servers, population = given.kendall.servers, given.kendall.population

    def seen_on_arrival(least: Any) -> Quotient:
        if population is sp.oo:
            return lambda x: inside(x) >= least, None
        return (
            lambda x: population - present(x) if inside(x) >= least else 0,
            lambda x: population - present(x),
        )

    measures: dict[str, Quotient] = {
        "L": (present, None),
        "throughput": (lambda x: min(inside(x), servers) * given.service_rate, None),
        "utilization": (lambda x: min(inside(x), servers) / servers, None),
        "p_wait": seen_on_arrival(servers),
    }
    if given.retrial_rate is None:
        measures["p_block"] = seen_on_arrival(given.kendall.capacity)
    return measures


def _markovian_measures(queue: Any) -> dict[str, Quotient]:
    births, servers = _quickly(queue._scene.rates.births), queue._specification.kendall.servers

    def waiting(present: int) -> Any:
        return max(present - servers, 0)

    by_little: dict[str, Quotient] = {"W": (int, births), "Wq": (waiting, births)}
    return _server_measures(queue, int, int) | {"Lq": (waiting, None)} | by_little


def _orbit_measures(queue: Any) -> dict[str, Quotient]:
    return _server_measures(queue, lambda x: x[0], sum) | {"Lq": (lambda x: x[1], None)}
