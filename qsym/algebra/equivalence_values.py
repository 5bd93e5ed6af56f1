"""Whether two expressions have the same value at one point.

No tolerance on the difference would do: 1e-30 is not 0, while the rounding left by an exact
cancellation is. So the precision is first raised to span every magnitude met on the way. A
difference that remains is real if it stays put when the precision is doubled.
"""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache, reduce
from operator import mul
from typing import Any

import mpmath as mp
import sympy as sp

from qsym.algebra.precise import DIRECT_TERMS, Point, Undefined, Walk, series
from qsym.algebra.symbols import name_of
from qsym.errors import LimitExceeded

Coordinates = Mapping[str, Fraction]

BITS = 256

_GUARD_BITS = 40
_MOST_BITS = 16_384
_MOST_BITS_FOR_COSTLY = 768
_QUADRATURE_BITS = 96
_ROUGH_BITS = 23  # what can be trusted of an integral, or of a series that is extrapolated
_LARGEST_ARGUMENT = 300
_LARGEST_WHOLE_ARGUMENT = 5_000  # with a whole order the series is shorter, or ends

_GAMMAS = {"gamma", "loggamma", "factorial", "binomial", "beta", "harmonic"}
_GAMMAS |= {"RisingFactorial", "FallingFactorial"}
_SERIES = set("lowergamma uppergamma besseli besselj besselk expint polylog polygamma zeta".split())
_COSTLY = _GAMMAS | _SERIES | {"erf", "erfc", "Ei", "LambertW"}
_PRICES = {"expint": 20_000}  # at a whole order, mpmath takes a slow limit
_FAILURES = (ArithmeticError, ValueError, TypeError, NotImplementedError, mp.libmp.NoConvergence)

_name = lru_cache(maxsize=1024)(name_of)


class Exhausted(Exception):
    """The work allowed for one comparison is spent."""


@dataclass(frozen=True)
class Outcome:
    same: bool
    left: Any
    right: Any

    @property
    def real(self) -> bool:
        values = self.left, self.right
        return all(abs(x.imag) <= 1e-30 * abs(x.real) for x in values if isinstance(x, mp.mpc))


