"""G/M/1, G/D/1 in slots and GI/GI/1, against truncated generators and Lindley's recursion."""

import math

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import qsym
from qsym import laws
from qsym.symbols import lam, mu, n, s, sigma, t, z

BURSTY = laws.HyperExponential([0.3, 0.7], [0.5, 2])
PAIRS = laws.Mixture([0.25, 0.75], [0, 2])
MEANS = ["L", "Lq", "W", "Wq", "throughput", "utilization", "p_wait", "p_block", "p_abandon"]


def between(gaps, service):
    return qsym.queue("G/G/1", interarrival_time=gaps, service_time=service)


def erlang(k, rate):
    return np.eye(k)[0], rate * (np.eye(k, k=1) - np.eye(k))


def mixed(shares, rates):
    return np.array(shares, float), -np.diag(np.array(rates, float))


def generator_solution(gaps, service, top=70):
    """The laws in time and at arrivals, from the chain (count, phase of gap, phase of service)."""
    (a, A), (b, B) = gaps, service
    ends_a, ends_b, k, m = -A.sum(1), -B.sum(1), len(a), len(b)
    busy = np.diag([0.0] + [1.0] * top)
    up = np.eye(top + 1, k=1)
    up[top, top] = 1
    Q = np.kron(np.eye(top + 1), np.kron(A, np.eye(m))) + np.kron(busy, np.kron(np.eye(k), B))
    Q += np.kron(up, np.kron(np.outer(ends_a, a), np.eye(m)))
    Q += np.kron(np.eye(top + 1, k=-1), np.kron(np.eye(k), np.outer(ends_b, b)))
    Q[:, -1] = 1
    law = np.linalg.solve(Q.T, np.eye(len(Q))[-1]).reshape(top + 1, k, m).sum(2)
    return law.sum(1), law @ ends_a / (law @ ends_a).sum()


def lindley(gaps, services):
    walk = np.append(0, np.cumsum(services - gaps))
    return walk - np.minimum.accumulate(walk)


PHASED = {
    "E2/M": (laws.Erlang(2, 2), laws.Exponential(2), erlang(2, 2), erlang(1, 2)),
    "E3/M": (laws.Erlang(3, 3), laws.Exponential(2), erlang(3, 3), erlang(1, 2)),
    "H2/M": (BURSTY, laws.Exponential(2), mixed([0.3, 0.7], [0.5, 2]), erlang(1, 2)),
    "E2/E2": (laws.Erlang(2, 2), laws.Erlang(2, 4), erlang(2, 2), erlang(2, 4)),
    "H2/E2": (BURSTY, laws.Erlang(2, 4), mixed([0.3, 0.7], [0.5, 2]), erlang(2, 4)),
    "E3/E3": (laws.Erlang(3, 3), laws.Erlang(3, 6), erlang(3, 3), erlang(3, 6)),
    "by transforms": (
        laws.General(laplace="4/(2 + s)^2"),
        laws.General(laplace="216/(6 + s)^3"),
        erlang(2, 2),
        erlang(3, 6),
    ),
}


@pytest.mark.parametrize("name", PHASED)
def test_counts_match_the_generator(name):
    q = between(*PHASED[name][:2])
    in_time, seen = generator_solution(*PHASED[name][2:])
    states = np.arange(len(in_time))
    expected = {"L": in_time @ states, "Lq": in_time[1:] @ states[:-1], "p_wait": 1 - seen[0]}
    for measure, value in expected.items():
        assert float(getattr(q, measure)) == pytest.approx(value, rel=1e-9)
        assert q.evaluate(measure) == pytest.approx(value, rel=1e-9)
    for k in (0, 3):
        assert float(q.p(k)) == pytest.approx(in_time[k], rel=1e-9)
        assert float(q.p_arrival(k)) == pytest.approx(seen[k], rel=1e-9)
    assert q.evaluate("p", n=states[:9]) == pytest.approx(in_time[:9], abs=1e-11)
    assert q.evaluate("p_arrival", n=states[:9]) == pytest.approx(seen[:9], abs=1e-11)
    assert float(q.pgf.subs(z, 0.5)) == pytest.approx(in_time @ 0.5**states)
    assert q.evaluate("pgf", z=0.5) == pytest.approx(in_time @ 0.5**states)


