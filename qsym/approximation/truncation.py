"""Truncation: the chain on the states up to a level, and what becomes of the moves out of them.

Every method is P̂ = T + diag(ℓ) A, where T is the corner of the matrix, ℓᵢ what row i loses, and A
a stochastic matrix. The same holds for rates.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any

import sympy as sp

from qsym.algebra.tidy import tidy
from qsym.approximation.approximation import (
    Approximation,
    known_subject,
    one_point,
    printable,
    read_count,
    read_counts,
    sweep,
)
from qsym.approximation.censoring import Excursions
from qsym.approximation.comparison import by_level
from qsym.approximation.levels import Levels, Window
from qsym.approximation.measures import Measure, divided, read_measure
from qsym.approximation.models import source_of
from qsym.approximation.sources import Rows, Source, Values, as_float
from qsym.approximation.tables import ErrorTable
from qsym.derivation import Derivation
from qsym.derivation.sweep import float_or_array
from qsym.errors import InvalidModel, LimitExceeded
from qsym.processes.chains.by_state import ByState
from qsym.processes.chains.model import CTMC, DTMC, Chain
from qsym.processes.chains.reading import read_table
from qsym.processes.chains.solver import Solver
from qsym.processes.chains.states import State, brief, listed
from qsym.processes.chains.table import Table
from qsym.wording import Message, message

METHODS = ("censor", "stay", "first", "last", "uniform", "renormalise")
_MOST_ADDED_MOVES = 5_000_000


def truncate(model: Any, level: int, method: Any = "stay", *, by: Any = None) -> "Truncation":
    """The chain kept on the states whose level is at most ``level``.

    ``model`` is a chain, a birth-death process or a queue. ``method`` says what becomes of a move
    to another state: it is cancelled (``"stay"``), sent to the ``"first"`` or the ``"last"`` kept
    state, to a ``"uniform"`` one or as the rows of a stochastic matrix say, shared among the other
    moves (``"renormalise"``), or sent to where the chain would come back (``"censor"``).
    ``by`` gives the level of a state: the index of a coordinate, or a function.

    >>> import qsym
    >>> walk = qsym.DTMC.from_rule(0, lambda n: {n + 1: 1 / 3, max(n - 1, 0): 2 / 3})
    >>> truncate(walk, 2, "first").stationary
    0: 7/11
    1: 3/11
    2: 1/11
    """
    source = source_of(model)
    return Truncation(source, Levels(source, by), read_count(level, "level"), _read_method(method))


def _read_method(method: Any) -> str | Table:
    if isinstance(method, str) and method.replace("ize", "ise") in METHODS:
        return method.replace("ize", "ise")
    if isinstance(method, str | dict) or not isinstance(method, Iterable):
        raise InvalidModel("truncation.unknown", given=repr(method)[:60], known=", ".join(METHODS))
    try:
        return read_table(method, None, discrete=True)
    except InvalidModel as why:
        raise InvalidModel("truncation.bad_matrix", why=why.reason) from None


class Truncation(Approximation):
    """What ``truncate`` returns. Its ``result`` is the stationary law of the truncated chain."""

    _levels: Levels
    _window: Window
    _method: str | Table

    def __init__(self, source: Source, levels: Levels, level: int, method: str | Table) -> None:
        window = Window(source, levels, level)
        if isinstance(method, Table) and len(method) != window.size:
            raise InvalidModel(
                "truncation.matrix_size",
                rows=len(method),
                count=window.size,
                states=listed(window.kept),
            )
        self._fix(_source=source, _levels=levels, _window=window, _method=method)

    @property
    def states(self) -> tuple[State, ...]:
        """The kept states, lowest level first: the order of every matrix."""
        return tuple(self._window.kept)

    @cached_property
    def chain(self) -> Chain:
        """The truncated chain, a ``DTMC`` or a ``CTMC`` like any other."""
        return (DTMC if self._source.discrete else CTMC)._of(self._table)

    @cached_property
    def stationary(self) -> ByState:
        """The stationary law of the truncated chain."""
        return self.chain.stationary if self._is_exact else self._by_state(self.states, self._law)

    @property
    def result(self) -> ByState:
        return self.stationary

    def mean(self, reward: Any = None) -> Any:
        """The stationary mean of a function of the state, or a queue's measure by name.

        >>> import qsym
        >>> truncate(qsym.queue("M/M/1", arrival_rate=1, service_rate=2), 3).mean("L")
        11/15
        """
        measure = read_measure(self._source, reward)
        if not (self._is_exact or measure.symbols(self._source, self.states)):
            return measure.mean(self._source, self.states, self._law)
        values = measure.values(self._source, self.states)
        solver, extra = self.chain._space.solver, [x for row in values for x in row]
        solver = solver if solver.field.holds(extra) else Solver(solver.table, extra)
        law = solver.stationary.vector
        return printable(divided([law.dot(dict(enumerate(map(solver.field, x)))) for x in values]))

    def derive(
        self, name: str = "stationary", reward: Any = None, *, lang: str = "en"
    ) -> Derivation:
        """The steps to the ``"stationary"`` law, or to the ``"mean"`` of a reward."""
        from qsym.approximation.truncation_steps import derive

        name, reward = self._question(name, reward)
        return derive(self, name, reward, lang)

    def evaluate(self, name: str = "stationary", reward: Any = None, **values: Any) -> Any:
        """The ``"stationary"`` law or a ``"mean"`` in floats; symbols take numbers or arrays."""
        name, reward = self._question(name, reward)
        if name == "stationary":
            laws = sweep(values, self._symbols, lambda point: self._at(point)._law)
            return self._by_state(self.states, laws)
        measure = read_measure(self._source, reward)
        means = sweep(values, self._needed(measure), lambda x: self._at(x)._float_mean(measure))
        return float_or_array(means)

    def error(self, reward: Any = None, **values: Any) -> Any:
        """The sum over all states of the errors on their probabilities, or the error on a mean.

        >>> import qsym
        >>> round(truncate(qsym.queue("M/M/1"), 3).error(lam=1, mu=2), 12)
        0.125
        """
        from qsym.approximation.reference import reference

        measure = None if reward is None else read_measure(self._source, reward)

        def error(point: Values) -> float:
            numeric = self._at(point)
            true = reference(numeric._source if self._source.symbols or point else self._source)
            if measure is None:
                return true.distance(self.states, numeric._law)
            wanted = measure.mean(numeric._source, true.states, true.law)
            return abs(numeric._float_mean(measure) - wanted)

        return float_or_array(sweep(values, self._needed(measure), error))

    def errors(
        self,
        levels: Any = None,
        methods: Any = METHODS,
        *,
        reward: Any = None,
        lang: str = "en",
        **values: Any,
    ) -> ErrorTable:
        """The ``error`` of each method at each level, by default up to this one."""
        measure = None if reward is None else read_measure(self._source, reward)
        source = self._source.in_floats(one_point(values, self._needed(measure)))
        names = (
            [methods] if isinstance(methods, str) or not isinstance(methods, Iterable) else methods
        )
        chosen = [_read_method(x if isinstance(x, str) else repr(x)) for x in names]
        if not chosen:
            raise InvalidModel("chains.no_points")

        def weights(method: Any, level: int) -> tuple[Any, Any]:
            found = Truncation(source, self._levels, level, method)
            return found.states, found._law

        top = self._window.level
        rows = read_counts(
            levels, "level", min(top, max(1, -int(-self._levels(self.states[0])))), top
        )
        labels = {str(x): message(f"truncation.name_{x}") for x in chosen}
        return by_level(source, measure, rows, labels, weights, lang)

    def _question(self, name: Any, reward: Any) -> tuple[str, Any]:
        if isinstance(name, str) and name in self._source.measures and reward is None:
            return "mean", name
        known_subject(name, ("stationary", "mean", *self._source.measures))
        if name != "mean" and reward is not None:
            raise InvalidModel("chains.takes_nothing", name=name)
        return name, reward

    @property
    def _symbols(self) -> frozenset[Any]:
        given = self._method.symbols if isinstance(self._method, Table) else ()
        return self._source.symbols | {
            self._source.own(x) for x in given if self._source.own(x).is_Symbol
        }

    def _needed(self, measure: Measure | None) -> set[Any]:
        return {*self._symbols, *(measure.symbols(self._source, self.states) if measure else ())}

    def _at(self, point: Values) -> "Truncation":
        found = Truncation(
            self._source.in_floats(point), self._levels, self._window.level, self._method
        )
        if found.states != self.states:
            raise InvalidModel("chains.classes_vary")
        return found

    def _as_source(self) -> Source:
        source, name = self._source, message("truncation.of", model=self._source.name)
        return replace(
            Source.of_chain(self.chain), name=name, measures=source.measures, domain=source.domain
        )

    def _float_mean(self, measure: Measure) -> float:
        return measure.mean(self._source, self.states, self._law)

    @cached_property
    def _law(self) -> Any:
        from qsym.approximation.reference import law_of

        return law_of(self._table)

    @cached_property
    def _is_exact(self) -> bool:
        if not self._has_exact_rows:
            return False
        try:
            return bool(self.chain.stationary)
        except LimitExceeded:
            if self._symbols:
                raise
            return False

    @cached_property
    def _has_exact_rows(self) -> bool:
        if self._symbols - self._source.symbols:
            return True
        return self._window.suits_fractions and (self._method != "censor" or self._landings[1])

    @cached_property
    def _landings(self) -> tuple[dict[int, dict[int, Any]], bool]:
        """Where the chain comes back from each place of the border, and whether that is exact."""
        from qsym.approximation.reference import require_stable

        require_stable(self._source, self._window.size)
        excursions = Excursions(self._window)
        try:
            exact = excursions.exact_landings() if self._window.suits_fractions else None
        except LimitExceeded:
            if self._symbols:
                raise
            exact = None
        return (excursions.float_landings(), False) if exact is None else (exact, True)

    @cached_property
    def _rows(self) -> Rows:
        return self._window.rows(self._has_exact_rows)

    @cached_property
    def _lost(self) -> dict[int, Any]:
        """ℓ, for the rows that lose something."""
        size = self._window.size
        parts = {i: [x for j, x in row.items() if j >= size] for i, row in enumerate(self._rows)}
        return {i: sum(weights) for i, weights in parts.items() if weights}

    def _shares(self, i: int) -> dict[int, Any]:
        """Row i of A."""
        size, method, row = self._window.size, self._method, self._rows[i]
        one = sp.S.One if self._has_exact_rows else 1.0
        if isinstance(method, Table):
            given = {j: self._source.own(x) for j, x in method.exact_row(i).items()}
            if any(x.is_negative for x in given.values()):
                raise InvalidModel("chains.no_value")
            return given if self._has_exact_rows else {j: as_float(x) for j, x in given.items()}
        if method == "uniform":
            if size * len(self._lost) > _MOST_ADDED_MOVES:
                raise LimitExceeded("truncation.too_full", most=_MOST_ADDED_MOVES)
            return dict.fromkeys(range(size), one / size)
        if method == "renormalise":
            total = sum(x for j, x in row.items() if j < size)
            if total == 0:
                raise InvalidModel("truncation.empty_row", state=brief(self.states[i]))
            return {j: x / total for j, x in row.items() if j < size}
        if method == "censor":
            shares: dict[int, Any] = {}
            for k in (k for k in row if k >= size):
                for j, chance in self._landings[0][k].items():
                    shares[j] = shares.get(j, 0) + row[k] / self._lost[i] * chance
            return shares
        return {{"stay": i, "first": 0, "last": size - 1}[method]: one}

    @cached_property
    def _table(self) -> Table:
        size = self._window.size
        rows = [{j: x for j, x in row.items() if j < size} for row in self._rows]
        for i, lost in self._lost.items():
            for j, share in self._shares(i).items():
                if (j != i or self._source.discrete) and share:
                    weight = rows[i].get(j, 0) + lost * share
                    rows[i][j] = weight if isinstance(weight, float) else tidy(weight)
        return replace(self._source, symbols=self._symbols).tabled(self.states, rows)

    @property
    def _method_name(self) -> Message:
        return message(
            f"truncation.name_{'given' if isinstance(self._method, Table) else self._method}"
        )

    def _description(self) -> list[Message]:
        window = self._window
        return [
            message("truncation.heading", model=self._source.name, level=window.level),
            message("truncation.method", name=self._method_name),
            message("approximation.level_is", meaning=self._levels.description),
            message("approximation.kept", count=window.size, states=listed(window.kept)),
        ]
