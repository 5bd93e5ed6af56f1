"""What may be asked of a retrial queue, beyond what is asked of any queue."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp

from qsym.algebra.symbols import n, unused, z
from qsym.derivation.parameters import Parameters
from qsym.errors import InvalidModel, LimitExceeded
from qsym.queues.givens import Givens
from qsym.queues.question import Question
from qsym.queues.retrials import quantities as named
from qsym.queues.specification import Specification
from qsym.wording import Message, message

# Each subject, with its keywords and their defaults.
OF_THE_ORBIT: dict[str, dict[str, Any]] = {
    "busy": {},
    "joint": {"busy": None, "orbit": n},
    "partial_pgf": {"busy": None, "z": z},
    "orbit_moment": {"order": 2},
    "orbit_variance": {},
}
EQUATIONS: dict[str, dict[str, Any]] = {
    "balance": {},
    "system": {},
    "bivariate": {},
    "limit": {"of": "L"},
}
OWN = OF_THE_ORBIT | EQUATIONS
HIGHEST_ORDER = 4

# What ``evaluate`` accepts in the place of a number given to the model.
ROLES = {
    "lambda": "arrival",
    "mu": "service",
    "theta": "retrial",
    "alpha": "abandon",
    "c": "servers",
    "K": "places",
    "M": "orbit",
    "N": "population",
}


@dataclass(frozen=True)
class RetrialQuestion(Question):
    """``busy`` is the number at the station, or ``None`` for each in turn. ``order`` is that of a
    factorial moment of the orbit. In ``joint``, the part ``n`` is the size of the orbit.
    """

    busy: Any = None
    order: int = 0
    of: str = ""

    @property
    def quantity(self) -> Any:
        own = {
            "busy": lambda: named.busy,
            "joint": lambda: named.joint(self.busy, n),
            "partial_pgf": lambda: named.partial(0)(self.busy, z),
            "orbit_moment": lambda: named.factorial_moment(self.order),
            "orbit_variance": lambda: named.orbit_variance,
        }
        return own[self.measure]() if self.measure in own else super().quantity

    @property
    def subject(self) -> Message:
        if self.measure == "limit":
            return message("retrials.subject_limit", subject=Question(self.of).subject)
        if self.measure in OWN or self.measure == "Lq":
            return message(f"retrials.subject_{self.measure}", order=self.order)
        return super().subject


class RetrialGivens(Givens):
    question: RetrialQuestion

    def __init__(self, specification: Specification, question: RetrialQuestion) -> None:
        super().__init__(specification, question)
        self._cast: set[Any] = set()

    def role(self, candidates: str, value: Any, power: int = 0) -> Any:
        """A symbol that plays this part alone, so that the steps can solve for it."""
        if value.is_Symbol and not value.is_integer and value not in self._cast:
            self._cast.add(value)
            return value
        symbol = unused(candidates, self.parameters, positive=True)
        self.parameters.add(symbol)
        self.values[symbol], self.powers[symbol] = value, power
        return symbol

    def title(self) -> Message:
        model = message("retrials.model", notation=str(self.specification.kendall))
        return message("derivation.title", model=model, subject=self.question.subject)


def keywords_of(measure: str, given: Mapping[str, Any]) -> dict[str, Any]:
    if strangers := given.keys() - OWN[measure].keys():
        raise InvalidModel("queues.stray_keyword", name=min(strangers), measure=measure)
    return OWN[measure] | dict(given)


def read_count(value: Any, name: str, least: int = 0) -> Any:
    count = Parameters().count(value, name, least)
    if not count.is_Integer:
        raise InvalidModel("derivation.not_a_count", name=name, least=least, given=str(value)[:60])
    return sp.Integer(count)


def read_order(value: Any) -> int:
    order = int(read_count(value, "order", least=1))
    if order > HIGHEST_ORDER:
        raise LimitExceeded("derivation.high_order", most=HIGHEST_ORDER)
    return order
