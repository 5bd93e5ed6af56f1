"""What every network offers. A kind of network supplies ``_derive`` and ``_solved``."""

from collections.abc import Mapping
from typing import Any, Self

import sympy as sp

from qsym.algebra.substitution import put_in
from qsym.algebra.symbols import n
from qsym.algebra.tidy import tidy
from qsym.derivation import Data, Derivation, Model
from qsym.derivation.sweep import float_or_array, require_in_range, swept
from qsym.errors import InvalidModel, known_language
from qsym.networks import quantities
from qsym.networks.layout import Layout
from qsym.networks.question import (
    BY_STATION,
    Question,
    keywords_of,
    read_network_state,
    read_question,
    read_station,
)
from qsym.processes.birth_death.states import read_state


def measure(name: str, doc: str) -> Any:
    return property(lambda self: self.derive(name).result, doc=doc)


class Network(Model):
    """A measure by station is a tuple, indexed by position from 0 or by name."""

    # What can be derived, what can also be evaluated, the methods on offer, and the names that
    # ``evaluate`` accepts in the place of a number given to the model.
    _measures: tuple[str, ...]
    _numeric: tuple[str, ...] = (*BY_STATION, "p", "marginal")
    _methods: Mapping[str, tuple[str, ...]] = {}
    _overridable: tuple[str, ...] = ()

    _layout: Layout
    _found: dict[Question, Derivation]

    def _start(self, layout: Layout) -> None:
        self._fix(_layout=layout, _found={}, _symbols=layout.symbols, _unit=layout.unit)

    @classmethod
    def _of(cls, layout: Layout) -> Self:
        network = cls.__new__(cls)
        network._start(layout)
        return network

    throughput = measure("throughput", "The rate at which services end at each station.")
    utilization = measure("utilization", "The share of time for which a server is busy.")
    L = measure("L", "The mean number of customers at each station.")
    Lq = measure("Lq", "The mean number waiting at each station.")
    W = measure("W", "The mean time that one visit to each station takes.")
    Wq = measure("Wq", "The mean wait at one visit to each station.")
    p_wait = measure("p_wait", "The probability of finding all the servers of a station busy.")
    visits = measure("visits", "The mean number of visits: in all if open, in a cycle if closed.")
    bottleneck = measure("bottleneck", "The name of the busiest station; the first, if several.")

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the stations: "1", "2", … unless others were given."""
        return self._layout.names

    def p(self, *state: Any) -> Any:
        """The share of time spent in a state; with none given, a formula in ``n_1``, ``n_2``, …"""
        if not state:
            return self.derive("p").result
        counts = read_network_state(state[0] if len(state) == 1 else state, self._layout)
        if any(x.is_negative for x in counts):
            return sp.S.Zero
        if all(x.is_Integer for x in counts):
            return self.derive("p", n=counts).result
        places = dict(zip(quantities.counts(self._layout), counts, strict=True))
        return put_in(self.derive("p").result, places)

    def marginal(self, station: Any, count: Any = n) -> Any:
        """The share of time for which ``count`` customers are at one station."""
        count = read_state(count)
        if count.is_Integer:
            found = self.derive("marginal", station=station, n=max(count, 0)).result
            return sp.S.Zero if count < 0 else found
        law = self.derive("marginal", station=station).result
        return law if count == n else tidy(put_in(law, {n: count}))

    def derive(
        self, measure: str = "L", *, lang: str = "en", method: str | None = None, **at: Any
    ) -> Derivation:
        """The steps to a measure.

        A measure by station takes ``station``, to give that one alone. ``p`` and ``marginal`` take
        ``n``, and ``bottleneck`` takes inequalities between the symbols as ``assuming``.
        """
        _require_known(measure, self._measures)
        if method is not None and method not in self._methods.get(measure, ()):
            known = ", ".join(self._methods.get(measure, ())) or "∅"
            raise InvalidModel(
                "networks.unknown_method", name=repr(method)[:60], measure=measure, known=known
            )
        question = read_question(measure, known_language(lang), method, at, self._layout)
        if question not in self._found:
            self._found[question] = self._derive(question)
        return self._found[question]

    def evaluate(self, measure: str, **values: Any) -> Any:
        """Floats by a stable algorithm. Each symbol needs a value or an array; λ is ``lam``.

        A measure by station has a last axis for the stations, unless ``station`` is given.

        >>> import qsym
        >>> line = qsym.JacksonNetwork(["lambda", 0], [2, 3], [[0, 1], [0, 0]])
        >>> line.evaluate("L", lam=[1, 1.5]).round(9).tolist()
        [[1.0, 0.5], [3.0, 1.0]]
        """
        import numpy as np

        _require_known(measure, self._numeric)
        given = {x: values.pop(x) for x in keywords_of(measure) if x in values}
        station = read_station(measure, given, self._layout)
        where = self._where(measure, given)
        arrays = swept(values | where, self._layout.symbols, [*self._overridable, *where])
        require_in_range(arrays, [x for x in self._layout.symbols if not self._may_vanish(x)])
        at = [arrays.pop(name) for name in where]
        _require_places(measure, at)
        shape = np.broadcast_shapes(*(x.shape for x in [*arrays.values(), *at]))
        found, solution, solved_at = [], None, None
        for index in np.ndindex(shape):
            point = {name: float(x[index]) for name, x in arrays.items()}
            if point != solved_at:
                solution, solved_at = self._solved(point), point
            found.append(self._read(solution, measure, station, [x[index] for x in at]))
        table = np.array(found, dtype=float)
        return float_or_array(table.reshape(shape + table.shape[1:]))

    def _may_vanish(self, symbol: Any) -> bool:
        """Arrival rates and probabilities may be 0, and are checked once they are worked out."""
        if symbol.is_integer:
            return False
        positive = [*(x.service_rate for x in self._layout.stages), *(self._layout.visits or ())]
        return not any(symbol in x.free_symbols for x in positive)

    def _where(self, measure: str, given: Mapping[str, Any]) -> dict[str, Any]:
        """The state, count or time asked for, under names that no symbol can have."""
        part = next((x for x in keywords_of(measure) if x in ("n", "t")), None)
        if part is None:
            return {}
        if part not in given:
            raise InvalidModel("queues.part_needed", measure=measure, parts=part)
        if measure == "p":
            state = read_network_state(given["n"], self._layout)
            return {f"n {i} ": x for i, x in enumerate(state)}
        if part == "t" and isinstance(given["t"], str):
            return {"t ": read_question(measure, "en", None, given, self._layout).at}
        return {f"{part} ": given[part]}

    def _read(self, solution: Any, measure: str, station: int | None, at: list[Any]) -> Any:
        if measure == "p":
            return solution.probability([int(x) for x in at])
        if measure == "marginal":
            return solution.marginal(station, int(at[0]))
        value = getattr(solution, measure)
        return value(*at) if at else value if station is None else value[station]

    def _theirs(self, value: Any) -> Any:
        return Data(originals=self._layout.originals).theirs(value)

    def _derive(self, question: Question) -> Derivation:
        raise NotImplementedError

    def _solved(self, values: Mapping[str, float]) -> Any:
        """The numeric solution, with an attribute for each measure."""
        raise NotImplementedError


def _require_known(measure: Any, known: tuple[str, ...]) -> None:
    if not isinstance(measure, str) or measure not in known:
        raise InvalidModel(
            "derivation.unknown_subject", name=repr(measure)[:60], known=", ".join(known)
        )


def _require_places(measure: str, at: list[Any]) -> None:
    import numpy as np

    counts = measure in ("p", "marginal")
    for values in at:
        wrong = (values < 0) | np.isinf(values) | counts & (values != np.floor(values))
        if wrong.any():
            name = "n" if counts else "t"
            raise InvalidModel("queues.out_of_range", name=name, given=f"{values[wrong][0]:g}")
