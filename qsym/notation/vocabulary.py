"""The words of a formula: functions, constants, and how a run of letters splits into symbols."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import sympy as sp

from qsym.algebra.symbols import GREEK

MOST_ARGUMENTS = 20


@dataclass(frozen=True)
class Function:
    """What builds a call, and from how many arguments."""

    build: Callable[..., Any]
    fewest: int = 1
    most: int = 1


def _named(names: str, fewest: int = 1, most: int = 1) -> dict[str, Function]:
    return {name.lower(): Function(getattr(sp, name), fewest, most) for name in names.split()}


FUNCTIONS = (
    _named("exp sqrt cbrt log sin cos tan sinh cosh tanh asin acos atan asinh acosh atanh")
    | _named("erf erfc Abs sign floor ceiling factorial gamma loggamma zeta LambertW Ei Matrix")
    | _named("binomial beta lowergamma uppergamma besseli besselj besselk polylog expint", 2, 2)
    | _named("polygamma RisingFactorial FallingFactorial Mod KroneckerDelta root Eq Ne", 2, 2)
    | _named("harmonic Heaviside", 1, 2)
    | _named("hyper", 3, 3)
    | _named("Sum Product Integral", 2, 4)
    | _named("Min Max", 2, MOST_ARGUMENTS)
    | _named("Piecewise", 1, MOST_ARGUMENTS)
)
FUNCTIONS["log"] = Function(sp.log, 1, 2)
FUNCTIONS["ln"] = Function(sp.log)
FUNCTIONS |= {
    alias: FUNCTIONS[name]
    for name, aliases in {
        "sqrt": "racine",
        "asin": "arcsin",
        "acos": "arccos",
        "atan": "arctan",
        "ceiling": "ceil",
        "factorial": "fact factorielle",
        "binomial": "binom comb",
        "sum": "somme",
        "product": "prod produit",
        "integral": "integrate",
    }.items()
    for alias in aliases.split()
}

CONSTANTS = {"e": sp.E, "pi": sp.pi, "Pi": sp.pi, "EulerGamma": sp.EulerGamma}
CONSTANTS |= {"True": sp.true, "False": sp.false}
CONSTANTS |= dict.fromkeys("oo inf Inf infty infinity Infinity infini".split(), sp.oo)

CONNECTIVES = {"and": "AND", "et": "AND", "or": "OR", "ou": "OR"}

_WHOLE = {"lam", "lamda", "Lq", "Wq", "Ls", "Ws", "Nq", "Tq", *GREEK, *CONSTANTS}
_PIECE = re.compile("lambda|theta|alpha|sigma|gamma|beta|lam|rho|tau|mu|pi|Lq|Wq|[A-Za-z]")


def factors_of(word: str) -> list[str]:
    """The symbols in a run of letters. With more than two loose letters, it is one name.

    >>> factors_of("cmu"), factors_of("xy"), factors_of("cost")
    (['c', 'mu'], ['x', 'y'], ['cost'])
    """
    pieces = _PIECE.findall(word)
    loose = sum(len(piece) == 1 for piece in pieces)
    return [word] if word in _WHOLE or loose > 2 or "".join(pieces) != word else pieces


def is_mathematical(word: str) -> bool:
    """Whether the letters make symbols or a function, rather than a word of prose.

    >>> is_mathematical("cmu"), is_mathematical("clients"), is_mathematical("km")
    (True, False, False)
    """
    pieces = factors_of(word)
    return len(word) == 1 or word.lower() in FUNCTIONS or any(x in _WHOLE - {"e"} for x in pieces)
