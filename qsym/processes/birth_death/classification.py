"""Whether a birth-death process is positive recurrent, null recurrent, transient or explosive.

With weights w(n) = Π λ(k − 1)/μ(k), three series decide:

    S₁ = Σ w(n)                          finite when the weights can be normalised;
    S₂ = Σ 1/(λ(n) w(n))                 infinite exactly when the process is recurrent;
    S₃ = Σ (w(0) + … + w(n))/(λ(n) w(n)) the mean time to infinity, finite exactly when it explodes.

A stationary law needs both a finite S₁ and an infinite S₂.
"""

from collections.abc import Mapping
from functools import cached_property
from types import MappingProxyType
from typing import Any

import sympy as sp

from qsym.algebra.conditions import plain_condition, reduced_condition
from qsym.algebra.growth import Growth
from qsym.algebra.symbols import n
from qsym.derivation import Board, equation
from qsym.derivation.printing import text
from qsym.processes.birth_death import quantities as named
from qsym.processes.birth_death.quantities import weight
from qsym.processes.birth_death.rates import Rates
from qsym.wording import message


class Classification(str):
    """The kind of the process, or a sentence if it depends on symbols, as ``cases`` details."""

    cases: Mapping[str, Any]

    def __new__(cls, cases: Mapping[str, Any]) -> "Classification":
        possible = {kind: when for kind, when in cases.items() if when is not sp.false}
        words = "; ".join(f"{kind} if {text(when)}" for kind, when in possible.items())
        self = super().__new__(cls, next(iter(possible)) if len(possible) == 1 else words)
        self.cases = MappingProxyType(possible)
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Classification, (dict(self.cases),)


class Criteria:
    def __init__(self, rates: Rates) -> None:
        self.finite = rates.top is not sp.oo
        self.birth, self.death = rates.births.last.term, rates.deaths.last.term

    @cached_property
    def weights(self) -> Growth:
        return Growth.of(self.birth / self.death.xreplace({n: n + 1}))

    @cached_property
    def resistances(self) -> Growth:
        """Of the terms of S₂."""
        return Growth.of(self.death / self.birth)

    @cached_property
    def summable(self) -> Any:
        if self.finite or self.death == 0:
            return sp.S(self.finite)
        return self.weights.converges()

    @cached_property
    def recurrent(self) -> Any:
        return sp.true if self.finite else reduced_condition(~self.resistances.converges())

    @cached_property
    def explosive(self) -> Any:
        """The tail of S₂ is like its first term, or n times that if the terms fall slowly."""
        if self.recurrent is sp.true:
            return sp.false
        holding = Growth.of(self.birth / self.birth.xreplace({n: n + 1}))
        quick = plain_condition(self.resistances.limit < 1) & holding.converges()
        slow = self.resistances.is_critical() & holding.converges(extra_power=1)
        return reduced_condition(~self.recurrent & (quick | slow))

    @cached_property
    def stable(self) -> Any:
        return reduced_condition(self.summable & self.recurrent)

    def classification(self) -> Classification:
        null, escapes = self.recurrent & ~self.summable, ~self.recurrent & ~self.explosive
        cases = (self.stable, reduced_condition(null), reduced_condition(escapes), self.explosive)
        return Classification(dict(zip(named.KINDS, cases, strict=True)))


def write_stability(board: Board, criteria: Criteria) -> Any:
    if criteria.finite:
        return board.write(
            "birth_death.finite", equation(named.stable, "⟺", sp.true), theorem="theorems.ergodic"
        )
    _write_series(board, criteria)
    verdict = equation(named.stable, "⟺", criteria.stable)
    return board.write("birth_death.stable", verdict, theorem="theorems.karlin")


def write_classification(board: Board, criteria: Criteria) -> Classification:
    write_stability(board, criteria)
    if criteria.recurrent is not sp.true:
        k = board.symbol("k j", integer=True)
        series = sp.Sum(sp.Sum(weight(k), (k, 0, n)) / (named.birth(n) * weight(n)), (n, 0, sp.oo))
        verdict = equation(named.explosive, "⟺", criteria.explosive)
        board.write(
            "birth_death.explosion", verdict, theorem="theorems.reuter", series=_defined(3, series)
        )
    return criteria.classification()


def _write_series(board: Board, criteria: Criteria) -> None:
    k = board.symbol("k j", integer=True)
    if criteria.death == 0:
        board.write("birth_death.pure_birth", equation(named.recurrent, "⟺", criteria.recurrent))
        return
    product = equation(weight(n), sp.Product(named.birth(k - 1) / named.death(k), (k, 1, n)))
    board.write(
        "birth_death.summable",
        equation(named.summable, "⟺", criteria.summable),
        theorem="theorems.gauss",
        weight=product,
        series=_defined(1, sp.Sum(weight(n), (n, 0, sp.oo))),
        ratio=_behaviour(criteria.weights),
    )
    board.write(
        "birth_death.recurrent",
        equation(named.recurrent, "⟺", criteria.recurrent),
        theorem="theorems.karlin",
        series=_defined(2, sp.Sum(1 / (named.birth(n) * weight(n)), (n, 0, sp.oo))),
        ratio=_behaviour(criteria.resistances),
    )


def _defined(number: int, series: Any) -> Any:
    return equation(sp.Symbol(f"S_{number}"), series)


def _behaviour(growth: Growth) -> Any:
    if growth.drift == 0 or growth.limit.is_number and growth.limit != 1:
        return message("birth_death.tends_to", limit=growth.limit)
    return message("birth_death.behaves_as", form=growth.limit * (1 + growth.drift / n))
