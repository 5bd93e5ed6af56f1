import mpmath as mp
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from qsym.algebra.precise import Undefined, value_at
from qsym.algebra.symbols import c, mu, n
from qsym.errors import LimitExceeded

R = sp.Rational
x = sp.Symbol("x")


@pytest.mark.parametrize(
    "expression",
    [
        sp.exp(-x) * x**c / sp.factorial(c),
        sp.log(x) + sp.sqrt(x) * sp.pi,
        sp.lowergamma(x, 2) - sp.uppergamma(x, 3),
        sp.hyper((1,), (x,), 2) * sp.besseli(c, x),
        sp.RisingFactorial(x, c) * sp.binomial(x, c),
        sp.Piecewise((1, x > 1), (sp.Min(x, c), True)),
        sp.Sum(x**n / sp.factorial(n), (n, 0, c)),
        sp.Sum(n * x**n, (n, 0, sp.oo)),
        sp.Product(x + n, (n, 1, c)),
        sp.Integral(sp.exp(-x * mu), (mu, 0, 2)),
        sp.Subs(x * mu**2, mu, c),
    ],
    ids=str,
)
def test_agrees_with_sympy_to_forty_digits(expression):
    expected = expression.subs({x: R(3, 7), c: 4}).doit().evalf(50)
    with mp.workdps(50):
        assert abs(value_at(expression, {"x": R(3, 7), "c": 4}) / mp.mpf(expected) - 1) < 1e-40


def test_conditions_and_unknown_functions():
    assert value_at((x < 2) & (x > 1), {"x": 1.5}) is True
    assert value_at(sp.Function("f")(x) + 1, {"x": 2, "f": lambda y: y**3}) == 9


def test_a_slow_series_is_extrapolated():
    assert value_at(sp.Sum(1 / n**2, (n, 1, sp.oo)), {}) == pytest.approx(mp.pi**2 / 6, rel=1e-8)


@pytest.mark.parametrize(
    "expression",
    [
        1 / (x - 9),
        mu,
        x**x**x**x,
        sp.gamma(x - 9),
        sp.Sum(1 / n, (n, 1, sp.oo)),
        sp.Sum(n, (n, 0, x / 2)),
    ],
    ids=str,
)
def test_undefined(expression):
    with pytest.raises(Undefined):
        value_at(expression, {"x": 9})


def test_work_is_bounded():
    with pytest.raises(LimitExceeded):
        value_at(sp.Sum(1 / n, (n, 1, 10**12)), {})
    with pytest.raises(LimitExceeded):
        value_at(sp.Sum(n * c, (n, 1, 100), (c, 1, 100)), {}, budget=1000)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.integers(1, 90), st.integers(0, 20))
def test_a_geometric_tail(percent, start):
    ratio = R(percent, 100)
    tail = value_at(sp.Sum(x**n, (n, start, sp.oo)), {"x": ratio})
    assert float(tail) == pytest.approx(float(ratio**start / (1 - ratio)), rel=1e-12, abs=0)
