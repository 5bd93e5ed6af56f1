"""What ``qsym derive`` finds for each measure, and its form in JSON."""

import json
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp
from sympy.printing.str import StrPrinter

from qsym.algebra.substitution import decimal
from qsym.derivation import Derivation
from qsym.errors import LimitExceeded, NoClosedForm, QsymError
from qsym.notation.expressions import parse
from qsym.queues import Queue
from qsym.queues.question import parts_of
from qsym.wording import Message, message

FORMAT = 1


@dataclass(frozen=True)
class Number:
    """A value from ``evaluate``, where no formula can be had."""

    measure: str
    value: float

    @property
    def sentence(self) -> Message:
        return message("cli.number_only", measure=self.measure, value=f"{self.value:.10g}")


Answer = Derivation | Number


def answer(model: Queue, asked: str, at: Mapping[str, str], **options: Any) -> Answer:
    """``asked`` is a measure, or ``p(3)``. Of ``at``, it takes what applies to it."""
    state = re.fullmatch(r"p\((.+)\)", asked)
    measure = "p" if state else asked
    where = {"n": parse(state[1])} if state else {x: at[x] for x in parts_of(measure) if x in at}
    try:
        return model.derive(measure, **options, **where)
    except (NoClosedForm, LimitExceeded) as no_formula:
        try:
            return Number(asked, model.evaluate(measure, **where))
        except QsymError:
            raise no_formula from None


class _Text(StrPrinter):
    """As SymPy prints, except for ``E``, which ``qsym.parse`` would take for a symbol."""

    def _print_Exp1(self, _: Any) -> str:
        return "exp(1)"


def as_json(model: str, unit: str | None, answers: Mapping[str, Answer], lang: str) -> str:
    results = {name: _entry(found, lang) for name, found in answers.items()}
    whole = {"format": FORMAT, "model": model, "time_unit": unit, "results": results}
    return json.dumps(whole, ensure_ascii=False, indent=2) + "\n"


def _entry(found: Answer, lang: str) -> dict[str, Any]:
    if isinstance(found, Number):
        return {"exact": None, "value": _finite(found.value), "conditions": [], "steps": []}
    result = found.result
    if not isinstance(result, sp.Basic):  # a law: what its derivation ends on
        result = found.conclusion[-1].rhs
        result = getattr(result, "value", result)
    is_number = isinstance(result, sp.Expr) and not (result.free_symbols or result.is_Matrix)
    return {
        "exact": _Text().doprint(result),
        "value": _finite(decimal(result)) if is_number else None,
        "conditions": [_Text().doprint(x) for x in found.conditions],
        "steps": [step.sentence(lang) for step in found.steps],
    }


def _finite(value: Any) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None
