"""Expressions as a blackboard shows them: in LaTeX, and on one line of Unicode."""

import re
from collections.abc import Callable
from typing import Any

import mpmath as mp
import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter
from sympy.printing.precedence import PRECEDENCE, precedence
from sympy.printing.str import StrPrinter

from qsym.algebra.symbols import GREEK, canonical_name, n
from qsym.derivation.escaping import text_in_math
from qsym.derivation.names import Given, Label, Named
from qsym.derivation.ordering import fraction, is_negated, terms
from qsym.derivation.renaming import ACCENTS, Notation
from qsym.wording import say

DIGITS = 5

_TOKEN = re.compile(r"[_^](?:\{[^}]*\}|[A-Za-z0-9]+|.)|[A-Za-z]+[\u0302-\u0304]?|[<>]=|->|.")
_PLAIN_NAME = re.compile(r"[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)?")
_RAISED = dict(zip("0123456789+−-ni*", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁻ⁿⁱ*", strict=True))
_LOWERED = dict(zip("0123456789+−-nkjiea", "₀₁₂₃₄₅₆₇₈₉₊₋₋ₙₖⱼᵢₑₐ", strict=True))


def latex(
    expression: Any,
    lang: str = "en",
    notation: Notation | None = None,
    words: Callable[[str], str] = text_in_math,
) -> str:
    r"""LaTeX for mathematics mode. It needs amsmath and amssymb.

    ``words`` sets what is text inside a formula.

    >>> from qsym.symbols import rho
    >>> print(latex(rho / (1 - rho)))
    \frac{\rho}{1 - \rho}
    """
    return str(_Latex(lang, notation, words).doprint(expression))


def text(expression: Any, lang: str = "en", notation: Notation | None = None) -> str:
    """One line for a terminal or a message.

    >>> from qsym.symbols import n, rho
    >>> text((1 - rho) * rho**n)
    '(1 − ρ) ρⁿ'
    """
    return str(_Text(lang, notation).doprint(expression))


class _Blackboard:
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


class _Latex(_Blackboard, LatexPrinter):
    signs = {
        "-": "-",
        ",": "{,}",
        "times": r" \times ",
        "glue": " ",
        "space": " ",
        "==": "=",
        "!=": r"\neq ",
        "<=": r"\leq ",
        ">=": r"\geq ",
        "->": r"\to ",
        "|": r"\mid ",
        "∞": r"\infty ",
        "‖": r"\Vert ",
        "−": "-",
    }

    def __init__(
        self,
        lang: str,
        notation: Notation | None = None,
        words: Callable[[str], str] = text_in_math,
    ) -> None:
        self._words = words
        LatexPrinter.__init__(self, {"mat_delim": "(", "mat_str": "matrix", "ln_notation": True})
        self.lang, self.notation = lang, notation

    def _bracket(self, inside: str) -> str:
        return rf"\left({inside}\right)"

    def _script(self, kind: str, inside: str) -> str:
        return f"{kind}{{{inside.replace('{,}', ',')}}}" if kind == "_" else f"^{{{inside}}}"

    def _word(self, word: str) -> str:
        if word in GREEK:
            return f"\\{word}"
        return word if len(word) == 1 else rf"\mathrm{{{word}}}"

    def _accented(self, letter: str, mark: str) -> str:
        return rf"\{ACCENTS[mark]}{{{letter}}}"

    def _root(self, e: Any) -> str:
        return rf"\sqrt{{{self._print(e)}}}"

    def _raised(self, base: str, exponent: Any) -> str:
        return super()._raised(f"{{{base}}}" if "^" in base and base[-1] != ")" else base, exponent)

    def _quotient(self, above: list[Any], below: list[Any]) -> str:
        beside = [x for x in above if isinstance(x, sp.Sum | sp.Integral | sp.hyper)]
        top, bottom = (
            self._print(side[0]) if len(side) == 1 else self._side_by_side(side)
            for side in ([x for x in above if x not in beside], below)
        )
        return rf"\frac{{{top}}}{{{bottom}}}" + (f" {self._side_by_side(beside)}" * bool(beside))

    def _print_Function(self, e: Any, exp: Any = None) -> str:
        if isinstance(e, AppliedUndef):
            return self._applied(e)
        return str(LatexPrinter._print_Function(self, e))

    def _print_MatrixBase(self, e: Any) -> str:
        # amsmath's matrix stops at ten columns.
        self._settings["mat_str"] = "matrix" if e.cols <= 10 else "array"
        return str(LatexPrinter._print_MatrixBase(self, e))

    def _print_Piecewise(self, e: Any) -> str:
        rows = r" \\ ".join(f"{value} & {where}" for value, where in self._branches(e))
        return rf"\begin{{cases}} {rows} \end{{cases}}"


class SlashedLatex(_Latex):
    """LaTeX on one level, as a figure wants it: λ/(n + 1)."""

    def _bracket(self, inside: str) -> str:
        return f"({inside})"

    def _quotient(self, above: list[Any], below: list[Any]) -> str:
        bottom = self._side_by_side(below)
        return f"{self._side_by_side(above)}/{self._bracket(bottom) if below[1:] else bottom}"

    def _print_Rational(self, e: Any) -> str:
        return str(e)


class _Text(_Blackboard, StrPrinter):
    signs = {
        "-": "−",
        ",": ",",
        "times": " × ",
        "glue": "",
        "space": " ",
        "==": "=",
        "!=": "≠",
        "<=": "≤",
        ">=": "≥",
        "->": "→",
    }
    _FUNCTIONS = {"log": "ln", "gamma": "Γ", "uppergamma": "Γ", "lowergamma": "γ", "binomial": "C"}

    def __init__(self, lang: str, notation: Notation | None = None) -> None:
        StrPrinter.__init__(self)
        self.lang, self.notation = lang, notation

    def _bracket(self, inside: str) -> str:
        return f"({inside})"

    def _script(self, kind: str, inside: str) -> str:
        small = _RAISED if kind == "^" else _LOWERED
        tight = inside.replace(" ", "")
        if all(letter in small for letter in tight):
            return "".join(small[letter] for letter in tight)
        return kind + (
            inside if inside.isalnum() and (kind == "_" or len(inside) == 1) else f"({inside})"
        )

    def _word(self, word: str) -> str:
        return GREEK.get(word, word)

    def _words(self, words: str) -> str:
        return "".join(letter if letter.isprintable() else " " for letter in words)

    def _quotient(self, above: list[Any], below: list[Any]) -> str:
        top = self._side_by_side(above)
        if above and (
            isinstance(above[-1], sp.Sum | sp.Product | sp.Integral)
            or (isinstance(above[-1], Given) and above[-1].precedence == PRECEDENCE["Mul"])
        ):
            top = f"({top})"
        if len(below) > 1:
            return f"{top}/({self._side_by_side(below)})"
        bare = isinstance(below[0], sp.factorial | sp.exp)
        return f"{top}/{self._print(below[0]) if bare else self._operand(below[0], 'Mul')}"

    def _print_Rational(self, e: Any) -> str:
        return str(e).replace("-", "−")

    _print_Integer = _print_Rational

    def _print_Infinity(self, e: Any) -> str:
        return "∞"

    def _print_Exp1(self, e: Any) -> str:
        return "e"

    def _print_Pi(self, e: Any) -> str:
        return "π"

    def _print_Function(self, e: Any) -> str:
        if isinstance(e, AppliedUndef):
            return self._applied(e)
        name = type(e).__name__
        return f"{self._FUNCTIONS.get(name, name)}({self.stringify(e.args, ', ')})"

    def _print_Min(self, e: Any) -> str:
        return f"{type(e).__name__.lower()}({self.stringify(e.args, ', ')})"

    _print_Max = _print_Min

    def _print_hyper(self, e: Any) -> str:
        upper, lower = (self.stringify(row, ", ") for row in (e.ap, e.bq))
        p, q = (self._script("_", str(len(row))) for row in (e.ap, e.bq))
        return f"{p}F{q}({upper}; {lower}; {self._print(e.argument)})"

    def _print_Sum(self, e: Any) -> str:
        sign = "Σ" if isinstance(e, sp.Sum) else "Π"
        ranges = "".join(
            f"{sign}[{self._print(x)}={self._print(low)}..{self._print(high)}] "
            for x, low, high in reversed(e.limits)
        )
        return ranges + self._operand(e.function, "Add")

    _print_Product = _print_Sum

    def _print_Integral(self, e: Any) -> str:
        line = self._operand(e.function, "Add")
        for x, *bounds in e.limits:
            line = f"∫[{self.stringify(bounds, '..')}] {line} d{self._print(x)}"
        return line

    def _print_Piecewise(self, e: Any) -> str:
        return "{" + "; ".join(f"{value} {where}" for value, where in self._branches(e)) + "}"

    def _print_MatrixBase(self, e: Any) -> str:
        rows = [f"[{self.stringify(row, ', ')}]" for row in e.tolist()]
        return rows[0] if len(rows) == 1 else f"[{', '.join(rows)}]"
