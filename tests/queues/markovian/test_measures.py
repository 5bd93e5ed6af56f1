"""Markovian queues against their generator, solved here as a dense matrix."""

from math import inf

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from mpmath import mpf
from scipy.linalg import expm
from sympy import Rational

import qsym
from qsym.symbols import K, N, alpha, c, lam, mu, n, s, t, z

MEANS = "L Lq W Wq throughput utilization p_wait p_block p_abandon".split()
POINT = {lam: Rational(7, 5), mu: 2, c: 3, K: 6, N: 8, alpha: Rational(1, 2)}
MODELS = {
    "M/M/1": (1, inf, inf, 0),
    "M/M/1/K": (1, 6, inf, 0),
    "M/M/c": (3, inf, inf, 0),
    "M/M/c/c": (3, 3, inf, 0),
    "M/M/c/K": (3, 6, inf, 0),
    "M/M/∞": (inf, inf, inf, 0),
    "M/M/1/∞/N": (1, inf, 8, 0),
    "M/M/c/∞/N": (3, inf, 8, 0),
    "M/M/c/c/N": (3, 3, 8, 0),
    "M/M/c+M": (3, inf, inf, 0.5),
    "M/M/c/K+M": (3, 6, inf, 0.5),
}


class Dense:
    def __init__(self, arrival, service, servers, capacity, population, abandon):
        self.n = np.arange(int(min(capacity, population, 110)) + 1)
        self.service, self.servers, self.abandon, self.capacity = (
            service,
            servers,
            abandon,
            capacity,
        )
        self.offered = arrival * (
            np.ones(len(self.n)) if population == inf else population - self.n
        )
        self.births = self.offered * (self.n < capacity)
        self.busy = np.minimum(self.n, servers)
        self.deaths = service * self.busy + abandon * (self.n - self.busy)
        self.generator = np.diag(self.births[:-1], 1) + np.diag(self.deaths[1:], -1)
        self.generator -= np.diag(self.generator.sum(axis=1))
        equations = np.column_stack([np.ones(len(self.n)), self.generator[:, 1:]])
        self.law = np.linalg.solve(equations.T, np.eye(len(self.n))[0])

    def means(self):
        mean, waiting = self.law.dot, self.n - self.busy
        return {
            "L": mean(self.n),
            "Lq": mean(waiting),
            "W": mean(self.n) / mean(self.births),
            "Wq": mean(waiting) / mean(self.births),
            "throughput": self.service * mean(self.busy),
            "utilization": mean(self.busy) / self.servers,
            "p_wait": mean(self.offered * (self.n >= self.servers)) / mean(self.offered),
            "p_block": mean(self.offered * (self.n >= self.capacity)) / mean(self.offered),
            "p_abandon": self.abandon * mean(waiting) / mean(self.offered),
        }

    def tagged(self, measure):
        """A customer's phase is the number in front; below ``servers`` they are in service."""
        waits = self.n >= self.servers
        moves = self.deaths * waits
        leaves = np.where(waits, self.abandon, self.service)
        generator = np.diag(moves[1:], -1) - np.diag(moves + leaves)
        found = self.law * self.births / self.law.dot(self.births)
        kept = waits if measure == "wait" else self.n >= 0
        return found[kept], generator[np.ix_(kept, kept)]


def number(formula, **more):
    values = POINT | {{"t": t, "s": s, "z": z}[name]: x for name, x in more.items()}
    function = sp.lambdify(list(values), formula, "mpmath", docstring_limit=0)
    return float(
        function(*(int(x) if name.is_integer else mpf(float(x)) for name, x in values.items()))
    )


def data_of(queue):
    return {x.name: float(POINT[x]) for x in (queue.L + queue.utilization + queue.W).free_symbols}


@pytest.mark.parametrize("notation", MODELS)
def test_every_mean_in_symbols_and_in_floats(notation):
    queue, dense = qsym.queue(notation), Dense(1.4, 2, *MODELS[notation])
    for measure, expected in dense.means().items():
        assert number(getattr(queue, measure)) == pytest.approx(expected, abs=1e-11), measure
        assert queue.evaluate(measure, **data_of(queue)) == pytest.approx(expected, abs=1e-11)
    assert [number(queue.p(k)) for k in range(4)] == pytest.approx(dense.law[:4])
    assert number(queue.pgf, z=Rational(1, 2)) == pytest.approx(dense.law @ 0.5**dense.n)


@pytest.mark.parametrize("notation", MODELS)
def test_derivations_are_verified(notation):
    queue = qsym.queue(notation)
    for measure in ("W", "p_wait", "stability", "little", *["wait"] * (notation != "M/M/c/K+M")):
        assert queue.derive(measure).verify(), measure


