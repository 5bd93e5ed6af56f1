import math

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from qsym import CTMC, DTMC
from qsym.errors import InvalidModel, NoClosedForm, Unstable
from qsym.symbols import lam, mu, n, s, t, theta

p = sp.Symbol("p", positive=True)
quick = settings(max_examples=40, derandomize=True, deadline=None)


def same(a, b):
    return sp.cancel(a - b) == 0


def retrials(orbit, servers=2, arrival=lam, service=mu, retrial=theta):
    def rule(state):
        busy, waiting = state
        moves = {(busy - 1, waiting): busy * service}
        if busy < servers:
            return moves | {
                (busy + 1, waiting): arrival,
                (busy + 1, waiting - 1): waiting * retrial,
            }
        return moves | {(busy, waiting + 1): arrival if waiting < orbit else 0}

    return CTMC.from_rule((0, 0), rule)


@st.composite
def chains(draw):
    """Small and sparse, so often reducible or periodic."""
    size = draw(st.integers(1, 6))
    row = st.lists(st.sampled_from([0, 0, 0, 1, 2, 5]), min_size=size, max_size=size).filter(any)
    weights = [draw(row) for _ in range(size)]
    if draw(st.booleans()):
        return DTMC([[sp.Rational(x, sum(row)) for x in row] for row in weights])
    return CTMC({(i, j): x for i, row in enumerate(weights) for j, x in enumerate(row)})


def generator_of(chain):
    return chain.generator if isinstance(chain, CTMC) else chain.matrix - sp.eye(len(chain.states))


def test_the_polycopie_discouraged_customers_law():
    chain = CTMC({(k, k + 1): 4 - k for k in range(4)} | {(k + 1, k): 4 for k in range(4)})
    assert [103 * x for x in chain.stationary.values()] == [32, 32, 24, 12, 3]
    assert chain.mean() == sp.Rational(128, 103)


def test_retrials_obey_the_cut_between_orbit_sizes():
    law, j = retrials(10).stationary, 4
    ratio = lam * ((lam + j * theta) ** 2 + j * theta * mu)
    ratio /= mu * theta * (j + 1) * (3 * lam + 2 * mu + 2 * (j + 1) * theta)
    assert same(law[0, j + 1] / law[0, j], ratio)
    assert len(repr(law)) < 400


def test_retrials_match_the_published_truncation():
    chain = retrials(10, servers=5, arrival=4, service=1, retrial=20)
    assert float(chain.mean(lambda state: state[0] == 5)) == pytest.approx(0.51023, abs=5e-6)
    assert chain.evaluate("mean", lambda state: state[1]) == pytest.approx(1.70573, abs=5e-6)


def test_a_probability_of_5e_minus_18_has_all_its_digits():
    machines = CTMC.from_rule(0, lambda k: {k + 1: (7 - k) * lam, k - 1: mu if k else 0})
    weights = [math.perm(7, k) * sp.Rational(1, 1000) ** k for k in range(8)]
    found = machines.evaluate("stationary", lam=0.001, mu=1)[7]
    assert found == pytest.approx(float(weights[7] / sum(weights)), rel=1e-14, abs=0)
    assert found == pytest.approx(5.00476e-18, rel=1e-5, abs=0)


def test_a_slow_leak_is_absorbed_after_1e14_steps():
    chain = DTMC([[1 - 1e-14, 1e-14], [0, 1]])
    assert chain.hitting_probability([1])[0] == 1
    assert chain.evaluate("hitting_probability", [1])[0] == 1
    assert chain.mean_hitting_time([1])[0] == 10**14
    assert chain.evaluate("mean_hitting_time", [1], start=0) == pytest.approx(1e14, rel=1e-14)
    assert chain.evaluate("transition", n=10**14)[0, 0] == pytest.approx(math.exp(-1), rel=1e-12)


