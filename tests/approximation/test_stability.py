import math
from dataclasses import replace

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import qsym
from qsym import laws
from qsym.symbols import lam, mu, n, theta

R = sp.Rational


def law_of(matrix):
    system = np.vstack([(matrix - np.eye(len(matrix))).T[1:], np.ones(len(matrix))])
    return np.linalg.solve(system, np.eye(len(matrix))[-1])


@pytest.fixture(scope="module")
def thesis(thesis_queue):
    return qsym.perturbation(thesis_queue(0.1), thesis_queue(0.1, vacation=0.01), 1.01)


def test_the_example_of_the_thesis(thesis):
    assert float(thesis.distance) == pytest.approx(1.93e-3, abs=5e-6)
    assert thesis.error() == pytest.approx(1.92e-3, abs=5e-6)
    assert all(x.is_Rational and x > thesis.error() for x in thesis.bounds.values())
    assert sorted(thesis.bounds, key=thesis.bounds.get) == [1, 3, 2]
    assert thesis.beta_range == sp.Interval.open(1, (51 - sp.sqrt(101)) / 2)
    assert thesis.verify()


def test_the_printed_norm_is_below_the_true_error(thesis):
    at = R(1, 10) * (1 - thesis.beta)
    printed = (1 / (1 + at / 100) - 1) * thesis.drift * thesis.beta
    assert float(printed) == pytest.approx(1.0e-5, rel=0.01)
    assert printed < thesis.error() / 100


def test_the_printed_third_bound_fails_even_with_the_true_norm(thesis_queue):
    found = qsym.perturbation(thesis_queue(0.1), thesis_queue(0.1, vacation=0.01), 2)
    rho, delta, load = found.drift, found.distance, R(1, 24)
    assert delta < (1 - rho) / (1 + rho)
    printed = (1 + rho) / (1 - rho - (1 + rho) * delta) * 2 * rho * load / (1 - rho) * delta
    assert printed < found.error() < found.bound(3)


def test_the_printed_third_bound_fails_whatever_its_constant():
    def chain(moved):
        return qsym.DTMC([[0.9, 0, 0.1], [1, 0, 0], [1 - moved, moved, 0]])

    found = qsym.perturbation(chain(0), chain(0.01), 2, by={1: 1, 2: 12})
    rho, delta, first = found.drift, found.distance, R(9, 10) + R(2**12, 10)
    printed = (1 + rho) / (1 - rho - (1 + rho) * delta) * first / (1 - rho) * delta
    assert printed < found.error() < found.bound(3)


def test_the_best_beta(thesis):
    betas = np.linspace(1.05, 8, 24)
    assert thesis.evaluate(beta=thesis.best_beta) <= np.nanmin(thesis.evaluate(beta=betas))


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.integers(0, 2**32), st.integers(2, 6), st.floats(-5, -0.5), st.floats(0.02, 0.98))
def test_each_bound_is_at_least_the_true_error_of_a_finite_chain(seed, size, power, share):
    random = np.random.default_rng(seed)
    matrix, other = (random.dirichlet(np.full(size, 0.7), size) for _ in range(2))
    matrix[1:] *= 0.9 / size
    matrix[1:, 0] += 1 - 0.9 / size
    rows = random.random((size, 1)) < 0.6
    perturbed = matrix + 10**power * rows * (other - matrix)
    chains = qsym.DTMC(matrix), qsym.DTMC(perturbed)
    beta = min(float(qsym.perturbation(*chains, 1.0001).beta_range.end), 50) ** share
    found, v = qsym.perturbation(*chains, beta), beta ** np.arange(size)
    true = abs(law_of(perturbed) - law_of(matrix)) @ v
    drift, distance = (matrix @ v / v)[1:].max(), (abs(perturbed - matrix) @ v / v).max()
    room = {1: (1 - drift) / (1 + law_of(matrix) @ v), 2: 1 - drift, 3: 1 - drift}
    assert found.bounds.keys() == {k for k in room if distance < room[k]}
    assert all(bound >= true - 1e-13 for bound in found.bounds.values())
    assert float(found.error()) == pytest.approx(true, rel=1e-5, abs=1e-12)


@settings(max_examples=20, derandomize=True, deadline=None)
@given(
    st.sampled_from(
        [laws.Exponential(1), laws.Deterministic(1), laws.Erlang(3, 3), laws.Uniform(0, 2)]
    ),
    st.sampled_from([laws.Deterministic, lambda mean: mean]),
    st.integers(1, 8),
    st.sampled_from([0.0001, 0.001, 0.01]),
    st.sampled_from([0.2, 0.5, 0.8]),
)
def test_each_bound_is_at_least_the_true_error_with_vacations(
    service, vacation, tenths, mean, share
):
    plain, away = (
        qsym.queue("M/G/1", arrival_rate=tenths / 10, service_time=service, vacation=x)
        for x in (None, vacation(mean))
    )
    beta = round((10 / tenths) ** share, 3)
    found, states = qsym.perturbation(plain, away, beta), np.arange(8)
    # The first states alone, from the queues' own solvers, give a lower bound of the error.
    first = abs(away.evaluate("p", n=states) - plain.evaluate("p", n=states)) @ beta**states
    assert first <= found.error() * (1 + 1e-5)
    assert all(float(x) >= found.error() for x in found.bounds.values())
    assert bool(found.bounds) == bool(found.distance + found.drift < 1)


