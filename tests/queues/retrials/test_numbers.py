import math

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special
from scipy.integrate import quad

import qsym
from qsym.symbols import theta

ANY = qsym.queue("M/M/c", service_rate=1, retrial_rate=theta)
seeded = settings(derandomize=True, deadline=None, max_examples=40, database=None)


def retrial(notation, arrival, rate, **keywords):
    return qsym.queue(notation, arrival_rate=arrival, service_rate=1, retrial_rate=rate, **keywords)


@pytest.mark.parametrize(
    ("level", "blocked", "orbit"),
    [
        (5, 0.45393, 0.97972),
        (20, 0.53211, 2.26832),
        (None, 0.53471, 2.39743),
    ],
)
def test_table_4_1_by_truncation_and_its_limit(level, blocked, orbit):
    found = [retrial("M/M/5", 4, 20).evaluate(x, level=level) for x in ("p_wait", "Lq")]
    assert found == pytest.approx([blocked, orbit], abs=5e-6)
    if level:
        exact = retrial("M/M/5", 4, 20, orbit_capacity=level).Lq
        assert exact.is_Rational and float(exact) == pytest.approx(found[1], rel=1e-13)


def test_limits_of_table_4_2():
    blocked, orbit = (ANY.evaluate(x, c=20, lam=15, theta=[1, 10, 100]) for x in ("p_wait", "Lq"))
    assert blocked == pytest.approx([0.082317, 0.122976, 0.152720], abs=5e-7)
    assert orbit == pytest.approx([1.655029, 0.632397, 0.499559], abs=5e-7)


@seeded
@given(
    arrival=st.floats(0.2, 6),
    rate=st.floats(0.05, 20),
    servers=st.integers(1, 4),
    room=st.integers(0, 2),
    level=st.integers(0, 8),
    first=st.sampled_from([0, 0.6, 1]),
    later=st.sampled_from([0, 0.8, 1]),
    patience=st.sampled_from([2, math.inf]),
    population=st.sampled_from([None, 3, 9]),
)
def test_the_general_model_agrees_with_its_generator(
    dense, arrival, rate, servers, room, level, first, later, patience, population
):
    options = {"patience": patience, "population": population}
    sizes = {"servers": servers, "waiting_room": room, "orbit_capacity": level}
    queue = retrial("M/M/c", arrival, rate, persistence=(first, later), **sizes, **options)
    table = dense(arrival, 1, rate, servers, level, room, first, later, **options)
    i, j = np.indices(table.shape)
    calls = table * arrival * (1 if population is None else np.maximum(population - i - j, 0))
    lost = calls[-1, -1] + (1 - first) * calls[-1, :-1].sum()
    served, present = (table * np.minimum(i, servers)).sum(), (table * (i + j)).sum()
    expected = {
        "Lq": (table * j).sum(),
        "throughput": served,
        "W": present / (calls.sum() - lost),
        "Wq": (present - served) / (calls.sum() - lost),
        "p_wait": calls[servers:].sum() / calls.sum(),
        "p_block": lost / calls.sum(),
        "p_abandon": 1 - (lost + served) / calls.sum(),
    }
    for measure, value in expected.items():
        assert queue.evaluate(measure) == pytest.approx(value, abs=1e-9)
    assert float(queue.p_abandon) == pytest.approx(expected["p_abandon"], abs=1e-9)
    assert queue.evaluate("sojourn", moment=1) == pytest.approx(expected["W"])
    assert queue.evaluate("wait", moment=1) == pytest.approx(expected["Wq"], abs=1e-9)


@seeded
@given(
    servers=st.sampled_from([1, 2, 5, 30, 150]),
    load=st.floats(0.05, 0.93),
    rate=st.sampled_from([0.1, 1, 50]),
    tolerance=st.sampled_from([1e-3, 1e-7, 1e-10]),
    measure=st.sampled_from(["L", "Lq", "p_wait", "orbit_variance"]),
)
def test_the_reported_error_covers_the_true_one(servers, load, rate, tolerance, measure):
    point = {"c": servers, "lam": load * servers, "theta": rate}
    found = ANY.evaluate(measure, tolerance=tolerance, report=True, **point)
    far = ANY.evaluate(measure, level=3 * found.level + 50, **point)
    assert abs(found.value - far) <= found.error <= 1.01 * tolerance * found.value


