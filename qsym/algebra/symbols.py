"""The standard symbols, and the rule that symbols match by name."""

from collections.abc import Iterable
from typing import Any

import sympy as sp

lam, mu, theta, rho, alpha, sigma = sp.symbols("lambda mu theta rho alpha sigma", positive=True)
c, K, N = sp.symbols("c K N", positive=True, integer=True)
n = sp.Symbol("n", nonnegative=True, integer=True)
t = sp.Symbol("t", nonnegative=True)
s, z = sp.symbols("s z")

_STANDARD = {x.name: x for x in (lam, mu, theta, rho, alpha, sigma, c, K, N, n, t, s, z)}

GREEK = dict(
    zip(
        "alpha beta gamma delta epsilon zeta eta theta kappa lambda mu nu xi pi rho sigma "
        "tau phi chi psi omega Gamma Delta Theta Lambda Pi Sigma Phi Psi Omega".split(),
        "αβγδεζηθκλμνξπρστφχψωΓΔΘΛΠΣΦΨΩ",
        strict=True,
    )
)
_SPELLINGS = {letter: name for name, letter in GREEK.items()} | {
    "lam": "lambda",
    "lamda": "lambda",
    "lambda_": "lambda",
    "\N{MICRO SIGN}": "mu",
    "ϱ": "rho",
}


def canonical_name(name: str) -> str:
    """One spelling for each name: ``lam`` and ``λ`` are ``lambda``; ``μ1`` is ``mu_1``.

    >>> [canonical_name(name) for name in ("lam", "μ1", "mu_1", "L_q")]
    ['lambda', 'mu_1', 'mu_1', 'L_q']
    """
    if name in _SPELLINGS:
        return _SPELLINGS[name]
    stem, underscore, index = name.partition("_")
    if not underscore:
        stem = name.rstrip("0123456789") or name
        index = name[len(stem) :]
    stem = _SPELLINGS.get(stem, stem)
    return f"{stem}_{index}" if index else stem


def symbol(name: str) -> sp.Symbol:
    """The standard symbol of that name, or else a positive one."""
    name = canonical_name(name)
    return _STANDARD[name] if name in _STANDARD else sp.Symbol(name, positive=True)


def name_of(variable: sp.Symbol) -> str:
    """The name by which a symbol is matched."""
    if isinstance(variable, sp.Dummy):
        return f"{variable.name}#{variable.dummy_index}"
    return getattr(variable, "key", None) or canonical_name(variable.name)


def standardised(expression: Any) -> Any:
    """The expression with each free symbol replaced by ``symbol`` of its name."""
    plain = [x for x in expression.free_symbols if type(x) is sp.Symbol]
    return expression.xreplace({x: symbol(x.name) for x in plain})


def unused(candidates: str, taken: Iterable[sp.Symbol], **assumptions: bool) -> sp.Symbol:
    """A symbol named by the first candidate that is free, numbered if none is."""
    names = {name_of(x) for x in taken}
    choices = candidates.split()
    choices += [f"{choices[0]}_{k}" for k in range(len(names) + 1)]
    name = next(choice for choice in choices if choice not in names)
    return sp.Symbol(name, **assumptions) if assumptions else symbol(name)
