"""``verify`` must be able to fail: each test spoils a right derivation in one place."""

from dataclasses import replace

import pytest
import sympy as sp

import qsym
from qsym.symbols import lam, mu

BANK = {"arrival_rate": "35/h", "service_time": "2 min"}
DERIVATIONS = [
    ("M/M/1", {}, "L", {}),
    ("M/M/2", BANK, "Wq", {}),
    ("M/M/c/c", {}, "p_block", {}),
    ("M/G/1", {}, "L", {}),
    ("M/G/1", {}, "Wq", {"method": "residual"}),
]


@pytest.fixture(params=DERIVATIONS, ids=lambda case: f"{case[0]}-{case[2]}")
def derivation(request):
    notation, data, measure, options = request.param
    return qsym.queue(notation, **data).derive(measure, **options)


def spoilt(step):
    line = step.equations[-1]
    last = line.rhs
    wrong = replace(last, value=last.value * 2) if hasattr(last, "unit") else last * 2 + 1
    line = replace(line, members=(*line.members[:-1], wrong))
    return replace(step, equations=(*step.equations[:-1], line))


def test_a_wrong_step_is_named_and_no_other(derivation):
    checkable = [k for k, step in enumerate(derivation.steps) if step.checkable]
    assert len(checkable) >= len(derivation.steps) - 2
    for half in (checkable[::2], checkable[1::2]):
        steps = tuple(spoilt(x) if k in half else x for k, x in enumerate(derivation.steps))
        verification = replace(derivation, steps=steps).verify()
        assert not verification
        assert [check.step - 1 for check in verification.failures] == half


def test_a_result_wrong_by_one_part_in_a_hundred_thousand_is_caught(derivation):
    verification = replace(
        derivation, result=derivation.result * sp.Rational(100001, 100000)
    ).verify()
    assert [check.step for check in verification.failures] == [None]
    assert "NOT verified" in verification.to_text()


def test_a_plausible_wrong_formula_is_caught_with_a_counterexample():
    mean = qsym.queue("M/M/1").derive("L")
    report = replace(mean, result=lam**2 / (mu * (mu - lam))).verify().to_text()
    assert "Result: FAILS for λ = " in report


def test_a_verification_says_what_was_checked_in_both_languages():
    verification = qsym.little().verify()
    assert verification
    assert [check.status for check in verification.checks] == ["cited"] + ["checked"] * 6
    assert "rests on a theorem" in verification.to_text()
    assert "théorème" in verification.to_text("fr")