@pytest.mark.parametrize("measure", [*MEANS, "pgf", "p", "stability"])
def test_exponential_gaps_give_mm1(measure):
    ours = qsym.queue("G/M/1", interarrival_time=laws.Exponential(lam)).derive(measure).result
    assert qsym.equivalent(ours, qsym.queue("M/M/1").derive(measure).result)


def test_exponential_gaps_give_the_times_of_mm1():
    ours, theirs = qsym.queue("G/M/1", interarrival_time=laws.Exponential(lam)), qsym.queue("M/M/1")
    assert ours.p_arrival(n) == ours.p(n)
    assert qsym.equivalent(ours.wait.survival(t), theirs.wait.survival(t))
    assert qsym.equivalent(ours.sojourn.laplace(s), theirs.sojourn.laplace(s))
    at = {lam: 1, mu: 3, s: 2}
    assert float(ours.busy_period.laplace(s).subs(at)) == pytest.approx(3 - math.sqrt(6))
    assert qsym.equivalent(ours.busy_period.moment(2), 2 * mu / (mu - lam) ** 3)
    for part in ({"t": 1.5}, {"moment": 5}):
        values = (x.evaluate("busy_period", lam=1, mu=3, **part) for x in (ours, theirs))
        assert next(values) == pytest.approx(next(values), rel=1e-7)


def test_factorisation_gives_pollaczek_and_khinchine():
    poisson = laws.General(laplace=lam / (lam + s))
    assert qsym.equivalent(between(poisson, laws.Erlang(4, 4 * mu)).Wq, "5λ/(8μ(μ - λ))")


def test_roots_in_closed_form():
    two = qsym.queue("E2/M/1", arrival_rate=1, service_rate=2)
    assert two.derive("sigma").result == (3 - sp.sqrt(5)) / 2
    regular = qsym.queue("D/M/1").derive("sigma").result
    assert regular.has(sp.LambertW)
    assert float(regular.subs({lam: 1, mu: 2})) == pytest.approx(0.2031878699799799)
    three = qsym.queue("E3/M/1", arrival_rate=1, service_rate=2).p_wait
    assert isinstance(three, sp.CRootOf)
    assert float(three) == pytest.approx(float(27 / (5 - 2 * three) ** 3))
    half = qsym.queue("G/M/1", interarrival_time=laws.Gamma(0.5, 0.25), service_rate=1)
    assert half.p_wait == (1 + sp.sqrt(17)) / 8


def test_a_general_law_gives_a_formula_in_sigma():
    d = qsym.queue("G/M/1").derive("Wq")
    assert qsym.equivalent(d.result, sigma / (mu * (1 - sigma)))
    assert [x.lhs for x in d.conditions] == [lam, sigma, sigma]


def test_whole_slots():
    q = between(PAIRS, laws.Deterministic(1))
    assert (q.p_wait, q.Wq, q.L) == (sp.Rational(1, 3), sp.S.Half, 1)
    assert q.wait.survival(2.5) == sp.Rational(1, 27)
    assert (q.wait.quantile(0.9), q.evaluate("wait", quantile=0.9)) == (2, 2)
    assert float(q.sojourn.moment(3)) == pytest.approx(q.evaluate("sojourn", moment=3))
    minutes = between(laws.Mixture([0.5, 0.5], ["0 min", "6 min"]), laws.Deterministic("2 min"))
    assert minutes.Wq == 1 + sp.sqrt(5)


@pytest.mark.parametrize(
    "gaps, service",
    [
        (laws.Poisson(2), laws.Deterministic(1)),
        (laws.Geometric(0.25), laws.Deterministic(2)),
        (laws.Deterministic(2), laws.Exponential(1)),
        (laws.Erlang(2, 1), laws.Deterministic(1)),
        (laws.Uniform(0, 4), laws.Gamma(1.5, 1.5)),
        (laws.Uniform(1, 3), laws.Erlang(3, 3)),
    ],
)
def test_waits_match_lindley_s_recursion(gaps, service):
    draws = [law._numeric({}).sample(seed, 400_000) for seed, law in enumerate((gaps, service))]
    waits, q = lindley(*draws), between(gaps, service)
    assert q.evaluate("Wq") == pytest.approx(waits.mean(), rel=0.03)
    assert q.evaluate("wait", t=0.5) == pytest.approx((waits > 0.5).mean(), rel=0.03)
    served = len(waits) / (waits < 1e-9).sum()
    assert q.evaluate("busy_period", moment=1) == pytest.approx(served * draws[1].mean(), rel=0.02)


