"""The value of a SymPy expression at a point, by mpmath at the working precision.

The tree is walked directly, which is far quicker than ``subs`` and ``evalf``, and lets names
and unknown functions be bound to anything. Work is counted, so that no input can hang.
"""

import operator
from collections import ChainMap
from collections.abc import Callable, Mapping
from typing import Any

import mpmath as mp
import sympy as sp
from sympy.core.function import AppliedUndef

from qsym.algebra.symbols import name_of
from qsym.errors import LimitExceeded

Point = Mapping[str, Any]

_LARGEST_EXPONENT = 10**15
DIRECT_TERMS = 2**13

_FUNCTIONS: dict[str, Callable[..., Any]] = {
    name: getattr(mp, name)
    for name in "exp log sin cos tan sinh cosh tanh asin acos atan asinh acosh atanh erf erfc "
    "floor sign gamma loggamma factorial binomial beta besseli besselj besselk "
    "harmonic zeta polylog expint re im".split()
} | {
    "Abs": abs,
    "Min": min,
    "Max": max,
    "Mod": operator.mod,
    "ceiling": mp.ceil,
    "Ei": mp.ei,
    "LambertW": mp.lambertw,
    "polygamma": mp.psi,
    "RisingFactorial": mp.rf,
    "FallingFactorial": mp.ff,
    "lowergamma": lambda a, x: mp.gammainc(a, 0, x),
    "uppergamma": mp.gammainc,
    "Heaviside": lambda x, at_zero: at_zero if x == 0 else mp.mpf(x > 0),
    "KroneckerDelta": lambda i, j: mp.mpf(i == j),
    "UnevaluatedExpr": lambda x: x,
    "Not": operator.not_,
}
_RELATIONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
_CONSTANTS = {sp.pi: mp.pi, sp.E: mp.e, sp.I: mp.j, sp.EulerGamma: mp.euler}
_CONSTANTS |= {sp.oo: mp.inf, -sp.oo: -mp.inf}


class Undefined(ArithmeticError):
    """The expression has no value at this point."""


def value_at(expression: Any, point: Point, budget: int = 5_000_000) -> Any:
    """An mpmath number, or a bool for a condition.

    ``point`` maps names to numbers, and the names of unknown functions to callables.
    ``budget`` bounds the number of nodes visited.

    >>> x = sp.Symbol("x")
    >>> float(value_at(sp.Sum(x**sp.Symbol("k"), ("k", 0, sp.oo)), {"x": sp.Rational(1, 2)}))
    2.0
    """
    try:
        return Walk(budget).value(expression, point)
    except (ZeroDivisionError, ValueError, TypeError, OverflowError, mp.libmp.NoConvergence) as why:
        raise Undefined(str(why)) from why


def as_mpmath(number: Any) -> Any:
    if isinstance(number, sp.Basic):
        return Walk(5_000_000).value(number, {})
    return mp.mpmathify(number)


