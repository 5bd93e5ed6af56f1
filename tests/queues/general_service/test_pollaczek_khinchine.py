"""M/G/1 for a law left general, and for concrete ones."""

import math
from dataclasses import replace

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from qsym import equivalent, laws, queue
from qsym.derivation import equation
from qsym.symbols import lam, mu, n, rho, s, t, z

sigma = sp.Symbol("sigma", positive=True)
MEANS = "L Lq W Wq throughput utilization p_wait p_block p_abandon".split()
TWO_RATES = laws.HyperExponential([0.5, 0.5], [2, 3])


def same(one, other):
    return sp.simplify(one - other) == 0


def test_the_formula_is_the_textbook_one():
    d = queue("M/G/1").derive("L")
    assert d.formula == rho + (rho**2 + lam**2 * sigma**2) / (1 - rho) / 2
    assert d.conditions == (lam < mu,)
    assert 6 <= len(d.steps) <= 12
    assert "Pollaczek-Khinchine" in d.to_text("fr")
    assert max(map(len, d.to_text().splitlines())) <= 100


@pytest.mark.parametrize("measure", ["L", "Lq", "W", "Wq"])
def test_both_routes_agree_and_are_verified(measure):
    q = queue("M/G/1")
    embedded, residual = q.derive(measure), q.derive(measure, method="residual")
    assert same(embedded.result, residual.result)
    assert embedded.verify()
    assert residual.verify()


@pytest.mark.parametrize("measure", ["pgf", "stability", "little", "p_wait", "busy_period", "wait"])
def test_other_derivations_for_a_general_law_are_verified(measure):
    assert queue("M/G/1").derive(measure).verify()


def test_verify_catches_a_wrong_result_and_a_wrong_step():
    d = queue("M/G/1").derive("L")
    assert not replace(d, result=d.result.subs(sigma, 0)).verify()
    place = next(k for k, step in enumerate(d.steps) if step.equations[0].order)
    line = d.steps[place].equations[0]
    (u, _), steps = line.order, list(d.steps)
    wrong = equation(line.lhs, line.rhs + u**2 / 10, order=line.order)
    steps[place] = replace(steps[place], equations=(wrong,))
    assert [x.step for x in replace(d, steps=tuple(steps)).verify().failures] == [place + 1]


def test_little_finds_the_sojourn_without_using_the_law():
    d = queue("M/G/1").derive("little")
    assert all(step.theorem is None or step.theorem.key != "theorems.little" for step in d.steps)
    assert same(*d.result.args)


def test_an_exponential_law_gives_back_the_markovian_queue():
    general, markovian = queue("M/G/1", service_time=laws.Exponential(mu)), queue("M/M/1")
    for measure in [*MEANS, "pgf"]:
        assert same(getattr(general, measure), getattr(markovian, measure)), measure
    assert equivalent(general.p(n), markovian.p(n))
    for name in ("wait", "sojourn", "busy_period"):
        ours, theirs = getattr(general, name), getattr(markovian, name)
        assert same(ours.moment(4), theirs.moment(4))
        assert equivalent(ours.laplace(s).subs(lam, mu / 3), theirs.laplace(s).subs(lam, mu / 3))
    assert same(general.wait.survival(t), markovian.wait.survival(t))
    assert same(general.sojourn.quantile(0.9), markovian.sojourn.quantile(0.9))


def test_named_laws():
    k, load = sp.Symbol("k", positive=True, integer=True), lam / mu
    assert same(queue("M/D/1").Wq, queue("M/M/1").Wq / 2)
    assert equivalent(queue("M/E_k/1").Lq, (1 + 1 / k) / 2 * load**2 / (1 - load))
    assert same(queue("M/D/1").p(1), (1 - load) * (sp.exp(load) - 1))
    assert queue("M/D/1", arrival_rate="20/h", service_time="2 min", time_unit="min").Wq == 2