def test_the_true_error_of_two_geometric_laws():
    found = qsym.perturbation(qsym.BirthDeath(1, 4), qsym.BirthDeath(1.01, 4), 2)
    k = np.arange(200)
    true = abs(0.7475 * 0.505**k - 0.75 * 0.5**k).sum()
    assert found.error() == pytest.approx(true) and found.result > true
    assert (found.norm, found.beta_range.end) == (R(3, 2), 4)
    assert found.verify()


def test_symbols():
    found = qsym.perturbation(qsym.queue("M/M/1"), qsym.queue("M/M/1", vacation=theta))
    beta = found.beta
    assert found.beta_range == sp.Interval.open(1, mu / lam)
    assert sp.cancel(found.drift - mu / (beta * (lam + mu - lam * beta))) == 0
    assert sp.cancel(found.norm - (mu - lam) / (mu - lam * beta)) == 0
    assert found.verify()
    with pytest.raises(qsym.NoClosedForm, match="evaluate"):
        found.result  # noqa: B018
    bounds = found.evaluate(lam=1, mu=2, theta=[0.001, 1], beta=1.2)
    assert bounds[0] > found.evaluate("error", lam=1, mu=2, theta=0.001, beta=1.2)
    assert math.isnan(bounds[1])


def test_the_level_becomes_a_return_time_where_the_state_does_not_fall():
    one, other = (qsym.queue("M/M/3", arrival_rate=x, service_rate=1) for x in (2, 2.0001))
    found = qsym.perturbation(one, other)
    states = np.arange(100)
    assert (
        found.result
        > found.error()
        > abs(one.evaluate("p", n=states) - other.evaluate("p", n=states)).sum()
    )
    assert "mean number of steps" in repr(found) and found.verify()
    with pytest.raises(qsym.InvalidModel, match="No β is admissible"):
        qsym.perturbation(one, other, 1.1)


def test_rates_that_keep_changing_but_settle():
    found = qsym.perturbation(
        qsym.BirthDeath(2 - 1 / (n + 1), 4), qsym.BirthDeath(2.001 - 1 / (n + 1), 4)
    )
    assert float(found.beta_range.end) == pytest.approx(2, rel=1e-5) and found.beta_range.end <= 2
    assert found.result > found.error()


def test_a_change_far_from_the_start_is_seen(walk):
    late = qsym.DTMC.from_rule(
        0, lambda k: {k + 1: 0.2 + 0.4 * (k > 50_000), max(k - 1, 0): 0.8 - 0.4 * (k > 50_000)}
    )
    assert qsym.perturbation(walk(0.2), late, 1.5).bounds == {}


def test_a_chain_against_its_truncation(walk):
    found = qsym.perturbation(walk(0.002), qsym.truncate(walk(0.002), 5))
    assert found.result > found.error() > 0


def test_a_bound_is_refused_where_its_hypothesis_fails(thesis_queue):
    found = qsym.perturbation(thesis_queue(0.1), thesis_queue(0.1, vacation=0.03), 1.01)
    assert list(found.bounds) == [2, 3] and found.verify()
    with pytest.raises(qsym.InvalidModel, match="It does hold for β"):
        found.bound(1)
    beyond = qsym.perturbation(thesis_queue(1), thesis_queue(1, vacation=5), 1.5)
    assert (beyond.distance, beyond.error(), beyond.bounds) == (math.inf, math.inf, {})
    with pytest.raises(qsym.InvalidModel, match="too large"):
        beyond.result  # noqa: B018


def test_a_wrong_result_is_caught(thesis):
    derivation = thesis.derive(lang="fr")
    assert "dérive" in derivation.to_latex()
    assert not replace(derivation, result=derivation.result * R(99, 100)).verify()


@pytest.mark.parametrize("beta", [1, 0.5, -2, 4, 4.5, 1e9, math.inf])
def test_a_beta_out_of_range_is_given_the_range(beta):
    one, other = (
        qsym.queue("M/M/1", arrival_rate=1, service_rate=4, vacation=x) for x in (None, 0.01)
    )
    with pytest.raises(qsym.InvalidModel, match="1 < β < 4,"):
        qsym.perturbation(one, other, beta)


def test_bad_models(walk, thesis_queue):
    for one, other, words in [
        (walk(0.2), qsym.BirthDeath(1, 2), "same kind"),
        (walk(0.6), walk(0.2), "unstable"),
        (qsym.BirthDeath(0.5, n), qsym.BirthDeath(0.6, n), "still changing"),
        (thesis_queue(1), walk(0.2), "another such queue"),
        (walk(0.2), qsym.DTMC([[1]], ["a"]), "states in common"),
        (qsym.DTMC([[0, 1], [0, 1]]), qsym.DTMC([[0, 1], [0, 1]]), "may never go"),
    ]:
        with pytest.raises(qsym.InvalidModel, match=words):
            qsym.perturbation(one, other)