class Evaluator:
    """Evaluates at points, with definitions applied, from one allowance of work."""

    def __init__(self, work: int) -> None:
        self.work = work
        self.work_per_point = work // 25
        self.definitions: Mapping[str, Any] = {}
        self.functions: Mapping[str, Any] = {}
        self.bits = BITS

    def value(self, expression: Any, point: Coordinates, bits: int | None = None) -> Any:
        """A number or a truth value, or None where the expression has none."""
        try:
            return self._measure([expression], point, bits or self.bits)[0][0]
        except Undefined:
            return None

    def outcome(self, left: Any, right: Any, point: Coordinates) -> Outcome | None:
        """None where a side has no value, or where precision cannot settle the matter."""
        try:
            return self._outcome([left, right], point)
        except Undefined:
            return None

    def _outcome(self, sides: list[Any], point: Coordinates) -> Outcome | None:
        bits = self.bits
        (a, b), meter = self._measure(sides, point, bits)
        if isinstance(a, bool) or mp.isinf(a) or mp.isinf(b):
            return Outcome(a == b, a, b)
        wanted = bits + 2 * meter.span
        if wanted > (_MOST_BITS_FOR_COSTLY if meter.costly else _MOST_BITS):
            if meter.cancelled:
                return None
        elif 4 * meter.span > bits:
            bits = wanted
            (a, b), meter = self._measure(sides, point, bits)
        size = max(abs(a), abs(b))
        tolerance = mp.ldexp(1, -_ROUGH_BITS if meter.rough else 2 * _GUARD_BITS - bits)
        if abs(a - b) <= tolerance * size:
            return Outcome(True, a, b)
        if meter.rough and not (a and b):  # the 0 may stand for anything below the rough part
            return None
        (finer_a, finer_b), _ = self._measure(sides, point, 2 * bits)
        gap, finer_gap = a - b, finer_a - finer_b
        if abs(finer_gap) <= mp.ldexp(abs(gap), -bits // 8):
            return Outcome(True, finer_a, finer_b)
        if abs(finer_gap - gap) <= 1e-6 * abs(gap):
            return Outcome(False, finer_a, finer_b)
        return None

    def _measure(self, sides: list[Any], point: Coordinates, bits: int) -> tuple[list, "_Meter"]:
        if self.work <= 0:
            raise Exhausted
        price = 1 + (bits // 700) ** 2
        allowed = min(self.work, self.work_per_point) // price
        meter = _Meter(allowed)
        try:
            with mp.workprec(bits):
                scope: dict[str, Any] = {
                    k: mp.mpf(x.numerator) / x.denominator for k, x in point.items()
                }
                scope.update(self.functions)
                for name, definition in self.definitions.items():
                    scope[name] = meter.value(definition, scope)
                values = [meter.value(side, scope) for side in sides]
        except (*_FAILURES, LimitExceeded) as why:
            raise Undefined(type(why).__name__) from why
        finally:
            self.work -= (allowed - max(meter.budget, 0)) * price + 5
        if any(mp.isnan(x) for x in values):
            raise Undefined("nan")
        return values, meter


def _magnitude(x: Any) -> int | None:
    """The binary exponent; None for 0, an infinity or a truth value."""
    if isinstance(x, mp.mpf):
        _, mantissa, exponent, length = x._mpf_
        return exponent + length if mantissa else None
    return _magnitude(abs(x)) if isinstance(x, mp.mpc) else None


class _Meter(Walk):
    """A walk that notes the magnitudes it meets, and counts as 0 what is only rounding."""

    def __init__(self, budget: int) -> None:
        super().__init__(budget)
        self.least = self.most = 0
        self.cancelled = self.costly = self.rough = False

    @property
    def span(self) -> int:
        return self.most - self.least

    def value(self, e: Any, point: Point) -> Any:
        self.budget -= 1
        if e.is_Symbol and (name := _name(e)) in point:
            result = point[name]
        elif e.is_Integer:
            result = mp.mpf(e.p)
        elif e.is_Add:
            result = self._total([self.value(x, point) for x in e.args])
        elif e.is_Mul:
            result = reduce(mul, [self.value(x, point) for x in e.args])
        elif e.is_Pow:
            result = self._raised(self.value(e.base, point), e.exp, point)
        elif e.is_Relational:
            gap = self._gap(self.value(e.lhs, point), self.value(e.rhs, point))
            return bool(e.func((gap > 0) - (gap < 0), 0))
        else:
            self.budget -= 2
            result = super().value(e, point)
        if self.budget < 0:
            raise LimitExceeded("errors.too_much_work")
        if size := _magnitude(result):
            self.least, self.most = min(self.least, size), max(self.most, size)
        return result

    def _raised(self, base: Any, exponent: Any, point: Point) -> Any:
        if exponent.is_Integer and abs(exponent.p) < 10:
            return base**exponent.p
        self.budget -= 3
        power = self.value(exponent, point)
        if (_magnitude(power) or 0) + (_magnitude(base) or 0).bit_length() > 50:
            raise Undefined("power")
        return base**power

    def _total(self, terms: list[Any]) -> Any:
        total = mp.fsum(terms)
        sizes = [size for size in map(_magnitude, terms) if size is not None]
        size = _magnitude(total)
        if not sizes or (size is None and total):
            return total
        lost = math.inf if size is None else max(sizes) - size
        self.cancelled |= lost > mp.mp.prec // 2
        trusted = _ROUGH_BITS if self.rough else mp.mp.prec - _GUARD_BITS
        return mp.mpf(0) if lost > trusted else total

    def _gap(self, left: Any, right: Any) -> Any:
        return mp.mpf(0) if left == right else self._total([left, -right])

    def _call(self, kind: str, arguments: list[Any]) -> Any:
        if kind in ("floor", "ceiling", "log") or kind in _GAMMAS:
            arguments = [self._nearest_whole(x) for x in arguments]
        whole = kind in _GAMMAS and all(mp.isint(x) and abs(x) < 1000 for x in arguments)
        if kind in _COSTLY and not whole:
            price = _PRICES.get(kind, 400 if kind in _SERIES else 30)
            self._pay(price, arguments if kind in _SERIES else [])
        if kind in ("lowergamma", "uppergamma", "expint", "besselk") and arguments[1] < 0:
            raise Undefined("on a branch cut")
        if kind == "besselk" and mp.isint(arguments[0]):  # mpmath takes seconds over this limit
            raise Undefined("out of reach")
        if kind == "polylog" and abs(arguments[1]) > 0.75:
            raise Undefined("slow series")
        return super()._call(kind, arguments)

    def _nearest_whole(self, x: Any) -> Any:
        if not isinstance(x, mp.mpf) or not 0.5 < abs(x) < 1e15:
            return x
        return x if self._gap(x, mp.nint(x)) else mp.nint(x)

    def _pay(self, price: int, arguments: list[Any]) -> None:
        """mpmath sums a series here, whose length grows with the arguments."""
        largest = max(map(abs, arguments), default=0)
        reach = _LARGEST_WHOLE_ARGUMENT if all(map(mp.isint, arguments[:1])) else _LARGEST_ARGUMENT
        if any(isinstance(x, mp.mpc) for x in arguments):
            raise Undefined("not real")
        if largest > reach or mp.mp.prec > 2 * _MOST_BITS_FOR_COSTLY:
            raise Undefined("out of reach")
        self.costly = True
        self.budget -= price + 2 * int(largest)
        if self.budget < 0:
            raise LimitExceeded("errors.too_much_work")

    def _hyper(self, e: Any, point: Point) -> Any:
        upper, lower = ([self.value(x, point) for x in row] for row in (e.ap, e.bq))
        argument = self.value(e.argument, point)
        self._pay(400, [*upper, *lower, argument])
        ends = any(mp.isint(x) and x <= 0 for x in upper)
        excess = len(upper) - len(lower) - 1
        if not ends and (excess > 0 or (excess == 0 and abs(argument) > 0.9)):
            raise Undefined("slow series")
        return mp.hyper(upper, lower, argument, maxterms=20_000, maxprec=4 * mp.mp.prec + 2_000)

    def _Sum(self, e: Any, point: Point) -> Any:
        term, low, high = self._body(e, point)
        if high != mp.inf:
            return self._total([term(mp.mpf(k)) for k in self._indices(low, high)])
        last = 0

        def counted(k: int) -> Any:
            nonlocal last
            last = k
            return term(mp.mpf(k))

        start = self._indices(low, low).start
        with self._limit_process(mp.mp.prec // 2):
            total = series(counted, start)
        self.rough |= last - start + 1 >= DIRECT_TERMS
        return total

    def _Integral(self, e: Any, point: Point) -> Any:
        integrand, low, high = self._body(e, point)

        def near(x: Any) -> Any:  # so far out, e^-x is beyond mpmath's reach and adds nothing
            return (
                mp.mpf(0)
                if e.has(sp.exp) and abs(x) > 1e9 and mp.isinf(high - low)
                else integrand(x)
            )

        with self._limit_process(_QUADRATURE_BITS):
            integral, error = mp.quad(near, [low, high], error=True, maxdegree=6)
        # mpmath's estimate is absolute, and means little beside a very small integral.
        if not error < 1e-12 * abs(integral) or not 1e-6 < abs(integral) < 1e6:
            raise Undefined("rough integral")
        self.rough = True
        return integral

    @contextmanager
    def _limit_process(self, bits: int) -> Iterator[None]:
        """Terms that vanish in the limit say nothing of the precision needed."""
        noted = self.least, self.most, self.cancelled
        with mp.workprec(max(bits, _QUADRATURE_BITS)):
            yield
        self.least, self.most, self.cancelled = noted
