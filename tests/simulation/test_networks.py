"""Networks: Ciw and the event loop against a chain solved here, instability, and fluid limits."""

import itertools
import math
import random

import numpy as np
import pytest

import qsym
from qsym.simulation import networks
from qsym.simulation.plan import Plan

Multiclass = qsym.MulticlassNetwork
SURE = {"confidence": 0.999}


@pytest.fixture(params=["ciw", "events"])
def engine(request, monkeypatch):
    """Only that one is left to answer."""
    absent = "by_events" if request.param == "ciw" else "by_ciw"
    monkeypatch.setattr(networks, absent, lambda *arguments: None)


def test_a_jackson_network_with_feedback_servers_and_a_delay(engine):
    routing = [[0, 0.5, 0.5], [0, 0.5, 0], [0, 0, 0]]
    net = qsym.JacksonNetwork([1, 0, 0], [2, 1, 0.25], routing, servers=[1, 2, math.inf])
    run = qsym.simulate(net, customers=10_000, **SURE)
    for found, truth in zip(run.L, [1, 4 / 3, 2], strict=True):
        assert truth in found and found.value == pytest.approx(truth, rel=0.15)
    assert 13 / 3 in run.total_W and 1 / 3 in run.p_wait["2"] and 1 / 3 in run.Wq[1]
    assert 1 / 4 in run.marginal("1", 1) and math.exp(-2) / 6 in run.p([0, 0, 0])
    areas = run.little()
    assert areas.area == pytest.approx(run.path.area(areas.path.end).sum())


def test_priorities_against_the_chain_of_rybko_and_stolyar(engine):
    def moves(x):
        a, b, c, d = x
        found = {(a + 1, b, c, d): 1, (a, b, c + 1, d): 0.5}
        found |= {(a, b, c, d - 1): 3} if d else {(a - 1, b + 1, c, d): 8} if a else {}
        found |= {(a, b - 1, c, d): 4} if b else {(a, b, c - 1, d + 1): 6} if c else {}
        return {y: float(rate) for y, rate in found.items() if sum(y) <= 10}

    law = qsym.CTMC.from_rule((0, 0, 0, 0), moves).evaluate("stationary")
    means = sum(np.array(state) * p for state, p in law.items())
    run = qsym.simulate(
        Multiclass.rybko_stolyar([1, 0.5], [[8, 4], [6, 3]]), customers=15_000, **SURE
    )
    assert run.path.area() / run.path.end == pytest.approx(means, rel=0.1)
    assert means[0] + means[3] in run.L[0] and means[1] + means[2] in run.L[1]


def test_a_closed_network_against_its_states_counted_out():
    net = qsym.ClosedNetwork(
        4, [2, 1, 1], [[0, 0.5, 0.5], [1, 0, 0], [1, 0, 0]], servers=[1, 1, math.inf]
    )
    states = [x for x in itertools.product(range(5), repeat=3) if sum(x) == 4]
    weights = np.array([1 / math.factorial(x[2]) for x in states])
    run = qsym.simulate(net, **SURE)
    assert (run.path.states.sum(axis=1) == 4).all()
    for found, truth in zip(run.L, weights @ states / weights.sum(), strict=True):
        assert truth in found and found.value == pytest.approx(truth, rel=0.03)


def test_ciw_leaves_the_users_generator_alone():
    state = random.getstate()
    qsym.simulate(qsym.JacksonNetwork([1], [2], [[0]]), duration=50)
    assert random.getstate() == state


def test_a_progress_bar_that_draws_numbers_does_not_change_the_run(monkeypatch):
    net = qsym.JacksonNetwork([1], [2], [[0]])
    undisturbed = qsym.simulate(net, customers=1000).describe()
    monkeypatch.setattr(Plan, "report", lambda *arguments: random.random())
    assert qsym.simulate(net, customers=1000).describe() == undisturbed


def test_an_overloaded_station_fills_and_passes_on_what_it_can():
    run = qsym.simulate(qsym.JacksonNetwork([3, 0], [2, 4], [[0, 1], [0, 0]]), duration=10_000)
    assert run.path.states[-1, 0] / 10_000 == pytest.approx(1, rel=0.1)
    assert run.L[1].value == pytest.approx(1, rel=0.1) and "no steady state" in run.describe()


@pytest.mark.parametrize("seed", range(3))
def test_bramsons_network_diverges_though_each_station_keeps_emptying(seed):
    run = qsym.simulate(Multiclass.bramson(), start={"1.1": 200}, duration=20_000, seed=seed)
    late = run.path_of("present").states[run.path_of("present").times > 10_000]
    assert late.sum(axis=1).min() > 1500 and (late.min(axis=0) == 0).any()
    assert not run.total_L.reliable and "kept growing" in run.describe()


def test_the_same_loads_spread_evenly_do_not():
    even = Multiclass.bramson(service_times=[0.45, 0.225, 0.225, 0.225, 0.225, 0.45])
    run = qsym.simulate(even, start={"1.1": 200}, duration=20_000)
    assert run.path.states[run.path.times > 10_000].sum(axis=1).min() == 0


@pytest.mark.parametrize(("exit_rate", "diverges"), [(1.5, True), (2.5, False)])
def test_rybko_stolyar_needs_its_crossed_condition(exit_rate, diverges):
    net = Multiclass.rybko_stolyar([1, 1], [[math.inf, exit_rate]] * 2)
    run = qsym.simulate(net, start=[500, 0, 0, 0], duration=8000)
    assert (run.path.states[-1].sum() > 1000) == diverges


def test_a_scaled_tandem_follows_the_fluid_of_exercise_3_2():
    net, n = qsym.JacksonNetwork([1, 0], [3, 2], [[0, 1], [0, 0]]), 20_000
    t = np.linspace(0, 1.2, 50)
    first = np.maximum(0.5 - 2 * t, 0)
    fluid = np.column_stack([first, np.maximum(1 - t, 0) - first])
    path = qsym.simulate(net, start=[n // 2, n // 2], duration=1.2 * n).path.scaled(n)
    assert np.abs(path.at(t) - fluid).max() < 0.03
