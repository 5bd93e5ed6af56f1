"""The steps to a Taylor polynomial, checked by differentiating the stationary law directly."""

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp
from scipy import sparse

from qsym.algebra.precise import value_at
from qsym.algebra.symbols import name_of, z
from qsym.approximation.departures import Departures
from qsym.approximation.series import active_branch
from qsym.approximation.sheet import (
    Sheet,
    in_order,
    is_brief,
    is_readable,
    mean_name,
    short,
    valued,
)
from qsym.approximation.sources import Values, as_float, with_values
from qsym.derivation import Derivation, equation, named
from qsym.derivation.equation import Equation
from qsym.numeric.approximation import derivatives as numeric
from qsym.numeric.approximation.departures import complex_matrix
from qsym.numeric.approximation.truncation import generator
from qsym.processes.chains.derivations.lesson import fits, rest, shown, spread
from qsym.wording import message

if TYPE_CHECKING:
    from qsym.approximation.expansion import Taylor

_ORDERS_SHOWN = 3
_SMALL = 6
_STATES_CHECKED = 24


class _Solved:
    """The law and the mean on a circle of complex values of the parameter."""

    def __init__(self, series: "Taylor", point: Values) -> None:
        problem, found = series._problem, series._found
        self._source, self._x, self.size = found.source.at(point), problem.x, len(found.states)
        self._exactly_at = with_values(problem.at, point)
        self.at, self.order = as_float(self._exactly_at), problem.count - 1
        rewards = problem.measure.values(self._source, found.states) if problem.measure else []
        self._rewards = list(map(self._function, rewards))
        self._root = int(np.argmax([as_float(with_values(x, point)) for x in found.at_the_point]))
        self.radius, self.scaled = numeric.by_cauchy(self.values, self.at, self.order)

    def _function(self, expressions: list[Any]) -> Any:
        """An array of expressions, as a function of the parameter."""
        parts = [(x, sp.S.One) if isinstance(x, float) else x.as_coeff_Mul() for x in expressions]
        shapes = {shape: k for k, shape in enumerate(dict.fromkeys(shape for _, shape in parts))}
        smooth = [active_branch(shape, self._x, self._exactly_at) for shape in shapes]
        numbers, kinds = np.array([as_float(x) for x, _ in parts]), [shapes[x] for _, x in parts]
        name = name_of(self._x)
        return lambda x: (
            numbers * np.array([complex(value_at(e, {name: x})) for e in smooth])[kinds]
        )

    @cached_property
    def matrix(self) -> Any:
        source = self._source
        if isinstance(source, Departures):
            stand_in = sp.Dummy()
            formulas = [x.xreplace({self._x: stand_in}) for x in (source.first, source.service)]
            both = sp.lambdify([z, stand_in], formulas, ["scipy", "numpy"], docstring_limit=0)
            return lambda x: complex_matrix(lambda at: both(at, x), self.size)
        table = source.table(source.near)
        entries, shape = self._function(list(table.values)), (self.size, self.size)
        places = np.array(table.targets, dtype=int), np.array(table.starts)
        return lambda x: sparse.csr_array((entries(x), *places), shape=shape)

    def values(self, x: complex) -> Any:
        """The law, then the mean if there is one."""
        law = numeric.complex_law(self.matrix(x), self._root)
        means = [law @ reward(x) for reward in self._rewards]
        return np.append(law, means[0] / means[1] if len(means) > 1 else means)

    def derivative(self, k: int) -> Any:
        return self.scaled[k] * math.factorial(k) / self.radius**k

    def polynomial(self, delta: float, order: int) -> Any:
        return (delta / self.radius) ** np.arange(order + 1) @ self.scaled[: order + 1]

    @cached_property
    def matrices(self) -> list[Any]:
        """The generator, or P − I, and its first derivatives."""
        radius, angles = self.radius / 2, np.pi * (2 * np.arange(32) + 1) / 64
        if not isinstance(self._source, Departures):
            # An entry may have a pole that the law has not.
            radius = numeric.by_cauchy(lambda x: self.matrix(x).data, self.at, _ORDERS_SHOWN)[0]
        around = [self.matrix(self.at + radius * np.exp(1j * angle)) for angle in angles]
        return [
            generator(
                sum(
                    m * np.exp(-1j * k * angle) for m, angle in zip(around, angles, strict=True)
                ).real
            )
            * (math.factorial(k) / radius**k / 32)
            for k in range(_ORDERS_SHOWN + 1)
        ]

    @cached_property
    def deviation(self) -> numeric.Deviation:
        return numeric.Deviation(self.matrices[0], self.derivative(0)[: self.size])

    def through_deviation(self, order: int) -> Any:
        terms = (
            math.comb(order, k) * self.derivative(order - k)[: self.size] @ self.matrices[k]
            for k in range(1, order + 1)
        )
        return self.deviation.after(sum(terms))


