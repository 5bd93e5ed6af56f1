"""Distributions written by name, such as ``Exp(μ − λ)`` or ``Poisson(8)``.

A law is known by its Laplace transform E[exp(−sX)], so Erlang(1, μ) is Exp(μ), and a law
that qsym derived compares with one that a student names.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import sympy as sp

from qsym.algebra.symbols import s
from qsym.errors import ParseError
from qsym.teaching.reading import folded


@dataclass(frozen=True)
class Family:
    """``powers`` tells each parameter's dimension: 1 for a duration, -1 for a rate."""

    name: str
    spellings: str
    powers: tuple[int, ...]
    laplace: Callable[..., Any]


_FAMILIES = (
    Family("exponential", "exponential exponentielle expo exp e", (-1,), lambda r: r / (r + s)),
    Family("erlang", "erlang", (0, -1), lambda k, r: (r / (r + s)) ** k),
    Family("gamma", "gamma γ", (0, -1), lambda shape, r: (r / (r + s)) ** shape),
    Family("deterministic", "deterministic deterministe dirac d", (1,), lambda d: sp.exp(-s * d)),
    Family(
        "uniform",
        "uniform uniforme u",
        (1, 1),
        lambda a, b: (sp.exp(-s * a) - sp.exp(-s * b)) / (s * (b - a)),
    ),
    Family("poisson", "poisson p", (0,), lambda mean: sp.exp(mean * (sp.exp(-s) - 1))),
    Family(
        "binomial", "binomial binomiale bin b", (0, 0), lambda n, p: (1 - p + p * sp.exp(-s)) ** n
    ),
)
_CALL = re.compile(r"(?:loi (?:de |d['’])?)?([^\W\d_]+) ?\((.*)\)", re.IGNORECASE)
_FUNCTIONS = ("exp", "gamma", "binomial")


def names_a_law(text: str) -> bool:
    """Whether a lecturer means a law: ``Exp(2)`` is one, while ``exp(2)`` is a number."""
    found = _CALL.fullmatch(text.strip())
    return bool(found and len(found[1]) > 1 and found[1] not in _FUNCTIONS and _family(found[1]))


def read_named_law(text: str) -> tuple[Family, list[str]]:
    """The family, and the text of each parameter.

    >>> family, parameters = read_named_law("X ~ loi d'Erlang(13 ; 0,5/min)")
    >>> family.name, parameters
    ('erlang', ['13', '0,5/min'])
    """
    plain = re.sub(r"\\(?:mathcal|mathrm|text)\{(\w+)\}|\\(?=Gamma)", r"\1", text.strip("$ "))
    found = _CALL.fullmatch(" ".join(plain.rpartition("~")[2].split()))
    family = _family(found[1]) if found else None
    if not (found and family):
        raise ParseError("teaching.name_the_law")
    inside = found[2]
    # A comma between digits is a decimal sign, unless it is the only way to part two parameters.
    for separator in (";", r"(?<!\d),|,(?!\d)", ","):
        parameters = [part.strip() for part in re.split(separator, inside)]
        if len(parameters) == len(family.powers):
            return family, parameters
    raise ParseError("teaching.law_parameters", name=found[1], count=len(family.powers))


def _family(name: str) -> Family | None:
    return next((x for x in _FAMILIES if folded(name) in x.spellings.split()), None)
