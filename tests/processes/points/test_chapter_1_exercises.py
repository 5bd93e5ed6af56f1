"""The keys of the exercises of chapter 1, against values typed here."""

from math import factorial
from pathlib import Path

import pytest
import sympy as sp
from sympy import Rational, exp

from qsym.notation.comparison import equivalent
from qsym.symbols import K, lam, mu, n, s, t
from qsym.teaching.keys import unseal
from qsym.teaching.notebooks import key_of, read_notebook
from qsym.teaching.question import Question

EXERCISES = Path(__file__).parents[3] / "exercises"
a, b, c, first, second = sp.symbols("mu_1 mu_2 mu_3 lambda_1 lambda_2", positive=True)
j = sp.Symbol("j", integer=True)

# A law is its Laplace transform. Durations are in hours, except in ex1_04, which is in minutes.
REFERENCE = {
    "ex1_01": {
        "survie_min": exp(-(a + b + c) * t),
        "loi_min": (a + b + c) / (a + b + c + s),
        "repartition_max": (1 - exp(-a * t)) * (1 - exp(-b * t)) * (1 - exp(-c * t)),
        "p_premiere": a / (a + b + c),
    },
    "ex1_02": {
        "loi_inf": (first + second) / (first + second + s),
        "taux_panne": (K - n) * lam,
        "pi_K": 1 / sp.Sum((mu / lam) ** j / sp.factorial(j), (j, 0, K)),
        "pi_7": 1 / sum(Rational(1000**i, factorial(i)) for i in range(8)),
        "temps_arret": 1 / (2 * lam) + (1 + mu / (2 * lam)) / lam,
    },
    "ex1_03": {
        "p_premiere": 5 * exp(-4),
        "p_deuxieme": 5 * exp(-4),
        "duree_moyenne": Rational(5, 2),
        "p_deux_trois": 3 * exp(-4) / 4,
        "intervalle_vu": (2 - exp(-2)) / 4,
    },
    "ex1_04": {
        "loi_journee": exp(400 * (exp(-s) - 1)),
        "p_aucun": exp(-10),
        "p_aucun_sachant": Rational(1, 8),
        "moyenne_11h": 63,
        "loi_cadeaux": (2 / (2 + 3 * s)) ** 13,
    },
}


@pytest.mark.parametrize("name", REFERENCE)
def test_the_key_holds_the_reference_values(name):
    content = unseal(key_of(read_notebook(EXERCISES / f"{name}.ipynb")))
    questions = {x.name: x for x in map(Question.from_data, content["questions"])}
    assert list(questions) == list(REFERENCE[name])
    for key, value in REFERENCE[name].items():
        assert equivalent(questions[key].expected, value, assuming=questions[key].assuming), key
