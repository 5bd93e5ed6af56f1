"""SymPy expressions as plain JSON data, and back, with no text ever run as code.

A rational is the text ``p/q`` in hexadecimal, which Python converts at any length. Anything
else is a list: a head, then its arguments. Keys in students' hands hold these trees, so heads
may be added but never changed.
"""

from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from qsym.algebra.symbols import name_of
from qsym.errors import InvalidModel

_HEADS = {
    name: getattr(sp, name)
    for name in "Add Mul Pow Tuple Sum Product Integral Piecewise And Or Not Equality Unequality "
    "LessThan StrictLessThan GreaterThan StrictGreaterThan exp log sin cos tan sinh cosh tanh "
    "asin acos atan asinh acosh atanh erf erfc floor ceiling sign Abs Min Max Mod re im gamma "
    "loggamma lowergamma uppergamma polygamma factorial binomial beta RisingFactorial "
    "FallingFactorial besseli besselj besselk hyper harmonic zeta polylog expint Ei LambertW "
    "Heaviside KroneckerDelta".split()
}
_CONSTANTS = {"pi": sp.pi, "e": sp.E, "i": sp.I, "euler": sp.EulerGamma}
_CONSTANTS |= {"inf": sp.oo, "-inf": -sp.oo, "true": sp.true, "false": sp.false}
_CONSTANT_NAMES = {value: name for name, value in _CONSTANTS.items()}
_ASSUMPTIONS = (("positive", "nonnegative", "real"), ("integer",))


def to_tree(expression: Any) -> Any:
    """The tree of an exact expression.

    >>> to_tree(sp.exp(-8) / 3)
    ['Mul', '1/3', ['exp', '-8/1']]
    """
    return _tree(expression, {})


def _tree(e: Any, dummies: dict[Any, str]) -> Any:
    if isinstance(e, sp.Rational):
        return f"{e.p:x}/{e.q:x}"
    if isinstance(e, sp.Symbol):
        # SymPy numbers its dummies at random, and a key must come out the same each time.
        name = dummies.setdefault(e, f"{e.name}#{len(dummies)}") if e.is_Dummy else name_of(e)
        held = ([x for x in group if getattr(e, f"is_{x}")] for group in _ASSUMPTIONS)
        return ["symbol", name, *(strongest[0] for strongest in held if strongest)]
    if isinstance(e, sp.Basic):
        if e.is_Atom and e in _CONSTANT_NAMES:
            return [_CONSTANT_NAMES[e]]
        head = "Tuple" if isinstance(e, sp.Tuple) else type(e).__name__
        if isinstance(e, AppliedUndef):
            return ["function", head, *(_tree(x, dummies) for x in e.args)]
        if head in _HEADS:
            return [head, *(_tree(x, dummies) for x in e.args)]
    raise InvalidModel("teaching.cannot_compare", kind=type(e).__name__)


def from_tree(tree: Any) -> Any:
    """The expression of a tree.

    >>> from_tree(["Mul", "1/3", ["exp", "-8/1"]])
    exp(-8)/3
    """
    if isinstance(tree, str):
        return sp.Rational(*(int(part, 16) for part in tree.split("/")))
    head, *rest = tree
    if head == "symbol":
        return sp.Symbol(rest[0], **dict.fromkeys(rest[1:], True))
    if head == "function":
        return sp.Function(rest[0])(*map(from_tree, rest[1:]))
    return _CONSTANTS[head] if head in _CONSTANTS else _HEADS[head](*map(from_tree, rest))