@pytest.mark.parametrize("measure", ["wait", "sojourn"])
@pytest.mark.parametrize("notation", ["M/M/1", "M/M/c", "M/M/c/K", "M/M/c/∞/N", "M/M/c+M"])
def test_the_laws_of_the_times(notation, measure):
    queue = qsym.queue(notation)
    law, data = getattr(queue, measure), data_of(queue)
    start, generator = Dense(1.4, 2, *MODELS[notation]).tagged(measure)

    def tail(time):
        return (start @ expm(generator * time)).sum()

    inverse = np.linalg.inv(-generator)
    discounted = np.linalg.solve(np.eye(len(start)) - generator, np.ones(len(start)))
    assert number(law.survival(t), t=Rational(3, 10)) == pytest.approx(tail(0.3))
    assert number(law.laplace(s), s=1) == pytest.approx(1 - start @ discounted)
    assert number(law.moment(2)) == pytest.approx(2 * (start @ inverse @ inverse).sum())
    assert tail(queue.evaluate(measure, quantile=0.999, **data)) == pytest.approx(0.001)


@pytest.mark.parametrize("at", [{"s": s}, {"moment": 2}, {"t": 1}], ids=str)
@pytest.mark.parametrize("notation", ["M/M/2", "M/M/1/∞/N"])
def test_each_part_of_a_law_is_verified(notation, at):
    assert qsym.queue(notation).derive("sojourn", **at).verify()


def test_quantiles_are_exact_where_the_tail_is_one_exponential():
    queue = qsym.queue("M/M/1", arrival_rate=1, service_rate=2)
    assert queue.sojourn.quantile(0.9) == sp.log(10)
    assert queue.wait.quantile(0.9) == sp.log(5)
    assert queue.wait.quantile(0.3) == 0


def test_other_quantiles_are_decimals():
    law = qsym.queue("M/M/1/2", arrival_rate=1, service_rate=1).sojourn
    median = float(law.quantile(0.5))
    assert np.exp(-median) * (1 + median / 2) == pytest.approx(0.5)


@pytest.mark.parametrize(("notation", "sizes"), [("M/M/2", (2, inf)), ("M/M/1/3", (1, 3))])
def test_the_busy_period_is_the_time_to_absorption_from_one(notation, sizes):
    inverse = np.linalg.inv(-Dense(1.4, 2, *sizes, inf, 0).generator[1:, 1:])
    law = qsym.queue(notation).busy_period
    assert number(law.mean) == pytest.approx(inverse[0].sum())
    assert number(law.moment(2)) == pytest.approx(2 * (inverse @ inverse)[0].sum())
    assert qsym.queue(notation).derive("busy_period").verify()


def test_load_exactly_one():
    balanced = qsym.queue("M/M/1/K", arrival_rate=mu)
    assert (balanced.L, balanced.p_block) == (K / 2, 1 / (K + 1))
    numeric = qsym.queue("M/M/2/7", arrival_rate=4, service_rate=2)
    assert float(numeric.W) == pytest.approx(Dense(4, 2, 2, 7, inf, 0).means()["W"])
    assert numeric.derive("W").verify()


def test_a_sojourn_whose_two_exponentials_coincide():
    start, generator = Dense(2, 2, 2, inf, inf, 0).tagged("sojourn")
    tail = qsym.queue("M/M/2", arrival_rate=2, service_rate=2).sojourn.survival(1)
    assert float(tail) == pytest.approx((start @ expm(generator)).sum())


def test_the_polycopies_values():
    bank = qsym.queue("M/M/2", arrival_rate="35/h", service_time="2 min")
    expected = [Rational(5, 19), Rational(168, 95), Rational(343, 570), Rational(24, 475)]
    assert [bank.p(0), bank.L, bank.Lq, bank.W] == expected
    machines = qsym.queue("M/M/1", arrival_rate=0.001, service_rate=1, population=7)
    assert machines.evaluate("p", n=7) == pytest.approx(5.00476e-18, rel=1e-5, abs=0)


def test_states_outside_the_queue_have_no_probability():
    queue = qsym.queue("M/M/1/3", arrival_rate=1, service_rate=2)
    assert [queue.p(k) for k in (3, 4)] == [Rational(1, 15), 0]
    assert sum(queue.p(n).subs(n, k) for k in range(4)) == 1


@settings(max_examples=15)
@given(
    st.integers(1, 12),
    st.integers(1, 6),
    st.integers(1, 5),
    st.integers(0, 5),
    st.sampled_from([inf, 11]),
    st.sampled_from([0, 1, 2]),
    st.sampled_from(MEANS),
)
def test_any_finite_queue_is_exact(arrival, service, servers, room, population, abandon, measure):
    queue = qsym.queue(
        "M/M/c",
        arrival_rate=arrival,
        service_rate=service,
        servers=servers,
        waiting_room=room,
        population=population,
        patience=Rational(1, abandon) if abandon else None,
    )
    expected = Dense(arrival, service, servers, servers + room, population, abandon).means()[
        measure
    ]
    assert getattr(queue, measure).is_Rational
    assert float(getattr(queue, measure)) == pytest.approx(expected, abs=1e-10)
    assert queue.evaluate(measure) == pytest.approx(expected, abs=1e-10)
