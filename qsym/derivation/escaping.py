"""Words made safe for each format, so that text stays text."""

import re
import unicodedata

from qsym.algebra.symbols import GREEK

_LATEX = {sign: f"\\{sign}" for sign in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "\N{NO-BREAK SPACE}": "~",
    "\N{NARROW NO-BREAK SPACE}": r"\,",
    "’": "'",
    "⁻": "$^{-}$",
}
_MATH_SIGNS = {letter: f"\\{name}" for name, letter in GREEK.items()} | {
    "∞": r"\infty",
    "−": "-",
    "≤": r"\leq",
    "≥": r"\geq",
    "≠": r"\neq",
    "→": r"\to",
    "≈": r"\approx",
    "√": r"\surd",
}
# MathJax reads no command inside \text, so these are set in mathematics mode beside it.
_OUTSIDE_TEXT = _MATH_SIGNS | {sign: f"\\{sign}" for sign in "#$%&_{}"}
_OUTSIDE_TEXT |= {"\\": r"\backslash", "~": r"\sim", "^": r"\wedge", "|": r"\vert"}
_OUTSIDE_TEXT |= {"<": "{<}", ">": "{>}", "`": r"\grave{}"}


def latex_text(words: str) -> str:
    return "".join(
        f"${_MATH_SIGNS[x]}$" if x in _MATH_SIGNS else _LATEX.get(x) or _typesettable(x)
        for x in words
    )


def text_in_math(words: str, any_letter: bool = False) -> str:
    r"""Words inside a formula, for LaTeX and for MathJax alike.

    >>> print(text_in_math("50% up"))
    \text{50}\%{}\text{ up}
    """
    signs = re.escape("".join(_OUTSIDE_TEXT))
    return "".join(
        _OUTSIDE_TEXT[run] + "{}"
        if run in _OUTSIDE_TEXT
        else rf"\text{{{''.join(_typesettable(x, any_letter) for x in run)}}}"
        for run in re.findall(f"[{signs}]|[^{signs}]+", words)
    )


def markdown_text(words: str) -> str:
    safe = re.sub(r"([\\`*_\[\]#|~])", r"\\\1", re.sub(r"[\r\n]", " ", words.replace("&", "&amp;")))
    return safe.replace("<", "&lt;").replace(">", "&gt;").replace("$", "<span>&#36;</span>")


def _typesettable(letter: str, any_letter: bool = False) -> str:
    """pdflatex stops at a letter that it has no glyph for, so such a letter is named instead."""
    if not letter.isprintable():
        return " "
    if any_letter or ord(letter) < 0x17F and letter not in "ĦħĸĿŀŉŦŧ" or letter in "’‘“”–—…€":
        return letter
    plain = unicodedata.normalize("NFKC", letter)
    return plain if plain.isascii() and plain.isalnum() else f"[U+{ord(letter):04X}]"
