"""The v-norms of two chains on the same states, for v = β to the power of the level.

Chains in continuous time are first uniformised by one clock, which leaves their laws unchanged.
"""

import math
from functools import cached_property
from typing import Any

import sympy as sp

from qsym.algebra.symbols import name_of, z
from qsym.algebra.tidy import tidy
from qsym.approximation.bounds import Norms, last_admissible
from qsym.approximation.joint import Joint, Moves
from qsym.approximation.sources import as_float, with_values
from qsym.errors import InvalidModel, NoClosedForm
from qsym.processes.chains.solver import Solver
from qsym.processes.chains.states import State, brief
from qsym.processes.chains.weights import as_positive

_MOST_STATES = 64_000
_ESCAPING = 1e-13
_MOST_COMPARED = 40


class ChainPair:
    def __init__(self, joint: Joint) -> None:
        self.joint, self.ideal, self.perturbed = joint, joint.ideal, joint.perturbed
        self.is_finite, self.is_exact = joint.is_finite, joint.is_exact
        self.is_estimated = not joint.is_repeating

    @cached_property
    def step(self) -> float:
        """The scale of the moves of the level: the largest rise, or else the least fall."""
        steps = [x for row in (self.joint.first, *self.joint.patterns) for x, _, _ in row if x]
        return float(abs(max(steps, default=1)))

    @cached_property
    def climbing(self) -> State | None:
        """A state but the first from which the level does not fall: no β is then admissible."""
        for row, state in self.joint.patterns.items():
            climb = sum(step * as_float(p) for step, p, _ in row)
            if climb >= -1e-12 * sum(abs(step) * as_float(p) for step, p, _ in row):
                return state
        return None

    @cached_property
    def limit(self) -> float:
        if self.climbing is not None:
            raise InvalidModel("stability.no_drift", state=brief(self.climbing))
        steps, ideal, _, rows = self._flat

        def is_admissible(beta: float) -> bool:
            import numpy as np

            with np.errstate(over="ignore"):
                gains = np.expm1(np.log(beta) * steps).clip(None, 1e300)
            return bool((np.bincount(rows, ideal * gains)[1:] < 0).all())

        return last_admissible(is_admissible, self.step)

    @cached_property
    def _flat(self) -> tuple[Any, Any, Any, Any]:
        """Of each move of the first row and of each kind of row: step, p, |p̃ − p|, and its row."""
        import numpy as np

        rows = enumerate([self.joint.first, *self.joint.patterns])
        moves = [(x, as_float(p), abs(as_float(q - p)), i) for i, row in rows for x, p, q in row]
        steps, ideal, gaps, places = np.array(moves, dtype=float).T
        return steps, ideal, gaps, places.astype(int)

    def floats(self, beta: float, careful: bool = False) -> Norms:
        import numpy as np

        steps, ideal, gaps, rows = self._flat
        factors = np.exp((math.log(beta) * steps).clip(None, 690))
        sums, distance = np.bincount(rows, ideal * factors), np.bincount(rows, gaps * factors).max()
        drift = float(sums[1:].max(initial=0))
        if not drift < 1:
            return Norms(drift, float(sums[0]), float(distance), math.inf)
        law, escaping = self._weighted_law(0, beta, careful)
        # What leaves the states that were kept adds at most a geometric series.
        return Norms(
            drift, float(sums[0]), float(distance), float(law.sum() + escaping / (1 - drift))
        )

    def _weighted_law(self, which: int, beta: float, careful: bool) -> tuple[Any, float]:
        from qsym.numeric.approximation.norms import tilted, weighted_law

        size = self.joint.size
        while True:
            *matrices, levels = self.joint.matrices(size)
            law, escaping = weighted_law(tilted(matrices[which], levels, beta), levels, beta)
            if (
                not careful
                or abs(escaping) <= _ESCAPING * law.sum()
                or len(law) < size
                or size >= _MOST_STATES
            ):
                return law, escaping
            size *= 2

    def drifts(self, beta: Any) -> list[Any]:
        """Tv/v in each kind of state, without those that are surely below another."""
        sums = list(
            dict.fromkeys(_weighted(row, beta, lambda p, q: p) for row in self.joint.patterns)
        )
        return _largest(sums or [sp.S.Zero], beta)

    def drift(self, beta: Any) -> Any:
        return sp.Max(*self.drifts(beta))

    def first(self, beta: Any) -> Any:
        return tidy(_weighted(self.joint.first, beta, lambda p, q: p))

    def distance(self, beta: Any) -> Any:
        rows = [self.joint.first, *self.joint.patterns]
        sums = dict.fromkeys(_weighted(row, beta, lambda p, q: abs(tidy(q - p))) for row in rows)
        return sp.Max(*_largest(list(sums), beta))

    def law(self, beta: Any) -> Any:
        if self.is_finite:
            return self._exact_mean(beta, [0], lambda values: values[0])
        if self.ideal.pgf is not None and self.joint.counts_customers:
            try:
                pgf = with_values(self.ideal.pgf(), self.ideal.values)
                return tidy(with_values(pgf, {name_of(z): beta}))
            except (NoClosedForm, InvalidModel):
                pass
        if self.joint.symbols or beta.free_symbols:
            raise NoClosedForm("stability.needs_numbers")
        return self.floats(as_float(beta), careful=True).law

    def _exact_mean(self, beta: Any, chains: list[int], read: Any) -> Any:
        joint = self.joint
        laws = [Solver(joint.table(which)).stationary.vector for which in chains]
        terms = (
            read([law[i].expression() for law in laws]) * beta ** joint.level(x)
            for i, x in enumerate(joint.states)
        )
        return tidy(sp.Add(*terms))

    def error(self, beta: Any) -> Any:
        from qsym.approximation.reference import law_of
        from qsym.numeric.approximation.norms import distance_between, times_v

        if self.is_finite and self.is_exact:
            return self._exact_mean(beta, [0, 1], lambda values: abs(values[1] - values[0]))
        value = as_float(beta)
        if self.is_finite and self.floats(value).bounds == {}:
            levels = self.joint.matrices(self.joint.size)[2]
            return distance_between(
                *(times_v(law_of(self.joint.table(k)), levels, value) for k in (0, 1))
            )
        try:
            (one, _), (other, escaping) = (self._weighted_law(k, value, True) for k in (0, 1))
        except RuntimeError:
            return math.inf
        return (
            distance_between(one, other)
            if abs(escaping) < 1e-9 * other.sum() < math.inf
            else math.inf
        )


def _weighted(row: Moves, beta: Any, read: Any) -> Any:
    return sp.Add(*(read(p, q) * beta**step for step, p, q in row))


def _largest(sums: list[Any], beta: Any) -> list[Any]:
    if all(x.is_number for x in sums):
        return [max(sums, key=lambda x: x if x.is_Rational else sp.Rational(as_float(x)))]
    if len(sums) > _MOST_COMPARED:
        raise NoClosedForm("stability.needs_numbers")
    above_one = {beta: 1 + sp.Dummy(positive=True)} if beta.is_Symbol else {}

    def is_below(one: Any, other: Any) -> bool:
        top, bottom = sp.fraction(sp.together(as_positive((other - one).xreplace(above_one))))
        return bool((sp.expand(top) / sp.expand(bottom)).is_nonnegative)

    kept: list[Any] = []
    for total in sums:
        if not any(is_below(total, other) for other in kept):
            kept = [other for other in kept if not is_below(other, total)] + [total]
    return [tidy(x) for x in kept]