def test_a_general_law_stays_by_name_in_transforms():
    transform = sp.Function("S^*")
    wait = (1 - lam / mu) * s / (s - lam + lam * transform(s))
    assert same(queue("M/G/1").wait.laplace(s), wait)
    assert queue("M/G/1").pgf.has(transform(lam * (1 - z)))


@pytest.mark.parametrize(
    ("service", "rate"),
    [
        (laws.Deterministic(0.5), 1),
        (TWO_RATES, 1),
        (laws.Erlang(3, 4), 1),
        (laws.PhaseType([1, 0], [[-3, 1], [1, -4]]), 1),
    ],
)
def test_exact_laws_are_real_and_verified(service, rate):
    q = queue("M/G/1", arrival_rate=rate, service_time=service)
    for d in (q.derive("p"), q.derive("wait", t=t), q.derive("sojourn", t=1.25)):
        assert d.verify()
        assert not d.result.has(sp.I)
    assert float(q.p(n).subs(n, 7).doit()) == pytest.approx(float(q.p(7)), rel=1e-12)


def test_moments_of_high_order_follow_takacs():
    q = queue("M/G/1", arrival_rate=0.5, service_time=laws.Uniform(1, 2))
    served = [sp.Rational(2 ** (k + 1) - 1, k + 1) for k in range(14)]
    waited = [1]
    for k in range(1, 13):
        terms = (
            sp.binomial(k, j) * served[j + 1] / (j + 1) * waited[k - j] for j in range(1, k + 1)
        )
        waited.append(2 * sum(terms))
    assert q.wait.moment(12) == waited[12]
    assert q.evaluate("wait", moment=12) == pytest.approx(float(waited[12]), rel=1e-9)


def test_the_busy_period_of_constant_services_has_borel_s_law():
    q = queue("M/D/1", arrival_rate=0.5, service_time=1)
    borel = [
        math.exp((k - 1) * math.log(k / 2) - k / 2 - math.lgamma(k + 1)) for k in range(1, 400)
    ]
    assert q.evaluate("busy_period", t=3) == pytest.approx(float(1 - sum(borel[:3])))
    assert float(q.busy_period.moment(3)) == pytest.approx(
        float(sum(k**3 * x for k, x in enumerate(borel, 1)))
    )
    assert float(q.busy_period.laplace(1)) == pytest.approx(
        float(sum(sp.exp(-k) * x for k, x in enumerate(borel[:40], 1)))
    )
    assert q.busy_period.quantile(0.9) == pytest.approx(4)


def test_an_infinite_variance_gives_an_infinite_wait():
    q = queue("M/G/1", arrival_rate=1, service_time=laws.General(mean=0.5, variance=sp.oo))
    assert (q.Wq, q.L, q.wait.mean, q.busy_period.moment(2)) == (sp.oo,) * 4
    assert (q.utilization, q.p(0), q.busy_period.mean) == (sp.S.Half, sp.S.Half, 1)
    assert q.evaluate("W") == float("inf")
    assert q.derive("Wq").verify()


@settings(max_examples=8, derandomize=True, deadline=None)
@given(st.integers(1, 95), st.integers(1, 6), st.integers(1, 9))
def test_the_law_has_the_mean_of_the_formula(percent, phases, rate):
    service = laws.Erlang(phases, rate)
    q = queue("M/G/1", arrival_rate=sp.Rational(percent, 100) / service.mean, service_time=service)
    law = q.evaluate("p", n=range(800))
    assert law.sum() == pytest.approx(1)
    assert law @ range(800) == pytest.approx(float(q.L))


def test_a_transform_has_a_value_where_its_formula_reads_zero_over_zero():
    data = {"arrival_rate": 1, "service_time": 0.5}
    assert queue("M/D/1", **data).derive("pgf", z=1).result == 1
    assert queue("M/D/1", **data).derive("wait", s=0).result == 1
    limited = queue("M/D/1/3", **data)
    assert float(limited.wait.laplace(1)) == pytest.approx(limited.evaluate("wait", s=1))
