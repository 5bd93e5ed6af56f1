import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from qsym.algebra.factoring import factored
from qsym.algebra.integrals import by_decay, integral
from qsym.algebra.products import close_product
from qsym.algebra.sums import close_sum
from qsym.algebra.symbols import K, n, rho, t
from qsym.algebra.tidy import tidy

f, x, y = sp.factorial, *sp.symbols("x y", positive=True)
POINT = {rho: sp.Rational(2, 5), K: 7, x: sp.Rational(3, 2)}


@pytest.mark.parametrize(
    ("term", "low", "high"),
    [
        (rho**n, 0, sp.oo),
        (n**2 * rho**n, 3, sp.oo),
        (n * rho**n, 0, K),
        (n * rho**n / f(n), 0, sp.oo),
        (rho**n / f(n + 2), 0, sp.oo),
        (sp.binomial(K, n) * rho**n, 0, K),
        (sp.rf(x, n) * rho**n / f(n), 0, sp.oo),
        (rho**n / sp.rf(x, n), 0, sp.oo),
        (rho**n / f(n) ** 2, 0, sp.oo),
        (n**3, 0, K),
    ],
    ids=str,
)
def test_a_sum_closes_to_what_its_terms_add_up_to(term, low, high):
    closed = close_sum(term, n, sp.S(low), high).value
    added = sum(term.subs(POINT).subs(n, k) for k in range(low, 8 if high == K else 90))
    assert not closed.has(sp.Sum)
    assert float(closed.subs(POINT)) == pytest.approx(float(added), rel=1e-12)


def test_a_geometric_series_states_when_it_converges():
    assert close_sum(rho**n, n, sp.S.Zero, sp.oo).conditions == (rho < 1,)


@pytest.mark.parametrize(
    "term", [rho / n, (K - n + 1) * rho, x / (rho + (n - 1) * x), rho**n], ids=str
)
def test_a_product_closes_to_what_its_factors_give(term):
    count = sp.Symbol("m", positive=True, integer=True)
    closed = close_product(term, n, 1, count)
    assert closed.subs(POINT).subs(count, 5) == sp.prod(
        term.subs(POINT).subs(n, k) for k in range(1, 6)
    )


@pytest.mark.parametrize(
    "density",
    [t**2 * sp.exp(-x * t), sp.exp(-x * t - rho * sp.exp(-t)), t * (1 + rho * t) ** K * sp.exp(-t)],
    ids=str,
)
def test_an_integral_agrees_with_quadrature(density):
    closed = integral(density, t, 1, sp.oo).value
    assert not closed.has(sp.Integral)
    by_quadrature = sp.Integral(density.subs(POINT), (t, 1, sp.oo)).evalf()
    assert float(closed.subs(POINT)) == pytest.approx(float(by_quadrature), rel=1e-10)


def test_exponentials_that_cancel_are_gone():
    assert by_decay(sp.exp(-x * t) * (sp.exp(t * y) - 1) + sp.exp(-x * t), t).count(sp.exp) == 1


polynomials = st.lists(st.integers(-3, 3), min_size=4, max_size=4).map(
    lambda k: k[0] + k[1] * x + k[2] * y + k[3] * x * rho
)


@settings(max_examples=12)
@given(polynomials, polynomials, polynomials.filter(lambda p: p != 0))
def test_factoring_is_sympys_and_tidying_keeps_the_value(a, b, c):
    rational = sp.expand(a * b) / c + a
    assert factored(rational) == sp.factor(sp.cancel(sp.together(rational)))
    assert sp.cancel(tidy(rational) - rational) == 0


def test_factors_may_have_huge_coefficients():
    product = -3 * (10**30 * x + 1) * (10**31 * x + 7 * y) * (10**30 * x + 3)
    assert factored(sp.expand(product)) == sp.factor(product)
