"""What is written on a figure, for Matplotlib and for TikZ alike."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import sympy as sp
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from qsym.derivation.escaping import latex_text
from qsym.derivation.lines import Markdown, Terminal
from qsym.derivation.printing import SlashedLatex
from qsym.derivation.renaming import Notation
from qsym.wording import Message, message

POINTS = 10
FONT = {"family": ["STIXGeneral", "DejaVu Serif", "DejaVu Sans"], "math_fontfamily": "cm"}
_RAISED, _LOWERED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "₀₁₂₃₄₅₆₇₈₉₊₋"


@dataclass(frozen=True)
class Caption:
    """The same words in Matplotlib's notation and in LaTeX."""

    shown: str = ""
    latex: str = ""

    @property
    def size(self) -> complex:
        """Width and height, in points."""
        return _measured(self.shown) if self.shown else 0j


class _Mathtext(Markdown):
    line_width = float("inf")

    def words(self, words: str) -> str:
        plain = "".join(x if x.isprintable() else " " for x in words).replace("$", r"\$")
        # Beside mathematics, Matplotlib has one font only, which may lack raised and lowered signs.
        return re.sub(f"[{_RAISED}]+|[{_LOWERED}]+", _script, plain)

    def math(self, e: Any) -> str:
        return str(SlashedLatex(self.lang, self.notation).doprint(e))


def _script(run: re.Match[str]) -> str:
    digits = run[0].translate(str.maketrans(_RAISED + _LOWERED, "0123456789+-" * 2))
    return f"${'^' if run[0][0] in _RAISED else '_'}{{{digits}}}$"


class _Tikz(_Mathtext):
    def words(self, words: str) -> str:
        return latex_text(words)


class Lettering:
    """Turns words, expressions and messages into captions, in one language and notation."""

    def __init__(self, lang: str, notation: Any = None) -> None:
        letters = Notation(notation)
        self._mathtext, self._tikz, self._plain = (
            kind(lang, letters) for kind in (_Mathtext, _Tikz, Terminal)
        )
        self.lang = lang

    def caption(self, value: Any) -> Caption:
        return Caption(self.text(value), self._tikz.blank(value))

    def text(self, value: Any) -> str:
        shown = self._mathtext.blank(value)
        try:
            if _is_math(shown):
                text_to_path.get_text_width_height_descent(shown, FontProperties(), ismath=True)
        except ValueError:
            # Matplotlib reads only a part of LaTeX.
            return self._mathtext.words(self._plain.blank(value))
        return shown

    def say(self, key: str, /, **blanks: Any) -> str:
        return self.text(figure_says(key, **blanks))


def figure_says(key: str, /, **blanks: Any) -> Message:
    return message(f"figures.{key}", **blanks)


def name_of_thing(thing: Any) -> str:
    return repr(thing).partition("\n")[0][:60]


def readable(number: float) -> Any:
    """A float as a caption should have it: 2 rather than 2.0."""
    return sp.Integer(int(number)) if float(number).is_integer() else sp.Float(number)


def _is_math(shown: str) -> bool:
    return shown.count("$") > shown.count(r"\$")


@lru_cache(maxsize=4096)
def _measured(shown: str) -> complex:
    font = FontProperties(size=POINTS, **FONT)  # type: ignore[arg-type]
    width, height, _ = text_to_path.get_text_width_height_descent(shown, font, _is_math(shown))
    return complex(width, max(height, POINTS))
