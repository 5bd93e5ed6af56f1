import pytest
import sympy as sp

import qsym
from qsym.symbols import lam, mu, rho


def test_the_mean_of_mm1_reads_like_a_blackboard():
    derivation = qsym.queue("M/M/1").derive("L")
    assert 6 <= len(derivation.steps) <= 12
    assert derivation.conditions == (lam < mu,)
    assert derivation.formula == rho / (1 - rho)
    assert max(map(len, derivation.to_text().splitlines())) <= 100


def test_numbers_come_after_the_formula_and_before_the_value_with_its_unit():
    bank = qsym.queue("M/M/1", arrival_rate="8/h", service_time="2.5 min")
    last = bank.derive("W").to_text().split("Result")[0].strip().splitlines()[-1]
    formula, put_in, value = (last.index(x) for x in ("μ", "24", "1/16 h"))
    assert formula < put_in < value
    assert "3.75 min" in last


@pytest.mark.parametrize("form", ["to_text", "to_markdown", "to_latex"])
def test_each_form_exists_in_both_languages(form):
    derivation = qsym.queue("M/M/2", arrival_rate=1.5, service_rate=1).derive("Lq")
    english, french = (getattr(derivation, form)(lang=lang) for lang in ("en", "fr"))
    assert "Result" in english and "1.9286" in english
    assert "Résultat" in french and "1,9286" in french.replace("{,}", ",")


def test_an_unknown_language_is_refused():
    with pytest.raises(qsym.InvalidModel, match="en, fr"):
        qsym.queue("M/M/1").derive("L").to_latex(lang="de")


def test_results_are_in_the_users_own_symbols():
    plain = sp.Symbol("mu")
    assert qsym.queue("M/M/1", arrival_rate=1, service_rate=plain).W == 1 / (plain - 1)
