"""``evaluate``: every measure as floats, for one set of values or for arrays of them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import sympy as sp

from qsym.algebra.precise import Undefined, value_at
from qsym.derivation.sweep import float_or_array, swept
from qsym.errors import InvalidModel, LimitExceeded
from qsym.notation.quantities import read_quantity
from qsym.processes.chains.by_state import ByState
from qsym.processes.chains.floats import Floats, Point
from qsym.processes.chains.functions import as_number, function_of_state
from qsym.processes.chains.rule import Exploration
from qsym.processes.chains.space import Space
from qsym.processes.chains.states import State
from qsym.processes.chains.subjects import HITTING, Question
from qsym.processes.chains.table import Table
from qsym.processes.chains.timing import REFUSALS
from qsym.processes.chains.truncation import Estimate, Truncation


def evaluate(space: Space, question: Question, values: Mapping[str, Any], tolerance: Any) -> Any:
    if isinstance(tolerance, bool) or not isinstance(tolerance, float) or not 0 < tolerance < 1:
        raise InvalidModel("chains.bad_tolerance", given=repr(tolerance)[:60])
    is_finite = space.ends_within()
    symbols = set(space.weights.symbols.values())
    if question.keyword in REFUSALS:
        symbols.add(sp.Symbol(question.keyword))
        if question.argument is not None:
            values = {**values, question.keyword: _in_time_unit(space, question)}
    rewards = Rewards(space, question.argument) if question.subject == "mean" else None
    arrays = swept(values, symbols | (rewards.symbols if rewards else set()))
    shape = np.broadcast_shapes(*(x.shape for x in arrays.values()))
    points = [{name: float(x[at]) for name, x in arrays.items()} for at in np.ndindex(shape)]
    if not points:
        raise InvalidModel("chains.no_points")
    if question.keyword in REFUSALS:
        _require_times(question.keyword, arrays[question.keyword])
    if question.start is not None:
        space.require_state(question.start)
    if is_finite:
        return _of_finite(space, question, rewards, points, shape)
    return _of_countable(space, question, rewards, points, shape, tolerance)


def _in_time_unit(space: Space, question: Question) -> Any:
    if question.keyword == "t" and isinstance(question.argument, str):
        return read_quantity(question.argument, expect=1).to(space.weights.unit)
    return question.argument


def _require_times(keyword: str, times: Any) -> None:
    right = np.isfinite(times) & (times > 0 if keyword == "s" else times >= 0)
    if keyword == "n":
        right &= times == np.floor(times)
    if not right.all():
        raise InvalidModel(REFUSALS[keyword], given=f"{times[~right][0]:g}")


class Rewards:
    """The values of a function of the state, in floats."""

    def __init__(self, space: Space, given: Any) -> None:
        self._function = function_of_state(given)
        for state in given if isinstance(given, Mapping) else ():
            space.require_state(state)
        self._read: list[Any] = []
        first = space.table() if space.ends_within() else space.near
        self.symbols = {x for value in set(self._of(first)) for x in _symbols(value)}

    def _of(self, table: Table) -> list[Any]:
        for state in table.states[len(self._read) :]:
            value = as_number(self._function(state))
            self._read.append(value if type(value) in (int, float) else read_quantity(value).value)
        return self._read[: len(table)]

    def floats(self, table: Table, point: Point) -> Any:
        values = self._of(table)
        try:
            numbers = {x: value_at(x, point) for x in set(values) if isinstance(x, sp.Expr)}
            floats = np.array([numbers.get(x, x) for x in values], dtype=float)
        except (Undefined, TypeError):
            raise InvalidModel("chains.no_value") from None
        except OverflowError:
            raise LimitExceeded("chains.beyond_floats") from None
        if not np.isfinite(floats).all():
            raise InvalidModel("chains.no_value")
        return floats


def _symbols(value: Any) -> Any:
    return value.free_symbols if isinstance(value, sp.Expr) else ()


def _of_finite(
    space: Space, question: Question, rewards: Rewards | None, points: list[Any], shape: Any
) -> Any:
    table, subject = space.table(), question.subject
    start = None if question.start is None else table.place(question.start)
    if subject in HITTING:
        places = space.targets(question.argument).among(table.index, table.states)

    def measure(chain: Floats) -> Any:
        if subject in HITTING:
            return getattr(chain, subject)(places)
        if question.keyword in REFUSALS:
            return getattr(chain, subject)(chain.point[question.keyword], start)
        if rewards:
            return chain.stationary @ rewards.floats(table, chain.point)
        return chain.stationary if subject == "stationary" else getattr(chain, subject)()

    answers = [np.asarray(measure(Floats(table, point))) for point in points]
    if len({x.shape for x in answers}) > 1:
        raise InvalidModel("chains.classes_vary")
    found = np.reshape(answers, (*shape, *answers[0].shape))
    if subject in HITTING and start is not None:
        return float_or_array(found[..., start])
    if subject == "stationary_laws":
        return tuple(_by_state(table, law) for law in np.moveaxis(found, -2, 0))
    return _by_state(table, found) if answers[0].ndim == 1 else float_or_array(found)


def _of_countable(
    space: Space,
    question: Question,
    rewards: Rewards | None,
    points: list[Any],
    shape: Any,
    tolerance: float,
) -> Any:
    assert space.search is not None
    search, subject = space.search, question.subject
    if question.start is not None:
        search = Exploration(question.start, search.rule, space.weights)
    targets: frozenset[State] = frozenset()
    if subject in HITTING:
        known = space.search.states
        places = space.targets(question.argument).among(space.search.index, known)
        targets = frozenset(known[i] for i in places)

    def estimate(truncation: Truncation) -> Estimate:
        if subject in HITTING:
            return truncation.hitting(subject, targets, only_start=question.start is not None)
        if rewards:
            return truncation.mean(lambda table: rewards.floats(table, truncation.point))
        if subject == "transition":
            return truncation.transition(truncation.point[question.keyword])
        if subject != "stationary":
            raise LimitExceeded("chains.finite_only", name=subject, states=search.explored)
        return truncation.stationary()

    estimates = [estimate(Truncation(search, point, tolerance)) for point in points]
    if rewards or subject in HITTING and question.start is not None:
        return float_or_array(np.reshape([np.ravel(x.values)[0] for x in estimates], shape))
    size = (min if subject in HITTING else max)(len(x.values) for x in estimates)
    rows = [np.pad(x.values[:size], (0, max(0, size - len(x.values)))) for x in estimates]
    kept = replace(search.first(0), states=tuple(search.states[:size]))
    error, beyond = (
        max(x.error for x in estimates),
        {} if subject in HITTING else space.search.index,
    )
    return _by_state(kept, np.reshape(rows, (*shape, size)), error=error, beyond=beyond)


def _by_state(table: Table, values: Any, **truncated: Any) -> ByState:
    return ByState(table, lambda i: float_or_array(values[..., i].copy()), **truncated)
