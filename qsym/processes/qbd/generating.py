"""The generating functions of the repeating levels, and the unknowns that their poles fix.

With b the first repeating level and H(z) the row of the sums of π(b + k, phase)·z^k, the balance
equations give H(z)·(z²A₀ + zA₁ + A₂) = π(b)·A₂ − z·(the flow up into level b). H has no pole in the
unit disc, so Cramer's numerators are multiples of the part of the determinant that vanishes there.
"""

from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from typing import Any

import mpmath as mp
import sympy as sp

from qsym.algebra.elimination import Elimination
from qsym.algebra.ratios import Field, Ratio
from qsym.algebra.symbols import z
from qsym.algebra.tidy import tidy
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
    joined,
    reduced,
)
from qsym.processes.qbd.roots import DIGITS, Factor, Region, Roots, factors_of
from qsym.processes.qbd.structure import State, Structure

MOST_PHASES = 12
MOST_UNKNOWNS = 150
DISC = Region("z", lambda root: abs(root) <= 1 + mp.mpf(10) ** -30, lambda root: abs(root) < 1)

Sources = Mapping[Hashable, Sequence[Any]]


def name_of_state(structure: Structure, state: State) -> Any:
    return named.joint(state[0], structure.labels[state[1]])


def sources(structure: Structure, inflow: Sources) -> dict[Hashable, list[Any]]:
    """The right-hand side: one row for each unknown."""
    down = structure.blocks[2]
    found: dict[Hashable, list[Any]] = {x: [-z * y for y in row] for x, row in inflow.items()}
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
        known = sp.Add(*(-row[j] * name_of_state(structure, x) for x, row in right.items()))  # type: ignore[arg-type]
        summed.append(equation(sp.collect(sp.expand(-matrix[j, j]), z) * own, others + known))
    j, k = sp.symbols("j k", integer=True, nonnegative=True)
    meaning = equation(named.H(j, z), sp.Sum(named.joint(first + k, j) * z**k, (k, 0, sp.oo)))
    board.write("qbd.summed", *summed, level=first, meaning=meaning)
    return balance + summed


