from dataclasses import replace

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import qsym
from qsym.approximation import extrapolation
from qsym.symbols import lam, mu, theta


@pytest.fixture(scope="module")
def five_servers(retrial_chain):
    return retrial_chain(5, 4, 20)


@pytest.mark.parametrize(
    ("level", "full", "orbit"),
    [
        (5, 0.53306, 1.62399),
        (10, 0.53451, 2.13956),
        (15, 0.53467, 2.31194),
        (20, 0.53470, 2.36917),
        (25, 0.53470, 2.38810),
        (30, 0.53470, 2.39436),
    ],
)
def test_table_4_1_by_extrapolation(five_servers, level, full, orbit):
    means = qsym.extrapolate(five_servers, level, [lambda x: x[0] == 5, lambda x: x[1]]).result
    assert all(x.is_Rational for x in means)
    assert list(map(float, means)) == pytest.approx([full, orbit], abs=5.1e-6)


@pytest.mark.parametrize(
    ("rate", "table", "limits"),
    [
        (1, (0.08211, 1.63872), (0.082317, 1.655029)),
        (10, (0.12294, 0.62473), (0.122976, 0.632397)),
        (100, (0.15272, 0.49298), (0.152720, 0.499559)),
    ],
)
def test_table_4_2(rate, table, limits):
    queue = qsym.queue("M/M/20", arrival_rate=15, service_rate=1, retrial_rate=rate)
    assert qsym.extrapolate(queue, 15, ["p_wait", "Lq"]).evaluate() == pytest.approx(
        table, abs=5.1e-6
    )
    far = qsym.extrapolate(queue, 60, ["p_wait", "Lq"], degree=2)
    assert far.result == pytest.approx(limits, abs=5.1e-7)


def test_errors_by_level_and_degree(five_servers):
    table = qsym.extrapolate(five_servers, 10, degree=2).errors([1, 5, 10])
    assert table["0"][1:] == pytest.approx([2.39743 - 0.97972, 2.39743 - 1.70573], abs=2e-5)
    assert table["1"][1:] == pytest.approx([2.39743 - 1.62399, 2.39743 - 2.13956], abs=2e-5)
    assert table["2"][0] != table["2"][0] and table["2"][2] < 1e-3


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.integers(1, 9), st.integers(1, 4), st.integers(0, 5))
def test_it_is_exact_once_the_degree_is_that_of_the_values(tenths, power, spare):
    """In M/M/1 the values of the reward nᵏ are a polynomial of degree k + 1."""
    load, k = sp.Rational(tenths, 10), sp.Symbol("k")
    moment = 1 / (1 - k)
    for _ in range(power):
        moment = k * moment.diff(k)
    found = qsym.extrapolate(
        qsym.BirthDeath(load, 1), power + 1 + spare, f"n^{power}", degree=power + 1
    )
    assert found.result == (1 - load) * moment.subs(k, load)


def test_symbols():
    found = qsym.extrapolate(qsym.queue("M/M/1", retrial_rate=theta), 2, "Lq", degree=2)
    assert sp.cancel(found.result - lam**2 * (mu + theta) / (mu * theta * (mu - lam))) == 0
    assert found.verify()
    assert found.evaluate(lam=[1, 2], mu=4, theta=4) == pytest.approx([1 / 6, 1])
    assert found.error(lam=1, mu=4, theta=4) < 1e-12


def test_relative_values():
    values = qsym.extrapolate(qsym.BirthDeath(lam, mu), 4, degree=2).relative_values()
    assert all(sp.cancel(values[n] - n * (n + 1) / (2 * (mu - lam))) == 0 for n in range(5))


def test_discrete_time_and_both_directions(walk):
    assert qsym.extrapolate(walk(0.25), 2, degree=2).result == sp.Rational(1, 2)
    both = qsym.CTMC.from_rule(0, lambda n: {n + 1: 1 + (n < 0), n - 1: 1 + (n > 0)})
    found = qsym.extrapolate(both, 4, "n^2", degree=3)
    assert found.result == 4 and found.verify()


