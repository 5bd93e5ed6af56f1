"""The measures, read from the generating functions."""

import itertools
from functools import cached_property
from typing import Any

import sympy as sp

from qsym.algebra.ratios import Ratio
from qsym.algebra.symbols import n, z
from qsym.algebra.tidy import size, tidy
from qsym.derivation import equation
from qsym.errors import InvalidModel
from qsym.processes.qbd import quantities as named
from qsym.processes.qbd.drift import MOST_SHOWN
from qsym.processes.qbd.elements import elements, geometric, worked_out
from qsym.processes.qbd.generating import DISC, Generating, name_of_state
from qsym.processes.qbd.polynomials import at, coefficients, derivatives_at_one, halves, series
from qsym.processes.qbd.roots import factors_of, in_decimals

ANY = object()
_TERMS_WITH_SYMBOLS, _TERMS_WITHOUT = 8, 300
L, variance, throughput, W = (name for name, _ in named.MEANS.values())


class Measures(Generating):
    """``phase`` is ``ANY`` for the level alone."""

    def found(self, key: str, *chain: Any, theorem: str = "", **blanks: Any) -> Any:
        line = equation(*chain[:-1], self.roots.shown(chain[-1]))
        self.board.write(f"qbd.{key}", line, theorem=theorem, **blanks)
        return chain[-1]

    def _tail(self, phase: Any) -> Ratio:
        pairs = zip(self.structure.phases, self.solved[1], strict=True)
        return self.field.sum(y for x, y in pairs if phase is ANY or x == phase)

    def _low(self, level: int, phase: Any) -> Ratio:
        states = (x for x in self.structure.states if x[0] == level)
        return self.field.sum(self.solved[0][x] for x in states if phase is ANY or x[1] == phase)

    def _whole(self, phase: Any) -> Ratio:
        x, first, tail = self.field(z), self.structure.first, self._tail(phase)
        return self.field.sum(self._low(k, phase) * x**k for k in range(first)) + x**first * tail

    def pgf(self, phase: Any = ANY) -> Any:
        value = self.plain(self._whole(phase))
        if phase is ANY:
            return self.found("pgf", named.G(z), value)
        label = self.structure.labels[phase]
        return self.found("phase_pgf", named.G_phase(label, z), value, phase=label)

    def p_phase(self, phase: Any) -> Any:
        structure, label = self.structure, self.structure.labels[phase]
        terms = [
            name_of_state(structure, x)
            for x in structure.states[: -len(structure.phases)]
            if x[1] == phase
        ]
        terms += [named.H(label, 1)] * (phase in structure.phases)
        value = self.plain(at(self._whole(phase), z, 1))
        shown = [sp.Add(*terms)] * (len(terms) <= MOST_SHOWN)
        return self.found("share", named.share(label), *shown, value)

    @cached_property
    def _mean(self) -> Ratio:
        return derivatives_at_one(self._whole(ANY), z, 1)[1]

    def L(self) -> Any:
        """Since G(1) = 1, each factor of G adds its own logarithmic slope."""
        pgf, forms = self.pgf(), [self.plain(self._mean)]
        if not self.roots.listed and not self.roots.rounded and size(pgf) < 100:
            powers = [x.as_base_exp() for x in sp.Mul.make_args(pgf) if x.has(z)]
            slopes = [tidy((k * x.diff(z) / x).xreplace({z: 1})) for x, k in powers]
            forms += [sp.Add(*slopes)] * all(k < 0 for _, k in powers)
        return self.found("mean", L, named.G_slope(1), min(forms[::-1], key=size))

    def variance(self) -> Any:
        self.L()
        second = derivatives_at_one(self._whole(ANY), z, 2)[2]
        value = self.plain(second + self._mean - self._mean**2)
        return self.found("variance", variance, named.falling + L - L**2, value)

    @cached_property
    def _flow(self) -> Ratio:
        structure, field = self.structure, self.field
        terms = {
            name_of_state(structure, x): (structure.rising(x), y)
            for x, y in self.solved[0].items()
            if x[0] < structure.first
        }
        for phase, tail in zip(structure.phases, self.solved[1], strict=True):
            rate = structure.rising((structure.first, phase))
            terms[named.H(structure.labels[phase], 1)] = rate, at(tail, z, 1)
        total = field.sum(field(rate) * y for rate, y in terms.values())
        shown = [sp.Add(*(rate * x for x, (rate, _) in terms.items()))] * (len(terms) <= MOST_SHOWN)
        self.found("throughput", throughput, *shown, self.plain(total))
        return total

    def throughput(self) -> Any:
        return self.plain(self._flow)

    def W(self) -> Any:
        mean, flow = self.L(), self.throughput()
        if flow == 0:
            raise InvalidModel("qbd.no_flow")
        forms = [self.plain(self._mean / self._flow)]
        forms += [sp.Add(*(tidy(x / flow) for x in mean.args))] if mean.is_Add else []
        value = min(forms[::-1], key=size)
        return self.found("sojourn", W, L / throughput, value, theorem="theorems.little")

    def quantity(self, level: Any, phase: Any) -> Any:
        return named.pi(level) if phase is ANY else named.joint(level, self.structure.labels[phase])

    def p(self, level: Any, phase: Any) -> Any:
        first, tail = self.structure.first, self._tail(phase)
        most = _TERMS_WITHOUT if self.field.variables == (z,) else _TERMS_WITH_SYMBOLS
        most = _TERMS_WITH_SYMBOLS if self.roots.rounded else most
        if level.is_Integer and level < first:
            value = self.plain(self._low(int(level), phase))
            return self.found("low_level", self.quantity(level, phase), value)
        if level.is_Integer and level <= first + most:
            value = self.plain(next(itertools.islice(series(tail, z), int(level) - first, None)))
            return self.found(
                "coefficient", self.quantity(level, phase), value, power=z ** (level - first)
            )
        early = [self._low(k, phase) for k in range(first)]
        general = sp.S.Zero
        if tail:
            top, bottom = (coefficients(x, z) for x in halves(tail))
            early += itertools.islice(series(tail, z), max(len(top) - len(bottom) + 1, 0))
            general = self._by_poles(tail)
        line = equation(
            self.quantity(n, phase), self.roots.shown(general), over=(n, len(early), sp.oo)
        )
        self.board.write("qbd.geometric_terms", line)
        if level.is_Integer:
            return general.xreplace({n: level})
        branches = [(self.plain(x), sp.Eq(n, k)) for k, x in enumerate(early)]
        return sp.Piecewise(*branches, (general, True))

    def _by_poles(self, tail: Ratio) -> Any:
        """Without named roots, the poles that cancel have already gone."""
        roots, named_before = self.roots, len(self.roots.listed)
        hides = bool(roots.listed) or roots.rounded
        bottom = self.outside if hides else halves(tail)[1]
        top = self.plain(tail * bottom / coefficients(bottom, z)[-1])
        factors = self.factors if hides else factors_of(bottom.expression(), z, roots.sample)
        poles = roots.each(factors, ~DISC)
        if lines := roots.lines(named_before):
            self.board.write("qbd.name_poles", *lines)
        if any(x.has(sp.Float) for x in poles):
            top = top.xreplace({x.name: in_decimals(x.value).evalf(50) for x in roots.listed})
        rational = [x for x in poles if x.free_symbols <= self.structure.symbols]
        pairs = itertools.combinations(rational, 2)
        self.board.require(*(sp.Ne(x, y) for x, y in pairs if (x - y).free_symbols))
        k, terms = n - self.structure.first, []
        for weight, pole, power in elements(top, poles, z):
            ratio = worked_out(1 / pole) if pole.has(sp.Float) else tidy(1 / pole)
            scale = weight * (-ratio) ** power / ratio**self.structure.first
            scale = worked_out(scale) if scale.has(sp.Float) else tidy(scale)
            ways = sp.expand_func(sp.binomial(k + power - 1, power - 1))
            terms.append(ways * geometric(scale, ratio, n))
        return sp.Add(*terms)
