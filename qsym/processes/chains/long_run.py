"""What follows from the stationary laws of a finite chain, exactly."""

from collections.abc import Mapping
from typing import Any

import sympy as sp

from qsym.algebra.ratios import Ratio
from qsym.errors import InvalidModel
from qsym.notation.quantities import read_quantity
from qsym.processes.chains.by_state import ByState
from qsym.processes.chains.functions import as_number, function_of_state
from qsym.processes.chains.solver import Rows, Solver, require_aperiodic


def law(solver: Solver, number: int) -> ByState:
    """The stationary law of a closed class, 0 outside it."""
    return solver.by_state(solver.law(number).vector.__getitem__)


def stationary(solver: Solver) -> ByState:
    return solver.by_state(solver.stationary.vector.__getitem__)


def rewards(solver: Solver, given: Any) -> list[sp.Expr]:
    table, function = solver.table, function_of_state(given)
    for state in given if isinstance(given, Mapping) else ():
        table.place(state)
    values = [read_quantity(as_number(function(state))).value for state in table.states]
    if any(x.has(sp.oo, -sp.oo) for x in values):
        raise InvalidModel("chains.no_value")
    return [table.weights.matched(x) for x in values]


def mean(solver: Solver, values: list[sp.Expr]) -> sp.Expr:
    if not solver.field.holds(values):
        solver = Solver(solver.table, values)
    return solver.stationary.vector.dot(dict(enumerate(map(solver.field, values)))).expression()


def mean_return_time(solver: Solver) -> ByState:
    """By Kac's formula. It is infinite where the chain may not return, or never leaves."""
    discrete = solver.table.discrete
    laws = {i: solver.law(k).vector for k, own in enumerate(solver.closed) for i in own}
    stuck = [] if discrete else [i for i in laws if not solver.rates[i]]

    def time(i: int) -> Ratio:
        return solver.field.one / (laws[i][i] if discrete else laws[i][i] * solver.totals[i])

    return solver.by_state(time, dict.fromkeys([*solver.transient, *stuck], sp.oo))


def limit(solver: Solver) -> Rows:
    for found in solver.classes:
        if found.recurrent:
            require_aperiodic(found.period, found.states)
    return solver.projection


def fundamental(solver: Solver) -> Rows:
    if solver.transient:
        return solver.occupation(solver.transient)
    pairs = zip(solver.deviation, solver.projection, strict=True)
    return [[a + b for a, b in zip(*rows, strict=True)] for rows in pairs]
