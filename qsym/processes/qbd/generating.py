"""The generating functions of the repeating levels, and the unknowns that their poles fix.

With b the first repeating level and H(z) the row of the sums of π(b + k, phase)·z^k, the balance
equations give H(z)·(z²A₀ + zA₁ + A₂) = π(b)·A₂ − z·(the flow up into level b). H has no pole in the
unit disc, so Cramer's numerators are multiples of the part of the determinant that vanishes there.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import mpmath as mp
import sympy as sp

from qsym.algebra.elimination import Elimination
from qsym.algebra.ratios import Field, Ratio
from qsym.algebra.symbols import z
from qsym.derivation import Board, equation
from qsym.derivation.equation import Equation
from qsym.errors import InvalidModel, LimitExceeded
from qsym.processes.qbd import quantities as named
from qsym.processes.qbd.drift import MOST_SHOWN
from qsym.processes.qbd.polynomials import (
    Coefficients,
    Form,
    Independent,
    adjugate,
    at,
    coefficients,
    divided,
    gathered,
    in_short_fractions,
    joined,
    reduced,
    shortened,
)
from qsym.processes.qbd.roots import DIGITS, Factor, Region, Roots, factors_of
from qsym.processes.qbd.structure import State, Structure

MOST_PHASES = 12
MOST_UNKNOWNS = 150
MOST_SYMBOLS = 10
DISC = Region("z", lambda root: abs(root) <= 1 + mp.mpf(10) ** -30, lambda root: abs(root) < 1)

Sources = Mapping[Any, Sequence[Any]]


def name_of_state(structure: Structure, state: State) -> Any:
    return named.joint(state[0], structure.labels[state[1]])


def sources(structure: Structure, inflow: Sources) -> dict[Any, list[Any]]:
    """The right-hand side: one row for each unknown."""
    down = structure.blocks[2]
    found: dict[Any, list[Any]] = {x: [-z * y for y in row] for x, row in inflow.items()}
    return found | {(structure.first, x): list(down.row(i)) for i, x in enumerate(structure.phases)}


def kernel(structure: Structure) -> Any:
    up, local, down = structure.blocks
    return z**2 * up + z * local + down


def write_equations(board: Board, structure: Structure) -> list[Equation]:
    """Each has what leaves on its left, and what enters on its right."""
    first, labels = structure.first, structure.labels
    balance = [
        equation(
            structure.outflow(state) * name_of_state(structure, state),
            sp.Add(*(y * name_of_state(structure, x) for x, y in structure.balance(state).items())),
        )
        for state in structure.states
        if state[0] < first
    ]
    key = "qbd.balance" if len(balance) <= MOST_SHOWN else "qbd.first_balance"
    board.write(key, *balance[:MOST_SHOWN], level=first, count=len(balance))
    matrix, right = kernel(structure), sources(structure, structure.entering())
    series, summed = [named.H(labels[x], z) for x in structure.phases], []
    for j, own in enumerate(series):
        others = sp.Add(*(matrix[i, j] * x for i, x in enumerate(series) if i != j))
        known = sp.Add(
            *(sp.factor_terms(-row[j]) * name_of_state(structure, x) for x, row in right.items())
        )
        summed.append(equation(sp.collect(sp.expand(-matrix[j, j]), z) * own, others + known))
    j, k = sp.symbols("j k", integer=True, nonnegative=True)
    meaning = equation(named.H(j, z), sp.Sum(named.joint(first + k, j) * z**k, (k, 0, sp.oo)))
    board.write("qbd.summed", *summed, level=first, meaning=meaning, z=z)
    return balance + summed


class Generating:
    """Solves for the unknowns. Each result is a ``Ratio``, and ``plain`` makes it an expression."""

    def __init__(self, board: Board, structure: Structure, roots: Roots) -> None:
        if len(structure.phases) > MOST_PHASES or len(structure.states) > MOST_UNKNOWNS:
            raise LimitExceeded("qbd.too_large", phases=MOST_PHASES, states=MOST_UNKNOWNS)
        if len(structure.symbols) > MOST_SYMBOLS:
            raise LimitExceeded("qbd.many_symbols", most=MOST_SYMBOLS)
        self.board, self.structure, self.roots = board, structure, roots
        self._rates = [z, *(x for row in structure.rows.values() for x in row.values())]

    @cached_property
    def _cramer(self) -> tuple[Any, list[list[Any]]]:
        """As expressions, since the field in which they are used will hold the roots too."""
        field = Field(self._rates)
        whole, cofactors = adjugate([list(map(field, x)) for x in kernel(self.structure).tolist()])

        def expanded(x: Ratio) -> Any:
            return field.expanded(x.numerator) / field.expanded(x.denominator)

        return expanded(whole), [list(map(expanded, row)) for row in cofactors]

    @cached_property
    def factors(self) -> list[Factor]:
        return factors_of(self._cramer[0], z, self.roots.sample)

    @cached_property
    def _inside(self) -> Any:
        """The part of the determinant whose roots are in the closed unit disc."""
        product = sp.Mul(*(f.polynomial.as_expr() ** f.power for f in self.factors))
        scale = sp.factor(sp.Poly(self._cramer[0], z).LC() / sp.Poly(product, z).LC())
        line = equation(named.determinant(z), gathered(scale * product))
        self.board.write("qbd.determinant", line, count=len(self.structure.phases))
        inside = sp.Mul(*(self.roots.split(f, DISC)[0] ** f.power for f in self.factors))
        if lines := self.roots.lines():
            self.board.write("qbd.name_roots", *lines)
        return inside

    @cached_property
    def field(self) -> Field:
        return Field([*self._rates, self._inside, *(x.name for x in self.roots.listed)])

    @cached_property
    def outside(self) -> Ratio:
        whole, inside = (coefficients(self.field(x), z) for x in (self._cramer[0], self._inside))
        return joined(divided(whole, inside)[0], self.field(z))

    @cached_property
    def _relations(self) -> list[tuple[Any, Ratio]]:
        return [(x.name, self.field(x.definition[0].lhs)) for x in self.roots.listed]

    def plain(self, ratio: Ratio) -> Any:
        self.field.start_task()
        for root, vanishing in self._relations if ratio else ():
            ratio = reduced(ratio, root, vanishing)
        if self.roots.rounded:
            return in_short_fractions(ratio, z, DIGITS)
        return gathered(ratio.expression())

    @cached_property
    def _columns(self) -> list[list[Ratio]]:
        return [list(map(self.field, x)) for x in zip(*self._cramer[1], strict=True)]

    def _numerator(self, right: Sequence[Ratio], phase: int) -> Coefficients:
        pairs = zip(right, self._columns[phase], strict=True)
        return coefficients(self.field.sum(a * b for a, b in pairs if a), z)

    def _conditions(self, inflow: Sources, system: Independent) -> Iterator[tuple[Form, Any]]:
        """Each with the size of its terms: a remainder is 0, or a quotient starts as it must."""
        field, structure, columns = self.field, self.structure, self._columns
        rows = {x: list(map(field, row)) for x, row in sources(structure, inflow).items()}
        inside, lowest = coefficients(field(self._inside), z), coefficients(self.outside, z)[0]
        for j in sorted(range(len(columns)), key=lambda j: sum(x.terms for x in columns[j] if x)):
            numerators = {x: self._numerator(row, j) for x, row in rows.items()}
            scale = max((abs(system.value(a)) for y in numerators.values() for a in y), default=0)
            parts = {x: divided(y, inside) for x, y in numerators.items()}
            own = structure.first, structure.phases[j]
            start = {x: quotient[0] for x, (quotient, _) in parts.items() if quotient}
            start[own] = start.get(own, field.zero) - lowest
            forms = [(start, abs(system.value(lowest)))]
            for k in range(len(inside) - 1):
                forms.append(({x: y[k] for x, (_, y) in parts.items() if k < len(y)}, scale))
            yield from sorted(forms, key=lambda pair: sum(a.terms for a in pair[0].values() if a))

    def _system(
        self, inflow: Sources, unknowns: Sequence[Any], known: Sequence[Form], needed: int
    ) -> tuple[Independent, list[Form]]:
        """The equations that count, and those among them that the roots gave."""
        with mp.workdps(2 * DIGITS):
            system = Independent(self.field, {"z": 0, **self.roots.sample, **self.roots.near})
            for form in known:
                system.offer(form, unknowns)
            new, conditions = [], self._conditions(inflow, system)
            while len(system.kept) < needed and (condition := next(conditions, None)):
                if kept := system.offer(condition[0], unknowns, condition[1]):
                    new.append(kept)
        if len(system.kept) != needed:
            raise InvalidModel("qbd.several_classes")
        return system, new

    def _series(self, values: Form) -> list[Ratio]:
        field, structure = self.field, self.structure
        rows = sources(structure, structure.entering())
        phases, inside = range(len(structure.phases)), coefficients(field(self._inside), z)
        right = [field.sum(values[x] * field(row[j]) for x, row in rows.items()) for j in phases]
        quotients = (divided(self._numerator(right, j), inside)[0] for j in phases)
        return [joined(x, field(z)) / self.outside for x in quotients]

    def _solution(self, system: Independent, free: Any) -> Form:
        vector = Elimination(self.field, system.kept).solution(free)
        found = {x: vector[x] for x in system.kept} | {free: self.field.one}
        return {x: shortened(y, DIGITS) for x, y in found.items()} if self.roots.rounded else found

    def rate_matrix(self) -> Any:
        """Row i of R is the first repeating level, when the flow into it is row i of A₀."""
        structure, rows = self.structure, []
        unknowns = [(structure.first, x) for x in structure.phases]
        for row in structure.blocks[0].tolist():
            found = self._solution(self._system({"one": row}, unknowns, [], len(row))[0], "one")
            rows.append([self.plain(found[x]) for x in unknowns])
        return sp.ImmutableMatrix(rows)

    @cached_property
    def solved(self) -> tuple[Form, list[Ratio]]:
        """The probabilities up to the first repeating level, and the series H of each phase."""
        structure, field, board = self.structure, self.field, self.board
        balance = [
            {x: field(y) for x, y in structure.balance(state).items()}
            | {state: -field(structure.outflow(state))}
            for state in structure.states
            if state[0] < structure.first
        ]
        states = structure.states
        system, new = self._system(structure.entering(), states, balance, len(states) - 1)
        if new:
            lines = map(self._as_equation, new[:MOST_SHOWN])
            board.write("qbd.no_pole", *lines, inside=self.roots.shown(self._inside))
        values = self._solution(system, next(x for x in states if x not in system.kept))
        values = {x: values[x] for x in states}
        series = self._series(values)
        below = [y for x, y in values.items() if x[0] < structure.first]
        total = field.sum([*below, *(at(x, z, 1) for x in series)])
        with mp.workdps(2 * DIGITS):
            sizes = {x: abs(system.value(y / total)) for x, y in values.items()}
        base = next(x for x, size in sizes.items() if size > 1e-30)
        self._write_solution(values, series, total, base)
        return {x: y / total for x, y in values.items()}, [x / total for x in series]

    def _as_equation(self, form: Form) -> Equation:
        """Divided by its simplest coefficient, whose unknown stands alone on the left."""
        head = min(reversed(form), key=lambda x: form[x].terms)
        terms = (
            self.plain(-a / form[head]) * name_of_state(self.structure, x)
            for x, a in form.items()
            if x != head
        )
        return equation(name_of_state(self.structure, head), self.roots.shown(sp.Add(*terms)))

    def _write_solution(self, values: Any, series: list[Ratio], total: Ratio, base: State) -> None:
        structure, board = self.structure, self.board
        unit, scale = name_of_state(structure, base), values[base]

        def line(name: Any, ratio: Ratio) -> Equation:
            return equation(name, self.roots.shown(self.plain(ratio / scale)) * unit)

        others = [x for x in structure.states if x != base][:MOST_SHOWN]
        names = [structure.labels[x] for x in structure.phases]
        lines = [line(name_of_state(structure, x), values[x]) for x in others]
        lines += [line(named.H(x, z), y) for x, y in zip(names[:MOST_SHOWN], series, strict=False)]
        board.write("qbd.in_terms", *lines, base=unit)
        mass = [*map(named.pi, range(structure.first)), *(named.H(x, 1) for x in names)]
        lines = [equation(sp.Add(*mass), 1)] * (len(mass) <= MOST_SHOWN)
        value = self.roots.shown(self.plain(scale / total))
        board.write("qbd.normalise", *lines, equation(unit, value))
