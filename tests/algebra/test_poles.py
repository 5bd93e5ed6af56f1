import pytest
import sympy as sp

from qsym.algebra.poles import poles
from qsym.algebra.ratios import Field
from qsym.errors import NoClosedForm

x, a = sp.Symbol("x"), sp.Symbol("a", positive=True)


@pytest.mark.parametrize(
    "function",
    [
        (x + 3) / ((2 * x + a) ** 3 * (x - 1)),
        (x**3 + a) / ((x**2 + 2 * x + a + 1) ** 2 * x),
        1 / (x**2 - 2 * a) ** 2,
        x / (x**3 - 7 * x + 5),
        x / (x**3 + x**2 + 3),
        1 / (x**4 - 10 * a * x**2 + a**2),
        1 / (x**5 - 1),
    ],
    ids=str,
)
def test_the_partial_fractions_add_up_to_the_function(function):
    field, point = Field([function]), {x: sp.Rational(17, 5), a: sp.Rational(3, 7)}
    total = 0
    for pole in poles(field, x, [field(function)]):
        for sign in {1, -1} if pole.root[1] != 0 else {1}:
            gap = x - pole.root[0] - sign * sp.I * pole.root[1]
            for k, [(real, imaginary)] in enumerate(pole.coefficients, 1):
                total += complex(((real + sign * sp.I * imaginary) / gap**k).xreplace(point))
    assert total == pytest.approx(float(function.xreplace(point)), rel=1e-10)


def test_an_unsolvable_factor_has_no_closed_form():
    field = Field([x])
    with pytest.raises(NoClosedForm, match="degree 5"):
        poles(field, x, [field(1 / (x**5 - x - 1))])
