"""Closed networks, against published figures and a direct solve of the generator."""

import itertools
import math

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import qsym
from qsym import ClosedNetwork, LimitExceeded, NoClosedForm, equivalent
from qsym.symbols import N, lam, mu

R = sp.Rational
MEANS = "throughput utilization L Lq W Wq system_throughput cycle_time".split()
OTHERS = "p_wait visits demands normalizing_constant throughput_bounds".split()


@pytest.fixture(scope="module")
def mixed():
    routing = [[0, 0.75, 0.25], [0.5, 0.1, 0.4], [1, 0, 0]]
    return ClosedNetwork(5, [1, 2, 3], routing, servers=[math.inf, 2, 1])


def solved(population, rates, routing, servers):
    size = len(rates)
    grid = itertools.product(range(population + 1), repeat=size)
    states = [x for x in grid if sum(x) == population]
    generator = np.zeros((len(states),) * 2)
    for k, state in enumerate(states):
        for i, j in itertools.permutations(range(size), 2):
            if state[i]:
                after = tuple(x - (m == i) + (m == j) for m, x in enumerate(state))
                rate = rates[i] * min(state[i], servers[i]) * routing[i][j]
                generator[k, states.index(after)] += rate
                generator[k, k] -= rate
    generator[:, 0] = 1
    return np.array(states), np.linalg.solve(generator.T, np.eye(len(states))[0])


@st.composite
def networks(draw):
    size = draw(st.integers(1, 3))

    def row(values):
        return draw(st.lists(values, min_size=size, max_size=size))

    weights = [row(st.integers(1, 4)) for _ in range(size)]
    routing = [[x / sum(line) for x in line] for line in weights]
    servers = row(st.sampled_from([1, 1, 2, 3, math.inf]))
    return draw(st.integers(1, 6)), row(st.integers(1, 9)), routing, servers


@settings(max_examples=25, deadline=None, derandomize=True)
@given(networks())
def test_every_method_gives_the_law_of_the_generator(data):
    population, rates, routing, servers = data
    net = ClosedNetwork(population, rates, routing, servers=servers)
    states, law = solved(*data)
    served = law @ np.minimum(states, servers) * rates
    assert np.array(net.L, dtype=float) == pytest.approx(law @ states)
    assert np.array(net.throughput, dtype=float) == pytest.approx(served)
    assert net.evaluate("W") == pytest.approx(law @ states / served)
    assert net.derive("L", method="mva").result == net.L
    assert float(net.p(states[-1])) == pytest.approx(law[-1])
    assert np.array(net.marginal(0), dtype=float) == pytest.approx(np.bincount(states[:, 0], law))
    low, high = net.throughput_bounds
    assert low <= net.system_throughput <= high


@pytest.mark.parametrize("measure", [*MEANS, *OTHERS])
def test_each_derivation_verifies_and_agrees_with_floats(mixed, measure):
    derivation = mixed.derive(measure)
    assert derivation.verify()
    assert derivation.to_latex("fr") != derivation.to_latex("en")
    assert mixed.evaluate(measure) == pytest.approx(np.array(derivation.result, dtype=float))


def test_the_other_derivations_verify(mixed):
    for derivation in (
        mixed.derive("p"),
        mixed.derive("marginal", station="2"),
        mixed.derive("bottleneck"),
        mixed.derive("Wq", method="mva"),
    ):
        assert derivation.verify()
        assert derivation.to_markdown("fr") != derivation.to_markdown("en")


def test_sixteen_servers_do_not_upset_the_floats():
    net = ClosedNetwork(100, service_times=[1, 0.05], visits=[1, 1], servers=[16, 1])
    assert net.evaluate("system_throughput") == pytest.approx(15.99999999, abs=1e-8)
    assert net.evaluate("L") == pytest.approx([96.0000002, 3.9999998], abs=1e-7)
    assert net.evaluate("L") == pytest.approx(np.array(net.L, dtype=float), rel=1e-12)


def test_fifty_stations_agree_with_plain_mean_value_analysis():
    demands = np.random.default_rng(0).uniform(0.5, 1, 50)
    means = np.zeros(50)
    for count in range(1, 1001):
        times = demands * (1 + means)
        means = count * times / times.sum()
    assert ClosedNetwork(1000, 1 / demands).evaluate("L") == pytest.approx(means, rel=1e-10)


def test_a_large_delay_station_keeps_its_digits():
    net = ClosedNetwork(1000, [R(1, 900), R(1, 4), 3], servers=[math.inf, 4, 1])
    for measure in ("L", "p_wait"):
        exact = [float(x) for x in getattr(net, measure)]
        assert net.evaluate(measure) == pytest.approx(exact, rel=1e-10)


def test_demands_far_apart_do_not_overflow():
    waits = ClosedNetwork(50, [1e-100, 1e100, 1]).evaluate("W")
    assert waits == pytest.approx([5e101, 1e-100, 1], rel=1e-9, abs=0)


def test_the_machine_repair_model_is_the_finite_source_queue():
    net = ClosedNetwork(3, [lam, mu], servers=[math.inf, 1])
    queue = qsym.queue("M/M/1", population=3)
    assert equivalent(net.L[1], queue.L) and equivalent(net.p_wait[1], queue.p_wait)


def test_a_ring_of_two_with_any_population_is_the_finite_queue():
    ring = ClosedNetwork(N, [lam, mu])
    derivation = ring.derive("L", station=1)
    assert equivalent(derivation.result, qsym.queue("M/M/1/K", capacity=N).L)
    assert derivation.conditions == (sp.Ne(lam, mu),) and derivation.verify()


def test_a_balanced_ring_with_any_population():
    ring = ClosedNetwork(N, [mu] * 3)
    assert equivalent(ring.system_throughput, mu * N / (N + 2))
    assert ring.derive("marginal", station=0).verify()


def test_the_population_can_be_swept():
    rates = ClosedNetwork(1, [1, 1, 1]).evaluate("system_throughput", population=[1, 2, 8])
    assert rates == pytest.approx([1 / 3, 1 / 2, 4 / 5])


def test_what_has_no_exact_answer_points_to_evaluate():
    with pytest.raises(LimitExceeded, match="evaluate"):
        ClosedNetwork(1000, list(range(1, 51))).derive("L")
    with pytest.raises(NoClosedForm, match="evaluate"):
        ClosedNetwork(N, [1, 2], servers=[2, 1]).derive("L")
    with pytest.raises(LimitExceeded, match="at most 70710 customers"):
        ClosedNetwork(10**9, [1, 2]).evaluate("L")
