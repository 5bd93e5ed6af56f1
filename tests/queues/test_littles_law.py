import pytest
from sympy import Rational

import qsym
from qsym.symbols import lam


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"arrival_rate": "35/h", "W": "6 min"}, Rational(7, 2)),
        ({"L": 3.5, "arrival_rate": "35/h", "time_unit": "min"}, 6),
        ({"L": 3.5, "W": "6 min", "time_unit": "h"}, 35),
        ({"L": 2, "arrival_rate": lam}, 2 / lam),
    ],
)
def test_the_law_is_solved_for_what_is_missing(given, expected):
    derivation = qsym.little(**given)
    assert derivation.result == expected
    assert derivation.verify()


@pytest.mark.parametrize(
    "given", [{"L": 1}, {"L": 1, "W": 1, "arrival_rate": 1}, {"L": -1, "W": 1}]
)
def test_it_takes_two_positive_quantities(given):
    with pytest.raises(qsym.InvalidModel):
        qsym.little(**given)


def test_on_a_model_with_losses_it_uses_the_effective_rate():
    derivation = qsym.queue("M/M/1/2", arrival_rate=1, service_rate=2).derive("little")
    assert derivation.result.args == (Rational(4, 7), Rational(4, 7))
    assert "λₑ = 6/7" in derivation.to_text() and "W = 2/3" in derivation.to_text()
    assert not any(
        "Little" in step.theorem.render("en") for step in derivation.steps if step.theorem
    )


def test_the_law_reads_as_in_every_book():
    assert qsym.little().to_text().endswith("L = λ W")
