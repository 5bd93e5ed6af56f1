import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from qsym.algebra.ratios import Field
from qsym.errors import LimitExceeded

x, y, mu = sp.symbols("x y mu", positive=True)
powers = st.tuples(*[st.integers(0, 4)] * 3)
polynomials = st.dictionaries(powers, st.integers(-3, 3), max_size=25).map(
    lambda terms: sp.Add(*(k * x**a * y**b * mu**c for (a, b, c), k in terms.items()))
)


@settings(max_examples=80, derandomize=True, deadline=None)
@given(polynomials)
def test_a_polynomial_comes_back_exactly_as_sympy_would_build_it(polynomial):
    field = Field([x, y, mu])
    assert field.expanded(field(polynomial).numerator).args == polynomial.args


@settings(max_examples=25, derandomize=True, deadline=None)
@given(polynomials, polynomials.filter(bool), polynomials.filter(bool))
def test_arithmetic_agrees_with_fractions_at_a_point(a, b, c):
    field, point = Field([x, y, mu]), {x: sp.Rational(101, 7), y: sp.Rational(3, 103), mu: 107}
    found = (field(a) / field(b) - field(b / c) ** 2).expression()
    assert found.xreplace(point) == (a / b - (b / c) ** 2).xreplace(point)


@pytest.mark.parametrize(
    "written", [x / (1 - x), (1 - x) ** 3 / y, x**3 + x**2 * y + x * y**2 + y**3 + 1, 1 - x**9]
)
def test_results_are_in_the_form_a_lecturer_writes(written):
    assert Field([written])(sp.expand(written)).expression() == written


def test_what_is_not_rational_is_a_variable():
    field = Field([sp.exp(-x), sp.exp(-2 * x), sp.sqrt(2)])
    assert (field(1 - sp.exp(-2 * x)) / field(1 + sp.exp(-x))).terms == 3
    square = field(sp.sqrt(2)) ** 2
    assert (square - field(2)).vanishes()
    assert not (square - field(3)).vanishes()


def test_a_swelling_product_is_refused_and_the_field_stays_usable():
    symbols = sp.symbols("a:z")
    field = Field(symbols)
    with pytest.raises(LimitExceeded, match="evaluate"):
        field(sum(symbols)) ** 64
    assert (field(symbols[0]) * field(2)).expression() == 2 * symbols[0]
