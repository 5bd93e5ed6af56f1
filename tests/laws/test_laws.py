"""The laws, against SciPy's distributions and against values worked out by hand."""

import dataclasses
import math
from fractions import Fraction

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from qsym.errors import InvalidModel, LimitExceeded, NoClosedForm
from qsym.laws import (
    Binomial,
    Deterministic,
    Erlang,
    Exponential,
    Gamma,
    General,
    Geometric,
    HyperExponential,
    Maximum,
    Minimum,
    Mixture,
    PhaseType,
    Poisson,
    RandomSum,
    Uniform,
    as_law,
)
from qsym.notation.comparison import equivalent
from qsym.symbols import lam, mu, n, s, t

R = sp.Rational
seeded = settings(derandomize=True, max_examples=12, deadline=None, database=None)
rates = st.integers(1, 12).map(lambda k: Fraction(k, 4))

PEERS = [
    (Exponential(2), stats.expon(scale=0.5)),
    (Erlang(3, 2), stats.gamma(3, scale=0.5)),
    (Gamma(2.5, 2), stats.gamma(2.5, scale=0.5)),
    (Uniform(1, 4), stats.uniform(1, 3)),
    (PhaseType([1, 0], [[-2, 2], [0, -2]]), stats.gamma(2, scale=0.5)),
    (General(laplace="1/(1 + s)^2"), stats.gamma(2)),
    (Uniform(0, 1) + Uniform(0, 1), stats.triang(0.5, scale=2)),
    (Maximum(Uniform(0, 2), Uniform(0, 2)), stats.beta(2, 1, scale=2)),
    (Uniform(0, 2).residual(), stats.beta(1, 2, scale=2)),
    (Poisson(1) + Poisson(2), stats.poisson(3)),
    (Binomial(7, 0.25), stats.binom(7, 0.25)),
    (Geometric(0.25), stats.geom(0.25)),
    (Geometric(0.5, start=0) + Geometric(0.5, start=0), stats.nbinom(2, 0.5)),
    (Minimum(Geometric(0.5), Geometric(0.5)), stats.geom(0.75)),
]


@pytest.mark.parametrize(("law", "peer"), PEERS, ids=range(len(PEERS)))
def test_formulas_and_floats_agree_with_scipy(law, peer):
    expected = [peer.mean(), peer.var(), peer.moment(3), peer.cdf(1.5), peer.ppf(0.7)]
    exact = [law.mean, law.variance, law.moment(3), law.cdf(1.5), law.quantile(0.7)]
    questions = [("mean",), ("variance",), ("moment", 3), ("cdf", 1.5), ("quantile", 0.7)]
    assert [float(x) for x in exact] == pytest.approx(expected, rel=1e-9)
    assert [law.evaluate(*x) for x in questions] == pytest.approx(expected, rel=1e-7)


DERIVATIONS = [
    (Exponential("30/h"), "survival", "4 min"),
    (Deterministic("d"), "laplace", None),
    (Uniform("a", "b"), "cdf", None),
    (HyperExponential([0.5, 0.5], [2, 3]), "mean", None),
    (PhaseType([0.5, 0.25], [[-2, 1], [1, -3]]), "variance", None),
    (PhaseType([1, 0, 0], [[-3, 2, 0], [0, -4, 3], [1, 0, -6]]), "survival", 1),
    (General(laplace="(1 - exp(-s))/s"), "moment", 2),
    (Binomial("m", "p"), "variance", None),
    (Geometric(1), "p", None),
    (Poisson("a") + Poisson("b"), "p", None),
    (Exponential(2) + Exponential(2) + 1, "density", None),
    (Mixture([0.5, 0.5], [1, 3]), "p", None),
    (RandomSum(Poisson(2), Uniform(0, 1)), "variance", None),
    (Minimum(Uniform(1, 3), Exponential(1), 2), "winner", None),
    (Maximum(Exponential(lam), Exponential(mu)), "survival", None),
    (Exponential(mu).residual("a"), "survival", None),
    (Uniform(1, 3).residual(), "quantile", 0.9),
]


@pytest.mark.parametrize(("law", "name", "at"), DERIVATIONS, ids=range(len(DERIVATIONS)))
def test_each_derivation_is_verified_and_worded(law, name, at):
    derivation = law.derive(name, at)
    assert derivation.verify()
    assert derivation.to_latex("fr") != derivation.to_latex("en")


def test_a_wrong_result_is_caught():
    derivation = Uniform(1, 3).derive("variance")
    assert not dataclasses.replace(derivation, result=R(1, 4)).verify()


