"""Simple elements at poles that are expressions, named roots or decimals."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import sympy as sp

from qsym.algebra.tidy import tidy


class Element(NamedTuple):
    """``weight/(x − pole)**power``. A complex one stands for itself and its conjugate."""

    weight: Any
    pole: Any
    power: int


def elements(top: Any, poles: Mapping[Any, int], x: Any) -> Iterator[Element]:
    """Those of the polynomial ``top`` over the product of the ``(x − pole)**multiplicity``.

    >>> x = sp.Symbol("x")
    >>> [tuple(e) for e in elements(x, {sp.S(1): 2}, x)]
    [(1, 1, 2), (1, 1, 1)]
    """
    for pole, times in poles.items():
        if pole.has(sp.Float) and sp.im(pole) < 0:
            continue
        rest = top / sp.Mul(*((x - other) ** k for other, k in poles.items() if other != pole))
        for k in range(times):
            weight = rest.diff(x, k).xreplace({x: pole}) / sp.factorial(k)
            if weight.has(sp.Float):
                weight = worked_out(weight)
                yield Element(weight if is_complex(pole) else sp.re(weight), pole, times - k)
            elif (weight := tidy(weight)) != 0:
                yield Element(weight, pole, times - k)


def worked_out(number: Any) -> Any:
    return number.evalf(40) if number.has(sp.Float) and number.is_number else number


def is_complex(number: Any) -> bool:
    return bool(number.has(sp.Float) and number.has(sp.I))


def exponential(weight: Any, rate: Any, t: Any) -> Any:
    """``weight·exp(rate·t)``, with its conjugate if it is complex."""
    if not is_complex(rate):
        return weight * sp.exp(rate * t)
    (a, b), (decay, pace) = weight.as_real_imag(), rate.as_real_imag()
    return sp.exp(decay * t) * (2 * a * sp.cos(pace * t) - 2 * b * sp.sin(pace * t))


def geometric(weight: Any, ratio: Any, n: Any) -> Any:
    """``weight·ratio**n``, with its conjugate if it is complex."""
    if not is_complex(ratio):
        return weight * ratio**n
    (a, b), (re, im) = weight.as_real_imag(), ratio.as_real_imag()
    angle = sp.atan2(im, re).evalf(40)
    return sp.sqrt(re**2 + im**2) ** n * (2 * a * sp.cos(angle * n) - 2 * b * sp.sin(angle * n))
