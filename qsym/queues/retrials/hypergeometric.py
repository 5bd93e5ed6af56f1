"""A station of one or two places, solved by the cut between two sizes of the orbit.

The cut turns the balance equations into a rational ratio between consecutive probabilities of an
idle station, and such a ratio is that of a hypergeometric series.
"""

from functools import cached_property
from typing import Any

import sympy as sp

from qsym.algebra.symbols import n, z
from qsym.algebra.tidy import size, tidy
from qsym.derivation import equation
from qsym.queues.retrials import quantities as named
from qsym.queues.retrials.differential import IDLE, Differential
from qsym.queues.retrials.equations import functions_in
from qsym.queues.retrials.linear import gathered, reduced, solved


class Hypergeometric(Differential):
    @cached_property
    def _by_idle(self) -> list[Any]:
        """Each π(i, j) in terms of π(0, j) and π(0, j + 1)."""
        *free, _ = self.equations.balance
        j = self.equations.j
        found = [named.joint(0, j)]
        for i, line in enumerate(free, 1):
            zero, unknown = self._through(line.lhs - line.rhs, found), named.joint(i, j)
            found.append(solved([zero], [unknown, *self._pair])[unknown])
        lines = [
            equation(named.joint(i, j), self._by_calls(gathered(x, self._pair)), over=(j, 0, sp.oo))
            for i, x in enumerate(found)
        ]
        self.board.write("retrials.by_idle", *lines[1:])
        return found

    @property
    def _pair(self) -> list[Any]:
        return [named.joint(0, self.equations.j + k) for k in (1, 0)]

    def _through(self, e: Any, known: list[Any]) -> Any:
        j = self.equations.j
        terms = [x for x in functions_in(e) if x.args[0] < len(known)]
        return e.xreplace({x: known[x.args[0]].xreplace({j: x.args[1]}) for x in terms})

    @cached_property
    def _ratio(self) -> Any:
        known, cut, (after, before) = self._by_idle, self.equations.cut, self._pair
        zero = self._through(cut.lhs - cut.rhs, known)
        ratio = reduced(solved([zero], self._pair)[after] / before)
        line = equation(after / before, self._by_calls(ratio), over=(self.equations.j, 0, sp.oo))
        self.board.write("retrials.ratio", line)
        return ratio

    def _by_calls(self, e: Any) -> Any:
        """Each bracket is written with the total rate of calls λ + jθ, where that is shorter."""
        calls, retrials = sp.Dummy(), self.equations.j * self.scene.retrial

        def shorter(bracket: Any) -> Any:
            other = sp.expand(bracket.xreplace({self.scene.arrival: calls - retrials}))
            return min(bracket, other.xreplace({calls: self.scene.arrival + retrials}), key=size)

        return e.replace(lambda x: x.is_Add and not functions_in(x), shorter)

    def shortened(self, value: Any) -> Any:
        """Each bracket is ordered by the powers of the one quantity that is not rational."""
        sign, rest = super().shortened(value).as_coeff_Mul()
        factors = []
        for base, power in (x.as_base_exp() for x in sp.Mul.make_args(rest)):
            if sign < 0 and power == 1 and base.is_Add and base.has(self._calls):
                sign, base = -sign, -base
            factors.append(sp.collect(base, self._calls, tidy) ** power)
        return sp.Mul(sign, *factors)

    @cached_property
    def _calls(self) -> Any:
        return self.board.symbol("g h", positive=True)

    @cached_property
    def _series(self) -> tuple[list[Any], list[Any], Any]:
        """The upper and lower parameters, and the factor of z in the argument."""
        board, j = self.board, self.equations.j
        top, bottom = (sp.Poly(x, j) for x in sp.fraction(reduced(self._ratio * (j + 1))))
        factor = board.abbreviate("rho r", reduced(top.LC() / bottom.LC()))
        upper = [
            board.abbreviate(*x)
            for x in zip(("alpha a", "beta b"), _opposite_roots(top), strict=False)
        ]
        lower = [board.abbreviate("gamma d", x) for x in _opposite_roots(bottom)]
        if len(upper) > len(lower):
            board.require(factor < 1)
        else:
            board.hypotheses.clear()
            board.require(self.scene.later < 1)
        factored = factor * sp.Mul(*(j + x for x in upper)) / sp.Mul(*(j + x for x in [*lower, 1]))
        after, before = self._pair
        board.write(
            "retrials.factored",
            equation(after / before, factored, over=(j, 0, sp.oo)),
            *map(board.meaning, [*upper, *lower]),
            factor=board.meaning(factor),
            j=j,
        )
        series = named.joint(0, 0) * sp.hyper(upper, lower, factor * z)
        key = "gauss" if len(upper) == 2 else "kummer"
        board.write(
            f"retrials.{key}",
            equation(IDLE[0], series),
            definition=self.equations.definition,
            condition=factor < 1,
        )
        return upper, lower, factor

    def _sum(self, order: int, at: Any) -> Any:
        """The series, or its derivative: the second term times the series with shifted lists."""
        upper, lower, factor = self._series
        shifted = ([x + order for x in row] for row in (upper, lower))
        first = self._ratio.xreplace({self.equations.j: sp.S.Zero})
        return first**order * sp.hyper(*shifted, factor * at)

    @cached_property
    def equation(self) -> dict[Any, Any]:
        self._series  # noqa: B018
        j, summed = self.equations.j, self.equations.summed
        top, bottom = sp.fraction(self._ratio)
        zero = summed(bottom.xreplace({j: j - 1}), 0) / z - summed(top, 0)
        self.board.write("retrials.second_order", equation(gathered(zero, IDLE), 0), power=z**j)
        return solved([zero], IDLE[::-1])

    @cached_property
    def forms(self) -> list[Any]:
        known, j, found = self._by_idle, self.equations.j, [IDLE[0]]
        second = self.equation
        for row in known[1:]:
            shifted, level = (row.diff(x) for x in self._pair)
            form = self.equations.summed(shifted.xreplace({j: j - 1}), 0) / z
            form += self.equations.summed(level, 0)
            found.append(gathered(form.xreplace(second), IDLE[:2]))
        lines = [equation(named.partial(0)(i, z), x) for i, x in enumerate(found)]
        self.board.write("retrials.forms", *lines[1:], second=IDLE[2])
        return found

    @cached_property
    def values(self) -> dict[Any, Any]:
        forms, rate, one = self.forms, self.scene.retrial, sp.S.One
        idle, growth = (x.xreplace({z: one}) for x in IDLE[:2])
        calls = self.board.abbreviate(
            self._calls.name, rate * self._sum(1, one) / self._sum(0, one)
        )
        self.board.write(
            "retrials.retrials_when_idle",
            equation(calls, rate * growth / idle, self.board.formulas[calls]),
            name=calls,
        )
        total = sp.Add(*forms).xreplace({IDLE[0]: one, IDLE[1]: calls / rate}).xreplace({z: one})
        everything = sp.Add(*(named.partial(0)(i, 1) for i in range(len(forms))))
        share = self.board.write(
            "retrials.normalised",
            equation(1, everything),
            equation(idle, self.shortened(1 / total)),
        )
        return {IDLE[0]: share, IDLE[1]: calls / rate * share}

    @cached_property
    def empty(self) -> Any:
        value = self.values[IDLE[0]] / self._sum(0, sp.S.One)
        self.board.write("retrials.empty_by_series", equation(named.joint(0, 0), value))
        return value

    def _function(self, form: Any) -> Any:
        return form.xreplace({IDLE[k]: self._sum(k, z) for k in (0, 1)})

    def partial(self, rows: list[int]) -> list[Any]:
        return [self.empty * self._function(self.forms[i]) for i in rows]

    @cached_property
    def pgf(self) -> Any:
        empty, rows = self.empty, range(len(self.forms))
        form = gathered(sp.Add(*(z**i * self.forms[i] for i in rows)), IDLE[:2])
        shown = sp.Add(*(z**i * named.partial(0)(i, z) for i in rows))
        self.board.write("retrials.pgf", equation(named.G(z), shown, form))
        return empty * self._function(form)

    def _relative(self, i: int, behind: int = 0) -> Any:
        """π(i, n − behind) over π(0, n)."""
        j, ratio = self.equations.j, self._ratio
        on_level = self._by_idle[i].xreplace(dict(zip(self._pair, (ratio, sp.S.One), strict=True)))
        way_up = sp.Mul(*(ratio.xreplace({j: n - k - 1}) for k in range(behind)))
        return on_level.xreplace({j: n - behind}) / way_up

    def _term(self, at: Any) -> Any:
        """For a given orbit the product of the ratios is better, as it has no square root."""
        empty, (upper, lower, factor) = self.empty, self._series
        if at.is_number:
            j = self.equations.j
            product = sp.Product(self._ratio, (j, 0, n - 1))
            line = equation(named.joint(0, n), named.joint(0, 0) * product, over=(n, 0, sp.oo))
            self.board.write("retrials.product_of_ratios", line)
            return empty * product
        rising = sp.Mul(*(sp.rf(x, n) for x in upper)) / sp.Mul(*(sp.rf(x, n) for x in lower))
        term = rising * factor**n / sp.factorial(n)
        line = equation(named.joint(0, n), named.joint(0, 0) * term, over=(n, 0, sp.oo))
        self.board.write("retrials.term", line, rising=sp.rf(upper[0], n))
        return empty * term

    def joint(self, rows: list[int], orbit: Any) -> list[Any]:
        term, factors = self._term(orbit), {i: reduced(self._relative(i)) for i in rows}
        lines = [
            equation(named.joint(i, n), x * named.joint(0, n), over=(n, 0, sp.oo))
            for i, x in factors.items()
            if i
        ]
        if lines:
            self.board.write("retrials.other_rows", *lines)
        return [x * term for x in factors.values()]

    def present(self, count: Any) -> Any:
        if count == 0:
            return self.empty
        term, rows = self._term(count), range(len(self.forms))
        factor = reduced(sp.Add(*(self._relative(i, behind=i) for i in rows)))
        shown = sp.Add(*(named.joint(i, n - i) for i in rows))
        line = equation(named.pi(n), shown, factor * named.joint(0, n), over=(n, 0, sp.oo))
        self.board.write("retrials.diagonal", line, count=n)
        return factor * term


def _opposite_roots(polynomial: Any) -> list[Any]:
    """The a for which j + a is a factor, the larger first. The degree is 1 or 2."""
    lead, *others = polynomial.all_coeffs()
    if len(others) == 1:
        return [tidy(others[0] / lead)]
    middle, gap = (
        reduced(others[0] / lead),
        reduced((others[0] ** 2 - 4 * lead * others[1]) / lead**2),
    )
    scale = sp.denom(middle)
    root = sp.sqrt(sp.expand(gap * scale**2))
    return [(sp.numer(middle) + sign * root) / (2 * scale) for sign in (1, -1)]
