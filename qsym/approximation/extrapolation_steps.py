"""The steps of a value extrapolation."""

from functools import cache
from typing import TYPE_CHECKING, Any

import sympy as sp
from scipy import sparse

from qsym.algebra.tidy import tidy
from qsym.approximation.continuation import Continuation
from qsym.approximation.levels import Window, sparse_rows
from qsym.approximation.measures import Measure, divided
from qsym.approximation.sheet import Sheet, in_order, level_line, mean_name, short, valued
from qsym.approximation.sources import Values
from qsym.derivation import Derivation, equation, named
from qsym.derivation.equation import Equation
from qsym.numeric.approximation.howard import Howard, vanishing_difference
from qsym.numeric.approximation.truncation import generator
from qsym.processes.chains.derivations.lesson import ALL_SHOWN
from qsym.processes.chains.states import listed
from qsym.wording import message

if TYPE_CHECKING:
    from qsym.approximation.extrapolation import Extrapolation


class _Solved:
    """Howard's equations in floats, with each value outside left in as an unknown.

    It is tied to the others by a divided difference that vanishes, not by Lagrange's formula.
    """

    def __init__(self, method: "Extrapolation", point: Values) -> None:
        self.source, self.states = method._source.in_floats(point), method.states
        window = Window(self.source, method._levels, method._window.level)
        lines = Continuation(window, method._degree).lines
        size = window.size + len(lines)
        relations = [
            dict(zip((place, *line.places), vanishing_difference(line.points), strict=True))
            for place, line in lines.items()
        ]
        rows = sparse.csr_array(generator(window.matrix))
        rows.resize((window.size, size))
        self._howard = Howard(rows, sparse_rows(relations, size))
        self.solutions = cache(self._solutions)

    def _solutions(self, measure: Measure) -> list[tuple[float, Any]]:
        return [self._howard.solve(x) for x in measure.floats(self.source, self.states)]


def derive(method: "Extrapolation", reward: Any, lang: str) -> Derivation:
    window, measures, result = method._window, method._measures(reward), method.mean(reward)
    sheet = Sheet(
        method._source,
        window.table,
        message("extrapolation.subject", degree=method._degree, level=window.level),
        lang,
        lambda point: _Solved(method, point),
        method._needed(measures),
        floor=1e-11,
        tolerance=1e-7,
    )
    names = [
        sheet.quantity(
            mean_name(x.name, k if len(measures) > 1 else None),
            lambda solved, x=x: divided([mean for mean, _ in solved.solutions(x)]),
        )
        for k, x in enumerate(measures, 1)
    ]
    means = result if isinstance(result, tuple) else (result,)
    first = measures[0]
    is_quotient = len(first.functions) > 1
    gain = sheet.quantity("g", lambda x: x.solutions(first)[0][0]) if is_quotient else names[0]
    _write_equations(sheet, method, first, gain)
    sheet.write("extrapolation.mean", valued(gain, method._mean(Measure(first.functions[:1]))))
    if is_quotient:
        sheet.write("approximation.quotient", valued(names[0], means[0]))
    if len(measures) > 1:
        sheet.write("extrapolation.others", *map(valued, names[1:], means[1:]))

    def claims(found: Any) -> tuple[Equation, ...]:
        return tuple(map(equation, names, found if isinstance(found, tuple) else (found,)))

    return sheet.close(result, map(valued, names, means), claims)


def _write_equations(sheet: Sheet, method: "Extrapolation", measure: Measure, gain: Any) -> None:
    window, continuation, states = method._window, method._continuation, method.states
    value = sheet.indexed("v(#)", lambda solved: solved.solutions(measure)[0][1])
    reward = sheet.indexed("r(#)", lambda solved: measure.floats(solved.source, states)[0])
    rows, places = window.rows(method._is_exact), range(window.size)

    def earned(i: int) -> Any:
        return measure.values(method._source, [states[i]])[0][0]

    def howard(i: int) -> Equation:
        moves = [(short(x), value(j) - value(i)) for j, x in sorted(rows[i].items()) if j != i]
        terms = [gap if x == 1 else sp.Mul(x, gap, evaluate=False) for x, gap in moves]
        return equation(gain, in_order([earned(i), *terms]))

    def continued(k: int) -> Any:
        shares = continuation.combination(k).items()
        return sp.Add(*(sp.Rational(x.numerator, x.denominator) * value(j) for j, x in shares))

    def closed(i: int) -> Equation:
        total = sp.Add(*(short(x) * (continued(j) - value(i)) for j, x in rows[i].items()))
        gathered = sp.collect(
            sp.expand_mul(total), total.atoms(value.function), tidy, evaluate=False
        )
        return equation(gain, earned(i) + sp.Add(*(x * name for name, x in gathered.items())))

    blanks = {"r": named("r"), "v": named("v"), "g": gain}
    sheet.write_each(
        "extrapolation.reward",
        places,
        lambda i: equation(reward(i), earned(i)),
        level=level_line(window.level),
        states=listed(states),
        **blanks,
    )
    sheet.write_each(
        "extrapolation.howard_*", places, howard, theorem="extrapolation.howard", **blanks
    )
    edge = [i for i in places if max(rows[i], default=0) >= window.size]
    if window.size > ALL_SHOWN:
        sheet.write_each("extrapolation.edge", edge, howard)
    sheet.write_each(
        "extrapolation.polynomial" if method._degree else "extrapolation.constant",
        range(window.size, len(window.table)),
        lambda k: equation(value(k), continued(k)),
        degree=method._degree,
        count=method._degree + 1,
    )
    sheet.write_each("extrapolation.closed", edge, closed)
    values = method._relative_values(measure)
    sheet.write_each(
        "extrapolation.values",
        places[1:],
        lambda i: valued(value(i), values[states[i]]),
        origin=equation(value(0), 0),
    )
