"""The transition matrix at any time: in closed form by the resolvent, or by exact powers."""

from collections.abc import Callable, Mapping
from functools import cache, cached_property
from typing import Any

import sympy as sp

from qsym.algebra.elimination import Elimination
from qsym.algebra.poles import Complex, Pole, poles
from qsym.algebra.ratios import Ratio
from qsym.algebra.substitution import MOST_DIGITS
from qsym.algebra.symbols import n, s, t, z
from qsym.errors import LimitExceeded, NoClosedForm
from qsym.processes.chains.classes import distances
from qsym.processes.chains.solver import ONE, Rows, Solver, require_small_matrix
from qsym.processes.chains.table import Table
from qsym.processes.chains.weights import as_positive

LARGEST_RESOLVENT = 30

Law = dict[int, Ratio]


class Resolvent:
    """(sI − Q)⁻¹ or (zI − P)⁻¹, or its row ``start``, in symbols known to be positive.

    >>> from qsym.processes.chains.reading import read_table
    >>> Resolvent(read_table([[-2, 2], [0, 0]], None, False), start=0).in_time
    [[exp(-2*t), 1 - exp(-2*t)]]
    """

    def __init__(self, table: Table, start: int | None = None) -> None:
        self.table, self.variable = table, z if table.discrete else s
        self.starts = range(len(table)) if start is None else [start]
        if start is None:
            require_small_matrix(len(table), LARGEST_RESOLVENT)
        rows = [{j: as_positive(x) for j, x in row.items()} for row in table.rows]
        self._solver = Solver(Table.of_rows(table.weights, table.states, rows), [self.variable])

    @cached_property
    def rows(self) -> Rows:
        solver, field = self._solver, self._solver.field
        reached = sorted(distances(solver.rates, self.starts))
        require_small_matrix(len(reached))
        shift = field(self.variable - int(self.table.discrete))
        equations: dict[Any, dict[Any, Ratio]] = {j: {j: shift + solver.totals[j]} for j in reached}
        for i in reached:
            for j, rate in solver.rates[i].items():
                equations[j][i] = -rate
        for i in self.starts:
            equations[i][ONE, i] = -field.one
        system = Elimination(field, equations)
        solutions = [system.solution((ONE, i)) for i in self.starts]
        return [[row[j] for j in range(len(self.table))] for row in solutions]

    @cached_property
    def poles(self) -> list[Pole]:
        """Their coefficients follow the entries row by row."""
        found = poles(self._solver.field, self.variable, [x for row in self.rows for x in row])
        if any(_is_disguised_zero(x) for pole in found for x in pole.nonzero):
            raise NoClosedForm("chains.disguised_eigenvalue")
        return sorted(found, key=lambda pole: pole.root != (int(self.table.discrete), 0))

    @cached_property
    def conditions(self) -> list[Any]:
        """Where one of these fails, eigenvalues merge and the formula takes another form."""
        divisors = {x for pole in self.poles for x in pole.nonzero}
        if self.table.discrete:
            repeated = [pole.root for pole in self.poles if len(pole.coefficients) > 1]
            divisors |= {real for real, imaginary in repeated if real != 0 and imaginary == 0}
        doubtful = (x for x in divisors if x.free_symbols and not x.is_nonzero)
        return [sp.Ne(x, 0) for x in sorted(doubtful, key=sp.default_sort_key)]

    @cached_property
    def in_time(self) -> list[list[sp.Expr]]:
        """The entries of P(t), or of Pⁿ."""
        mode = cache(_sequence if self.table.discrete else _function)
        return self._summed(lambda root, k, a: _with_conjugate(a, mode(root, k), root))

    def partial_fractions(self) -> list[list[sp.Expr]]:
        """Two conjugate terms are kept together, so that all is real."""

        def fraction(root: Complex, k: int, a: Complex) -> sp.Expr:
            gap, imaginary = self.variable - root[0], root[1]
            if imaginary == 0:
                return a[0] / gap ** (k + 1)
            above = sp.expand(_with_conjugate(a, _complex_power(gap, imaginary, k + 1), root))
            return sp.factor_terms(above / sp.expand(gap**2 + imaginary**2) ** (k + 1), clear=True)

        return self._summed(fraction)

    def _summed(self, term: Callable[[Complex, int, Complex], sp.Expr]) -> list[list[sp.Expr]]:
        """Each entry as a sum over the poles and their orders, given its coefficient for each."""
        size = len(self.table)
        sums = [
            sp.Add(
                *(
                    term(x.root, k, own[entry])
                    for x in self.poles
                    for k, own in enumerate(x.coefficients)
                )
            )
            for entry in range(size * len(self.starts))
        ]
        return [sums[k : k + size] for k in range(0, len(sums), size)]


