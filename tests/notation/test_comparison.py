from fractions import Fraction

import numpy as np
import pytest
import sympy as sp

from qsym.algebra.symbols import lam, mu, rho
from qsym.errors import InvalidModel, ParseError
from qsym.notation.comparison import equivalent


@pytest.mark.parametrize(
    ("a", "b"),
    [
        (0.1, "1/10"),
        (2 / 3, Fraction(2, 3)),
        (0.5 * sp.Symbol("lam"), "λ/2"),
        (sp.Symbol("mu", negative=True) + 1, mu + 1),
        ("Lq", "L_q"),
        ([0.25, "3/4"], "(1, 3)/4"),
        (np.array([0.25, 0.75]), sp.Matrix([1, 3]) / 4),
        (sp.Matrix([[1, 2], [3, 4]]), "[[1, 2], [3, 4]]"),
        (True, "λ < λ + μ"),
    ],
    ids=str,
)
def test_any_form_of_input(a, b):
    assert equivalent(a, b)


def test_keywords_take_text_or_sympy():
    assert equivalent("|λ - μ|", "μ(1 - ρ)", assuming="ρ < 1", definitions={"ρ": "λ/μ"})
    assert equivalent("|λ - μ|", "μ(1 - ρ)", assuming=[rho < 1], definitions={rho: lam / mu})
    assert equivalent("(-1)^(2j + 2k)", 1, integers="j, k")
    assert equivalent("(-1)^(2k)", 1, integers=[sp.Symbol("k")])
    assert equivalent("λE[S]", "ρ", definitions={"E[S]": "1/μ", "rho": "λ/μ"})


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"assuming": "x + 1"}, "not a condition"),
        ({"assuming": "x < 1 and x > 2"}, "No positive values"),
        ({"integers": ["2x"]}, "not a symbol"),
        ({"definitions": "x = 1"}, "dictionary"),
        ({"definitions": {"x": "y < 1"}}, "not a number"),
        ({"definitions": {"x": "y", "y": "2x"}}, "depends on itself"),
    ],
)
def test_bad_keywords(keywords, words):
    with pytest.raises(InvalidModel, match=words) as caught:
        equivalent("x", "x^2", **keywords)
    assert caught.value.message("fr") != caught.value.message("en")


def test_bad_operands():
    with pytest.raises(ParseError):
        equivalent("1 +", "1")
    with pytest.raises(InvalidModel):
        equivalent(None, "1")