class Walk:
    def __init__(self, budget: int) -> None:
        self.budget = budget

    def value(self, e: Any, point: Point) -> Any:
        self.budget -= 1
        if self.budget < 0:
            raise LimitExceeded("errors.too_much_work")
        if e.is_Atom:
            return self._atom(e, point)
        if e.is_Add:
            return mp.fsum(self.value(x, point) for x in e.args)
        if e.is_Mul:
            return mp.fprod(self.value(x, point) for x in e.args)
        if e.is_Pow:
            return _power(self.value(e.base, point), self.value(e.exp, point))
        if e.is_Relational:
            return _RELATIONS[e.rel_op](self.value(e.lhs, point), self.value(e.rhs, point))
        kind = type(e).__name__
        if isinstance(e, AppliedUndef):
            function = _look_up(getattr(e, "key", kind), point)
            return mp.mpmathify(function(*(self.value(x, point) for x in e.args)))
        if kind in _FUNCTIONS:
            return self._call(kind, [self.value(x, point) for x in e.args])
        if hasattr(self, f"_{kind}"):
            return getattr(self, f"_{kind}")(e, point)
        raise Undefined(kind)

    def _atom(self, e: Any, point: Point) -> Any:
        if e.is_Symbol:
            return as_mpmath(_look_up(name_of(e), point))
        if e.is_Rational:
            return mp.mpf(e.p) / e.q
        if e.is_Float:
            return mp.mpf(e._mpf_)
        if e is sp.true or e is sp.false:
            return bool(e)
        if e in _CONSTANTS:
            return +_CONSTANTS[e]
        raise Undefined(str(e))

    def _call(self, kind: str, arguments: list[Any]) -> Any:
        self.budget -= 5
        if kind not in ("log", "Abs", "Min", "Max") and any(
            _LARGEST_EXPONENT < abs(x) < mp.inf for x in arguments
        ):
            raise Undefined(kind)
        return _FUNCTIONS[kind](*arguments)

    def _Given(self, e: Any, point: Point) -> Any:
        return self.value(e.value, point)

    def _And(self, e: Any, point: Point) -> bool:
        return all(self.value(x, point) for x in e.args)

    def _Or(self, e: Any, point: Point) -> bool:
        return any(self.value(x, point) for x in e.args)

    def _ITE(self, e: Any, point: Point) -> Any:
        return self.value(e.args[1 if self.value(e.args[0], point) else 2], point)

    def _Piecewise(self, e: Any, point: Point) -> Any:
        for branch, condition in e.args:
            if self.value(condition, point):
                return self.value(branch, point)
        raise Undefined("Piecewise")

    def _hyper(self, e: Any, point: Point) -> Any:
        self.budget -= 50
        upper, lower = ([self.value(x, point) for x in row] for row in (e.ap, e.bq))
        return mp.hyper(upper, lower, self.value(e.argument, point), maxterms=10**6)

    def _body(self, e: Any, point: Point) -> tuple[Callable[[Any], Any], Any, Any]:
        """The outermost variable of a sum, product or integral, as a function and its bounds."""
        *inner, (variable, low, high) = e.limits
        body = e.func(e.function, *inner) if inner else e.function
        scope: ChainMap[str, Any] = ChainMap({}, point)  # type: ignore[arg-type]

        def at(x: Any) -> Any:
            scope[name_of(variable)] = x
            return self.value(body, scope)

        return at, self.value(low, point), self.value(high, point)

    def _indices(self, low: Any, high: Any) -> range:
        if not (mp.isint(low) and mp.isint(high)):
            raise Undefined("bounds")
        if max(high - low, abs(low)) > self.budget:
            raise LimitExceeded("errors.too_much_work")
        return range(int(low), int(high) + 1)

    def _Sum(self, e: Any, point: Point) -> Any:
        term, low, high = self._body(e, point)
        if high == mp.inf:
            return series(term, self._indices(low, low).start)
        return mp.fsum(map(term, self._indices(low, high)))

    def _Product(self, e: Any, point: Point) -> Any:
        factor, low, high = self._body(e, point)
        return mp.fprod(map(factor, self._indices(low, high)))

    def _Integral(self, e: Any, point: Point) -> Any:
        integrand, low, high = self._body(e, point)

        def bounded(x: Any) -> Any:
            try:
                return integrand(x)
            except Undefined:
                # Far out, the rule samples decays such as exp(−10²⁰), which are refused elsewhere.
                if abs(x) > 1e12:
                    return 0
                raise

        # An unknown function gives floats, on which the rule would never settle to more digits.
        with mp.workdps(min(mp.mp.dps, 12) if e.has(AppliedUndef) else mp.mp.dps):
            # The rule stops on an absolute error, so a small integral is scaled up first.
            rough = abs(mp.quad(bounded, [low, high], maxdegree=2))
            scale = rough if 0 < rough < 1 else 1
            return mp.quad(lambda x: bounded(x) / scale, [low, high]) * scale

    def _ComplexRootOf(self, e: Any, point: Point) -> Any:
        self.budget -= 50
        return mp.mpmathify(e.eval_approx(mp.mp.dps + 5)._to_mpmath(mp.mp.prec))

    def _Subs(self, e: Any, point: Point) -> Any:
        moved = {
            name_of(x): self.value(v, point) for x, v in zip(e.variables, e.point, strict=True)
        }
        return self.value(e.expr, ChainMap(moved, point))  # type: ignore[arg-type]


def _look_up(name: str, point: Point) -> Any:
    try:
        return point[name]
    except KeyError:
        raise Undefined(name) from None


def _power(base: Any, exponent: Any) -> Any:
    if base and mp.isfinite(base) and abs(exponent) * (abs(mp.mag(base)) + 1) > _LARGEST_EXPONENT:
        raise Undefined("power")
    return base**exponent


def series(term: Callable[[int], Any], start: int) -> Any:
    """Add terms until they stop counting; a slow tail is extrapolated."""
    total, negligible, checkpoints = mp.mpf(0), 0, []
    for count in range(1, DIRECT_TERMS + 1):
        last = term(start + count - 1)
        total += last
        negligible = negligible + 1 if abs(last) <= mp.eps * abs(total) else 0
        if negligible >= (8 if total else 200):
            return total
        if count >= 16 and count & (count - 1) == 0:
            checkpoints.append(total)
    # After 2^k terms a power-law tail is a sum of geometric sequences in k: Shanks removes them.
    if abs(checkpoints[-1] - checkpoints[-2]) > 0.99 * abs(checkpoints[-2] - checkpoints[-3]):
        raise Undefined("divergent series")
    *_, before, _, best = mp.shanks(checkpoints[1:])[-1]
    if abs(best - before) > 1e-8 * abs(best):
        raise Undefined("slow series")
    return best