def derive(series: "Taylor", delta: Any, lang: str) -> Derivation:
    problem, found = series._problem, series._found
    order, scale = problem.count - 1, _scale(series)
    sheet = Sheet(
        series._source,
        found.table,
        message("expansion.subject", order=order, point=equation(problem.x, problem.at)),
        lang,
        lambda point: _Solved(series, point),
        series._others,
        fixed={problem.x: problem.at},
        tolerance=1e-6,
        floor=1e-9 * scale,
    )
    step = sheet.give(sheet.board.symbol("Delta h", real=True), lambda solved: solved.radius)
    _write_derivatives(sheet, series)
    places = [len(found.states)] if problem.measure else range(len(found.states))

    def terms(place: int) -> list[Any]:
        return found.mean if problem.measure else found.of_state(place)

    if problem.measure:
        _write_mean(sheet, series)
        whole = sheet.quantity("H(#)", lambda solved, x: solved.polynomial(x, order)[-1])
        lines = [_polynomial(whole(step), found.mean, step)]
    else:
        each = sheet.indexed("H_#", lambda solved: solved.polynomial(solved.radius, order))
        lines = [_polynomial(each(i), terms(i), step) for i in shown(places)]
    blanks = {"offset": equation(step, problem.x - problem.at), "H": named("H")}
    sheet.write("expansion.polynomial", lines[0], theorem="expansion.taylor", **blanks)
    if delta is not None:
        _write_errors(sheet, series, delta, step)
    term = sheet.quantity("term(#,#)", lambda solved, k, i: solved.scaled[k][i])
    sheet.give(problem.x, lambda solved: solved.at + solved.radius)
    total = sheet.quantity("total(#)", lambda solved, i: solved.scaled[:, i].sum())

    def claims(result: Any) -> tuple[Equation, ...]:
        checked = [places[k] for k in spread(len(places), _STATES_CHECKED)]
        polynomials = [result if problem.measure else result[found.states[i]] for i in checked]
        return (
            *(
                equation(scale * total(i), scale * x)
                for i, x in zip(checked, polynomials, strict=True)
            ),
            *(
                equation(scale * term(k, i), scale * c * step**k)
                for i in checked
                for k, c in enumerate(terms(i))
            ),
        )

    return sheet.close(series.result, lines, claims, rest(places))


def _scale(series: "Taylor") -> float:
    """The size of the largest derivative shown, against which rounding errors are judged."""
    if series._others:
        return 10.0
    found = series._found
    rows = [found.mean, *map(found.of_state, spread(len(found.states)))]
    return max(1.0, *(abs(as_float(c)) for row in rows for c in row[: _ORDERS_SHOWN + 1]))


def _polynomial(name: Any, terms: list[Any], step: Any) -> Equation:
    """Long fractions are written as decimals."""
    is_long = any(isinstance(c, float) or c.is_number and not is_brief(c) for c in terms)
    numbers = [
        sp.Float(as_float(c), 17) if is_long and not getattr(c, "free_symbols", None) else c
        for c in terms
    ]
    polynomial = in_order([c * step**k for k, c in enumerate(numbers)])
    return equation(name, "≈" if is_long else "=", polynomial)


