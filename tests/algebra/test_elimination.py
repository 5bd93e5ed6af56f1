import random

import pytest
import sympy as sp
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from qsym.algebra.elimination import Elimination
from qsym.algebra.ratios import Field

a, b = sp.symbols("a b")
POINT = {a: sp.Rational(101, 13), b: sp.Rational(7, 103)}


def system(matrix, right):
    field = Field([*matrix, *right])
    rows = {
        i: {j: field(matrix[i, j]) for j in range(matrix.cols)} | {"one": -field(right[i])}
        for i in range(matrix.rows)
    }
    return Elimination(field, rows)


@pytest.mark.parametrize(
    "entries",
    [[0, 0, 1, -2, a, b, a + 1, 1 / a], [0, a, b, a - 2 * b], [0, 1, -1, sp.Rational(2, 3)]],
    ids=["mixed", "homogeneous", "numbers"],
)
@settings(max_examples=25, derandomize=True, deadline=None)
@given(data=st.data(), size=st.integers(1, 5), right=st.sampled_from([1, a, a * b, 1 + b]))
def test_any_regular_system_is_solved_as_sympy_solves_it_at_a_point(entries, data, size, right):
    matrix = sp.Matrix(size, size, lambda i, j: data.draw(st.sampled_from(entries)))
    assume(matrix.xreplace(POINT).det() != 0)
    column = sp.Matrix([right * (i + 1) for i in range(size)])
    found = system(matrix, column).solution("one")
    expected = matrix.xreplace(POINT).solve(column.xreplace(POINT))
    assert [found[i].expression().xreplace(POINT) for i in range(size)] == list(expected)


def test_a_dense_block_of_numbers_is_solved():
    draw = random.Random(0)
    matrix = sp.Matrix(30, 30, lambda i, j: draw.randint(-9, 9))
    found = system(matrix, matrix * sp.Matrix(range(30))).solution("one")
    assert [found[i].expression() for i in range(30)] == list(range(30))


def test_a_singular_system_names_its_free_unknown():
    elimination = system(sp.Matrix([[a, -b], [-a, b]]), sp.zeros(2, 1))
    (free,) = elimination.free
    kernel = elimination.solution(free).normalised()
    assert kernel[0].expression() == b / (a + b)
    assert kernel.relative(1, 0).expression() == a / b
    weights = {0: kernel.field(1 / b), 1: kernel.field(a + 1)}
    assert sp.cancel(kernel.dot(weights).expression() - (1 + a * (a + 1)) / (a + b)) == 0