class Generating:
    """Solves for the unknowns. Each result is a ``Ratio``, and ``plain`` makes it an expression."""

    def __init__(self, board: Board, structure: Structure, roots: Roots) -> None:
        if len(structure.phases) > MOST_PHASES or len(structure.states) > MOST_UNKNOWNS:
            raise LimitExceeded("qbd.too_large", phases=MOST_PHASES, states=MOST_UNKNOWNS)
        self.board, self.structure, self.roots = board, structure, roots
        self._rates = [z, *(x for row in structure.rows.values() for x in row.values())]

    @cached_property
    def _cramer(self) -> tuple[Any, list[list[Any]]]:
        """As expressions, since the field in which they are used will hold the roots too."""
        field = Field(self._rates)
        whole, cofactors = adjugate([list(map(field, x)) for x in kernel(self.structure).tolist()])
        return whole.expression(), [[x.expression() for x in row] for row in cofactors]

    @cached_property
    def factors(self) -> list[Factor]:
        return factors_of(self._cramer[0], z, self.roots.sample)

    @cached_property
    def _inside(self) -> Any:
        """The part of the determinant whose roots are in the closed unit disc."""
        product = sp.Mul(*(f.polynomial.as_expr() ** f.power for f in self.factors))
        scale = sp.factor(sp.Poly(self._cramer[0], z).LC() / sp.Poly(product, z).LC())
        line = equation(named.determinant(z), scale * product)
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
        return ratio.expression() if self.roots.rounded else tidy(ratio.expression())

    def _solve(
        self, inflow: Sources, unknowns: Sequence[Hashable], known: Sequence[Form]
    ) -> tuple[Independent, list[Form], dict[Hashable, list[Coefficients]]]:
        """The equations that count, those among them that the roots gave, and the quotients."""
        field, structure = self.field, self.structure
        inside, cofactors = coefficients(field(self._inside), z), self._cramer[1]
        columns = [list(map(field, x)) for x in zip(*cofactors, strict=True)]
        numerators = {
            x: [
                coefficients(field.sum(field(a) * b for a, b in zip(row, y, strict=True)), z)
                for y in columns
            ]
            for x, row in sources(structure, inflow).items()
        }
        parts = {x: [divided(y, inside) for y in row] for x, row in numerators.items()}
        lowest = coefficients(self.outside, z)[0]
        with mp.workdps(2 * DIGITS):
            system = Independent(field, {"z": 0, **self.roots.sample, **self.roots.near})
            for form in known:
                system.offer(form, unknowns)
            sizes = [abs(system.value(a)) for row in numerators.values() for y in row for a in y]
            scale, forms = max(sizes), []
            for j, phase in enumerate(structure.phases):
                for k in range(len(inside) - 1):
                    rests = {x: y[j][1][k] for x, y in parts.items() if k < len(y[j][1])}
                    forms.append((rests, scale))
                start = {x: y[j][0][0] for x, y in parts.items() if y[j][0]}
                own = structure.first, phase
                start[own] = start.get(own, field.zero) - lowest
                forms.append((start, abs(system.value(lowest))))
            forms.sort(key=lambda pair: sum(a.terms for a in pair[0].values() if a))
            new = [x for form, size in forms if (x := system.offer(form, unknowns, size))]
        return system, new, {x: [quotient for quotient, _ in row] for x, row in parts.items()}

    def _solution(self, system: Independent, free: Hashable) -> Form:
        vector = Elimination(self.field, system.kept).solution(free)
        return {x: vector[x] for x in system.kept} | {free: self.field.one}

    def rate_matrix(self) -> Any:
        """Row i of R is the first repeating level, when the flow into it is row i of A₀."""
        structure, rows = self.structure, []
        unknowns = [(structure.first, x) for x in structure.phases]
        for row in structure.blocks[0].tolist():
            found = self._solution(self._solve({"one": row}, unknowns, [])[0], "one")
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
        system, new, quotients = self._solve(structure.entering(), structure.states, balance)  # type: ignore[arg-type]
        free = [x for x in structure.states if x not in system.kept]
        if len(free) != 1:
            raise InvalidModel("qbd.several_classes")
        if new:
            lines = map(self._as_equation, new)
            board.write("qbd.no_pole", *lines, inside=self.roots.shown(self._inside))
        values = self._solution(system, free[0])
        values = {x: values[x] for x in structure.states}
        series = [
            field.sum(values[x] * joined(row[j], field(z)) for x, row in quotients.items())  # type: ignore[index]
            / self.outside
            for j in range(len(structure.phases))
        ]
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
            self.plain(-a / form[head]) * name_of_state(self.structure, x)  # type: ignore[arg-type]
            for x, a in form.items()
            if x != head
        )
        return equation(name_of_state(self.structure, head), self.roots.shown(sp.Add(*terms)))  # type: ignore[arg-type]

    def _write_solution(self, values: Any, series: list[Ratio], total: Ratio, base: State) -> None:
        structure, board = self.structure, self.board
        unit, scale = name_of_state(structure, base), values[base]

        def line(name: Any, ratio: Ratio) -> Equation:
            return equation(name, self.roots.shown(self.plain(ratio / scale)) * unit)

        others = [x for x in structure.states if x != base][:MOST_SHOWN]
        board.write(
            "qbd.in_terms",
            *(line(name_of_state(structure, x), values[x]) for x in others),
            base=unit,
        )
        names = [structure.labels[x] for x in structure.phases]
        pairs = zip(names, series, strict=True)
        board.write("qbd.cramer", *(line(named.H(x, z), y) for x, y in pairs))
        mass = [*map(named.pi, range(structure.first)), *(named.H(x, 1) for x in names)]
        lines = [equation(sp.Add(*mass), 1)] * (len(mass) <= MOST_SHOWN)
        value = self.roots.shown(self.plain(scale / total))
        board.write("qbd.normalise", *lines, equation(unit, value))
