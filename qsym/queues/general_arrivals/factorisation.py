"""GI/GI/1 with rational transforms: the wait by Wiener and Hopf's factorisation."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import mpmath as mp
import sympy as sp

from qsym.algebra.symbols import n, s, t, z
from qsym.algebra.tidy import size, tidy
from qsym.derivation import equation
from qsym.errors import NoClosedForm
from qsym.processes.qbd.elements import (
    Element,
    elements,
    exponential,
    geometric,
    is_complex,
    worked_out,
)
from qsym.processes.qbd.roots import DIGITS, HIGHEST_DEGREE, Factor, Region, factors_of, in_decimals
from qsym.queues.general_arrivals import quantities as named
from qsym.queues.general_arrivals.shapes import fraction
from qsym.queues.general_arrivals.times import Times
from qsym.queues.question import time_quantity

_LEFT = Region("s", lambda root: mp.re(root) < 0, lambda root: root < 0)
_WIDEST = 50
_BY_POLES = ("p", "p_arrival", "pgf", "little")
_wait = time_quantity("wait", "s")


class Factorisation(Times):
    def _testify(self, gap: Any, service: Any, known: Mapping[str, Any]) -> dict[Any, Any]:
        from qsym.numeric.renewal_queue.ladder import Ladder
        from qsym.numeric.renewal_queue.matrix_law import MatrixLaw

        phases = MatrixLaw.of(service)
        assert phases
        return named.testify(lambda: Ladder(gap, phases), self.question.measure)

    @cached_property
    def _fractions(self) -> list[Any]:
        return [fraction(self.gap), fraction(self.service)]

    @cached_property
    def _factors(self) -> list[Factor]:
        (a, below_a), (b, below_b) = self._fractions
        if _degree(below_a) + _degree(below_b) > HIGHEST_DEGREE:
            raise NoClosedForm("roots.high_degree", most=HIGHEST_DEGREE)
        self.board.write(
            "general_arrivals.transforms",
            equation(named.A.laplace(s), a / below_a),
            equation(named.S.laplace(s), b / below_b),
            gap=named.A.itself,
            service=named.S.itself,
            meanings=self.meanings,
        )
        kernel = 1 - named.A.laplace(-s) * named.S.laplace(s)
        self.board.cite(
            "general_arrivals.lindley_name",
            "general_arrivals.wiener_hopf",
            equation(_wait(s) * kernel, 1 - named.idle.laplace(-s)),
            idle=named.idle.itself,
        )
        mirrored, below = (x.xreplace({s: -s}) for x in (a, below_a))
        polynomial = below * below_b - mirrored * b
        factors = factors_of(polynomial, s, self.roots.sample)
        product = sp.Mul(*(f.polynomial.as_expr() ** f.power for f in factors))
        scale = sp.factor(sp.Poly(polynomial, s).LC() / sp.Poly(product, s).LC())
        self.write("zeros", polynomial, scale * product, kernel=kernel)
        return factors

    @cached_property
    def _poles(self) -> dict[Any, int]:
        return self.roots.each(self._factors, _LEFT)

    @cached_property
    def _left(self) -> Any:
        """The polynomial of the zeros on the left. Means need no more than its coefficients."""
        factors, question = self._factors, self.question
        if question.part in ("t", "quantile") or question.measure in _BY_POLES:
            left = sp.Mul(*(_real_factor(root) ** k for root, k in self._poles.items()))
        else:
            left = sp.Mul(*(self.roots.split(f, _LEFT)[0] ** f.power for f in factors))
        if lines := self.roots.lines():
            self.board.write("general_arrivals.name_zeros", *lines)
        return left

    @cached_property
    def _wait_transform(self) -> Any:
        left, below = self._left, self._fractions[1][1]
        scale = left.xreplace({s: sp.S.Zero}) / below.xreplace({s: sp.S.Zero})
        value = (scale if scale.has(sp.Float) else tidy(scale)) * below / left
        self.write(
            "liouville",
            _wait(s),
            *self._readable(value),
            theorem="general_arrivals.liouville_name",
            star=named.S.laplace(s),
        )
        return value

    def _readable(self, value: Any) -> list[Any]:
        """A long formula in roots that are numbers is shown with their decimals."""
        roots = {x.name: x.value for x in self.roots.listed}
        if size(value) <= _WIDEST or not roots or self.givens.specification.symbols:
            return [self.shown(value)]
        decimals = {x: in_decimals(y).evalf(DIGITS) for x, y in roots.items()}
        return ["≈", self.shown(value).xreplace(decimals)]

    def transform(self, measure: str) -> Any:
        if measure == "wait":
            return self._wait_transform
        above, below = self._fractions[1]
        value = self._wait_transform / below * above
        quantity, product = time_quantity(measure, "s")(s), _wait(s) * named.S.laplace(s)
        self.board.write(
            "markovian.sojourn_transform", equation(quantity, product, *self._readable(value))
        )
        return value

    def _elements(self, measure: str) -> list[Element]:
        """Those of the transform of the tail, whose poles are those of the transform itself."""
        top = self.transform(measure) * self._left
        lead = sp.Poly(self._left, s).LC()
        return list(elements(-top / (lead * s), self._poles, s))

    def tail(self, measure: str) -> Any:
        return self._write_tail(measure, self._elements(measure))

    def _write_tail(self, measure: str, parts: list[Element]) -> Any:
        terms = (
            exponential(x.weight, x.pole, t) * t ** (x.power - 1) / sp.factorial(x.power - 1)
            for x in parts
        )
        image = (1 - time_quantity(measure, "s")(s)) / s
        return self.write("invert", time_quantity(measure, "t")(t), sp.Add(*terms), image=image)

    def quantile(self, measure: str) -> Any:
        if _degree(self._fractions[1][1]) > 1:
            raise self.no_formula()
        return super().quantile(measure)

    def _found(self, key: str, quantity: Any, shown: Any, value: Any, theorem: str = "") -> Any:
        value = value if value.has(sp.Float) else tidy(value)
        self.write(key, quantity, *shown, self.shown(value), theorem=theorem)
        return value

    def find_p_wait(self) -> Any:
        above, below = (sp.Poly(x, s).LC() for x in (self._wait_transform * self._left, self._left))
        return self._found("atom", named.p_wait, [], 1 - above / below)

    def find_Wq(self) -> Any:
        slope = _log_slope(self._left) - _log_slope(self._fractions[1][1])
        self._wait_transform  # noqa: B018
        return self._found("slope", named.Wq, [], slope)

    def find_W(self) -> Any:
        value = self.find_Wq() + self.service.mean
        return self._found("add_service", named.W, [named.Wq + named.S.mean], value)

    def find_Lq(self) -> Any:
        value = self.find_Wq() * self.rate
        return self._found("little_Lq", named.Lq, [self.rate * named.Wq], value, "theorems.little")

    def find_L(self) -> Any:
        value = self.find_W() * self.rate
        return self._found("little_L", named.L, [self.rate * named.W], value, "theorems.little")

    @cached_property
    def _modes(self) -> list[tuple[Any, Any, Any]]:
        """For each term c·exp(−rt) of the tail of the sojourn: c, r and A*(r)."""
        parts = self._elements("sojourn")
        if any(x.power > 1 for x in parts):
            raise NoClosedForm("general_arrivals.multiple_pole")
        self._write_tail("sojourn", parts)
        above, below = self._fractions[0]
        ratios = [worked_out((above / below).xreplace({s: -x.pole})) for x in parts]
        if self.roots.listed and not self.roots.rounded:
            names = [self.board.abbreviate(f"x_{k}", a) for k, a in enumerate(ratios, 1)]
            pairs = zip(names, parts, ratios, strict=True)
            lines = (equation(x, named.A.laplace(-part.pole), a) for x, part, a in pairs)
            self.board.write("general_arrivals.over_a_gap", *lines)
            ratios = names
        return [(x.weight, -x.pole, a) for x, a in zip(parts, ratios, strict=True)]

    @cached_property
    def _in_time(self) -> list[tuple[Any, Any]]:
        """P(N ≥ n) is the sum of these weights times their ratios to the power n − 1."""
        rate = self.board.spelt_out(self.rate) if self.roots.rounded else self.rate
        terms = [(_neat(rate * c * (1 - a) / r), a) for c, r, a in self._modes]
        value = sp.Add(*(geometric(w, a, n - 1) for w, a in terms))
        self.write(
            "at_least",
            named.at_least(n),
            value,
            over=(n, 1, sp.oo),
            theorem="general_arrivals.haji",
            n=n,
            others=n - 1,
        )
        return terms

    def find_p(self) -> Any:
        value = sp.Add(*(geometric(_neat(w * (1 - a)), a, n - 1) for w, a in self._in_time))
        drop = named.at_least(n) - named.at_least(n + 1)
        lines = [
            equation(named.pi(n), drop, value, over=(n, 1, sp.oo)),
            equation(named.pi(0), 1 - named.at_least(1), 1 - self.load),
        ]
        self.board.write("general_arrivals.differences", *lines)
        return sp.Piecewise((lines[1].rhs, sp.Eq(n, 0)), (value, True))

    def find_p_arrival(self) -> Any:
        value = sp.Add(*(geometric(_neat(c * (1 - a)), a, n) for c, _, a in self._modes))
        first = _neat(1 - sp.Add(*(geometric(c, a, 1) for c, _, a in self._modes)))
        law = sp.Piecewise((first, sp.Eq(n, 0)), (value, True))
        return self.write("found_by_arrival", named.seen(n), law, over=(n, 0, sp.oo), n=n)

    def find_pgf(self) -> Any:
        series = sp.Sum(named.at_least(n) * z ** (n - 1), (n, 1, sp.oo))
        value = sp.Add(*(_summed(w, a, z) for w, a in self._in_time))
        return self.write("pgf_by_tails", named.G(z), 1 - (1 - z) * series, 1 - (1 - z) * value)

    def time_average(self) -> Any:
        value = sp.Add(*(_neat(_summed(w, a, sp.S.One)) for w, a in self._in_time))
        return self.write("L_by_tails", named.L, sp.Sum(named.at_least(n), (n, 1, sp.oo)), value)


def _degree(product: Any) -> int:
    """Without expanding it."""
    powers = (x.as_base_exp() for x in sp.Mul.make_args(product))
    return sum(int(k * sp.degree(x, s)) for x, k in powers if x.has(s))


def _neat(value: Any) -> Any:
    return worked_out(value) if value.has(sp.Float) else tidy(value)


def _real_factor(root: Any) -> Any:
    """s − root, times its conjugate if it is above the axis; below it, 1."""
    if not is_complex(root):
        return s - root
    re, im = root.as_real_imag()
    return s**2 - 2 * re * s + re**2 + im**2 if im > 0 else sp.S.One


def _log_slope(polynomial: Any) -> Any:
    """The slope of its logarithm at 0, one term for each factor."""
    powers = (x.as_base_exp() for x in sp.Mul.make_args(polynomial))
    return sp.Add(*((k * x.diff(s) / x).xreplace({s: sp.S.Zero}) for x, k in powers))


def _summed(weight: Any, ratio: Any, x: Any) -> Any:
    """The sum of weight·(ratio·x)^k, with its conjugate if it is complex."""
    if not is_complex(ratio):
        return weight / (1 - ratio * x)
    (a, b), (re, im) = weight.as_real_imag(), ratio.as_real_imag()
    return 2 * (a - (a * re + b * im) * x) / (1 - 2 * re * x + (re**2 + im**2) * x**2)
