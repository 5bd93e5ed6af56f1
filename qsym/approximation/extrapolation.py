"""Value extrapolation: Howard's equations on the kept states, closed by a polynomial.

The mean g of a reward r and the relative values v solve r − g + Q v = 0. Once each value outside is
a combination of values inside, Q is a square matrix Q̂ whose rows add up to 0, and g = w·r for the
signed weights that solve w Q̂ = 0. They are found once, and serve for every reward.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import sympy as sp

from qsym.algebra.elimination import Elimination, Vector
from qsym.algebra.ratios import Field, Ratio
from qsym.approximation.approximation import (
    Approximation,
    known_subject,
    one_point,
    printable,
    read_count,
    read_counts,
    sweep,
)
from qsym.approximation.comparison import by_level
from qsym.approximation.continuation import Continuation
from qsym.approximation.departures import Departures
from qsym.approximation.levels import Levels, Window, sparse_rows
from qsym.approximation.measures import Measure, divided, read_measure
from qsym.approximation.models import source_of
from qsym.approximation.sources import Source, Values
from qsym.approximation.tables import ErrorTable
from qsym.derivation import Derivation
from qsym.derivation.sweep import float_or_array
from qsym.errors import InvalidModel, LimitExceeded
from qsym.processes.chains.by_state import ByState
from qsym.processes.chains.solver import ONE
from qsym.processes.chains.states import State, is_whole, listed
from qsym.wording import Message, message

HIGHEST_DEGREE = 200


def extrapolate(
    model: Any, level: int, reward: Any = None, *, degree: int = 1, by: Any = None
) -> "Extrapolation":
    """The stationary mean of a reward, from the states whose level is at most ``level``.

    ``reward`` is a function of the state, an expression in ``n``, a queue's measure by name, or a
    list of those; by default it is the level. The relative values of the other states are taken
    from a polynomial of that ``degree``. ``model`` and ``by`` are as for ``truncate``.

    >>> import qsym
    >>> extrapolate(qsym.BirthDeath("lam", "mu"), 2, "n", degree=2).result
    lambda/(-lambda + mu)
    """
    from qsym.approximation.reference import require_stable

    source = source_of(model)
    if isinstance(source, Departures) and not source.is_finite:
        raise InvalidModel("extrapolation.endless_rows")
    levels = Levels(source, by)
    level, degree = read_count(level, "level"), _read_degree(degree, read_count(level, "level"))
    found = Extrapolation(source, levels, level, degree, reward)
    require_stable(source, len(found.states))
    return found


def _read_degree(given: Any, level: int) -> int:
    try:
        degree = read_count(given, "degree")
    except InvalidModel:
        degree = level + 1
    if degree > level:
        raise InvalidModel("extrapolation.bad_degree", given=repr(given)[:60], level=level)
    if degree > HIGHEST_DEGREE:
        raise LimitExceeded("extrapolation.high_degree", most=HIGHEST_DEGREE)
    return degree


class Extrapolation(Approximation):
    """What ``extrapolate`` returns. Its ``result`` is a mean, or a tuple for several rewards."""

    _levels: Levels
    _window: Window
    _degree: int
    _reward: Any
    _continuation: Continuation

    def __init__(
        self, source: Source, levels: Levels, level: int, degree: int, reward: Any
    ) -> None:
        window = Window(source, levels, level)
        reward = tuple(reward) if isinstance(reward, list) else reward
        self._fix(_source=source, _levels=levels, _window=window, _degree=degree, _reward=reward)
        self._fix(_continuation=Continuation(window, degree))
        self._measures(None)

    @property
    def states(self) -> tuple[State, ...]:
        """The kept states, lowest level first."""
        return tuple(self._window.kept)

    @cached_property
    def result(self) -> Any:
        return self.mean()

    def mean(self, reward: Any = None) -> Any:
        """The mean of other rewards, at the cost of a sum: the equations are not solved again.

        >>> import qsym
        >>> queue = qsym.queue("M/M/1", arrival_rate=1, service_rate=2)
        >>> extrapolate(queue, 3, degree=3).mean(["L", "n^2"])
        (1, 3)
        """
        return self._shaped(reward, [self._mean(x) for x in self._measures(reward)])

    def relative_values(self, reward: Any = None) -> ByState:
        """How much more is earned from each kept state than from the first, over all time."""
        measure = self._one_measure(reward)
        if len(measure.functions) > 1:
            raise InvalidModel("extrapolation.quotient", name=measure.name)
        return self._relative_values(measure)

    def derive(self, name: str = "mean", reward: Any = None, *, lang: str = "en") -> Derivation:
        """The steps to the ``"mean"`` of the rewards, or of others."""
        from qsym.approximation.extrapolation_steps import derive

        return derive(self, self._asked(name, reward), lang)

    def evaluate(self, name: str = "mean", reward: Any = None, **values: Any) -> Any:
        """The ``"mean"`` in floats, with a number or an array for each symbol."""
        reward = self._asked(name, reward)
        return self._swept(reward, values, lambda numeric, measure: numeric._mean(measure))

    def error(self, reward: Any = None, **values: Any) -> Any:
        """How far the mean is from the true one."""
        from qsym.approximation.reference import reference

        def error(numeric: Extrapolation, measure: Measure) -> float:
            true = reference(numeric._source)
            return abs(
                numeric._mean(measure) - measure.mean(numeric._source, true.states, true.law)
            )

        return self._swept(reward, values, error)

    def errors(
        self,
        levels: Any = None,
        degrees: Any = None,
        *,
        reward: Any = None,
        lang: str = "en",
        **values: Any,
    ) -> ErrorTable:
        """The ``error`` by level and degree, by default up to these. Degree 0 is truncation."""
        measure = self._one_measure(reward)
        source = self._source.in_floats(one_point(values, self._needed([measure])))
        top = self._window.level
        rows = read_counts(levels, "level", min(top, max(1, self._degree)), top)
        chosen = read_counts(degrees, "degree", 0, self._degree)
        labels = {
            str(k): message(
                "extrapolation.of_degree" if k else "extrapolation.truncation", degree=k
            )
            for k in chosen
        }

        def weights(degree: str, level: int) -> tuple[Any, Any]:
            found = Extrapolation(
                source, self._levels, level, _read_degree(int(degree), level), None
            )
            return found.states, found._float_weights

        return by_level(source, measure, rows, labels, weights, lang)

    def _asked(self, name: Any, reward: Any) -> Any:
        known_subject(name, ("mean", *self._source.measures))
        return reward if name == "mean" else name

    def _measures(self, reward: Any) -> list[Measure]:
        reward = self._reward if reward is None else reward
        given = reward if isinstance(reward, list | tuple) else [reward]
        if not given:
            raise InvalidModel("chains.no_points")
        if reward is None and not self._source.measures and not is_whole(self.states[0]):
            return [Measure((self._levels,))]
        return [read_measure(self._source, x) for x in given]

    def _one_measure(self, reward: Any) -> Measure:
        first, *others = self._measures(reward)
        if others:
            raise InvalidModel("extrapolation.one_reward")
        return first

    def _shaped(self, reward: Any, means: Sequence[Any]) -> Any:
        is_list = isinstance(self._reward if reward is None else reward, list | tuple)
        return tuple(means) if is_list else means[0]

    def _needed(self, measures: Sequence[Measure]) -> set[Any]:
        return set(self._symbols).union(*(x.symbols(self._source, self.states) for x in measures))

    def _at(self, point: Values) -> "Extrapolation":
        level = self._window.level
        return Extrapolation(
            self._source.in_floats(point), self._levels, level, self._degree, self._reward
        )

    def _swept(self, reward: Any, values: Any, compute: Any) -> Any:
        from qsym.approximation.reference import require_stable

        measures = self._measures(reward)

        def at(point: Values) -> list[float]:
            numeric = self._at(point)
            if self._symbols:
                require_stable(numeric._source, len(self.states))
            return [compute(numeric, x) for x in measures]

        found = sweep(values, self._needed(measures), at)
        return self._shaped(reward, [float_or_array(found[..., k]) for k in range(len(measures))])

    def _mean(self, measure: Measure) -> Any:
        if not (self._is_exact or measure.symbols(self._source, self.states)):
            return measure.mean(self._source, self.states, self._float_weights)
        values = measure.values(self._source, self.states)
        weights, extra = self._weights, [x for row in values for x in row]
        weights = weights if weights.field.holds(extra) else self._solved(extra)
        return printable(
            divided([weights.dot(dict(enumerate(map(weights.field, x)))) for x in values])
        )

    @cached_property
    def _is_exact(self) -> bool:
        try:
            return self._window.suits_fractions and bool(self._weights)
        except LimitExceeded:
            if self._symbols:
                raise
            return False

    def _closed_rows(self, extra: Sequence[sp.Expr]) -> list[dict[int, Ratio]]:
        """Q̂, with its diagonal."""
        rows = self._window.rows(exact=True)
        field = Field([*(x for row in rows for x in row.values()), *extra])
        closed = []
        for i, row in enumerate(rows):
            entries = {i: -field.sum(map(field, row.values()))}
            for k, weight in row.items():
                for j, share in self._continuation.combination(k).items():
                    part = field(weight) * field(sp.Rational(share.numerator, share.denominator))
                    entries[j] = entries.get(j, field.zero) + part
            closed.append(entries)
        return closed

    @cached_property
    def _weights(self) -> Vector:
        return self._solved(())

    def _solved(self, extra: Sequence[sp.Expr]) -> Vector:
        rows = self._closed_rows(extra)
        columns: dict[Any, dict[Any, Ratio]] = {j: {} for j in range(len(rows))}
        for i, row in enumerate(rows):
            for j, entry in row.items():
                columns[j][i] = entry
        system = Elimination(rows[0][0].field, columns, redundant=1)
        weights = system.solution(system.free[0]).normalised()
        if len(system.free) > 1 or not weights.denominator:
            raise InvalidModel("extrapolation.singular")
        return weights

    @cached_property
    def _howard(self) -> Any:
        from qsym.numeric.approximation.howard import Howard
        from qsym.numeric.approximation.truncation import generator

        window, size = self._window, len(self._window.table)
        relations = [
            {place: -1.0} | {j: float(x) for j, x in self._continuation.combination(place).items()}
            for place in range(window.size, size)
        ]
        return Howard(generator(window.matrix), sparse_rows(relations, size))

    @cached_property
    def _float_weights(self) -> Any:
        return self._howard.weights()

    def _relative_values(self, measure: Measure) -> ByState:
        """Those of the first function of the measure."""
        source, states = self._source, self.states
        if not (self._is_exact or measure.symbols(source, states)):
            values = self._howard.solve(measure.floats(source, states)[0])[1]
            return self._by_state(states, values[: len(states)])
        rewards = measure.values(source, states)[0]
        rows = self._closed_rows(rewards)
        field = rows[0][0].field
        # The first value is 0, and the mean takes its place among the unknowns.
        equations = {
            i: {**row, 0: -field.one, ONE: field(reward)}
            for i, (row, reward) in enumerate(zip(rows, rewards, strict=True))
        }
        solution = Elimination(field, equations).solution(ONE)
        table = source.tabled(states, [])
        return ByState(table, lambda i: printable(solution[i]) if i else sp.S.Zero)

    def _description(self) -> list[Message]:
        window = self._window
        return [
            message("extrapolation.heading", model=self._source.name, level=window.level),
            message("extrapolation.of_degree", degree=self._degree),
            message("approximation.level_is", meaning=self._levels.description),
            message("approximation.kept", count=window.size, states=listed(window.kept)),
        ]
