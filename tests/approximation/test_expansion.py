from dataclasses import replace

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import qsym
from qsym import laws
from qsym.symbols import lam, mu, theta

R = sp.Rational


def test_the_errors_of_the_thesis(thesis_queue):
    series = qsym.taylor(thesis_queue(1, vacation=theta, capacity=4), theta, 1, 3)
    law = [R(x, 115113) for x in (39304, 35836, 24718, 15255)]
    assert list(series.coefficients[0].values()) == law
    table = series.errors(0.1)
    assert (table.variable, table.x) == ("order", (0, 1, 2, 3))
    assert table["0.1"][1:] == pytest.approx([1.947e-3, 1.156e-4, 6.483e-6], rel=2e-4)
    assert series.derive(delta=0.1).verify()


@settings(max_examples=12, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(1, 5), st.integers(-1, 2)), min_size=6, max_size=6))
def test_against_direct_differentiation(entries):
    pairs = [(i, j) for i in range(3) for j in range(3) if i != j]
    chain = qsym.CTMC(
        {pair: a * theta**k for pair, (a, k) in zip(pairs, entries, strict=True)} | {(0, 1): theta}
    )
    series, direct = qsym.taylor(chain, theta, R(3, 2), 4), chain.stationary[1]
    for order in range(5):
        assert series.derivative(order)[1] == direct.subs(theta, R(3, 2))
        direct = direct.diff(theta)


def test_the_first_derivative_goes_through_the_deviation_matrix():
    chain = qsym.DTMC([["1 - p", "p", 0], [0.5, 0, 0.5], ["p^2", 0, "1 - p^2"]])
    series = qsym.taylor(chain, "p", 0.25, 1)
    slope = sp.Matrix([[-1, 1, 0], [0, 0, 0], [R(1, 2), 0, -R(1, 2)]])
    law, derivative = (sp.Matrix([list(x.values())]) for x in series.coefficients)
    assert derivative == law * slope * series.deviation_matrix
    assert series.verify()


def test_other_symbols_and_a_symbolic_point():
    queue, a = qsym.queue("M/M/1/2"), sp.Symbol("a", positive=True)
    series = qsym.taylor(queue, "λ", a, 2, "W")
    assert sp.cancel(series.derivative(2) - queue.W.diff(lam, 2).subs(lam, a)) == 0
    assert series.verify()
    assert series.evaluate(lam=[1, 1.01], a=1, mu=2) == pytest.approx(
        queue.evaluate("W", lam=[1, 1.01], mu=2), rel=1e-7
    )


def test_a_reward_that_depends_on_the_parameter():
    queue = qsym.queue("M/M/2/3", arrival_rate=1)
    series = qsym.taylor(queue, mu, 2, 3, "throughput")
    assert series.derivative(3) == queue.throughput.diff(mu, 3).subs(mu, 2)


def test_rates_that_are_not_rational():
    chain = qsym.CTMC(
        {(0, 1): sp.log(1 + lam), (1, 0): sp.sqrt(lam) + sp.Max(lam, 3) * sp.exp(-lam)}
    )
    up, down = sp.log(1 + lam), sp.sqrt(lam) + 3 * sp.exp(-lam)
    series = qsym.taylor(chain, lam, 1, 3)
    direct = (up / (up + down)).diff(lam, 3).subs(lam, 1)
    assert float(series.derivative(3)[1]) == pytest.approx(float(direct))


@pytest.mark.parametrize("pole", [0, R(19, 20)])
def test_a_rate_with_a_pole_near_the_point(pole):
    assert qsym.taylor(qsym.CTMC({(0, 1): 1 / (theta - pole), (1, 0): 1}), theta, 1, 3).verify()


def test_about_a_point_where_the_formulas_are_zero_over_zero():
    queue = qsym.queue(
        "M/M/1/3", arrival_rate=1, service_rate=2, vacation=laws.Deterministic(theta)
    )
    series = qsym.taylor(queue, theta, 0, 2, "p_block")
    assert series.coefficients[0] == R(1, 15)
    assert series.evaluate(theta=0.01) == pytest.approx(
        queue.evaluate("p_block", theta=0.01), rel=1e-6
    )


