"""The Taylor series of a stationary law, or of a mean, in one parameter of the chain."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import sympy as sp

from qsym.algebra.symbols import canonical_name, name_of
from qsym.approximation import departures
from qsym.approximation.approximation import (
    MOST_ROWS,
    Approximation,
    known_subject,
    one_point,
    read_count,
    sweep,
)
from qsym.approximation.coefficients import Coefficients, Problem
from qsym.approximation.levels import suits_fractions
from qsym.approximation.measures import read_measure
from qsym.approximation.models import source_of
from qsym.approximation.sources import Source, Values, as_float, with_values
from qsym.approximation.tables import ErrorTable
from qsym.derivation import Derivation, equation, worded
from qsym.derivation.parameters import Parameters
from qsym.derivation.sweep import float_or_array
from qsym.errors import InvalidModel, LimitExceeded, NoClosedForm, known_language
from qsym.processes.chains.by_state import ByState
from qsym.processes.chains.model import CTMC, DTMC
from qsym.wording import Message, message

HIGHEST_ORDER = 100


def taylor(model: Any, parameter: Any, at: Any, order: int, reward: Any = None) -> "Taylor":
    """The series of the stationary law in a symbol of the model, about ``at``, up to ``order``.

    With ``reward`` (a function of the state, or a queue's measure by name), that of its mean.

    >>> import qsym
    >>> machine = qsym.CTMC({("up", "down"): "lam", ("down", "up"): 1})
    >>> taylor(machine, "lam", 0, 3).result["up"]
    -lambda**3 + lambda**2 - lambda + 1
    """
    source = source_of(model)
    measure = None if reward is None else read_measure(source, reward)
    name = canonical_name(parameter.strip()) if isinstance(parameter, str) else None
    name = name_of(parameter) if isinstance(parameter, sp.Symbol) else name
    x = next((x for x in source.symbols if name_of(x) == name), None)
    if x is None:
        known = worded(sorted(source.symbols, key=name_of))
        key = "expansion.unknown_parameter" if source.symbols else "expansion.no_parameter"
        raise InvalidModel(key, given=repr(parameter)[:60], known=known)
    order = read_count(order, "order")
    if order > HIGHEST_ORDER:
        raise LimitExceeded("expansion.high_order", most=HIGHEST_ORDER)
    return Taylor(source, Problem(x, _read_offset(source, x, at, "at"), order + 1, measure))


def _read_offset(source: Source, x: Any, given: Any, name: str) -> Any:
    value = source.own(Parameters().expression(given))
    if value.has(x, sp.oo, -sp.oo, sp.I):
        raise InvalidModel("expansion.bad_point", name=name, given=repr(given)[:60], x=worded(x))
    return value


class Taylor(Approximation):
    """What ``taylor`` returns. Each result has a value for each state, or is one for a mean."""

    _problem: Problem

    def __init__(self, source: Source, problem: Problem) -> None:
        source.require({name_of(problem.x): problem.at})
        self._fix(_source=source, _problem=problem)

    @cached_property
    def result(self) -> Any:
        """The Taylor polynomial, in the parameter."""
        offset = self._problem.x - self._problem.at
        return self._each(lambda terms: sp.Add(*(c * offset**k for k, c in enumerate(terms))))

    @cached_property
    def coefficients(self) -> tuple[Any, ...]:
        """Its coefficients, from order 0 up."""
        return tuple(self._each(lambda terms, k=k: terms[k]) for k in range(self._problem.count))

    def derivative(self, order: int = 1) -> Any:
        """The derivative of that order, at the point.

        >>> import qsym
        >>> taylor(qsym.queue("M/M/1/2", service_rate=1), "lam", 1, 2, "L").derivative(2)
        -2/3
        """
        k, top = read_count(order, "order"), self._problem.count - 1
        if k > top:
            raise InvalidModel("expansion.beyond_order", given=k, order=top)
        return self._each(lambda terms: terms[k] * math.factorial(k))

    @cached_property
    def deviation_matrix(self) -> Any:
        """D, at the point."""
        if not self._source.is_finite:
            raise InvalidModel("expansion.endless_deviation")
        chain = (DTMC if self._source.discrete else CTMC)._of(self._found.table)
        return (
            chain.deviation_matrix if self._found.is_exact else chain.evaluate("deviation_matrix")
        )

    def remainder(self, delta: Any) -> Any:
        """The true value at ``at + delta``, less that of the polynomial."""
        delta = _read_offset(self._source, self._problem.x, delta, "delta")
        states, pairs = self._beside(delta)
        gaps = [true - _partial_sums(terms, delta)[-1] for true, terms in pairs]
        gaps = [sp.factor(x) if getattr(x, "free_symbols", None) else x for x in gaps]
        if self._problem.measure:
            return gaps[0]
        return ByState(self._source.tabled(states, []), gaps.__getitem__)

    def errors(self, delta: Any, *, lang: str = "en", **values: Any) -> ErrorTable:
        """The largest relative error at each order, with a column for each ``delta``.

        For the law of a countable chain, it is the sum of the absolute errors.

        >>> import qsym
        >>> taylor(qsym.queue("M/M/1/2", service_rate=1), "lam", 1, 2).errors(0.1)
        Largest relative error
        order   Δ = 0.1
            0  1.03e-01
            1  7.00e-03
            2  3.56e-04
        """
        series = self._given(one_point(values, self._others))
        given = (
            list(delta) if isinstance(delta, Iterable) and not isinstance(delta, str) else [delta]
        )
        if not 0 < len(given) <= MOST_ROWS:
            raise (
                LimitExceeded("approximation.many_rows", most=MOST_ROWS)
                if given
                else InvalidModel("chains.no_points")
            )
        deltas = [_read_offset(series._source, self._problem.x, x, "delta") for x in given]
        if not all(x.is_number for x in deltas):
            raise InvalidModel("derivation.not_numeric", name="delta", given=repr(delta)[:60])
        columns = {f"{as_float(x):g}": series._errors(x) for x in deltas}
        labels = {
            key: message("chains.fact", fact=equation(sp.Symbol("Delta"), float(key)))
            for key in columns
        }
        orders = tuple(range(self._problem.count))
        title = message(f"expansion.error_{self._kind_of_error}")
        return ErrorTable("order", orders, columns, None, known_language(lang), title, labels)

    def derive(self, *, delta: Any = None, lang: str = "en") -> Derivation:
        """The steps to the polynomial and, for a ``delta``, its errors."""
        from qsym.approximation.expansion_steps import derive

        if delta is not None:
            delta = _read_offset(self._source, self._problem.x, delta, "delta")
            if self._others or not delta.is_number:
                raise NoClosedForm("expansion.errors_need_numbers")
        return derive(self, delta, lang)

    def evaluate(self, name: str = "result", **values: Any) -> Any:
        """The polynomial in floats, with a number or an array for the parameter and each symbol."""
        import numpy as np

        known_subject(name, ("result",))
        parameter, solved = name_of(self._problem.x), {}

        def value(point: Values) -> Any:
            others = {key: x for key, x in point.items() if key != parameter}
            if (key := tuple(others.items())) not in solved:
                solved[key] = self._given(others, floating=True)
            series, found = solved[key], solved[key]._found
            terms = found.mean if self._problem.measure else found.law
            return np.polynomial.polynomial.polyval(
                as_float(point[parameter] - series._problem.at), terms
            )

        found = sweep(values, self._symbols, value)
        if self._problem.measure:
            return float_or_array(found)
        return self._by_state(max((x._found.states for x in solved.values()), key=len), found)

    @property
    def _symbols(self) -> frozenset[Any]:
        source, problem = self._source, self._problem
        rewards = problem.measure.symbols(source, source.near) if problem.measure else ()
        return source.symbols.union(rewards, problem.at.free_symbols)

    @cached_property
    def _others(self) -> frozenset[Any]:
        return self._symbols - {self._problem.x}

    def _given(self, values: Values, floating: bool = False) -> "Taylor":
        if not (values or floating):
            return self
        source = self._source.in_floats(values) if floating else self._source.at(values)
        return Taylor(source, replace(self._problem, at=with_values(self._problem.at, values)))

    @cached_property
    def _found(self) -> Coefficients:
        source, problem = self._source, self._problem
        if not source.is_finite:
            if self._others:
                raise NoClosedForm(
                    "expansion.endless", names=worded(sorted(self._others, key=name_of))
                )
            return problem.in_the_limit(source)
        if self._others or self._suits_fractions:
            try:
                return problem.exactly(source)
            except LimitExceeded:
                if self._others:
                    raise
        return problem.in_floats(source)

    @property
    def _suits_fractions(self) -> bool:
        source, size = self._source, len(self._source.near)
        if isinstance(source, departures.Departures):
            return not source.floating and size <= departures.MOST_EXACT_STATES
        return suits_fractions(
            replace(source, symbols=frozenset()), source.table(source.near), size
        )

    def _each(self, read: Any) -> Any:
        """``read`` takes the coefficients of the mean, or those of one state."""
        found = self._found
        if self._problem.measure:
            return read(found.mean)
        return ByState(found.source.tabled(found.states, []), lambda i: read(found.of_state(i)))

    def _beside(self, delta: Any) -> tuple[Sequence[Any], list[tuple[Any, list[Any]]]]:
        """The states, and for each (or for the mean) the value at ``at + delta`` and the series."""
        problem, here = self._problem, self._found
        there = Taylor(self._source, replace(problem, at=problem.at + delta, count=1))._found
        states = max(here.states, there.states, key=len)
        if problem.measure:
            return states, [(there.mean[0], here.mean)]

        def terms(found: Coefficients, i: int) -> list[Any]:
            return found.of_state(i) if i < len(found.states) else [0.0] * len(found.law)

        return states, [(terms(there, i)[0], terms(here, i)) for i in range(len(states))]

    @property
    def _kind_of_error(self) -> str:
        return "mean" if self._problem.measure else "largest" if self._source.is_finite else "sum"

    def _errors(self, delta: Any) -> tuple[float, ...]:
        is_sum, rows = self._kind_of_error == "sum", []
        for true, terms in self._beside(delta)[1]:
            size = 1.0 if is_sum else abs(as_float(true))
            if size or self._problem.measure:
                rows.append(
                    [abs(as_float(true - x)) / (size or 1) for x in _partial_sums(terms, delta)]
                )
        return tuple(map(sum if is_sum else max, zip(*rows, strict=True)))

    def _description(self) -> list[Message]:
        problem = self._problem
        subject = "expansion.of_mean" if problem.measure else "expansion.of_law"
        return [
            message("expansion.heading", model=self._source.name, order=problem.count - 1),
            message(subject, point=equation(problem.x, problem.at)),
        ]


def _partial_sums(terms: Sequence[Any], delta: Any) -> list[Any]:
    step = as_float(delta) if isinstance(terms[0], float) and delta.is_number else delta
    sums = [terms[0]]
    for k, term in enumerate(terms[1:], 1):
        sums.append(sums[-1] + term * step**k)
    return sums
