"""The steps of a truncation."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp
from scipy import sparse

from qsym.algebra.tidy import tidy
from qsym.approximation.levels import Window, sparse_rows
from qsym.approximation.measures import Measure, read_measure
from qsym.approximation.reference import reference
from qsym.approximation.sheet import (
    Sheet,
    is_brief,
    is_readable,
    level_line,
    mean_name,
    short,
    valued,
    weighted_sum,
)
from qsym.approximation.sources import Source, Values, as_float
from qsym.derivation import Derivation, equation, named
from qsym.derivation.equation import Equation
from qsym.errors import InvalidModel, LimitExceeded, Unstable
from qsym.numeric.approximation import truncation as numeric
from qsym.numeric.chains.graph import without_diagonal
from qsym.numeric.chains.long_run import stationary_laws
from qsym.processes.chains.derivations.lesson import ALL_SHOWN, Indexed, rest, shown
from qsym.processes.chains.derivations.long_run import write_laws
from qsym.processes.chains.states import listed
from qsym.processes.chains.table import Table
from qsym.wording import message

if TYPE_CHECKING:
    from qsym.approximation.truncation import Truncation

_LEAST_ERROR_SHOWN = 1e-9
_FURTHEST = 4_096


class _Solved:
    """The truncation again, from whole matrices of floats."""

    def __init__(self, truncation: "Truncation", point: Values) -> None:
        self.truncation, self.size = truncation, len(truncation.states)
        self.source: Source = truncation._source.in_floats(point)
        self.rows = Window(self.source, truncation._levels, truncation._window.level).matrix
        self.lost = self.rows[:, self.size :].sum(axis=1)

    @cached_property
    def shares(self) -> Any:
        method = self.truncation._method
        if isinstance(method, Table):
            rows = [
                {j: as_float(self.source.own(x)) for j, x in row.items()} for row in method.rows
            ]
            return sparse_rows(rows, self.size)
        return self._returns() if method == "censor" else numeric.shares(self.rows, method)

    def _returns(self) -> Any:
        levels, level = self.truncation._levels, self.truncation._window.level
        further = 8 + max(map(levels, self.truncation._window.table.states)) - level
        before = None
        while True:
            wider = Window(self.source, levels, int(level + further))
            shares, never = numeric.returns(wider.matrix, self.size)
            is_steady = before is not None and abs(shares - before).max() < 1e-13
            if never < 1e-12 or is_steady or further > _FURTHEST:
                return shares
            before, further = shares, 2 * further

    @cached_property
    def moves(self) -> Any:
        return numeric.truncated(self.rows, self.shares)

    @cached_property
    def matrix(self) -> Any:
        return self.moves if self.source.discrete else numeric.generator(self.moves)

    @cached_property
    def corner(self) -> Any:
        whole = self.rows if self.source.discrete else numeric.generator(self.rows)
        return sparse.csr_array(whole[:, : self.size])

    @cached_property
    def within_classes(self) -> Any:
        if not self.truncation._is_exact:
            return numeric.law_by_elimination(self.moves, int(self.truncation._law.argmax()))
        ((places, shares),) = stationary_laws(without_diagonal(self.moves))
        return np.bincount(places, shares, self.size)


def derive(truncation: "Truncation", name: str, reward: Any, lang: str) -> Derivation:
    source, table, law = truncation._source, truncation._table, truncation.stationary
    measure = read_measure(source, reward) if name == "mean" else None
    sheet = Sheet(
        source,
        table,
        message("truncation.subject", level=truncation._window.level),
        lang,
        lambda point: _Solved(truncation, point),
        truncation._needed(measure),
        floor=1e-290 if truncation._is_exact else 1e-12,
    )
    _write_matrix(sheet, truncation)
    if truncation._is_exact:
        pi = write_laws(sheet, truncation.chain._space.solver)
    else:
        pi = _write_float_law(sheet, truncation)
    if measure is None:
        _write_error(sheet, truncation, pi)
        places = range(len(table))
        lines = [valued(pi(i), law[table.states[i]]) for i in shown(places)]
        return sheet.close(law, lines, lambda found: sheet.claims(pi, found), rest(places))
    result = truncation.mean(reward)
    mean = _write_mean(sheet, truncation, measure, pi, result)
    return sheet.close(result, [valued(mean, result)], lambda found: (equation(mean, found),))


def _write_matrix(sheet: Sheet, truncation: "Truncation") -> None:
    window, table, losing = truncation._window, truncation._table, list(truncation._lost)
    count = sheet.quantity("N", lambda solved: solved.size)
    lines = [equation(count, window.size)]
    is_small = truncation._has_exact_rows and window.size <= ALL_SHOWN
    if is_small and is_readable(corner := window.table.matrix(window.size)):
        lines.append(equation(sheet.quantity("T", lambda x: x.corner.toarray()), corner))
    key = "truncation.corner_*" if len(lines) > 1 else "truncation.keep"
    sheet.write(
        key,
        *lines,
        level=level_line(window.level),
        states=listed(window.kept),
        N=count,
        T=named("T"),
    )
    lost = sheet.indexed("l_#", lambda solved: solved.lost)
    sheet.write_each("truncation.lost_*", losing, lambda i: _entry(lost(i), truncation._lost[i]))
    method = truncation._method
    share = sheet.indexed("a_{#,#}", lambda solved: solved.shares)
    shares = [(i, j, x) for i in shown(losing) for j, x in sorted(truncation._shares(i).items())]
    sheet.write_each(
        f"truncation.by_{'given' if isinstance(method, Table) else method}",
        shares,
        lambda entry: _entry(share(*entry[:2]), entry[2]),
        a=named("a_{i,j}"),
        i=named("i"),
        j=named("j"),
    )
    letter = "P" if sheet.discrete else "Q"
    if is_small and losing and is_readable(matrix := table.matrix()):
        whole = sheet.quantity(f"{letter}_M", lambda solved: solved.matrix.toarray())
        sheet.write("truncation.matrix_*", equation(whole, matrix), added=named("l_i a_{i,j}"))
        return
    entry = sheet.indexed(f"{letter.lower()}_{{#,#}}", lambda solved: solved.matrix)
    before = sheet.indexed("t_{#,#}", lambda solved: solved.corner)

    def changed(pair: tuple[int, int]) -> Equation:
        i, j = pair
        value = (
            table.row(i).get(j, sp.S.Zero)
            if sheet.discrete or i != j
            else -sum(table.row(i).values())
        )
        return _entry(entry(i, j), before(i, j) + lost(i) * share(i, j), value)

    sheet.write_each("truncation.entries_*", [x[:2] for x in shares], changed, t=named("t_{i,j}"))


def _entry(name: Any, *members: Any) -> Equation:
    *before, value = members
    if isinstance(value, float) or value.is_number and not is_brief(value):
        return valued(name, *members)
    return equation(name, *before, tidy(sp.S(value)))


def _write_float_law(sheet: Sheet, truncation: "Truncation") -> Indexed:
    table, pi = truncation._table, sheet.indexed("pi_#", lambda solved: solved.within_classes)
    places = range(len(table))
    sources: dict[int, dict[int, Any]] = {j: {} for j in shown(places)}
    for i in places:
        for j in sources.keys() & table.successors(i):
            sources[j][i] = table.row(i)[j]

    def balance(j: int) -> Equation:
        leaving = 1 if table.discrete else short(sum(table.row(j).values()))
        entering = sp.Add(*(short(x) * pi(i) for i, x in sources[j].items()))
        return equation(leaving * pi(j), entering)

    if all(len(x) <= ALL_SHOWN for x in sources.values()):
        sheet.write_each("balance_*", places, balance)
    sheet.write_each(
        "truncation.in_floats", places, lambda i: valued(pi(i), float(truncation._law[i]))
    )
    return pi


def _write_error(sheet: Sheet, truncation: "Truncation", pi: Indexed) -> None:
    """The errors of a chain without symbols, if its true law can be had."""
    if truncation._symbols:
        return
    try:
        true = reference(truncation._source)
    except (Unstable, LimitExceeded, InvalidModel):
        return
    states = truncation.states
    mass, error = true.on(states).sum(), true.distance(states, truncation._law)
    if error < _LEAST_ERROR_SHOWN:
        return
    if truncation._method == "censor":
        own = sheet.indexed("pi^*_#", lambda solved: true.on(states))
        total = sheet.quantity("pi^*(S)", lambda solved: mass)
        sheet.write(
            "truncation.conditional",
            equation(pi(0), own(0) / total),
            true=named("pi^*"),
            S=named("S"),
        )
    measured = sheet.quantity("e", lambda solved: true.distance(states, solved.within_classes))
    sheet.write("truncation.error", valued(measured, error), e=measured)


def _write_mean(
    sheet: Sheet, truncation: "Truncation", measure: Measure, pi: Indexed, result: Any
) -> Any:
    states = truncation.states
    mean = sheet.quantity(
        mean_name(measure.name), lambda x: measure.mean(x.source, states, x.within_classes)
    )
    values = measure.values(truncation._source, states) if len(states) <= ALL_SHOWN else []
    sums = [weighted_sum(values[0], pi)] if len(values) == 1 else []
    key = "average" if len(measure.functions) == 1 else "approximation.quotient"
    sheet.write(key, valued(mean, *sums, result))
    return mean
