"""The order in which terms and factors are written, the same in every format."""

from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from qsym.algebra.tidy import size
from qsym.derivation.names import Given, Named


def is_negated(term: Any) -> bool:
    if term.is_Add:
        return all(map(is_negated, term.args))
    coefficient = term.as_coeff_Mul(rational=False)[0]
    return bool(coefficient.is_extended_negative)


def terms(addition: Any) -> list[Any]:
    """Positive terms first and short ones early: ``1 − ρ``, but ``n + 1`` among counts."""
    if getattr(addition, "keeps_order", False):  # a series, whose terms go by degree
        return list(addition.args)
    counts = all(x.is_integer for x in _bare(addition).free_symbols)

    def place(term: Any) -> tuple[Any, ...]:
        bare = _bare(term)
        body = bare.as_coeff_Mul()[1]
        if counts:
            return bare.is_Number, is_negated(term), -size(body), sp.default_sort_key(body)
        late = not isinstance(body, sp.Sum)
        return is_negated(term), not bare.is_Number, late, size(body), sp.default_sort_key(body)

    ordered = _by_degree(addition) or sorted(addition.args, key=place)
    first = next((x for x in ordered if not is_negated(x)), ordered[0])
    ordered.remove(first)
    return [first, *ordered]


def _by_degree(addition: Any) -> list[Any]:
    """A form in two rates goes by falling powers of the first: λ² + 2λμ + 2μ²."""
    symbols = sorted(_bare(addition).free_symbols, key=sp.default_sort_key)
    if len(symbols) != 2 or len(addition.args) < 3:
        return []
    powers = {x: _bare(x).as_coeff_Mul()[1].as_powers_dict() for x in addition.args}
    if any(
        x.keys() - symbols or not all(sp.S(k).is_Integer for k in x.values())
        for x in powers.values()
    ):
        return []
    if len({sum(x.values()) for x in powers.values()}) > 1:
        return []
    return sorted(addition.args, key=lambda x: -powers[x].get(symbols[0], 0))


def fraction(product: Any) -> tuple[list[Any], list[Any]]:
    """The factors above and below the bar, for a product that is not negated."""
    above, below = [], []
    for factor in sorted(sp.Mul.make_args(product), key=_factor_place):
        if factor.is_Rational:
            above += [sp.Integer(factor.p)] * (factor.p != 1)
            below += [sp.Integer(factor.q)] * (factor.q != 1)
        elif factor.is_Pow and is_negated(factor.exp):
            inverse = -factor.exp
            below.append(
                factor.base if inverse == 1 else sp.Pow(factor.base, inverse, evaluate=False)
            )
        else:
            above.append(factor)
    return above, below


def _factor_place(factor: Any) -> tuple[Any, ...]:
    bare = _bare(factor)
    base, exponent = bare.args if bare.is_Pow else (bare, sp.S.One)
    if bare.is_Number:
        rank = 0
    elif isinstance(base, sp.Sum | sp.Product | sp.Integral):
        rank = 9
    elif isinstance(base, Named | AppliedUndef):
        # A rate comes before what it multiplies, as in L = λW.
        rank = 7 if base.name.startswith("lambda") else 8
    elif isinstance(base, sp.factorial):
        rank = 2
    elif isinstance(base, sp.Function):
        rank = 7
    elif not exponent.is_Number:
        rank = 6
    # Asking SymPy about a long polynomial in rates would take it seconds.
    elif all(x.is_integer for x in base.free_symbols) and base.is_integer:
        rank = 1
    elif base.is_Symbol:
        rank = 5 if base.name in ("t", "z", "u") else 3
    else:
        rank = 4
    return rank, sp.default_sort_key(base)


def _bare(e: Any) -> Any:
    """Numbers put in take the places of their symbols."""
    return e.xreplace({x: x.symbol for x in e.atoms(Given)})