def test_error_at_an_imposed_level_is_the_distance_to_the_limit():
    found = retrial("M/M/5", 4, 20).evaluate("Lq", level=10, report=True)
    assert (found.level, found.error) == (10, pytest.approx(2.39743 - 1.70573, abs=1e-5))


@pytest.mark.parametrize(("servers", "erlang_c"), [(200, 0.365263856563), (1000, 0.0682534153771)])
def test_very_fast_retrials_give_erlang_c(servers, erlang_c):
    found = ANY.evaluate("p_wait", c=servers, lam=0.95 * servers, theta=1e13)
    assert found == pytest.approx(erlang_c, rel=1e-9)


@pytest.mark.parametrize(
    ("servers", "arrival", "rate"), [(1000, 100, 1), (3000, 2850, 1), (3, 2, 1e-3), (3, 1e-30, 1)]
)
def test_nothing_overflows_and_the_servers_carry_the_traffic(servers, arrival, rate):
    assert ANY.evaluate("busy", c=servers, lam=arrival, theta=rate) == pytest.approx(arrival, 1e-10)


def test_a_full_orbit_far_above_the_empty_one():
    """The weights of the levels span more than 10,000 orders of magnitude."""
    found = retrial("M/M/3", 30, 1, orbit_capacity=20_000).evaluate("p_block")
    assert found == pytest.approx(0.9, abs=1e-5)


def test_far_probabilities_keep_their_digits():
    queue = retrial("M/M/1", 0.5, 1)
    exact = sp.S.Half**500 * sp.S.Half ** sp.Rational(3, 2) * sp.rf(sp.Rational(3, 2), 500)
    found = queue.evaluate("p", n=[-1, 500, 10**9])
    assert found == pytest.approx([0, float(exact / sp.factorial(500)), 0], rel=1e-10, abs=0)


def test_one_server_is_evaluated_at_any_load():
    assert retrial("M/M/1", 1 - 2**-30, 1).evaluate("L") == pytest.approx(2**31, rel=1e-8)


def test_law_of_the_wait():
    queue = retrial("M/M/1", 0.5, 2)
    assert queue.evaluate("wait", t=[-1, 0, 1e9]) == pytest.approx([1, 0.5, 0])
    assert queue.evaluate("wait", moment=2) == pytest.approx(float(queue.wait.moment(2)))
    assert queue.evaluate("wait", t=queue.evaluate("wait", quantile=0.9)) == pytest.approx(0.1)
    both = queue.evaluate("wait", s=3) / (1 + 3)
    assert queue.evaluate("sojourn", s=3) == pytest.approx(both)


def test_with_very_fast_retrials_the_busy_period_is_the_classic_one():
    found = retrial("M/M/1", 0.5, 1e9).evaluate("busy_period", t=2, report=True)
    ended, _ = quad(lambda u: special.iv(1, u * 2**0.5) * math.exp(-1.5 * u) * 2**0.5 / u, 0, 2)
    assert abs(found.value - (1 - ended)) < found.error < 1e-6


def test_a_long_busy_period_keeps_its_digits():
    queue = retrial("M/M/50", 40, 5)
    cycle = (1 / queue.evaluate("p", n=0) - 1) / 40
    assert cycle > 1e15 and queue.evaluate("busy_period", moment=1) == pytest.approx(cycle)


def test_numbers_given_to_the_model_can_be_replaced():
    queue = retrial("M/M/2", 1, 1, waiting_room=1)
    expected = retrial("M/M/4/5", 3, 2, orbit_capacity=6).L
    assert queue.evaluate("L", c=4, lam=3, theta=2, M=6) == pytest.approx(float(expected))


def test_the_chain_is_on_the_station_and_the_orbit():
    chain = retrial("M/M/2", 1, 3, orbit_capacity=1).chain
    assert set(chain.states) == {(i, j) for i in range(3) for j in range(2)}
    assert chain.moves((2, 1)) == {(1, 1): 2}
    assert retrial("M/M/2", 1, 3).chain.moves((2, 10**6)) == {(1, 10**6): 2, (2, 10**6 + 1): 1}
    long = retrial("M/M/2", 1.3, 0.7, orbit_capacity=80).chain
    assert long.evaluate("mean", lambda x: x[1]) == pytest.approx(2.57866428)
