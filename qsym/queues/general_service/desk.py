"""A board whose steps name moments and transforms, and put in the laws given only at the end."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.functions.combinatorial.numbers import stirling

from qsym.algebra.substitution import put_in
from qsym.algebra.symbols import n, s, z
from qsym.algebra.tidy import size, tidy
from qsym.derivation import Derivation, equation
from qsym.derivation.application import application_steps, value_members
from qsym.derivation.equation import Equation
from qsym.derivation.names import Named
from qsym.derivation.parameters import HIGHEST_ORDER
from qsym.errors import NoClosedForm
from qsym.laws.law import Law
from qsym.notation.quantities import Quantity
from qsym.queues.general_service import names
from qsym.queues.general_service.forms import factored, length, merged, termwise, turned
from qsym.queues.general_service.scene import is_open
from qsym.queues.general_service.series import taylor
from qsym.queues.givens import Givens
from qsym.queues.question import VARIABLES
from qsym.wording import Message, message

ORDERS = range(1, HIGHEST_ORDER + 2)
_SHORT, _LONG = 45, 140


class Desk:
    """``laws`` maps letters to laws, and ``Y`` is the size of a batch.

    ``rules`` gives, on demand, the formula of a named quantity: a moment that cancels from the
    result is then never asked of a law that lacks it.
    """

    def __init__(
        self,
        givens: Givens,
        laws: Mapping[str, Law],
        witness: str,
        solve: Callable[[Mapping], Mapping],
        domain: tuple[Any, ...] = (),
        **options: Any,
    ) -> None:
        self.givens, self.question, self.laws = givens, givens.question, laws
        domain += tuple(x for law in laws.values() for x in law._domain)
        self.board = givens.board(message(witness), solve, domain=domain, **options)
        self.rules: dict[Any, Callable[[], Any]] = {}
        self._letters: dict[Any, str] = {}
        self._is_exact = False
        self.open = {letter for letter, law in laws.items() if is_open(law, givens.values)}
        for letter, law in laws.items():
            for k in ORDERS[:2] if letter in self.open else ORDERS:
                name = names.falling(k) if letter == "Y" else names.moment(letter, k)
                self.rules[name] = (
                    partial(_falling, law, k) if letter == "Y" else partial(law.moment, k)
                )
                self._letters[name] = letter
        self._letters |= {names.transform(x): x for x in laws} | {names.Y: "Y", names.v_0: "V"}

    def write(self, key: str, /, *equations: Equation, **blanks: Any) -> Any:
        return self.board.write(key, *equations, **blanks)

    def learn(self, expression: Any) -> None:
        """Remember the formula of each named quantity on which the expression depends."""
        for name in sorted(expression.free_symbols & self.rules.keys(), key=str):
            if name not in self.board.formulas:
                formula = self.with_transforms(self.rules[name]())
                self.learn(formula)
                self.board.remember(name, formula)

    def with_transforms(self, expression: Any) -> Any:
        """Each named transform replaced by that of its law, unless the law is left general."""

        def given(e: Any) -> Any:
            letter = self._letters[e.func]
            law = self.laws[letter]
            if e.func == names.Y:
                return _generating(law).xreplace({z: e.args[0]})
            return e if letter in self.open else law.laplace(s).xreplace({s: e.args[0]})

        return expression.replace(
            lambda e: isinstance(e, AppliedUndef) and e.func in self._letters, given
        )

    def concrete(self, expression: Any) -> Any:
        """In the parameters of the laws, and the abbreviations."""
        self.learn(expression)
        return self.board.spelt_out(self.with_transforms(expression), abbreviated=True)

    @cached_property
    def numbers(self) -> dict[Any, Any]:
        return dict(self.givens.values)

    def exact(self, expression: Any) -> Any:
        """In the data, with no abbreviation."""
        return put_in(self.board.spelt_out(self.concrete(expression)), self.numbers)

    def apply(self, key: str, /, *equations: Equation, **blanks: Any) -> Any:
        """A step about what ``exact`` gave, which holds for the data only."""
        if not self._is_exact:
            self._is_exact = True
            self._write_data()
        self.write(key, *equations, **blanks)
        self.mark_applied()
        return equations[-1].rhs

    def mark_applied(self) -> None:
        if self._is_exact and self.numbers:
            self.board.steps[-1] = replace(self.board.steps[-1], applied=True)

    def _write_data(self) -> None:
        data = self.board.data
        given = [
            equation(x, Quantity(value, data.powers[x], data.unit if data.powers[x] else None))
            for x, value in self.numbers.items()
        ]
        lines = []
        for short, meaning in self.board.abbreviations.items():
            lines.append(equation(short, meaning, tidy(put_in(meaning, self.numbers))))
        key = "transforms.with_numbers" if given else "transforms.with_laws"
        self.write(key, *lines, laws=self._mentions(self.laws), data=given)
        self.mark_applied()

    def heavy(self, order: int) -> str | None:
        """The letter of a time whose moment of this order is known to be infinite."""
        for letter, law in self.laws.items():
            with suppress(NoClosedForm):
                if letter != "Y" and law.moment(order) is sp.oo:
                    return letter
        return None

    def write_infinite(self, letter: str, order: int, key: str) -> Any:
        moment = equation(names.moment(letter, order), sp.oo)
        self.write("transforms.heavy", moment, laws=self._mentions([letter]), order=order)
        return self.write(key, equation(self.question.quantity, sp.oo))

    def specialised(self, quantity: Any, formula: Any) -> Any:
        """Write what the laws give for the named quantities, and the formula with them in it."""
        concrete = self.concrete(formula)
        if concrete == formula:
            return formula
        functions = {e.func for e in formula.atoms(AppliedUndef) if self.with_transforms(e) != e}
        points = [f(z if f == names.Y else s) for f in sorted(functions, key=str)]
        facts = [equation(x, tidy(y)) for x in points if (y := self.with_transforms(x)) != x]
        transformed = bool(facts)
        learnt = [x for x in self.board.formulas if x in self._letters]
        facts += [equation(x, tidy(self.board.formulas[x])) for x in learnt]
        letters = {self._letters.get(x) for x in (*learnt, *functions)}
        mentions = self._mentions([x for x in self.laws if x in letters] or self.laws)
        short = self.shortest(concrete) if transformed or size(concrete) <= _LONG else concrete
        if not transformed and size(short) > max(_SHORT, size(formula)):
            if facts:
                self.write("transforms.laws_moments", *facts, laws=mentions)
            return formula
        line = equation(quantity, short)
        if not facts:
            return self.write("transforms.gathered", line)
        if len(facts) <= 3 and sum(size(x.rhs) for x in facts) <= 30:
            return self.write("transforms.law_gives", line, laws=mentions, facts=facts)
        return self.write("transforms.laws_give", *facts, line, laws=mentions)

    def shortest(self, expression: Any) -> Any:
        """Each term with whichever parameter a load can best replace."""
        changes: list[dict[Any, Any]] = [{}]
        for short, meaning in self.board.abbreviations.items():
            for x in sorted(meaning.free_symbols & set(self.board.witness.parameters), key=str):
                rest, part = meaning.as_independent(x, as_Add=False)
                if part in (x, 1 / x) and size(rest) < 8:
                    changes.append({x: short / rest if part == x else rest / short})

        def best(term: Any) -> Any:
            useful = (x for x in reversed(changes) if x.keys() <= term.free_symbols)
            return min(*(factored(term.xreplace(x)) for x in useful), turned(term), key=length)

        return merged([best(term) for term in sp.Add.make_args(expression)])

    def conclude(self, formula: Any, top: Any = sp.oo) -> Derivation:
        """``top`` is the last state, for the range of ``p``."""
        formula, question, board = sp.S(formula), self.question, self.board
        if question.measure == "stability":
            return self.givens.conclude(board, formula)
        quantity = question.quantity
        over = (n, 0, top) if question.part == "n" and not question.at.is_number else None
        formula = formula if self._is_exact else self.specialised(quantity, formula)
        values = board.values(formula)
        result = put_in(formula, values)
        if result.has(sp.nan, sp.zoo) and question.variable in values:
            result = self._limit(formula, values)
        elif not self._is_exact:
            result = (
                termwise(result) if is_general(result) or size(result) > _LONG else tidy(result)
            )
            board.steps += application_steps(
                board, quantity, formula, values, result, question.power, over
            )
        if board.data.values:
            shown = value_members(result, question.power, board.data)
        else:
            shown = [formula, result] if size(result) <= _SHORT else [formula]
        # A transform that is left in the result becomes an ordinary unknown function.
        plain = {
            e.func: sp.Function(e.name.removesuffix("(#)")) for e in result.atoms(AppliedUndef)
        }

        def claims(found: Any) -> tuple[Equation, ...]:
            ours = _renamed(board.data.own(found), {y: x for x, y in plain.items()})
            return (equation(quantity, ours, over=over),)

        at = (
            {question.variable: question.at}
            if question.part in VARIABLES and question.at.is_number
            else {}
        )
        return board.close(
            self.givens.title(),
            _renamed(result, plain),
            conclusion=equation(quantity.xreplace(at), *shown, over=over),
            claims=claims,
            formula=_renamed(board.spelt_out(formula, abbreviated=True), plain),
        )

    def _limit(self, formula: Any, values: Mapping[Any, Any]) -> Any:
        """Where a transform reads 0/0, as a generating function does at 1."""
        x, at = self.question.variable, self.question.at
        if (x, at) in ((z, 1), (s, 0)):
            return sp.S.One
        others = {name: value for name, value in values.items() if name != x}
        return taylor(put_in(formula, others).xreplace({x: at + x}), x, 1)[0]

    def _mentions(self, letters: Any) -> list[Message]:
        return [
            message(
                f"transforms.of_{'class' if '_' in x else x}",
                law=self.laws[x]._mention,
                number=x[2:],
            )
            for x in letters
        ]


def _renamed(expression: Any, functions: Mapping[Any, Any]) -> Any:
    for old, new in functions.items():
        expression = expression.replace(old, new)
    return expression


def is_general(expression: Any) -> bool:
    """Whether a transform or a moment is left in it by name."""
    return bool(expression.atoms(AppliedUndef, Named))


def _falling(law: Law, order: int) -> Any:
    terms = (stirling(order, j, kind=1, signed=True) * law.moment(j) for j in range(1, order + 1))
    return tidy(sp.Add(*terms))


def _generating(law: Any) -> Any:
    if law._is_discrete:
        return law.pgf
    return law.laplace(s).replace(sp.exp, lambda power: z ** (-power / s))
