"""The board on which a method writes its steps as it computes.

A method is a short function whose lines are the steps::

    board = Board(witness)
    rho = board.abbreviate("rho", lam / mu)
    board.require(lam < mu)
    idle = board.write("topic.idle", equation(named("pi_0"), 1 - rho), load=board.meaning(rho))
    return board.conclude(title, named("pi_0"), idle)

Steps are written in symbols. If the board has ``data``, ``conclude`` puts them in.
"""

from collections.abc import Callable
from types import MappingProxyType
from typing import Any

import sympy as sp

from qsym.algebra.conditions import implies, plain_condition
from qsym.algebra.substitution import put_in
from qsym.algebra.symbols import unused
from qsym.algebra.tidy import size, tidy
from qsym.derivation.application import Data, application_steps, value_members
from qsym.derivation.derivation import Derivation
from qsym.derivation.equation import Equation, equation
from qsym.derivation.lines import worded
from qsym.derivation.step import Step
from qsym.derivation.witness import Witness
from qsym.errors import InvalidModel, known_language
from qsym.wording import Message, message

_SHORT_RESULT = 45


class UnmetCondition(InvalidModel):
    """The data break a condition of the method, which may have another case to offer."""

    condition: Any


class Board:
    def __init__(self, witness: Witness, data: Data | None = None) -> None:
        self.witness, self.data = witness, data or Data()
        self.steps: list[Step] = []
        self.hypotheses: list[Any] = []
        self.abbreviations: dict[Any, Any] = {}
        self.formulas: dict[Any, Any] = {}

    def write(self, key: str, /, *equations: Equation, theorem: str = "", **blanks: Any) -> Any:
        """Add a step that ``verify`` will check, and give back its last member.

        ``key`` is the sentence, and ``theorem`` the key of the name of a theorem that it uses.
        """
        cited = message(theorem) if theorem else None
        self.steps.append(Step(Message(key, blanks), equations, cited))
        return equations[-1].rhs

    def cite(self, theorem: str, key: str, /, *equations: Equation, **blanks: Any) -> None:
        """Add a step that no machine can check, and that rests on the named theorem."""
        self.steps.append(Step(Message(key, blanks), equations, message(theorem), checkable=False))

    def require(self, *conditions: Any) -> None:
        """Record conditions on the parameters. One that the data break raises at once."""
        for condition in conditions:
            for part in sp.And.make_args(plain_condition(self.spelt_out(condition))):
                if put_in(part, self.data.values) is sp.false:
                    error = UnmetCondition("derivation.unmet", condition=worded(part))
                    error.condition = part
                    raise error
                if part is not sp.true and not any(implies(x, part) for x in self.hypotheses):
                    self.hypotheses = [x for x in self.hypotheses if not implies(part, x)] + [part]

    def symbol(self, candidates: str, **assumptions: bool) -> sp.Symbol:
        """A symbol that means nothing else on this board."""
        given = {x for value in self.data.values.values() for x in value.free_symbols}
        return unused(
            candidates, {*self.witness.parameters, *self.abbreviations, *given}, **assumptions
        )

    def abbreviate(self, candidates: str, meaning: Any, **assumptions: bool) -> sp.Symbol:
        """A short name, positive unless told otherwise, for an expression of the parameters."""
        symbol = self.symbol(candidates, **assumptions)
        self.abbreviations[symbol] = self.formulas[symbol] = meaning
        return symbol

    def meaning(self, symbol: Any) -> Equation:
        """``ρ = λ/μ``, to go in the sentence that introduces it."""
        return equation(symbol, self.formulas[symbol])

    def remember(self, quantity: Any, formula: Any) -> Any:
        """Let later steps use a named quantity in place of the formula found for it."""
        self.formulas[quantity] = formula
        return quantity

    def spelt_out(self, expression: Any, *, abbreviated: bool = False) -> Any:
        """The expression without remembered quantities and, by default, without abbreviations."""
        for name, formula in reversed(self.formulas.items()):
            if not (abbreviated and name in self.abbreviations):
                expression = expression.xreplace({name: formula})
        return expression

    def values(self, expression: Any) -> dict[Any, Any]:
        """The data, and the value of each name on which the expression depends."""
        needed = set(expression.free_symbols)
        for name, formula in reversed(self.formulas.items()):
            needed |= formula.free_symbols if name in needed else set()
        values = dict(self.data.values)
        for name, formula in self.formulas.items():
            if name in needed:
                values[name] = tidy(put_in(formula, values))
        return values

    def conclude(
        self, title: Message, quantity: Any, formula: Any, *, power: int = 0, over: Any = None
    ) -> Derivation:
        """Close the board on ``quantity = formula``; ``power`` is 1 for a time, −1 for a rate.

        A formula that is a condition is claimed to be equivalent to the quantity.
        """
        formula = self.formulas.get(formula, formula) if formula == quantity else formula
        values = self.values(formula)
        is_condition = not isinstance(formula, sp.Expr | sp.MatrixBase)
        relation = "⟺" if is_condition else "="
        result = (plain_condition if is_condition else tidy)(put_in(formula, values))
        general = tidy(self.spelt_out(formula, abbreviated=True))
        span = over and tuple(put_in(sp.sympify(x, strict=True), self.data.values) for x in over)
        if self.data.shown and not is_condition:
            self.steps += application_steps(self, quantity, formula, values, result, power, span)
            members = value_members(result, power, self.data)
        else:
            members = [general if size(general) <= max(size(formula), _SHORT_RESULT) else formula]
            members += [relation, result] if is_condition or size(result) <= _SHORT_RESULT else []
        return self.close(
            title,
            result,
            conclusion=equation(quantity, relation, *members, over=span),
            claims=lambda found: (equation(quantity, relation, self.data.own(found), over=span),),
            formula=general,
        )

    def close(
        self,
        title: Message,
        result: Any,
        *,
        conclusion: Equation | tuple[Equation, ...],
        claims: Callable[[Any], tuple[Equation, ...]],
        formula: Any = None,
        verdict: Message | None = None,
    ) -> Derivation:
        """Close the board on any result, such as a table of probabilities by state.

        ``verdict`` and ``conclusion`` are what is displayed. ``claims`` turns a result into the
        equations that it asserts, for ``verify``.
        """
        met = [plain_condition(put_in(x, self.data.values)) for x in self.hypotheses]
        return Derivation(
            title=title,
            steps=tuple(self.steps),
            conditions=tuple(dict.fromkeys(self.data.theirs(x) for x in met if x is not sp.true)),
            result=self.data.theirs(result),
            formula=self.data.theirs(result if formula is None else formula),
            abbreviations=MappingProxyType(dict(self.abbreviations)),
            lang=known_language(self.data.lang),
            verdict=verdict,
            conclusion=conclusion if isinstance(conclusion, tuple) else (conclusion,),
            claims=claims,
            hypotheses=tuple(self.hypotheses),
            data=self.data.values,
            unit=self.data.unit,
            witness=self.witness,
        )
