"""What the LaTeX and the Unicode printers share: brackets, fractions, names and conditions."""

import re
from collections.abc import Callable
from typing import Any

import mpmath as mp
import sympy as sp
from sympy.printing.precedence import PRECEDENCE, precedence

from qsym.algebra.symbols import canonical_name, n
from qsym.derivation.names import Given, Label, Named
from qsym.derivation.ordering import fraction, is_negated, terms
from qsym.derivation.renaming import ACCENTS, Notation
from qsym.wording import say

DIGITS = 5

_TOKEN = re.compile(r"[_^](?:\{[^}]*\}|[A-Za-z0-9]+|.)|[A-Za-z]+[\u0302-\u0304]?|[<>]=|->|.")
_PLAIN_NAME = re.compile(r"[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)?")


class Blackboard:
    """What the two notations share. A subclass supplies the signs and the layout."""

    lang: str
    notation: Notation | None
    signs: dict[str, str]
    _print: Callable[..., str]
    _bracket: Callable[[str], str]
    _script: Callable[[str, str], str]
    _word: Callable[[str], str]
    _words: Callable[[str], str]
    _quotient: Callable[[list[Any], list[Any]], str]

    def _operand(self, e: Any, level: str) -> str:
        """The expression, in brackets unless it binds tighter than ``level``."""
        loose = precedence(e) <= PRECEDENCE[level]
        if level != "Add":
            loose |= isinstance(e, sp.Sum | sp.Product | sp.Integral | sp.exp | sp.factorial)
            number = e.value if isinstance(e, Given) else e
            loose |= number.is_Rational and number.q > 1
            loose |= number.is_Float and "e" in _decimal(number)
        return self._bracket(self._print(e)) if loose else self._print(e)

    def _print_Add(self, e: Any, order: Any = None) -> str:
        first, *others = terms(e)
        line = self._print(first)
        for term in others:
            sign, term = (self.signs["-"], -term) if is_negated(term) else ("+", term)
            line += f" {sign} {self._operand(term, 'Add')}"
        return line

    def _print_Mul(self, e: Any) -> str:
        if is_negated(e):
            coefficient, rest = e.as_coeff_Mul(rational=False)
            positive = (
                rest
                if coefficient == -1
                else sp.Mul(-coefficient, *sp.Mul.make_args(rest), evaluate=False)
            )
            return self.signs["-"] + self._operand(positive, "Add")
        above, below = fraction(e)
        return self._quotient(above, below) if below else self._side_by_side(above)

    def _side_by_side(self, factors: list[Any]) -> str:
        line = ""
        for place, factor in enumerate(factors):
            word = self._operand(factor, "Add")
            if isinstance(factor, sp.Sum | sp.Product) and place < len(factors) - 1:
                word = self._bracket(word)
            if place:
                numeric = _starts_with_number(factor) or isinstance(factors[place - 1], Given)
                glued = factors[place - 1].is_Integer and factor.as_base_exp()[0].is_Symbol
                line += self.signs["times" if numeric else "glue" if glued else "space"]
            line += word
        return line or "1"

    def _print_Pow(self, e: Any, rational: bool = False) -> str:
        if is_negated(e.exp):
            return self._quotient(*fraction(e))
        if e.exp == sp.S.Half:
            return self._root(e.base)
        return self._raised(self._operand(e.base, "Pow"), e.exp)

    def _root(self, e: Any) -> str:
        return "√" + self._operand(e, "Pow")

    def _raised(self, base: str, exponent: Any) -> str:
        return base + self._script("^", self._print(exponent))

    def _print_exp(self, e: Any, exp: Any = None) -> str:
        return self._raised("e", e.exp)

    _print_ExpBase = _print_exp

    def _print_factorial(self, e: Any, exp: Any = None) -> str:
        return self._operand(e.args[0], "Pow") + "!"

    def _print_RisingFactorial(self, e: Any, exp: Any = None) -> str:
        return self._bracket(self._print(e.args[0])) + self._script("_", self._print(e.args[1]))

    def _print_Given(self, e: Any) -> str:
        return self._print(e.value)

    def _print_Float(self, e: Any) -> str:
        digits, _, power = _decimal(e).partition("e")
        digits = digits.removesuffix(".0").replace("-", self.signs["-"])
        if self.lang == "fr":
            digits = digits.replace(".", self.signs[","])
        return (
            digits + self.signs["times"] + self._raised("10", sp.Integer(power))
            if power
            else digits
        )

    def _print_Symbol(self, e: Any, style: Any = None) -> str:
        if isinstance(e, Named) and not isinstance(e, Label):
            return self._name(e.name, [])
        name = e.name if isinstance(e, Label) else canonical_name(e.name)
        if isinstance(e, Label) or not _PLAIN_NAME.fullmatch(name):
            return self._words(name)
        return self._name(name, [])

    _print_Dummy = _print_Symbol

    def _applied(self, e: Any) -> str:
        arguments = [self._print(x) for x in e.args]
        if hasattr(e, "key"):
            return self._name(e.name, arguments)
        return self._print(sp.Symbol(e.name)) + self._bracket(", ".join(arguments))

    def _name(self, pattern: str, arguments: list[str]) -> str:
        own = self.notation.renamed(pattern) if self.notation else pattern
        return self._pattern(own, arguments)

    def _pattern(self, pattern: str, arguments: list[str]) -> str:
        line = ""
        for token in _TOKEN.findall(pattern):
            if token == "#":
                line += arguments.pop(0)
            elif token[0] in "_^" and len(token) > 1:
                line += self._script(token[0], self._pattern(token[1:].strip("{}"), arguments))
            elif token[-1] in ACCENTS:
                line += self._accented(self._word(token[:-1]), token[-1])
            else:
                line += self._word(token) if token.isalpha() else self.signs.get(token, token)
        return line

    def _accented(self, letter: str, mark: str) -> str:
        return letter + mark

    def _print_Relational(self, e: Any) -> str:
        if e.rhs.has(n) and not e.lhs.has(n):
            e = e.reversed
        return f"{self._print(e.lhs)} {self.signs.get(e.rel_op, e.rel_op)} {self._print(e.rhs)}"

    def _joined(self, e: Any, word: str) -> str:
        parts = [
            self._bracket(self._print(x)) if isinstance(x, sp.And | sp.Or) else self._print(x)
            for x in sorted(e.args, key=sp.default_sort_key)
        ]
        return self._words(f" {say(word, self.lang)} ").join(parts)

    def _print_And(self, e: Any) -> str:
        return self._joined(e, "derivation.and")

    def _print_Or(self, e: Any) -> str:
        return self._joined(e, "derivation.or")

    def _print_BooleanTrue(self, e: Any) -> str:
        return self._words(say("derivation.always" if e else "derivation.never", self.lang))

    _print_BooleanFalse = _print_BooleanTrue

    def _branches(self, e: Any) -> list[tuple[str, str]]:
        otherwise = self._words(say("derivation.otherwise", self.lang))
        when = self._words(say("derivation.if", self.lang) + " ")
        return [
            (self._print(value), otherwise if where is sp.true else when + self._print(where))
            for value, where in e.args
        ]


def _decimal(number: Any) -> str:
    return str(mp.nstr(mp.mpf(number._mpf_), DIGITS, min_fixed=-5, max_fixed=9))


def _starts_with_number(e: Any) -> bool:
    if isinstance(e, sp.factorial) or e.is_Pow and e.exp != sp.S.Half:
        return _starts_with_number(e.args[0])
    return bool(e.is_Number or isinstance(e, Given))
