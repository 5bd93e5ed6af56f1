import math
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from qsym.algebra.exact import exact, simplest_fraction
from qsym.algebra.symbols import mu
from qsym.errors import InvalidModel

R = sp.Rational


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (0.1, R(1, 10)),
        (-2 / 3, R(-2, 3)),
        (1e-20, R(1, 10**20)),
        (1e23, R(10**23)),
        (Decimal("0.30"), R(3, 10)),
        (Fraction(1, 7), R(1, 7)),
        (np.float64(0.7), R(7, 10)),
        (np.int64(3), R(3)),
        (math.inf, sp.oo),
        (-math.inf, -sp.oo),
        (0.25 * mu + 0.1, mu / 4 + R(1, 10)),
    ],
)
def test_exact(value, expected):
    assert exact(value) == expected
    assert not exact(value).has(sp.Float)


@pytest.mark.parametrize("value", [True, "1", None, math.nan, 1j, [1]])
def test_what_is_not_a_real_number_is_refused(value):
    with pytest.raises(InvalidModel):
        exact(value)


@settings(derandomize=True, deadline=None)
@given(st.floats(allow_nan=False, allow_infinity=False))
def test_the_fraction_rounds_to_the_float(x):
    assert float(simplest_fraction(x)) == x


@settings(derandomize=True, deadline=None)
@given(st.integers(-(10**6), 10**6), st.integers(1, 10**6))
def test_a_quotient_of_small_integers_is_recovered(p, q):
    assert simplest_fraction(p / q) == Fraction(p, q)
