import math

import pytest
import sympy as sp

from qsym import CTMC, DTMC
from qsym.errors import InvalidModel, LimitExceeded, NoClosedForm
from qsym.processes.chains import rule
from qsym.symbols import lam, mu, n, theta

a, p = sp.symbols("a p", positive=True)


@pytest.fixture(autouse=True)
def shorter_search(monkeypatch):
    monkeypatch.setattr(rule, "MOST_STATES", 21_000)


def servers(count):
    return CTMC.from_rule(0, lambda k: {k + 1: lam, k - 1: min(k, count) * mu})


def retrial(state):
    busy, orbit = state
    if busy:
        return {(0, orbit): mu, (1, orbit + 1): lam}
    return {(1, orbit): lam, (1, orbit - 1): orbit * theta}


def shortest_queue(state):
    i, j = state
    joined = (i + 1, j) if i <= j else (i, j + 1)
    return {joined: lam, (i - 1, j): mu if i else 0, (i, j - 1): mu if j else 0}


def breakdowns(state):
    k, server = state
    if server == "down":
        return {(k + 1, "down"): lam, (k, "up"): 1}
    return {(k + 1, "up"): lam, (k - 1, "up"): mu if k else 0, (k, "down"): 1}


MM1 = servers(1)
WALK = DTMC.from_rule(0, lambda k: [(k + 1, p), (max(k - 1, 0), 1 - p)])


def test_the_stationary_law_is_within_its_stated_error():
    law = MM1.evaluate("stationary", lam=0.9, mu=1, tolerance=1e-4)
    error = sum(abs(law[k] - 0.1 * 0.9**k) for k in range(2000))
    assert 0 < error <= law.error <= 1e-4


def test_means_and_far_tails():
    assert MM1.evaluate("mean", lam=[0.5, 0.98], mu=1) == pytest.approx([1, 49], rel=1e-10)
    tail = MM1.evaluate("mean", lambda k: k >= 300, lam=0.5, mu=1)
    assert tail == pytest.approx(0.5**300, rel=1e-9, abs=0)


def test_the_busy_period():
    busy = {"targets": 0, "start": 1, "mu": 1}
    assert MM1.evaluate("mean_hitting_time", lam=[0.5, 2], **busy) == pytest.approx([2, math.inf])
    assert MM1.evaluate("hitting_probability", lam=[0.5, 2], **busy) == pytest.approx([1, 0.5])
    assert MM1.evaluate("hitting_time_variance", lam=0.5, **busy) == pytest.approx(1.5 / 0.5**3)


def test_a_distant_target_is_not_overlooked():
    assert MM1.evaluate("hitting_probability", [0, 700], lam=2, mu=1)[1] == pytest.approx(1)


def test_the_law_at_a_time_is_poisson_with_infinitely_many_servers():
    chain = CTMC.from_rule(0, lambda k: {k + 1: 80, k - 1: k})
    mean, law = 80 * (1 - math.exp(-2)), chain.evaluate("transition", t=2)
    assert law[70] == pytest.approx(math.exp(-mean) * mean**70 / math.factorial(70), abs=1e-10)


@pytest.mark.parametrize(
    "moves",
    [lambda k: {k + 1: 2, k - 1: min(k, 1)}, lambda k: {k + 1: 2 * 3**k, k - 1: k and 3**k}],
    ids=["overloaded", "explosive"],
)
def test_a_chain_without_a_stationary_law_is_not_given_one(moves):
    with pytest.raises(LimitExceeded, match="not settled.*unstable"):
        CTMC.from_rule(0, moves).evaluate("stationary")


def test_a_long_finite_rule_is_solved_whole():
    wells = CTMC.from_rule(
        0, lambda k: {k + 1: 0 if k == 3000 else 1 if k < 1500 else 4, k - 1: k and 2}
    )
    law = wells.evaluate("stationary")
    assert (law[0], law[3000], law.error) == (pytest.approx(0.25), pytest.approx(0.25), None)