def test_jumps_of_several_levels():
    pairs = qsym.CTMC.from_rule(0, lambda n: {n + 2: 1, n - 1: 4 if n else 0})
    assert qsym.extrapolate(pairs, 3, degree=2).result == sp.Rational(3, 2)


def test_a_move_out_of_a_corner():
    def rule(x):
        a, b = x
        return {(a + 1, b + 1): 1, (a - 1, b): 2 * (a > 0), (a, b - 1): 3 * (b > 0)}

    found = qsym.extrapolate(qsym.CTMC.from_rule((0, 0), rule), 3, sum, degree=2)
    assert found.result == 1 + sp.Rational(1, 2) and found.verify()


def test_a_process_with_phases():
    def failing(level, phase, arrival=1):
        if phase == "down":
            return {(level + 1, "down"): arrival, (level, "up"): 3}
        served = {(level - 1, "up"): 2} if level else {}
        return {(level + 1, "up"): arrival, (level, "down"): 1, **served}

    found = qsym.extrapolate(qsym.QBD.from_rule((0, "up"), failing), 12, degree=2)
    assert float(found.result) == pytest.approx(9 / 4) and found.verify()
    with pytest.raises(qsym.Unstable):
        qsym.extrapolate(qsym.QBD.from_rule((0, "up"), lambda x: failing(*x, arrival=2)), 5)


def test_several_rewards_take_one_elimination(five_servers, monkeypatch):
    made, real = [], extrapolation.Elimination
    monkeypatch.setattr(
        extrapolation, "Elimination", lambda *x, **y: made.append(1) or real(*x, **y)
    )
    found = qsym.extrapolate(five_servers, 4, [lambda x: x[0], lambda x: x[1], lambda x: 1])
    assert found.result[2] == 1 and found.mean(lambda x: 2 * x[1]) == 2 * found.result[1]
    assert len(made) == 1


def test_at_size(five_servers):
    found = qsym.extrapolate(five_servers, 400, [lambda x: x[0] == 5, lambda x: x[1]])
    assert found.result == pytest.approx((0.53471, 2.39743), abs=5.1e-6)
    assert found.verify()


def test_a_wrong_result_is_caught(five_servers):
    derivation = qsym.extrapolate(five_servers, 3, degree=2).derive(lang="fr")
    assert derivation.verify() and "Howard" in derivation.to_markdown()
    assert not replace(derivation, result=derivation.result + sp.Rational(1, 10**5)).verify()


@pytest.mark.parametrize("degree", [4, -1, 1.5, "two", None])
def test_a_bad_degree_is_given_its_range(degree):
    with pytest.raises(qsym.InvalidModel, match="from 0 to 3"):
        qsym.extrapolate(qsym.BirthDeath(1, 2), 3, degree=degree)


def test_bad_models(walk, five_servers, thesis_queue):
    with pytest.raises(qsym.Unstable):
        qsym.extrapolate(walk(0.5), 5)
    with pytest.raises(qsym.Unstable, match="λ < μ"):
        qsym.extrapolate(qsym.queue("M/M/1"), 5).evaluate(lam=[1, 2], mu=2)
    with pytest.raises(qsym.InvalidModel, match="plain chain"):
        qsym.extrapolate(five_servers, 5, "Lq")
    with pytest.raises(qsym.InvalidModel, match="capacity"):
        qsym.extrapolate(thesis_queue(1), 5)
    with pytest.raises(qsym.InvalidModel, match="from 0 to 2"):
        qsym.extrapolate(
            qsym.CTMC.from_rule(0, lambda n: {n + 2: 1, n - 2: 3 * (n > 0)}), 4, degree=3
        )
    with pytest.raises(qsym.LimitExceeded, match="rounding"):
        qsym.extrapolate(qsym.BirthDeath(1, 2), 60, degree=60).evaluate()
