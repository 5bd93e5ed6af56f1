"""The chains that are made from another: of its jumps, uniformised, or reversed in time."""

from collections.abc import Callable
from dataclasses import dataclass

import sympy as sp

from qsym.algebra.ratios import Ratio
from qsym.algebra.symbols import name_of
from qsym.algebra.tidy import tidy
from qsym.derivation import worded
from qsym.errors import InvalidModel
from qsym.processes.chains.classes import as_set
from qsym.processes.chains.solver import Solver
from qsym.processes.chains.states import State, brief
from qsym.processes.chains.table import Table
from qsym.processes.chains.weights import Weight, Weights, as_positive

Row = dict[State, Weight]


def table_of(original: Table, rows: list[dict[int, Weight]], discrete: bool) -> Table:
    """A chain on the same states, whose rows are right by construction."""
    weights = Weights(discrete)
    weights.unit = None if discrete else original.weights.unit
    weights.symbols = {name_of(x): x for row in rows for y in row.values() for x in y.free_symbols}
    return Table.of_rows(
        weights, original.states, ({j: x for j, x in row.items() if x != 0} for row in rows)
    )


def jumps(state: State, row: Row) -> Row:
    """Where the chain goes when it moves. A state that is never left stays absorbing."""
    moves = {target: x for target, x in row.items() if target != state}
    total = tidy(sp.Add(*moves.values()))
    return {target: tidy(x / total) for target, x in moves.items()} or {state: sp.S.One}


def uniformiser(rate: sp.Expr, weights: Weights) -> Callable[[State, Row], Row]:
    """A row of I + Q/rate from that of Q."""

    def uniformised(state: State, row: Row) -> Row:
        total = sum(row.values(), sp.S.Zero)
        spare = sp.expand(rate - total)
        if spare != 0 and weights.sign(spare) is False:
            raise InvalidModel(
                "chains.rate_too_low", rate=worded(rate), state=brief(state), total=worded(total)
            )
        return {target: tidy(x / rate) for target, x in (row | {state: spare}).items()}

    return uniformised


def dominating_rate(table: Table) -> sp.Expr:
    """The largest total rate. With symbols, each term takes its largest coefficient."""
    totals = {sp.expand(sp.Add(*row.values())) for row in table.rows}
    largest: dict[sp.Expr, sp.Expr] = {}
    for total in totals:
        for shape, number in total.as_coefficients_dict().items():
            if not as_positive(shape).is_positive:
                return sp.Add(*totals)
            largest[shape] = max(largest.get(shape, 0), number)
    return sp.Add(*(number * shape for shape, number in largest.items())) or sp.S.One


def require_irreducible(solver: Solver) -> None:
    if len(solver.classes) > 1:
        first, second = (as_set(found.states) for found in solver.classes[:2])
        raise InvalidModel("chains.reducible", first=first, second=second)


def reversed_rows(solver: Solver) -> list[dict[int, sp.Expr]]:
    """Seen backwards, the flow from j to i is that from i to j."""
    require_irreducible(solver)
    law, field = solver.stationary.vector, solver.field
    rows: list[dict[int, sp.Expr]] = [{} for _ in solver.rates]
    field.start_task()
    for i, row in enumerate(solver.table.rows):
        for j, rate in row.items():
            rows[j][i] = (law.relative(i, j) * field(rate)).expression()
    return rows


@dataclass(frozen=True)
class Reversibility:
    """``tree`` gives the state from which each was first reached, and ``cycle`` one that is not
    as likely in both directions, if there is any.
    """

    tree: dict[int, int]
    cycle: list[int] | None


def reversibility(solver: Solver) -> Reversibility:
    """Kolmogorov's criterion, on the cycles that close a spanning tree: no system is solved."""
    require_irreducible(solver)
    rates = solver.rates
    for i, row in enumerate(rates):
        for j in row:
            if i not in rates[j]:
                return Reversibility({}, [i, j])
    tree: dict[int, int] = {}
    measure: dict[int, Ratio] = {0: solver.field.one}
    queue = [0]
    solver.field.start_task()
    for i in queue:
        for j, rate in rates[i].items():
            balancing = measure[i] * rate / rates[j][i]
            if j not in measure:
                tree[j], measure[j] = i, balancing
                queue.append(j)
            elif not (balancing - measure[j]).vanishes():
                return Reversibility(tree, _cycle(tree, i, j))
    return Reversibility(tree, None)


def _cycle(tree: dict[int, int], i: int, j: int) -> list[int]:
    """Down the tree to i, across to j, and up again."""
    down, up = [i], [j]
    for path in (down, up):
        while path[-1] in tree:
            path.append(tree[path[-1]])
    while len(down) > 1 and len(up) > 1 and down[-2] == up[-2]:
        del down[-1], up[-1]
    return down[::-1] + up[:-1]
