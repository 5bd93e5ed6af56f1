"""What is only a bound or an approximation, and what has no answer."""

import pytest
import sympy as sp

import qsym
from qsym import laws
from qsym.symbols import c, lam, mu


def test_kingman_s_bound():
    d = qsym.queue("G/G/1").derive("kingman")
    assert qsym.equivalent(d.result, "λ (sigma_a^2 + sigma^2)/(2 (1 - λ/μ))")
    assert "upper bound" in d.to_text() and "borne supérieure" in d.to_text("fr")
    assert d.verify()


@pytest.mark.parametrize("servers", [1, 2, 10])
def test_both_are_right_on_mmc(servers):
    rates = {"arrival_rate": 0.8 * servers, "service_rate": 1, "servers": servers}
    exact = qsym.queue("M/M/c", **rates).Wq
    general = qsym.queue("E1/E1/c", **rates)
    assert general.derive("allen_cunneen").result == general.Wq == exact
    assert general.evaluate("allen_cunneen") == pytest.approx(float(exact))
    assert general.evaluate("kingman") == pytest.approx(float(general.derive("kingman").result))
    assert general.evaluate("kingman") > exact


@pytest.mark.parametrize("notation", ["M/G/c", "G/G/c", "M/D/3", "D/M/2"])
@pytest.mark.parametrize("measure", ["kingman", "allen_cunneen"])
def test_they_are_labelled_and_verified(notation, measure):
    d = qsym.queue(notation).derive(measure)
    assert d.verify()
    for page in (d.to_text(), d.to_markdown(), d.to_latex()):
        assert "not its" in page


def test_allen_cunneen_with_a_thousand_servers():
    wait = qsym.queue("M/D/c").evaluate("allen_cunneen", lam=950, mu=1, c=1000)
    assert wait == pytest.approx(0.0682534153771 / 50 / 2)


@pytest.mark.parametrize("measure", ["L", "Lq", "W", "Wq", "p_wait"])
def test_an_approximation_is_never_given_as_exact(measure):
    q = qsym.queue("M/D/2", arrival_rate=1, service_rate=1)
    for ask in (q.derive, q.evaluate, lambda _: q.wait.quantile(0.9), lambda _: q.p(0)):
        with pytest.raises(qsym.NoClosedForm, match="no exact result.*allen_cunneen"):
            ask(measure)


def test_flows_are_exact_for_any_laws():
    q = qsym.queue("G/G/c")
    assert (q.stability, q.throughput, q.utilization) == (lam < c * mu, lam, lam / (c * mu))
    assert qsym.equivalent(qsym.queue("G/G/1").p(0), 1 - lam / mu)
    assert q.derive("utilization").verify() and q.derive("stability").verify()
    assert qsym.queue("G/G/1").derive("lindley").verify()
    assert qsym.queue("G/G/inf").L == lam / mu


def test_an_exponential_law_given_for_g_is_solved_exactly():
    assert qsym.queue("M/G/2", arrival_rate=1, service_time=laws.Exponential(1)).Wq == sp.S(1) / 3
    lossy = qsym.queue("G/M/1/2", interarrival_time=laws.Exponential(1), service_rate=1)
    assert lossy.p_block == sp.S(1) / 3


def test_an_infinite_variance_gives_an_infinite_wait():
    heavy = laws.General(mean=1, variance=sp.oo)
    q = qsym.queue("E2/G/1", arrival_rate=0.5, service_time=heavy)
    assert q.Wq == q.L == q.evaluate("W") == q.derive("kingman").result == sp.oo
    assert q.derive("L").verify() and q.derive("wait", moment=2).verify()


@pytest.mark.parametrize(
    "gaps, service, measure, missing",
    [
        (laws.General(mean=2, variance=1), laws.Exponential(1), "L", "transform of the time betw"),
        (laws.Erlang(2, 1), laws.General(mean=1, variance=2), "Wq", "transform of the service"),
        (laws.Erlang(2, 1), laws.General(mean=1), "kingman", "variance of the service"),
    ],
)
def test_what_is_missing_is_named(gaps, service, measure, missing):
    q = qsym.queue("G/G/1", interarrival_time=gaps, service_time=service)
    for ask in (q.derive, q.evaluate):
        with pytest.raises(qsym.NoClosedForm, match=missing):
            ask(measure)


@pytest.mark.parametrize("extra", [{"capacity": 5}, {"population": 5}, {"patience": 1}])
@pytest.mark.parametrize("notation", ["D/M/1", "M/D/2"])
def test_no_keyword_is_ignored(notation, extra):
    q = qsym.queue(notation, arrival_rate=1, service_rate=2, **extra)
    for measure in ("L", "throughput", "p_block", "allen_cunneen"):
        for ask in (q.derive, q.evaluate):
            with pytest.raises(qsym.NoClosedForm, match="capacity|population|give up"):
                ask(measure)


def test_bad_questions():
    with pytest.raises(qsym.Unstable):
        qsym.queue("D/M/1", arrival_rate=1, service_rate=1).derive("sigma")
    with pytest.raises(qsym.Unstable):
        qsym.queue("D/M/1").evaluate("kingman", lam=[1, 3], mu=2)
    with pytest.raises(qsym.InvalidModel, match="q ≤ 1"):
        qsym.queue("H2/M/1").evaluate("L", q=1.5, lambda_1=1, lambda_2=2, mu=5)
    with pytest.raises(qsym.NoClosedForm, match="neither"):
        qsym.queue("E2/E2/1").derive("sigma")
    with pytest.raises(qsym.NoClosedForm, match="evaluate gives the number"):
        qsym.queue("E500/E400/1", arrival_rate=1, service_rate=2).derive("Wq")
