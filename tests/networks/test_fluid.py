"""Fluid limits, against the polycopié, the reflection map, and the jump process itself."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import qsym
from qsym import InvalidModel, JacksonNetwork, MulticlassNetwork, NoClosedForm, fluid_limit
from qsym.networks.region import Region
from qsym.symbols import lam, mu, t

R = sp.Rational
y, mu_1, mu_2 = sp.symbols("y mu_1 mu_2", positive=True)
TANDEM = JacksonNetwork([lam, 0], [mu_1, mu_2], [[0, 1], [0, 0]])
crossed = MulticlassNetwork.rybko_stolyar


def test_one_queue_drains_along_a_line():
    path = fluid_limit(qsym.queue("M/M/1"))
    assert path() == sp.Max(0, 1 + (lam - mu) * t)
    assert (path.emptying_time, path.conditions) == (1 / (mu - lam), (lam < mu,))
    assert path.derive().verify()
    assert path.evaluate([0, 0.25, 9], lam=1, mu=3) == pytest.approx([1, 0.5, 0])
    with pytest.raises(InvalidModel, match="λ < μ"):
        path.evaluate(1, lam=3, mu=1)


def test_an_overloaded_queue_fills_up():
    path = fluid_limit(qsym.queue("M/M/1"), y, assuming="rho > 1")
    assert (path(), path.emptying_time) == (y + (lam - mu) * t, sp.oo)


def test_times_may_have_units():
    bank = qsym.queue("M/M/2", arrival_rate="20/h", service_time="5 min")
    assert fluid_limit(bank, 20)("30 min") == 18


def test_the_tandem_of_the_polycopie():
    path = fluid_limit(TANDEM, [y, 1 - y], assuming="lambda < mu_2 <= mu_1")
    assert [x.levels for x in path.pieces] == [
        (y + (lam - mu_1) * t, 1 - y + (mu_1 - mu_2) * t),
        (0, 1 + (lam - mu_2) * t),
        (0, 0),
    ]
    assert path.breakpoints == (y / (mu_1 - lam), 1 / (mu_2 - lam))
    assert set(path.conditions) == {lam < mu_2, mu_2 <= mu_1, y <= 1}
    derivation = path.derive(lang="fr")
    assert derivation.verify()
    assert not replace(derivation, result=derivation.result[::-1]).verify()


def test_what_the_assumptions_leave_open_is_stated():
    path = fluid_limit(TANDEM, [1, 1], assuming=[lam < mu_1, mu_1 < mu_2])
    for values in ({"mu_1": 2, "mu_2": 9}, {"mu_1": 5, "mu_2": 5.5}):
        point = {lam: 1, mu_1: values["mu_1"], mu_2: values["mu_2"]}
        numeric = fluid_limit(
            JacksonNetwork([1, 0], list(values.values()), [[0, 1], [0, 0]]), [1, 1]
        )
        same = numeric.emptying_time == sp.nsimplify(path.emptying_time.subs(point))
        assert same == all(x.subs(point) for x in path.conditions)


def test_an_overloaded_station_throttles_the_next():
    net = JacksonNetwork([3, 0], [2, 2.5], [[0, 1], [0, 0]])
    assert net.overloaded == ("1", "2")
    assert fluid_limit(net, [0, 1])() == (t, sp.Max(0, 1 - t / 2))


def test_a_delay_station_holds_no_fluid():
    net = JacksonNetwork([1, 0], [1, 3], [[0, 1], [0, 0]], [math.inf, 1])
    path = fluid_limit(net, [1, 1])
    assert (path(0), path.emptying_time) == ((0, 2), 1)


def reflected(arrivals, rates, routing, start, time):
    """The least idleness that keeps every level from going below 0."""
    mirror = np.eye(len(rates)) - routing.T
    free = start + time * (arrivals - mirror @ rates)
    idle = np.zeros(len(rates))
    for _ in range(300):
        idle = np.maximum(0, routing.T @ idle - free)
    return free + mirror @ idle


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.integers(1, 5), st.integers(0, 10**6))
def test_any_jackson_network_follows_the_reflection_map(size, seed):
    draw = np.random.default_rng(seed)
    arrivals, rates, start = (draw.integers(*x, size) for x in ((1, 3), (1, 9), (0, 3)))
    routing = draw.integers(0, 4, (size, size)) / (4 * size)
    path = fluid_limit(JacksonNetwork(arrivals, rates, routing), start)
    for time in (0.1, 0.7, 30):
        expected = reflected(arrivals, rates, routing, start, time)
        assert np.array(path(time), dtype=float) == pytest.approx(expected, abs=1e-9)
        assert path.evaluate(time) == pytest.approx(expected, abs=1e-9)
    assert path.derive().verify()


def test_a_dense_routing_of_floats_is_followed_in_floats():
    draw = np.random.default_rng(0)
    data = draw.random(20), 3 + draw.random(20), draw.random((20, 20)) / 15
    path = fluid_limit(JacksonNetwork(*data), np.ones(20))
    assert path.evaluate(1.5) == pytest.approx(reflected(*data, np.ones(20), 1.5), abs=1e-9)


def test_cycles_that_grow():
    path = fluid_limit(crossed([1, 1], [[10, 1.5], [10, 1.5]]))
    assert (path.growth, path.breakpoints) == (4, (R(1, 9), 2, R(20, 9), 6))
    assert (path(6), path(30), path.emptying_time) == ((4, 0, 0, 0), (16, 0, 0, 0), sp.oo)
    assert path().subs(t, 50) == path(50)
    assert path.by_station()(1) == (0, R(3, 2))
    assert path.derive().verify()
    times, levels = path._corners()
    assert path.evaluate(times) == pytest.approx(levels, abs=1e-9)


def test_cycles_that_die_out_in_finite_time():
    path = fluid_limit(crossed([1, 1], [[math.inf, 3], [math.inf, 3]]))
    # The virtual station is always busy: it has 1/3 of work, and gains on arrivals at rate 1/3.
    assert (path.growth, path.emptying_time) == (R(1, 4), 1)
    assert path(1) == path(2) == (0, 0, 0, 0)
    assert path.evaluate(0.99).sum() == pytest.approx(float(sum(path(0.99))))
    assert path.derive().verify()


def jumps(net, start, until, scale):
    """X(scale·until)/scale, for single servers with priorities."""
    draw, stages = random.Random(0), net._layout.stages
    rates = [float(x.service_rate) for x in stages]
    entries = [(float(x.arrival_rate), None, k) for k, x in enumerate(stages) if x.step == 1]
    lines = [sorted(net._layout.stages_at(i), key=lambda k: stages[k].rank) for i in (0, 1)]
    state, clock = [scale * x for x in start], 0
    while clock < until * scale:
        heads = [k for line in lines for k in [k for k in line if state[k]][:1]]
        moves = entries + [(rates[k], k, next(iter(stages[k].onward), None)) for k in heads]
        weights = [x[0] for x in moves]
        clock += draw.expovariate(sum(weights))
        _, source, target = draw.choices(moves, weights)[0]
        state = [x - (k == source) + (k == target) for k, x in enumerate(state)]
    return np.array(state) / scale


@pytest.mark.parametrize(
    ("net", "start", "until"),
    [
        (crossed([1, 1], [[10, 1.5], [10, 1.5]]), [1, 0, 0, 0], 4),
        # Here the bare fluid equations also have a solution that serves both urgent steps at once.
        (MulticlassNetwork.lu_kumar(1, [4, 2, 2.5, 2]), [1, 0, 0, 0], 1.5),
        (crossed([1, 1], [[3, 3], [6, 4]]), [2, 0, 0, 0], 0.8),
        (crossed([1, 1], [[2, 5], [3, 6]]), [1, 0, 1, 0], 0.7),
    ],
)
def test_the_scaled_process_is_near_the_path(net, start, until):
    path = fluid_limit(net, start)
    assert jumps(net, start, until, 10_000) == pytest.approx(path.evaluate(until), abs=0.1)


def test_a_race_between_two_classes_has_no_single_limit():
    with pytest.raises(NoClosedForm, match="1.1 and 2.1"):
        fluid_limit(crossed([1, 1], [[10, 3], [10, 3]]), {"1.1": 1, (2, 1): 1})


def test_classes_that_share_a_line_leave_in_order():
    path = fluid_limit(MulticlassNetwork([1, 1], [[1], [1]], [[2], [1]]), [2, 0])
    # The start takes one unit of time; after it, both classes leave at 1/(1/2 + 1).
    expected = np.array([[1.5, 0.5], [1, 1], [2, 2]])
    assert path.evaluate([0.5, 1, 4]) == pytest.approx(expected, abs=1e-3)
    with pytest.raises(NoClosedForm, match="evaluate"):
        path.derive()


def test_the_fluid_of_bramsons_network_grows():
    totals = fluid_limit(MulticlassNetwork.bramson()).evaluate([50, 400]).sum(axis=1)
    assert totals[1] > 4 * totals[0] > 4


def test_only_what_follows_is_proved():
    region = Region([lam, mu_1, mu_2, y], [lam < mu_2, mu_2 <= mu_1, y <= 1])
    assert region.proves(lam < mu_1) and region.proves(y * (mu_2 - lam) <= mu_1 - lam)
    assert not region.proves(mu_2 < mu_1) and not region.proves(lam < y * mu_1)


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        (qsym.ClosedNetwork(2, [1, 2]), {}, "ClosedNetwork"),
        (qsym.queue("M/M/1/5"), {}, "capacity"),
        (TANDEM, {"start": [1]}, "length 1"),
        (TANDEM, {"start": [1, -1]}, "level of 2"),
        (TANDEM, {"start": {"3": 1}}, "'3'"),
        (TANDEM, {"assuming": "nu < 1"}, "ν"),
        (TANDEM, {"assuming": "mu_1 = mu_2"}, "same symbol"),
        (qsym.queue("M/M/1"), {"assuming": [lam < mu, mu < lam]}, "all these assumptions"),
    ],
)
def test_bad_input(model, options, words):
    with pytest.raises(InvalidModel, match=words):
        fluid_limit(model, **options)