def test_the_grid_meets_its_stated_accuracy():
    """M/D/1, with gaps that are exponential under another name."""
    q = between(laws.PhaseType([1], [[-0.8]]), laws.Deterministic(1))
    assert q.evaluate("Wq") == pytest.approx(2, rel=1e-7)
    for x in (0.3, 1, 2.57):
        terms = [(0.8 * (k - x)) ** k * math.exp(0.8 * (x - k)) for k in range(int(x) + 1)]
        erlang_s = 0.2 * sum(y / math.factorial(k) for k, y in enumerate(terms))
        assert q.evaluate("wait", t=x) == pytest.approx(1 - erlang_s, abs=1e-5)


def test_regular_arrivals_and_services_never_wait():
    q = qsym.queue("D/D/1")
    assert (q.stability, q.Wq, q.L, q.p(2)) == (lam <= mu, 0, lam / mu, 0)
    assert qsym.queue("D/D/1", arrival_rate=1, service_rate=1).evaluate("L") == 1
    assert qsym.queue("D/D/3", arrival_rate=2, service_rate=1).L == 2
    assert between(laws.Uniform(2, 3), laws.Uniform(0, 1)).sojourn.cdf(0.25) == sp.Rational(1, 4)


@pytest.mark.parametrize("notation", ["E2/M/1", "E2/E2/1"])
@pytest.mark.parametrize("load", [sp.Rational(1, 10**4), 1 - sp.Rational(1, 10**7)])
def test_floats_keep_their_digits_at_extreme_loads(notation, load):
    q = qsym.queue(notation, arrival_rate=load, service_rate=1)
    assert q.evaluate("Wq") == pytest.approx(float(q.Wq.evalf(30)), rel=1e-7, abs=0)


QUESTIONS = [
    *((x, {}) for x in ("L", "Wq", "p", "p_arrival", "little", "wait", "stability")),
    ("sojourn", {"moment": 2}),
    ("busy_period", {"moment": 1}),
]


@pytest.mark.parametrize(
    "model",
    [
        lambda: qsym.queue("G/M/1"),
        lambda: qsym.queue("E2/M/1", arrival_rate="10/h", service_time="4 min"),
        lambda: between(laws.Uniform(1, 3), laws.Exponential(1)),
        lambda: between(laws.Poisson("a"), laws.Deterministic(1)),
        lambda: qsym.queue("E2/E2/1"),
        lambda: qsym.queue("E2/E3/1", arrival_rate=1, service_rate=2),
        lambda: qsym.queue("D/D/1"),
    ],
)
def test_derivations_are_verified_and_worded(model):
    q = model()
    for measure, at in QUESTIONS:
        d = q.derive(measure, **at)
        assert d.verify(), (measure, d.verify())
        assert d.to_latex("fr") != d.to_latex("en")
        assert len(d.steps) <= 14


@pytest.mark.parametrize("at", [{"s": 1}, {"moment": 3}])
def test_the_busy_period_of_gm1(at):
    q = qsym.queue("D/M/1", arrival_rate=1, service_rate=2)
    assert q.derive("busy_period", **at).verify()
    # No arrival comes before time 1, so until then the busy period is the first service.
    assert q.evaluate("busy_period", t=0.7) == pytest.approx(math.exp(-1.4), abs=1e-8)


def test_a_wrong_result_is_not_verified():
    from dataclasses import replace

    for q in (qsym.queue("G/M/1"), qsym.queue("E2/E3/1", arrival_rate=1, service_rate=2)):
        d = q.derive("Wq")
        assert not replace(d, result=d.result * sp.Rational(1001, 1000)).verify()


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.integers(2, 4), st.integers(1, 4), st.integers(1, 19))
def test_exact_and_float_waits_agree_and_obey_kingman(k, r, twentieths):
    q = between(laws.Erlang(k, sp.Rational(k * twentieths, 20)), laws.Erlang(r, r))
    assert float(q.Wq) == pytest.approx(q.evaluate("Wq"), rel=1e-9)
    assert 0 < q.evaluate("Wq") < q.evaluate("kingman")
    assert float(q.wait.survival(1)) == pytest.approx(q.evaluate("wait", t=1), rel=1e-8)