def test_the_gamblers_ruin():
    def game(win):
        return DTMC.from_rule(2, lambda k: {k: 1} if k in (0, 6) else {k + 1: win, k - 1: 1 - win})

    odds = (1 - p) / p
    assert same(game(p).hitting_probability(6)[2], (1 - odds**2) / (1 - odds**6))
    assert game(p).mean_hitting_time(6)[2] is sp.oo
    assert game(0.5).mean_hitting_time({0, 6})[2] == 2 * 4
    assert game(0.5).hitting_time_variance({0, 6})[2] == 2 * 4 * (2**2 + 4**2 - 2) // 3
    assert game(0.5).fundamental_matrix[1, 1] == sp.Rational(2 * 2 * 4, 6)
    with pytest.raises(InvalidModel, match="2 closed classes.*stationary_laws"):
        game(p).stationary[0]


def test_a_tuple_of_targets_is_one_state_only_if_states_are_tuples():
    assert CTMC({(0, 1): 1, (0, 2): 3}).hitting_probability((1, 2))[0] == 1
    pairs = CTMC({((0, 0), (1, 2)): 1, ((0, 0), (2, 1)): 3})
    assert pairs.hitting_probability((1, 2))[0, 0] == sp.Rational(1, 4)


def test_a_periodic_chain_has_a_stationary_law_but_no_limit():
    urn = DTMC.from_rule(0, lambda k: {k + 1: sp.Rational(4 - k, 4), k - 1: sp.Rational(k, 4)})
    assert [16 * x for x in urn.stationary.values()] == [1, 4, 6, 4, 1]
    assert urn.mean_return_time[0] == 16
    assert [found.period for found in urn.classes] == [2]
    for ask in (lambda: urn.limit, lambda: urn.evaluate("limit"), lambda: urn.derive("limit")):
        with pytest.raises(Unstable, match="period 2"):
            ask()


def test_a_reward_may_bring_its_own_symbols():
    cost = sp.Symbol("cost")
    chain = CTMC({("up", "down"): lam, ("down", "up"): mu})
    assert chain.mean({"down": cost}) == cost * lam / (lam + mu)
    assert chain.evaluate("mean", {"down": cost}, lam=1, mu=3, cost=8) == pytest.approx(2)


def test_two_states_in_closed_form():
    chain = CTMC([[-lam, lam], [mu, -mu]])
    assert (
        sp.expand(
            chain.transition(t)[0, 1] - lam / (lam + mu) * (1 - sp.exp(-(lam + mu) * t))
        ).cancel()
        == 0
    )
    assert same(chain.laplace(s)[0, 1], lam / (s * (s + lam + mu)))


def test_equal_rates_in_series_give_poisson_terms():
    stages = CTMC({(k, k + 1): mu for k in range(5)})
    assert stages.transition(start=0)[3] == (mu * t) ** 3 * sp.exp(-mu * t) / 6
    assert stages.hitting_time_variance(5)[0] == 5 / mu**2


def test_a_cycle_gives_real_cosines():
    powers = DTMC({(k, (k + 1) % 5): 1 for k in range(5)}).transition()
    assert not powers.has(sp.I)
    values = [float(powers[0, 2].subs(n, k)) for k in range(8)]
    assert values == pytest.approx([0, 0, 1, 0, 0, 0, 0, 1], abs=1e-12)


def test_a_hard_spectrum_names_evaluate_and_keeps_its_transform():
    chain = CTMC.from_rule(0, lambda k: {k + 1: 1 if k < 5 else 0, k - 1: k})
    with pytest.raises(NoClosedForm, match="evaluate"):
        chain.transition()
    assert chain.laplace(2) == (2 * sp.eye(6) - chain.generator).inv()


def test_equal_eigenvalues_in_disguise_are_not_divided_by_zero():
    rates = sp.sqrt(2) + sp.sqrt(3), sp.sqrt(5 + 2 * sp.sqrt(6))
    with pytest.raises(NoClosedForm, match="equal"):
        CTMC({(0, 1): rates[0], (1, 2): rates[1]}).transition()


