"""How much of a line a typeset expression takes, in characters of 5 points.

The LaTeX is measured as TeX would set it in Computer Modern at 10 points.
"""

import re
from functools import lru_cache
from typing import Any

from qsym.derivation.printing import latex

CHARACTER = 5.0

_TOKEN = re.compile(r"\\(?:begin|end)\{\w+\}|\\[A-Za-z]+|\\.|.", re.DOTALL)
_GLYPHS = {
    glyph: points
    for points, glyphs in [
        (2.8, ". ! | [ ] ' :"),
        (3.9, "( ) i l t"),
        (4.7, r"c e j r s o , ; \theta"),
        (5.0, r"0 1 2 3 4 5 6 7 8 9 / * \{ \}"),
        (7.5, r"w \omega \Lambda \Phi \Psi \Gamma \Delta \Theta \Sigma \Omega \Pi"),
        (8.3, "A B C D E F G H I J L O P Q R S T U V X Y Z"),
        (9.2, r"m K N \%"),
        (10.8, r"M W \infty \quad"),
        (2.8, r"\; \,"),
        (0.0, r"\limits \displaystyle \middle"),
        (24.0, r"\iff"),
    ]
    for glyph in glyphs.split()
}
_OPERATIONS = ("+", "-", r"\times", r"\cdot")
_RELATIONS = ("=", "<", ">", r"\leq", r"\geq", r"\neq", r"\approx", r"\to", r"\mid")
_LARGE = (r"\sum", r"\prod", r"\int")
_WORDS = (r"\text", r"\mathrm", r"\operatorname")
_FUNCTIONS = (r"\ln", r"\log", r"\exp", r"\min", r"\max", r"\lim", r"\sin", r"\cos", r"\det")
# Display, text, script and script-script style.
_SCALES = (1.0, 1.0, 0.8, 0.68)


def typeset_width(e: Any) -> float:
    """The width of an expression on a line of its own.

    >>> from qsym.symbols import rho
    >>> round(typeset_width(rho / (1 - rho)))
    5
    """
    return latex_width(latex(e))


@lru_cache(maxsize=4096)
def latex_width(math: str) -> float:
    tokens = _TOKEN.findall(math)[::-1]
    return _run(tokens, 0) / CHARACTER


def _run(tokens: list[str], style: int) -> float:
    """The width up to the end of the group, the cell or the formula."""
    total = 0.0
    while tokens and tokens[-1] not in ("}", "&", "\\\\") and not tokens[-1].startswith(r"\end"):
        if tokens[-1].isspace():
            tokens.pop()
            continue
        is_large = tokens[-1] in _LARGE
        total -= 4.5 * (style == 1 and not total and tokens[-1] == "-")  # a sign, with no spaces
        base, scripts = _atom(tokens, style), [0.0]
        while tokens and tokens[-1] in ("_", "^", r"\limits"):
            if tokens.pop() != r"\limits":
                scripts.append(0.5 + _atom(tokens, max(2, min(style + 1, 3))))
        total += 2 + max(base, *scripts) if is_large and not style else base + max(scripts)
    return total


def _atom(tokens: list[str], style: int) -> float:
    token, scale = tokens.pop() if tokens else "", _SCALES[style]
    if token == "{":
        width = _run(tokens, style)
        del tokens[-1:]
        return width
    if token in (r"\frac", r"\binom"):
        margin = 2.4 if token == r"\frac" else 15
        return margin + max(_atom(tokens, min(style + 1, 3)) for _ in range(2))
    if token in (r"\left", r"\right"):
        growth = 7 * (token == r"\left" and _is_tall(tokens))
        return scale * (_atom(tokens, 1) + growth + 0.8)
    if token.startswith(r"\begin"):
        return _table(tokens, token, style)
    if token in _WORDS:
        words = ""
        while tokens and (letter := tokens.pop()) != "}":
            words += "" if letter == "{" else letter[-1]
        return scale * sum(
            7.4 if x.isupper() or x in "mw" else 3.4 if x in " iljft.,’'()" else 5.1 for x in words
        )
    if token in (r"\bar", r"\hat", r"\tilde"):
        return 0.0
    if token in _OPERATIONS or token in _RELATIONS:
        return 7.8 * scale + (0 if style > 1 else 4.5 if token in _OPERATIONS else 5.6)
    if token in _LARGE:
        return scale * (10.6 if style else 14.5)
    return scale * (
        17 if token in _FUNCTIONS else 10 if token == r"\sqrt" else _GLYPHS.get(token, 5.8)
    )


def _is_tall(tokens: list[str]) -> bool:
    """Whether the bracket that has just opened holds something that makes it grow."""
    depth = 1
    for token in reversed(tokens):
        depth += (token == r"\left") - (token == r"\right")
        if not depth or token in (r"\frac", r"\binom", *_LARGE) or token.startswith(r"\begin"):
            break
    return bool(depth)


def _table(tokens: list[str], opening: str, style: int) -> float:
    if "array" in opening:
        _atom(tokens, style)
    columns: dict[int, float] = {}
    place, end = 0, "&"
    while end in ("&", "\\\\"):
        columns[place] = max(columns.get(place, 0), _run(tokens, max(style, 1)))
        end = tokens.pop() if tokens else ""
        place = place + 1 if end == "&" else 0
    return sum(columns.values()) + 10 * (len(columns) - 1) + (12 if "cases" in opening else 3)