def test_what_involves_finitely_many_states_is_exact():
    assert sp.cancel(MM1.mean_hitting_time(2)[0] - (2 / lam + mu / lam**2)) == 0
    assert WALK.transition(4, start=9)[9] == 6 * p**2 * (1 - p) ** 2
    assert MM1.jump_chain.moves(50) == {51: lam / (lam + mu), 49: mu / (lam + mu)}


def test_the_equations_near_the_start():
    pi = sp.symbols("pi_:4")
    derivation = servers(2).derive("balance")
    assert derivation.result[2] == sp.Eq((lam + 2 * mu) * pi[2], lam * pi[1] + 2 * mu * pi[3])
    assert derivation.verify()


def test_an_infinite_inflow_is_not_cut_short():
    catastrophes = CTMC.from_rule(0, lambda k: {k + 1: lam, 0: mu}).derive("balance")
    assert catastrophes.result[0].lhs == (lam + mu) * sp.Symbol("pi_1")
    assert "infinite sum" in catastrophes.to_text()


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("kolmogorov", ()),
        ("generator", ()),
        ("jump_chain", ()),
        ("uniformised", (lam + mu,)),
        ("mean_hitting_time", (3,)),
    ],
)
def test_other_derivations_verify(name, arguments):
    assert MM1.derive(name, *arguments).verify()


@pytest.mark.parametrize(
    ("chain", "function", "condition"),
    [
        (servers(3), n, lam < 3 * mu),
        (CTMC.from_rule(0, lambda k: {k + 1: lam, k - 1: sp.Min(k, 2) * mu}), "n", lam < 2 * mu),
        (CTMC.from_rule(0, lambda k: {k + 1: lam, k - 1: 0 if k in {0} else mu}), n, lam < mu),
        (CTMC.from_rule(0, lambda k: {k + 1: 5000, k - 1: k}), n**2, sp.true),
        (CTMC.from_rule(0, lambda k: {k + 1: 1 / (k + 1), k - 1: k and 0.5}), n, sp.true),
        (MM1, 2**n, 2 * lam < mu),
        (WALK, n, p < sp.Rational(1, 2)),
        (CTMC.from_rule((0, 0), retrial), lambda x: x[1] + a * x[0], (a < 1) & (lam < a * mu)),
        (CTMC.from_rule((0, 0), shortest_queue), lambda x: x[0] ** 2 + x[1] ** 2, lam < 2 * mu),
        (CTMC.from_rule((0, 0), shortest_queue), sum, lam < mu),
        (
            CTMC.from_rule((0, "up"), breakdowns),
            lambda x: x[0] + (a if x[1] == "down" else 0),
            (lam < a) & (a + lam < mu),
        ),
        (CTMC.from_rule(0, lambda k: {k + 1: 2, k - 1: min(k, 1)}), n, sp.false),
    ],
)
def test_fosters_criterion(chain, function, condition):
    derivation = chain.derive("foster", V=function)
    assert derivation.result == condition
    assert derivation.verify()


@pytest.mark.parametrize(
    ("chain", "function"),
    [
        (DTMC.from_rule(0, lambda k: {k + 1: 0.5, k - 1: 0.5}), abs),
        (CTMC.from_rule(0, lambda k: {k + 1: 1, k - 1: k and 1 + 1 / (k + 1)}), n),
    ],
)
def test_a_vanishing_drift_shows_recurrence_only(chain, function):
    derivation = chain.derive("foster", function)
    assert derivation.result is sp.false
    assert "is recurrent. This test function" in " ".join(derivation.to_text().split())


def test_what_foster_cannot_use_is_refused():
    with pytest.raises(InvalidModel, match="tend to infinity"):
        CTMC.from_rule((0, 0), shortest_queue).derive("foster", lambda x: x[0])
    with pytest.raises(InvalidModel, match="finite"):
        CTMC([[0]]).derive("foster", n)
    with pytest.raises(NoClosedForm, match="symbolic state"):
        CTMC.from_rule(0, lambda k: {k + 1: 1 + k % 2}).derive("foster", n)
    with pytest.raises(NoClosedForm, match="cannot be settled"):
        MM1.derive("foster", sp.sqrt(n))