def test_closed_forms():
    assert Minimum(Exponential(lam), Exponential(mu)).winner == (lam / (lam + mu), mu / (lam + mu))
    assert equivalent(
        Maximum(Exponential(lam), Exponential(mu)).mean, 1 / lam + 1 / mu - 1 / (lam + mu)
    )
    assert Geometric("p").residual(3).survival(n) == Geometric("p").survival(n)
    assert RandomSum(Geometric(0.25), Exponential(mu)).survival() == sp.exp(-mu * t / 4)
    assert General(mean=2, variance=3).residual().mean == R(7, 4)
    assert General(mean=2, variance=math.inf).residual().mean is sp.oo
    assert General(laplace="exp(-sqrt(s))").mean is sp.oo


def test_symbols_match_by_name_and_come_back_as_given():
    theirs = sp.Symbol("mu")
    assert (Exponential(theirs) + Exponential(mu)).mean == 2 / theirs
    assert Exponential(theirs).laplace(mu) == R(1, 2)
    assert Exponential(theirs).derive("mean").result == 1 / theirs


def test_units():
    assert (Exponential("30/h") + "1 min").mean == R(1, 20)
    assert General(mean="2 min", variance="900 s²")._in_unit("s").moment(2) == 15300
    assert Uniform(0, "1 h").evaluate("cdf", t=["15 min", "30 min"]).tolist() == [0.25, 0.5]


def test_variables_of_sympy_stats():
    from sympy import stats as rv

    x, y = rv.Exponential("x", 2), rv.Uniform("y", 0, 3)
    assert as_law(3 * x + y + 1).mean == 4
    assert as_law(rv.Weibull("w", 2, 3)).mean == 2 * sp.gamma(R(4, 3))
    assert as_law(rv.Pareto("p", 1, 2)).variance is sp.oo
    assert as_law(rv.Die("d")).p(4) == R(1, 6)
    for wrong in (rv.Normal("g", 0, 1), x * y, x + x * y):
        with pytest.raises(InvalidModel):
            as_law(wrong)


@seeded
@given(st.lists(rates, min_size=2, max_size=3))
def test_phases_in_series_are_a_sum(paces):
    count = len(paces)
    generator = [[{0: -x, 1: x}.get(j - i, 0) for j in range(count)] for i, x in enumerate(paces)]
    chain, total = PhaseType([1] + [0] * (count - 1), generator), sum(map(Exponential, paces))
    assert chain.moment(3) == total.moment(3)
    assert float(chain.survival(1)) == pytest.approx(total.evaluate("survival", 1))


@seeded
@given(rates, rates)
def test_minimum_and_maximum_share_the_total(rate, width):
    parts = Exponential(rate), Uniform(0, width)
    assert float(Minimum(*parts).mean + Maximum(*parts).mean) == pytest.approx(1 / rate + width / 2)


@pytest.mark.parametrize(
    ("build", "error", "words"),
    [
        (lambda: Exponential(-1), InvalidModel, "positive"),
        (lambda: Exponential("2 min"), InvalidModel, "rate"),
        (lambda: Erlang(2.5, 1), InvalidModel, "whole"),
        (lambda: Uniform(3, 1), InvalidModel, "below"),
        (lambda: Uniform(1, "3 min"), InvalidModel, "no unit"),
        (lambda: HyperExponential([0.5, 0.4], [1, 2]), InvalidModel, "9/10"),
        (lambda: PhaseType([1, 0], [[-1, 2], [0, -1]]), InvalidModel, "Row 1"),
        (lambda: PhaseType([1, 0], [[-1, 1], [1, -1]]), InvalidModel, "never"),
        (lambda: General(laplace=2 / (1 + s)), InvalidModel, "is 2"),
        (lambda: General(mean=1).variance, NoClosedForm, "second moment"),
        (lambda: General(mean=1, variance=1).evaluate("cdf", 1), NoClosedForm, "transform"),
        (lambda: Minimum("a", "b").survival(), NoClosedForm, "larger"),
        (lambda: Uniform(0, 1).residual(2), InvalidModel, "never exceeds"),
        (lambda: Exponential(1).quantile(2), InvalidModel, "probability"),
        (lambda: Exponential(1).p(2), InvalidModel, "count"),
        (lambda: Exponential(mu).evaluate("mean", mu=-1), InvalidModel, "positive"),
        (lambda: Erlang(10**9, 1).cdf(1), LimitExceeded, "evaluate"),
    ],
)
def test_bad_input(build, error, words):
    with pytest.raises(error, match=words) as caught:
        build()
    assert caught.value.message("fr") != caught.value.message("en")


def test_a_law_inside_another_is_named_by_its_own_parts():
    shown = str(Minimum(Exponential(1), Exponential(2)) + Exponential(3))
    assert "X₁: minimum of the independent variables [exponential law of rate 1] and [" in shown
