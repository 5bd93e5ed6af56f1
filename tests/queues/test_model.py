import numpy as np
import pytest
from sympy import Rational

import qsym
from qsym import InvalidModel, LimitExceeded, ParseError, Unstable, queue
from qsym.symbols import c, lam, mu


def test_results_are_in_the_unit_of_the_arrivals_unless_told():
    data = {"arrival_rate": "64/8h", "service_time": "2 mn 30"}
    assert queue("M/M/1", **data).W == Rational(1, 16)
    assert queue("M/M/1", time_unit="min", **data).W == Rational(15, 4)
    assert queue("M/M/1", interarrival_time="7,5 min", service_rate="24/h").W == Rational(15, 4)


def test_a_float_is_the_simplest_fraction():
    assert queue("M/M/1", arrival_rate=2 / 3, service_rate=1.1).W == Rational(30, 13)


def test_a_queue_displays_itself_as_understood():
    shown = repr(
        queue("m/m/s", arrival_rate="35/h", service_time="2 min", servers=2, waiting_room=3)
    )
    assert all(x in shown for x in ("M/M/2/5", "35 h⁻¹", "30 h⁻¹", "stable"))
    assert "stable si" in queue("M/M/c").describe("fr")


def test_stability_is_a_condition():
    assert queue("M/M/c").stability == (lam < c * mu)
    assert not queue("M/M/1", arrival_rate=2, service_rate=2).stability


def test_a_queue_cannot_be_changed():
    with pytest.raises(AttributeError, match="cannot be changed"):
        queue("M/M/1").servers = 2


def test_evaluate_broadcasts():
    found = queue("M/M/1").evaluate("W", lam=[[1], [2]], mu=[3, 4, 5])
    assert found == pytest.approx(1 / (np.array([3, 4, 5]) - np.array([[1], [2]])))


def test_an_unstable_queue_gives_its_load_and_the_remedies():
    overloaded = queue("M/M/1", arrival_rate="35/h", service_time="2 min")
    for ask in (lambda: overloaded.L, lambda: overloaded.wait, lambda: overloaded.evaluate("W")):
        with pytest.raises(Unstable, match=r"1\.1667.*2 servers.*below 30.*above 35"):
            ask()


@pytest.mark.parametrize(
    ("notation", "data", "error", "cause"),
    [
        ("M/M/1", {"arrival_rate": -1}, InvalidModel, "arrival_rate must be positive"),
        ("M/M/1", {"service_time": 0}, InvalidModel, "service_time must be positive"),
        ("M/M/1", {"arrival_rate": float("nan")}, InvalidModel, "nan"),
        ("M/M/3/2", {}, InvalidModel, "below the number of servers"),
        ("M/M/c", {"servers": 2.5}, InvalidModel, "whole number"),
        ("M/M/2", {"servers": 3}, InvalidModel, "notation says"),
        ("M/M/1", {"service_rate": 1, "service_time": 1}, InvalidModel, "not both"),
        ("M/M/1", {"arrival_rate": "3/h", "service_rate": 4}, InvalidModel, "has none"),
        ("M/M/1", {"arrival_rate": "3 min"}, InvalidModel, "duration"),
        ("M/X/1", {}, qsym.QsymError, "X"),
        ("M/M/1", {"arrival_rate": "2*(3"}, ParseError, r"character 3"),
        ("M/M/1", {"arrival_rate": "9^9^9^9"}, LimitExceeded, "too large"),
    ],
    ids=str,
)
def test_bad_input_names_its_cause(notation, data, error, cause):
    with pytest.raises(error, match=cause) as caught:
        queue(notation, **data)
    assert caught.value.message("fr") != caught.value.message("en")


@pytest.mark.parametrize(
    ("measure", "values", "cause"),
    [
        ("Lz", {}, "Choose among"),
        ("L", {"lam": 1}, "needed for mu"),
        ("L", {"lam": 1, "mu": 2, "nu": 3}, "no parameter named nu"),
        ("L", {"lam": -1, "mu": 2}, "positive"),
        ("L", {"lam": [1, 3], "mu": 2}, "unstable"),
        ("wait", {"lam": 1, "mu": 2}, "say where"),
        ("wait", {"lam": 1, "mu": 2, "quantile": 95}, "out of range"),
    ],
)
def test_a_bad_request_to_evaluate_names_its_cause(measure, values, cause):
    with pytest.raises(qsym.QsymError, match=cause):
        queue("M/M/1").evaluate(measure, **values)


def test_an_exact_result_too_large_to_write_points_to_evaluate():
    centre = queue("M/M/c", arrival_rate=95_000, service_rate=1, servers=100_000)
    with pytest.raises(LimitExceeded, match="evaluate"):
        centre.derive("p_wait")