def test_the_remainder_is_exact():
    series = qsym.taylor(qsym.queue("M/M/1/1", service_rate=1), lam, 1, 2)
    assert series.remainder(R(1, 10))[0] == R(10, 21) - (R(1, 2) - R(1, 40) + R(1, 800))


def test_high_orders_are_not_limited_by_floats():
    series = qsym.taylor(qsym.queue("M/M/1/1", service_rate=1), lam, 1, 40, lambda n: n == 0)
    assert series.errors(0.1)["0.1"][40] == pytest.approx(0.05**41)
    assert series.verify()


def test_an_endless_chain(thesis_queue):
    series = qsym.taylor(qsym.BirthDeath(lam, 1), lam, 0.5, 5, "L")
    assert series.coefficients == pytest.approx([1, 4, 8, 16, 32, 64], rel=1e-10)
    assert series.errors(0.1)["0.1"][5] == pytest.approx(0.2**6 * 2.5 / 1.5)
    assert qsym.taylor(qsym.BirthDeath(lam, 1), lam, 0.5, 2).derive(delta=0.05).verify()
    vacations = qsym.taylor(thesis_queue(1, vacation=theta), theta, 1, 2, "L")
    assert vacations.coefficients == pytest.approx([145 / 84, 1, 0], abs=1e-10)
    assert vacations.verify()


def test_a_truncation_is_expanded_exactly():
    series = qsym.taylor(qsym.truncate(qsym.BirthDeath(lam, 1), 6), lam, 0, 3, "L")
    assert series.result == lam + lam**2 + lam**3


def test_at_size():
    series = qsym.taylor(qsym.queue("M/M/1/900", service_rate=1), lam, 0.9, 3, "L")
    assert series.coefficients == pytest.approx([9, 100, 1000, 10000], rel=1e-9)


def test_a_wrong_result_is_caught():
    derivation = qsym.taylor(qsym.queue("M/M/1/3", service_rate=1000), lam, 500, 6, "L").derive()
    assert derivation.verify() and "Taylor" in derivation.to_latex(lang="fr")
    assert not replace(derivation, result=derivation.result + (lam - 500) ** 6 / 1000**6).verify()


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        (("mu", 1, 2), qsym.InvalidModel, "Its symbols are λ"),
        ((3, 1, 2), qsym.InvalidModel, "not a symbol"),
        ((lam, -1, 2), qsym.InvalidModel, "negative"),
        ((lam, lam, 2), qsym.InvalidModel, "other symbols"),
        ((lam, 1, -2), qsym.InvalidModel, "at least 0"),
        ((lam, 1, 10**6), qsym.LimitExceeded, "order 100"),
        ((lam, 1, 2, "p_abandon"), qsym.InvalidModel, "Choose among"),
    ],
)
def test_bad_arguments(arguments, error, words):
    with pytest.raises(error, match=words):
        qsym.taylor(qsym.queue("M/M/1/3", service_rate=1), *arguments).result  # noqa: B018


@pytest.mark.parametrize(
    "rate", [sp.sqrt(lam - 1), sp.Min(lam, 1), 1 / (lam - 1), abs(lam - 1) + 1]
)
def test_a_rate_without_a_series_is_refused(rate):
    with pytest.raises(qsym.InvalidModel, match="no Taylor series at λ = 1"):
        qsym.taylor(qsym.CTMC({(0, 1): rate, (1, 0): 1}), lam, 1, 2).result  # noqa: B018


def test_instability_is_refused():
    with pytest.raises(qsym.Unstable):
        qsym.taylor(qsym.BirthDeath(lam, 1), lam, 1, 2)
    with pytest.raises(qsym.Unstable):
        qsym.taylor(qsym.BirthDeath(lam, 1), lam, 0.5, 2).errors(0.6)
    with pytest.raises(qsym.NoClosedForm, match="evaluate"):
        qsym.taylor(qsym.BirthDeath(lam, mu), lam, 0.5, 2).result  # noqa: B018
