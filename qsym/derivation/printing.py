"""Expressions as a blackboard shows them: in LaTeX, and on one line of Unicode."""

from collections.abc import Callable
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from qsym.algebra.symbols import GREEK
from qsym.derivation.blackboard import DIGITS as DIGITS
from qsym.derivation.blackboard import Blackboard
from qsym.derivation.escaping import text_in_math
from qsym.derivation.names import Given
from qsym.derivation.renaming import ACCENTS, Notation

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


class _Latex(Blackboard, LatexPrinter):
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

    def _print_hyper(self, e: Any, exp: Any = None) -> str:
        # On one line, since Typst breaks the equation at each row of a matrix that has no
        # brackets. Without the space, the 2 of ₂F₁ reads as an index of the factor before it.
        upper, lower = (", ".join(map(self._print, row)) or "-" for row in (e.ap, e.bq))
        inside = self._bracket(f"{upper}; {lower}; {self._print(e.argument)}")
        return rf"\,{{}}_{{{len(e.ap)}}}F_{{{len(e.bq)}}}{inside}"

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


class _Text(Blackboard, StrPrinter):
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
        is_bare = inside == "∞" or inside.isalnum() and (kind == "_" or len(inside) == 1)
        return kind + (inside if is_bare else f"({inside})")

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
