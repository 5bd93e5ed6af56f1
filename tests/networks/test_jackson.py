"""Jackson networks, against published figures and a direct solve of the generator."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.linalg import spsolve

from qsym import JacksonNetwork, NoClosedForm, Unstable, equivalent
from qsym.symbols import alpha, lam, mu, n, t

R = sp.Rational
p, mu_1, mu_2 = sp.symbols("p mu_1 mu_2", positive=True)
TANDEM = [[0, 1], [0, 0]]
MIXED = (
    [1, 0, R(1, 2)],
    [6, 3, 2],
    [[R(1, 10), R(1, 2), R(1, 4)], [R(1, 4), 0, 0], [0, R(1, 2), R(1, 10)]],
    [1, 2, math.inf],
)
MEASURES = (
    "traffic throughput load utilization L Lq W Wq p_wait visits total_L total_W exit_rates"
).split()


def truncated_law(arrivals, rates, routing, servers, side):
    """The stationary law on a box, which refuses the jumps that would leave it."""
    size = len(rates)
    states = list(itertools.product(range(side), repeat=size))
    place = {state: k for k, state in enumerate(states)}
    links = []
    for state in states:
        jumps = [(None, j, arrivals[j]) for j in range(size)]
        for i in range(size):
            speed = rates[i] * min(state[i], servers[i])
            jumps += [(i, j, speed * x) for j, x in enumerate(routing[i])]
            jumps.append((i, None, speed * (1 - sum(routing[i]))))
        for i, j, rate in jumps:
            after = tuple(x - (k == i) + (k == j) for k, x in enumerate(state))
            if after in place:
                links += [(rate, place[after], place[state]), (-rate, place[state], place[state])]
    values, rows, columns = zip(*links, strict=True)
    balance = sparse.csc_array((values, (rows, columns)))
    law = np.append(1, spsolve(balance[1:, 1:], -balance[1:, [0]].toarray().ravel()))
    return (law / law.sum()).reshape((side,) * size)


@pytest.fixture(scope="module")
def mixed():
    return JacksonNetwork(*MIXED)


def test_the_product_form_is_the_law_of_the_generator(mixed):
    law = truncated_law(*(np.array(x, dtype=float).tolist() for x in MIXED), side=16)
    for state in [(0, 0, 0), (1, 3, 0), (2, 1, 2)]:
        assert float(mixed.p(state)) == pytest.approx(law[state], rel=1e-6)
        assert mixed.evaluate("p", n=state) == pytest.approx(law[state], rel=1e-6)
    counts = np.arange(16)
    for i, servers in enumerate(MIXED[3]):
        marginal = law.sum(axis=tuple({0, 1, 2} - {i}))
        served = marginal @ np.minimum(counts, servers) * MIXED[1][i]
        assert float(mixed.marginal(i, 3)) == pytest.approx(marginal[3], rel=1e-5)
        assert float(mixed.L[i]) == pytest.approx(marginal @ counts, rel=1e-5)
        assert float(mixed.Lq[i]) == pytest.approx(marginal @ (counts - servers).clip(0), abs=1e-6)
        assert float(mixed.throughput[i]) == pytest.approx(served, rel=1e-5)
        assert float(mixed.W[i]) == pytest.approx(marginal @ counts / served, rel=1e-5)


@pytest.mark.parametrize("measure", [*MEASURES, "p", "stability", "bottleneck", "reversed"])
def test_each_derivation_verifies_and_is_worded_in_both_languages(mixed, measure):
    derivation = mixed.derive(measure)
    assert derivation.verify()
    assert derivation.to_latex("fr") != derivation.to_latex("en")
    assert max(map(len, derivation.to_text("fr").splitlines())) <= 110


@pytest.mark.parametrize("measure", MEASURES)
def test_floats_agree_with_exact_values(mixed, measure):
    exact = np.array(getattr(mixed, measure), dtype=float)
    assert mixed.evaluate(measure) == pytest.approx(exact, rel=1e-12)


def test_a_wrong_result_is_refuted(mixed):
    derivation = mixed.derive("L")
    assert not replace(derivation, result=derivation.result[::-1]).verify()


def test_a_tandem_with_rework_in_symbols():
    line = JacksonNetwork([lam, 0], [mu_1, mu_2], [[0, 1], [p, 0]])
    assert line.throughput == [lam / (1 - p)] * 2
    assert equivalent(line.total_W, 1 / (mu_1 * (1 - p) - lam) + 1 / (mu_2 * (1 - p) - lam))
    assert line.exit_rates == (0, lam)
    assert line.stability.subs({lam: 1, p: R(1, 2), mu_1: 3, mu_2: 2}) is sp.false
    assert line.stability.subs({lam: 1, p: R(1, 3), mu_1: 3, mu_2: 2}) is sp.true
    assert all(line.derive(x).verify() for x in ("p", "total_W", "stability"))
    assert line.evaluate("total_W", lam=1, mu_1=4, mu_2=4, p=[0, 0.5]) == pytest.approx([2 / 3, 2])


def test_results_are_in_the_users_own_symbols():
    plain = sp.Symbol("lambda")
    line = JacksonNetwork([plain, 0], [2, 3], TANDEM)
    assert line.L[0].subs(plain, 1) == 1
    assert line.L.subs(lam, 1.5) == (3, 1)


def test_the_bottleneck_is_the_most_loaded_and_not_the_slowest():
    net = JacksonNetwork([1, 0], [4, 1], [[0, 0.1], [0, 0]], names=["fast", "slow"])
    assert net.bottleneck == "fast"


def test_a_symbolic_bottleneck_needs_an_assumption():
    line = JacksonNetwork([lam, 0], [mu_1, mu_2], TANDEM)
    with pytest.raises(NoClosedForm, match="1 and 2"):
        line.derive("bottleneck")
    assert line.derive("bottleneck", assuming="mu_2 < mu_1").result == "2"


def test_an_overloaded_network_names_its_stations_and_keeps_its_loads():
    net = JacksonNetwork([3, 0, 0], [2, 9, 3], np.eye(3, k=1), names=["a", "b", "c"])
    assert (net.overloaded, net.stability) == (("a", "c"), False)
    assert net.load == (R(3, 2), R(1, 3), 1)
    for ask in (lambda: net.L, lambda: net.evaluate("W")):
        with pytest.raises(Unstable, match=r"a \(load 1.5\) and c \(load 1\)"):
            ask()


def test_a_load_of_one_on_paper_is_not_stable_by_rounding():
    with pytest.raises(Unstable):
        JacksonNetwork([0.1], [1], [[0.9]]).evaluate("L")


def test_removing_a_loop_multiplies_the_rate_by_the_chance_of_moving(mixed):
    lone = JacksonNetwork([alpha], [mu], [[p]]).without_self_loops()
    assert equivalent(lone.W[0], 1 / (mu * (1 - p) - alpha))
    assert mixed.without_self_loops().L == mixed.L
    assert mixed.derive("self_loops").verify()


def test_a_reversed_tandem_runs_the_other_way():
    back = JacksonNetwork([1, 0], [2, 3], TANDEM).reversed()
    assert repr(back) == repr(JacksonNetwork([0, 1], [2, 3], [[0, 0], [1, 0]]))


def test_the_feedback_queue_has_bougerols_mixture_of_exponentials():
    cafe = JacksonNetwork([alpha], [mu], [[p]])
    derivation = cafe.derive("interarrival")
    mixture = (mu * (1 - p) - alpha) * sp.exp(-alpha * t) + p * mu * sp.exp(-mu * t)
    assert equivalent(derivation.result, mixture / (mu - alpha))
    assert derivation.verify() and "not Poisson" in derivation.to_markdown()
    assert cafe.exit_rates == (alpha,)
    tail = cafe.evaluate("interarrival", alpha=1, mu=4, p=0.5, t=1)
    assert tail == pytest.approx((math.exp(-1) + 2 * math.exp(-4)) / 3)


def test_many_servers_give_the_published_erlang_c():
    desk = JacksonNetwork([9500], [1], [[0]], [10_000])
    assert desk.evaluate("p_wait", station=0) == pytest.approx(1.92854723187e-7, rel=1e-9)


def test_a_station_that_nobody_reaches_stays_empty():
    net = JacksonNetwork([1, 0], [2, 5], [[0, 0], [1, 0]])
    assert (net.L, net.W, net.p(0, 1)) == ((1, 0), (1, R(1, 5)), 0)
    assert equivalent(net.marginal(0), 1 / 2 ** (n + 1))
    assert net.derive("p").verify()


@st.composite
def networks(draw):
    size = draw(st.integers(1, 4))

    def row(low, high):
        return draw(st.lists(st.integers(low, high), min_size=size, max_size=size))

    routing = [[R(x, 4 * size) for x in row(0, 3)] for _ in range(size)]
    return JacksonNetwork(row(1, 2), row(33, 60), routing, row(1, 3))


@settings(max_examples=20, deadline=None, derandomize=True)
@given(networks())
def test_reversing_keeps_the_law_and_twice_gives_the_network_back(net):
    back = net.reversed()
    assert back.L == net.L
    assert repr(back.reversed()) == repr(net)
    assert sum(v * w for v, w in zip(net.visits, net.W, strict=True)) == net.total_W
