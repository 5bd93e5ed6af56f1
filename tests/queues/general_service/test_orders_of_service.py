"""Priorities, disciplines, and the queues in which nobody waits."""

import itertools
import math

import numpy as np
import pytest
import sympy as sp
from scipy import sparse
from scipy.linalg import expm
from scipy.sparse.linalg import spsolve

from qsym import Unstable, laws, queue
from qsym.symbols import lam, mu, n, t

ARRIVALS, SERVICES = [0.5, 0.25], [2, 1]


def mean_counts(preempts, top=45):
    """Of two exponential classes, from the generator of (first, second, class in service)."""
    states = [(0, 0, None)] + [
        (*counts, k)
        for counts in itertools.product(range(top), repeat=2)
        for k in (0, 1)
        if counts[k] and not (preempts and k and counts[0])
    ]
    index, balance = {x: k for k, x in enumerate(states)}, sparse.lil_array((len(states),) * 2)
    for (i, j, served), here in index.items():
        moves = [((i + 1, j), served, ARRIVALS[0]), ((i, j + 1), served, ARRIVALS[1])]
        if served is not None:
            moves.append(((i - (served == 0), j - served), None, SERVICES[served]))
        for counts, kept, rate in moves:
            urgent = next((k for k in (0, 1) if counts[k]), None)
            there = index.get((*counts, urgent if preempts or kept is None else kept))
            if there is not None:
                balance[there, here] += rate
                balance[here, here] -= rate
    balance[0] = 1
    law = spsolve(balance.tocsc(), np.arange(len(states)) == 0)
    return law @ np.array([x[:2] for x in states])


@pytest.mark.parametrize("priority", ["preemptive", "non-preemptive"])
def test_priorities_against_the_generator(priority):
    q = queue("M/M/1", arrival_rate=ARRIVALS, service_rate=SERVICES, priority=priority)
    expected = mean_counts(priority == "preemptive")
    assert [float(x.L) for x in q.classes] == pytest.approx(expected, rel=1e-6)
    assert q.evaluate("W") == pytest.approx(expected.sum() / 0.75, rel=1e-6)
    assert q.classes[1].evaluate("wait", moment=1) == pytest.approx(float(q.classes[1].Wq))
    for measure in ("Wq", "L", "p_wait", "stability", "little"):
        assert q.derive(measure).verify()


def test_priorities_conserve_work():
    q = queue("M/G/1", arrival_rate=["a", "b", "g"], priority="non-preemptive")
    point = {"a": 0.1, "b": 0.2, "g": 0.3}
    point |= {f"mu_{k}": k for k in (1, 2, 3)} | {f"sigma_{k}": 1 for k in (1, 2, 3)}
    residual = (0.1 * 2 + 0.2 * (1 + 1 / 4) + 0.3 * (1 + 1 / 9)) / 2
    weighted = sum(0.1 * x.evaluate("Wq", **point) for x in q.classes)
    assert weighted == pytest.approx(0.3 * residual / 0.7)


def test_the_first_class_does_not_feel_an_overload_below_it():
    q = queue("M/M/1", arrival_rate="1/h; 9/h", service_time="30 min", priority="preemptive")
    assert q.classes[0].W == 1
    assert q.classes[0].evaluate("sojourn", t=2) == pytest.approx(math.exp(-2))
    with pytest.raises(Unstable, match="ρ = 5"):
        q.classes[1].derive("W")


@pytest.mark.parametrize("notation", ["M/G/1", "M/M/2", "M/M/1/3"])
@pytest.mark.parametrize("discipline", ["LIFO", "SIRO"])
def test_the_order_leaves_the_means(notation, discipline):
    q = queue(notation, discipline=discipline)
    assert q.Wq == queue(notation).Wq
    assert discipline in q.derive("Wq").to_text().splitlines()[0]


def test_last_first_spreads_the_wait():
    data = {"arrival_rate": 1, "service_time": 0.75}
    in_order, reversed_ = queue("M/D/1", **data), queue("M/D/1/LIFO", **data)
    assert reversed_.wait.moment(2) == 4 * in_order.wait.moment(2)
    assert reversed_.evaluate("wait", moment=2) == pytest.approx(float(reversed_.wait.moment(2)))
    assert reversed_.derive("sojourn", moment=2).verify()


def test_processor_sharing_ignores_the_variance():
    q = queue("M/G/1/PS")
    assert sp.simplify(q.W - 1 / (mu - lam)) == 0
    assert q.evaluate("L", lam=1, mu=3) == pytest.approx(0.5)
    assert q.derive("p").verify()
    assert q.busy_period.moment(2) == queue("M/G/1").busy_period.moment(2)


def test_the_loss_system_has_erlang_s_formula():
    q = queue("M/G/c/c", arrival_rate=3, service_time=laws.Uniform(1, 3))
    assert q.evaluate("p_block", c=[12, 13]) == pytest.approx([0.01136, 0.00522], abs=1e-5)
    assert q.size("servers", target="p_block < 1 %").result == 13
    assert (q.Wq, q.sojourn.cdf(2.5), q.evaluate("sojourn", t=2, c=3)) == (
        0,
        sp.Rational(3, 4),
        0.5,
    )
    assert queue("M/D/4/4").derive("L").verify()


def test_infinite_servers_against_the_generator():
    top, q = 14, queue("M/E2/inf", arrival_rate=1, service_time=laws.Erlang(2, 3))
    states = [x for x in itertools.product(range(top), repeat=2) if sum(x) < top]
    rates = np.zeros((len(states),) * 2)
    for here, (i, j) in enumerate(states):
        for there, rate in {(i + 1, j): 1, (i - 1, j + 1): 3 * i, (i, j - 1): 3 * j}.items():
            if there in states:
                rates[here, states.index(there)] = rate
    law = expm(0.7 * (rates - np.diag(rates.sum(axis=1))))[0]
    expected = np.bincount([sum(x) for x in states], weights=law)[:4]
    assert [float(q.transient(k, 0.7)) for k in range(4)] == pytest.approx(expected)
    assert q.evaluate("transient", n=range(4), t=0.7) == pytest.approx(expected)
    assert q.p(2) == 2 * sp.exp(-sp.Rational(2, 3)) / 9


def test_infinite_servers_for_general_and_constant_laws():
    general, constant = queue("M/G/∞"), queue("M/D/inf", arrival_rate="3/min", service_time="2 min")
    assert sp.simplify(general.p(n) - queue("M/M/inf").p(n)) == 0
    assert [constant.derive("L", t=x).result for x in ("30 s", "1 h")] == [sp.Rational(3, 2), 6]
    assert constant.evaluate("L", t=[0, 1, 5]) == pytest.approx([0, 3, 6])
    for q in (general, constant):
        assert q.derive("transient", t=t).verify()
        assert q.derive("pgf").verify()
