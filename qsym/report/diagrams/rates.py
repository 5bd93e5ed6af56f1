"""How the states and rates of one diagram are written."""

from collections.abc import Mapping
from typing import Any

import sympy as sp

from qsym.derivation.lines import is_showable
from qsym.derivation.printing import text
from qsym.errors import LimitExceeded
from qsym.report.diagrams.drawing import Drawing
from qsym.report.lettering import Caption, Lettering
from qsym.wording import message

DOTS = Caption(r"$\cdots$", r"$\cdots$")
DOTS_UP = Caption(r"$\vdots$", r"$\vdots$")
_LONGEST_RATE = 80


def captioned(rates: Mapping[Any, Any], lettering: Lettering) -> dict[Any, Caption]:
    """Numbers are all decimals if they look typed as decimals, and else short fractions."""
    rates = {key: sp.S(rate) for key, rate in rates.items()}
    fractions = {rate.as_coeff_Mul()[0] for rate in rates.values()}
    fractions = {x for x in fractions if x.is_Rational and x.q > 1}
    typed = all(10**4 % x.q == 0 for x in fractions) and any(x.q % 5 == 0 for x in fractions)
    decimals = {x for x in fractions if typed or x.q > 999 or abs(x.p) > 9999}

    def written(rate: Any) -> Caption:
        number, rest = rate.as_coeff_Mul()
        if number in decimals:
            rate = sp.Mul(sp.Float(number), rest, evaluate=rest == 1)
        if not is_showable(rate) or len(text(rate)) > _LONGEST_RATE:
            raise LimitExceeded("figures.long_rate", most=_LONGEST_RATE)
        return lettering.caption(rate)

    return {key: written(rate) for key, rate in rates.items()}


def with_unit(drawing: Drawing, unit: Any, lettering: Lettering) -> Drawing:
    if unit is not None:
        said = message("queues.unit", unit=message(f"notation.unit_{unit.name}"))
        drawing.write_below(lettering.caption(said))
    return drawing
