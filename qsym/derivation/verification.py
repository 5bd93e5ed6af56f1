"""Checking a derivation: every step, then the result, against the numeric solution."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import mpmath as mp
import sympy as sp

from qsym.algebra.precise import Undefined, value_at
from qsym.algebra.substitution import put_in
from qsym.algebra.symbols import name_of
from qsym.derivation.checking import Examiner
from qsym.derivation.equation import Equation
from qsym.derivation.lines import Terminal
from qsym.derivation.witness import Testimony, sample_points
from qsym.wording import Message, message

if TYPE_CHECKING:
    from qsym.derivation.derivation import Derivation


@dataclass(frozen=True)
class Check:
    """``step`` counts from 1 and is ``None`` for the result.

    ``status`` is ``"checked"``, ``"cited"`` (it rests on a named theorem) or ``"failed"``.
    """

    step: int | None
    status: str
    finding: Message


@dataclass(frozen=True, repr=False)
class Verification:
    """True if nothing failed. It prints what was checked, and how."""

    checks: tuple[Check, ...]
    method: Message
    lang: str

    @property
    def failures(self) -> tuple[Check, ...]:
        return tuple(check for check in self.checks if check.status == "failed")

    def __bool__(self) -> bool:
        return not self.failures

    def to_text(self, lang: str | None = None) -> str:
        verdict = "derivation.verified" if self else "derivation.refuted"
        lines = [message(verdict, method=self.method)]
        for check in self.checks:
            key = "derivation.of_step" if check.step else "derivation.of_result"
            lines.append(message(key, number=check.step, finding=check.finding))
        return "\n  ".join(map(Terminal(lang or self.lang).sentence, lines))

    def __repr__(self) -> str:
        return self.to_text()


def verify(derivation: "Derivation") -> Verification:
    with mp.workdps(30):
        general = _examiners(derivation, {})
        applied = _examiners(derivation, derivation.data) if derivation.data else general
        checks = []
        for number, step in enumerate(derivation.steps, 1):
            if step.checkable or not step.theorem:
                checks.append(_check(number, step.equations, applied if step.applied else general))
            else:
                checks.append(Check(number, "cited", message("derivation.cited", by=step.theorem)))
        claims = (*derivation.conclusion, *derivation.claims(derivation.result))
        checks.append(_check(None, claims, applied))
    return Verification(tuple(checks), derivation.witness.method, derivation.lang)


def _examiners(derivation: "Derivation", data: Any) -> list[tuple[dict, Examiner]]:
    witness = derivation.witness
    free = {y for x in witness.parameters for y in data.get(x, x).free_symbols}
    conditions = [put_in(x, data) for x in (*derivation.hypotheses, *witness.domain)]
    examiners = []
    for drawn in sample_points(free, conditions, witness.points):
        point = drawn | {x: _number(value, drawn) for x, value in data.items()}
        known = Testimony(witness, point, derivation.abbreviations)
        examiners.append((drawn, Examiner(witness, known, derivation.unit)))
    return examiners


def _number(value: Any, drawn: dict) -> Any:
    number = value.xreplace(drawn)
    if number.is_Number:
        return number
    return sp.Float(value_at(value, {name_of(x): v for x, v in drawn.items()}), 30)


def _check(number: int | None, equations: tuple[Equation, ...], examiners: list) -> Check:
    comparisons = 0
    for drawn, examiner in examiners:
        examiner.comparisons = 0
        for equation in equations:
            try:
                fault = examiner.fault(equation)
            except Undefined as why:
                fault = message("derivation.undefined", what=str(why).lstrip("@"))
            if fault:
                where = [
                    sp.Eq(x, sp.N(v) if v.q > 1 else v, evaluate=False) for x, v in drawn.items()
                ]
                located = message("derivation.fails_at", fault=fault, point=where)
                return Check(
                    number, "failed", located if where else message("derivation.fails", fault=fault)
                )
        comparisons += examiner.comparisons
    if not comparisons:
        return Check(number, "failed", message("derivation.nothing_compared"))
    key = "derivation.holds" if comparisons > 1 else "derivation.holds_once"
    return Check(number, "checked", message(key, count=comparisons))
