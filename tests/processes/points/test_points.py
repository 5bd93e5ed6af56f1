"""The point processes, against textbook values."""

import math

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from qsym import AlternatingProcess, BernoulliProcess, PoissonProcess, RenewalProcess
from qsym.errors import InvalidModel, NoClosedForm
from qsym.laws import Erlang, Exponential, General, Minimum, Poisson, Uniform
from qsym.notation.comparison import equivalent
from qsym.symbols import lam, mu, t

R, e = sp.Rational, sp.exp
SHIFTS = PoissonProcess(sp.Piecewise((1, t < 1), (3, True)))
CASES = [
    (PoissonProcess("40/h"), "count", {"t": "15 min", "n": 0}, e(-10)),
    (PoissonProcess(4), "count", {"t": 3, "start": 1, "given": (2, 6), "n": 2}, 47 * e(-4) / 64),
    (PoissonProcess(1) + PoissonProcess(4).thinned(0.25), "count", {"t": 1, "n": 2}, 2 * e(-2)),
    (SHIFTS, "count", {"t": 2, "start": 0.5, "n": 0}, e(-R(7, 2))),
    (PoissonProcess("2*t"), "arrival_time", {"k": 2, "t": 1}, 2 * e(-1)),
    (PoissonProcess(5), "arrival_time", {"k": 1, "t": 1, "given": (2, 3)}, R(1, 8)),
    (PoissonProcess(2), "straddling", {"t": 1}, 1 - e(-2) / 2),
    (BernoulliProcess(0.3), "count", {"t": 2, "given": (5, 3), "n": 1}, R(3, 5)),
    (BernoulliProcess(0.5) + BernoulliProcess(0.5), "arrival_time", {"k": 1, "t": 2}, R(1, 16)),
    (RenewalProcess(Uniform(1, 3)), "rate", {}, R(1, 2)),
    (RenewalProcess(Erlang(2, 2)), "mean_count", {"t": 1}, (3 + e(-4)) / 4),
    (RenewalProcess(2), "next_arrival", {"t": 5}, 6),
    (RenewalProcess(General(mean=2, variance=3)), "reward_rate", {"reward": "5 + t^2/2"}, R(17, 4)),
    (
        RenewalProcess(Minimum(Uniform(0, 10), 6)),
        "reward_rate",
        {"reward": sp.Piecewise((5, t < 6), (1, True))},
        R(17, 21),
    ),
    (AlternatingProcess(Exponential("1/day"), "2 h"), "availability", {}, R(12, 13)),
    (AlternatingProcess(Exponential(1), Exponential(3)), "availability", {"t": 1}, (3 + e(-4)) / 4),
]


@pytest.mark.parametrize(("process", "name", "arguments", "value"), CASES, ids=range(len(CASES)))
def test_derived_verified_and_evaluated(process, name, arguments, value):
    derivation = process.derive(name, **arguments)
    assert equivalent(derivation.result, value)
    assert derivation.verify()
    assert derivation.to_markdown("fr") != derivation.to_markdown("en")
    assert process.evaluate(name, **arguments) == pytest.approx(float(value), rel=1e-8)


def test_laws_of_a_poisson_process():
    assert (PoissonProcess("30/h") + PoissonProcess("1/min")).count("20 min") == Poisson(30)
    assert PoissonProcess("40/h").count("2 h", given=("30 min", 3)).mean == 63
    assert PoissonProcess("2*t").arrival_time().mean == sp.sqrt(sp.pi) / 2
    assert PoissonProcess(lam).arrival_time(2, given=(1, 3)).variance == R(1, 20)
    assert RenewalProcess(Exponential(mu)).straddling().variance == 2 / mu**2


def test_renewal_equation_on_a_grid():
    uniform = RenewalProcess(Uniform(0, 1))
    assert uniform.evaluate("mean_count", t=1) == pytest.approx(math.e - 1, rel=1e-5)
    assert uniform.evaluate("next_arrival", t=1) == pytest.approx(math.e / 2, rel=1e-5)


@settings(derandomize=True, max_examples=10, deadline=None, database=None)
@given(st.integers(0, 4), st.integers(1, 4), st.integers(1, 6), st.integers(0, 4))
def test_a_conditional_count_agrees_with_bayes(start, length, horizon, total):
    question = {"t": start + length, "start": start, "given": (horizon, total)}
    for process in (SHIFTS, BernoulliProcess(0.25)) if total <= horizon else (SHIFTS,):
        exact = [float(process.count(**question).p(n)) for n in range(4)]
        assert exact == pytest.approx(process.evaluate("count", n=range(4), **question).tolist())


@pytest.mark.parametrize(
    ("ask", "error", "words"),
    [
        (lambda: PoissonProcess("5 - t"), InvalidModel, "at time"),
        (lambda: PoissonProcess(1).count(1, start=2), InvalidModel, "after its end"),
        (lambda: PoissonProcess(1).count("1 h"), InvalidModel, "without one"),
        (lambda: PoissonProcess(1).thinned(2), InvalidModel, "probability"),
        (lambda: PoissonProcess(1) + PoissonProcess("1/h"), InvalidModel, "no unit"),
        (lambda: PoissonProcess("exp(-t)").arrival_time(), InvalidModel, "never come"),
        (lambda: PoissonProcess(1).derive("count", k=2), InvalidModel, "argument k"),
        (lambda: BernoulliProcess(0.5).count(2, given=(3, 4)), InvalidModel, "cannot have"),
        (lambda: RenewalProcess(0), InvalidModel, "mean length"),
        (lambda: RenewalProcess(Uniform(0, 1)).mean_count(), NoClosedForm, "evaluate"),
    ],
)
def test_bad_input(ask, error, words):
    with pytest.raises(error, match=words):
        ask()