def _is_disguised_zero(x: sp.Expr) -> bool:
    """Radicals were taken for independent variables, which they may not be."""
    if x.is_number:
        return bool(not x.is_Rational and abs(x.evalf(60)) < 1e-100)
    return bool(sp.expand(x) == 0)


def _with_conjugate(a: Complex, b: Complex, root: Complex) -> sp.Expr:
    """The product ab, plus its conjugate if the root is not real."""
    return a[0] * b[0] if root[1] == 0 else 2 * a[0] * b[0] - 2 * a[1] * b[1]


def _complex_power(real: sp.Expr, imaginary: sp.Expr, k: int) -> Complex:
    terms = [
        sp.binomial(k, j) * (-1) ** (j // 2) * real ** (k - j) * imaginary**j for j in range(k + 1)
    ]
    return sp.Add(*terms[::2]), sp.Add(*terms[1::2])


def _function(root: Complex, k: int) -> Complex:
    """The function whose Laplace transform is 1/(s − root)^(k + 1)."""
    real, imaginary = root
    exponent = sp.Mul(-1, -real, t) if real.is_Add else real * t
    growth = sp.exp(exponent) * t**k / sp.factorial(k)
    return growth * sp.cos(imaginary * t), growth * sp.sin(imaginary * t)


def _sequence(root: Complex, k: int) -> Complex:
    """The coefficient of z^(−n − 1) in 1/(z − root)^(k + 1)."""
    real, imaginary = root
    if real == imaginary == 0:
        return sp.KroneckerDelta(n, k), sp.S.Zero
    choices = sp.Mul(*(n - j for j in range(k))) / sp.factorial(k)
    if imaginary == 0:
        return choices * real ** (n - k), sp.S.Zero
    square = sp.expand(real**2 + imaginary**2)
    sines = {x**2: 1 - sp.cos(x.args[0]) ** 2 for x in square.atoms(sp.sin)}
    modulus = sp.sqrt(sp.expand(square.xreplace(sines)))
    growth, angle = choices * modulus ** (n - k), sp.acos(real / modulus) * (n - k)
    return growth * sp.cos(angle), growth * sp.sin(angle)


def one_step(solver: Solver) -> list[Law]:
    return [{j: solver.field(x) for j, x in row.items()} for row in solver.table.rows]


def times(law: Mapping[int, Ratio], matrix: list[Law]) -> Law:
    product: Law = {}
    for i, chance in law.items():
        for j, x in matrix[i].items():
            product[j] = product[j] + chance * x if j in product else chance * x
    if any(x.digits > MOST_DIGITS for x in product.values()):
        raise LimitExceeded("chains.long_numbers", digits=MOST_DIGITS)
    return product


def powers(solver: Solver, steps: int) -> list[tuple[int, list[Law]]]:
    """The powers of P met on the way to ``steps``, by squaring."""
    size, matrix = require_small_matrix(len(solver.table)), one_step(solver)
    solver.field.start_task()
    found = [(0, [{i: solver.field.one} for i in range(size)])]
    for bit in f"{steps:b}":
        if found[-1][0]:
            exponent, half = found[-1]
            found.append((2 * exponent, [times(row, half) for row in half]))
        if bit == "1":
            exponent, last = found[-1]
            found.append((exponent + 1, [times(row, matrix) for row in last]))
    return found


def law_after(solver: Solver, start: int, steps: int) -> Law:
    field, matrix = solver.field, one_step(solver)
    field.start_task()
    law = {start: field.one}
    for done in range(steps):
        with field.one_of(steps - done - 1):
            law = times(law, matrix)
    return law