def _write_derivatives(sheet: Sheet, series: "Taylor") -> None:
    found, letter = series._found, "P" if sheet.discrete else "Q"
    size, point = len(found.states), equation(series._problem.x, series._problem.at)
    columns = {i: found.of_state(i) for i in range(size if size <= _SMALL else _ORDERS_SHOWN)}

    def lines(k: int, *before: Any) -> list[Equation]:
        primes = "'" * k
        name = sheet.quantity(f"pi{primes}", lambda solved: solved.derivative(k)[:size])
        values = [x[k] * math.factorial(k) for x in columns.values()]
        if size <= _SMALL and (members := _readable(sp.ImmutableMatrix([values]))):
            return [equation(name, *before, *members)]
        entry = sheet.indexed(f"pi{primes}_#", lambda solved: solved.derivative(k))
        return [equation(name, *before)] * bool(before) + [
            valued(entry(i), x) for i, x in enumerate(values)
        ]

    key = "expansion.law" if series._source.is_finite else "expansion.law_of_endless"
    sheet.write(key, *lines(0), point=point, states=sheet.order(), count=size)
    if series._problem.count == 1:
        return
    _write_slope(sheet, series, letter)
    if size <= _SMALL and found.is_exact and (members := _readable(series.deviation_matrix)):
        name = sheet.quantity("D", lambda x: np.array([x.deviation.after(y) for y in np.eye(size)]))
        sheet.write("expansion.deviation_*", equation(name, *members), D=name)
    for order in range(1, min(series._problem.count, _ORDERS_SHOWN + 1)):
        parts = (
            f"{math.comb(order, k)} ".removeprefix("1 ")
            + "pi"
            + "'" * (order - k)
            + f" {letter}"
            + "'" * k
            for k in range(order, 0, -1)
        )
        pattern = " + ".join(parts)
        product = sheet.quantity(
            f"({pattern}) D" if order > 1 else f"{pattern} D",
            lambda solved, order=order: solved.through_deviation(order),
        )
        sheet.write(
            ("expansion.first_*", "expansion.second", "expansion.third")[order - 1],
            *lines(order, product),
            theorem="expansion.leibniz" * (order == 2),
            balance=named("pi P = pi" if sheet.discrete else "pi Q = 0"),
            D=named("D"),
        )


def _write_slope(sheet: Sheet, series: "Taylor", letter: str) -> None:
    rows, size = series._found.rows[1], len(series._found.states)
    moves = {(i, j): short(x) for i, row in enumerate(rows) for j, x in row.items() if j != i}
    if size <= _SMALL:
        matrix = sp.Matrix(size, size, lambda i, j: moves.get((i, j), 0))
        matrix -= sp.diag(*(sum(matrix.row(i)) for i in range(size)))
        if members := _readable(matrix.as_immutable()):
            name = sheet.quantity(f"{letter}'", lambda solved: solved.matrices[1].toarray())
            sheet.write("expansion.slope_*", equation(name, *members), x=series._problem.x, part="")
            return
    entry = sheet.indexed(f"{letter.lower()}'_{{#,#}}", lambda solved: solved.matrices[1])
    sheet.write_each(
        "expansion.slope_*",
        list(moves),
        lambda at: equation(entry(*at), moves[at]),
        x=series._problem.x,
    )


def _readable(matrix: Any) -> list[Any]:
    """The matrix if it fits on a line, else its decimals, else nothing."""
    if not matrix.has(sp.Float) and is_readable(matrix):
        return [matrix]
    if matrix.free_symbols:
        return []
    rounded = matrix.applyfunc(lambda x: sp.Float(as_float(x), 17) if x else sp.S.Zero)
    return ["≈", rounded] if fits(rounded) else []


def _write_mean(sheet: Sheet, series: "Taylor") -> None:
    measure, lines = series._problem.measure, []
    assert measure is not None
    for k, c in enumerate(series._found.mean[: _ORDERS_SHOWN + 1]):
        name = sheet.quantity(mean_name(measure.name) + "'" * k, lambda x, k=k: x.derivative(k)[-1])
        lines.append(valued(name, c * math.factorial(k)))
    key = "expansion.mean" if len(measure.functions) == 1 else "expansion.quotient"
    sheet.write(key, *lines, mean=lines[0].lhs)


def _write_errors(sheet: Sheet, series: "Taylor", delta: Any, step: Any) -> None:
    kind, offset = series._kind_of_error, as_float(delta)

    def measured(solved: _Solved, order: int) -> float:
        true = solved.values(solved.at + offset).real
        gaps = abs(true - solved.polynomial(offset, order))
        if kind == "sum":
            return float(gaps.sum())
        counted = slice(-1, None) if kind == "mean" else true != 0
        return float((gaps[counted] / np.where(true[counted], abs(true[counted]), 1)).max())

    error, errors = sheet.quantity("e_#", measured), series._errors(delta)
    sheet.write_each(
        f"expansion.measured_{kind}",
        range(len(errors)),
        lambda k: valued(error(k), errors[k]),
        offset=equation(step, delta),
        e=named("e_k"),
        k=named("k"),
    )
