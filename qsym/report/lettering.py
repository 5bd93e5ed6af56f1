"""What is written on a figure, for Matplotlib and for TikZ alike."""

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
        return "".join(x if x.isprintable() else " " for x in words).replace("$", r"\$")

    def math(self, e: Any) -> str:
        return str(SlashedLatex(self.lang, self.notation).doprint(e))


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
        shown = self._mathtext.blank(value)
        try:
            _measured(shown)
        except ValueError:
            # Matplotlib reads only a part of LaTeX.
            shown = self._mathtext.words(self._plain.blank(value))
        return Caption(shown, self._tikz.blank(value))

    def text(self, value: Any) -> str:
        return self.caption(value).shown

    def say(self, key: str, /, **blanks: Any) -> str:
        return self.text(figure_says(key, **blanks))


def figure_says(key: str, /, **blanks: Any) -> Message:
    return message(f"figures.{key}", **blanks)


def name_of_thing(thing: Any) -> str:
    return repr(thing).partition("\n")[0][:60]


def readable(number: float) -> Any:
    """A float as a caption should have it: 2 rather than 2.0."""
    return sp.Integer(int(number)) if float(number).is_integer() else sp.Float(number)


@lru_cache(maxsize=4096)
def _measured(shown: str) -> complex:
    font = FontProperties(size=POINTS, **FONT)  # type: ignore[arg-type]
    is_math = shown.count("$") > shown.count(r"\$")
    width, height, _ = text_to_path.get_text_width_height_descent(shown, font, is_math)
    return complex(width, max(height, POINTS))