def test_related_chains():
    chain = CTMC({(0, 1): lam, (1, 2): mu, (2, 0): theta, (2, 1): mu})
    assert chain.jump_chain.moves(2) == {0: theta / (mu + theta), 1: mu / (mu + theta)}
    assert chain.uniformised().stationary == chain.reversed.stationary == chain.stationary
    assert chain.reversed.reversed.generator == chain.generator


@quick
@given(chains())
def test_the_long_run_matrices_satisfy_their_definitions(chain):
    generator, deviation = generator_of(chain), chain.deviation_matrix
    identity = sp.eye(generator.rows)
    average = identity + generator * deviation
    assert (average * generator).is_zero_matrix and (generator * average).is_zero_matrix
    assert (average * deviation).is_zero_matrix
    assert len(chain.stationary_laws) == len(generator.nullspace())
    for law in chain.stationary_laws:
        assert sum(law.values()) == 1
        assert (sp.Matrix([[*law.values()]]) * generator).is_zero_matrix


@quick
@given(chains())
def test_classes_follow_from_the_powers_of_the_graph(chain):
    size = len(chain.states)
    graph = np.array([[j in chain.moves(i) for j in range(size)] for i in range(size)])
    walks = [np.linalg.matrix_power(graph, k) for k in range(3 * size + 1)]
    leads = np.any(walks, axis=0)
    for found in chain.classes:
        i = min(found)
        assert found == set(np.flatnonzero(leads[i] & leads[:, i]))
        assert found.recurrent == (found == set(np.flatnonzero(leads[i])))
        if isinstance(chain, DTMC):
            assert (found.period or 0) == math.gcd(*(k for k, x in enumerate(walks) if x[i, i]))


@quick
@given(chains())
def test_exact_and_numeric_results_agree(chain):
    for name in ("hitting_probability", "mean_hitting_time", "hitting_time_variance"):
        exact = [float(x) for x in getattr(chain, name)(0).values()]
        assert [*chain.evaluate(name, 0).values()] == pytest.approx(exact, rel=1e-11, abs=1e-25)
    for name in ("fundamental_matrix", "deviation_matrix"):
        assert chain.evaluate(name) == pytest.approx(
            np.array(getattr(chain, name), float), abs=1e-10
        )


@quick
@given(chains())
def test_a_return_is_a_first_move_and_then_a_hit(chain):
    moves, back = chain.moves(0), chain.mean_hitting_time(0)
    total = sum(moves.values())
    expected = (1 + sum(x * back[j] for j, x in moves.items())) / total if total else sp.oo
    assert chain.mean_return_time[0] == expected
    assert chain.evaluate("mean_return_time")[0] == pytest.approx(float(expected))


@quick
@given(chains().filter(lambda chain: len(chain.states) <= 4))
def test_the_closed_form_is_the_power_or_the_exponential(chain):
    law = chain.transition(start=0)
    for time in (0, 1, 4):
        values = [float(x.xreplace({n: sp.S(time), t: sp.S(time)})) for x in law.values()]
        assert values == pytest.approx(chain.evaluate("transition", time)[0], abs=1e-11)
    if isinstance(chain, DTMC):
        assert chain.transition(11) == chain.matrix**11
        assert [*chain.transition(11, start=0).values()] == [*(chain.matrix**11)[0, :]]


@quick
@given(chains().filter(lambda chain: len(chain.classes) == 1))
def test_reversible_means_that_flows_are_symmetric(chain):
    flows = sp.diag(*chain.stationary.values()) * generator_of(chain)
    assert chain.reversible == flows.is_symmetric()


def test_a_sweep_gives_arrays():
    chain = CTMC([[-lam, lam], [mu, -mu]])
    assert chain.evaluate("stationary", lam=[0, 1, 3], mu=1)[1] == pytest.approx([0, 0.5, 0.75])
    assert chain.evaluate("transition", t=[1, 2], lam=[[1], [2], [3]], mu=1).shape == (3, 2, 2, 2)
    assert chain.evaluate("laplace", s=2, lam=1, mu=1, start=0)[1] == pytest.approx(1 / 8)
