"""Numbers stand behind symbols while the steps are written, and are put in at the end."""

from collections.abc import Callable, Mapping
from typing import Any

import sympy as sp

from qsym.algebra.symbols import unused
from qsym.derivation import Board, Data, Derivation, Witness
from qsym.laws.law import Law
from qsym.queues.question import VARIABLES, Question
from qsym.queues.specification import Specification
from qsym.wording import Message, message


class Givens:
    """Ask for a ``symbol`` or ``law`` for each datum, open the ``board``, then ``conclude``."""

    def __init__(self, specification: Specification, question: Question) -> None:
        self.specification, self.question = specification, question
        self.values: dict[Any, Any] = {}
        self.powers: dict[Any, int] = {}
        self.parameters = set(specification.symbols)

    def symbol(self, candidates: str, value: Any, power: int = 0, *, whole: bool = False) -> Any:
        """A new symbol for a finite number. Anything else stands for itself."""
        if not (value.is_number and value.is_finite):
            return value
        assumptions = {"positive": True, "integer": True} if whole else {"positive": True}
        symbol = unused(candidates, self.parameters, **assumptions)
        self.parameters.add(symbol)
        self.values[symbol], self.powers[symbol] = value, power
        return symbol

    def law(self, law: Law) -> Law:
        """The law with a symbol for each of its positive numbers."""
        numbers = [x for x in law._parameters if x.value.is_number and x.value.is_positive]
        return law._with(
            {x.name: self.symbol(x.name, x.value, x.power, whole=x.is_count) for x in numbers}
        )

    def board(self, method: Message, solve: Callable[[Mapping], Mapping], **options: Any) -> Board:
        """``options`` go to the witness."""
        specification, question = self.specification, self.question
        values, powers = dict(self.values), dict(self.powers)
        if question.part in VARIABLES and question.at.is_number:
            values[question.variable] = question.at
            powers[question.variable] = {"t": 1, "s": -1}.get(question.part, 0)
        if question.measure == "stability":
            options.setdefault("points", 8)
        parameters = tuple(sorted(self.parameters, key=sp.default_sort_key))
        units = specification.unit, specification.second_unit
        data = Data(values, powers, *units, specification.originals, question.lang)
        return Board(Witness(method, parameters, solve, **options), data)

    def title(self) -> Message:
        model = str(self.specification.kendall)
        return message("derivation.title", model=model, subject=self.question.subject)

    def conclude(self, board: Board, formula: Any, top: Any = sp.oo) -> Derivation:
        """``top`` is the last state, for the range of ``p``."""
        question = self.question
        over = (
            (question.variable, 0, top)
            if question.part == "n" and not question.at.is_number
            else None
        )
        return board.conclude(
            self.title(), question.quantity, formula, power=question.power, over=over
        )
