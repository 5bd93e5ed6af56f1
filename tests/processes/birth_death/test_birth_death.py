from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import qsym
from qsym import BirthDeath
from qsym.symbols import K, N, lam, mu, n, z

a = sp.Symbol("a", positive=True)
POINT = {lam: sp.Rational(7, 10), mu: sp.Rational(3, 2), a: sp.Rational(5, 2), K: 6, N: 5}
CLOSED = {
    "discouraged": (lam / (n + 1), mu),
    "immigration": ((n + a) * lam, n * mu),
    "infinite servers": (lam, n * mu),
    "sources": ((N - n) * lam, n * mu),
    "two speeds": (lam, sp.Piecewise((mu, n <= 3), (2 * mu, True))),
    "three servers": (lam, sp.Min(n, 3) * mu),
    "bessel": (lam / (n + 1), n * mu),
    "reneging": (lam, mu + (n - 1) * a),
}


def solved(birth, death, states=70):
    """The stationary law, from the generator as a dense matrix."""
    up, down = (
        [float(sp.S(x).subs(POINT).subs(n, k)) for k in range(states)] for x in (birth, death)
    )
    generator = np.diag(np.maximum(up[:-1], 0), 1) + np.diag(down[1:], -1)
    generator -= np.diag(generator.sum(axis=1))
    generator[:, 0] = 1
    return np.linalg.solve(generator.T, np.eye(states)[0])


@pytest.mark.parametrize("name", CLOSED)
def test_rates_of_ones_own_get_closed_forms(name):
    process, law = BirthDeath(*CLOSED[name]), solved(*CLOSED[name])
    states = np.arange(len(law))
    expected = [
        (process.L, law @ states),
        (process.p(2), law[2]),
        (process.pgf.subs(z, 0.5), law @ 0.5**states),
    ]
    for formula, value in expected:
        assert not formula.has(sp.Sum, sp.Product)
        assert float(formula.subs(POINT)) == pytest.approx(value, rel=1e-9)
    assert float(process.moment(2).subs(POINT)) == pytest.approx(law @ states**2, rel=1e-9)
    assert process.derive("L").verify()


def test_a_sum_with_no_closed_form_stays_and_still_evaluates():
    process = BirthDeath(lam, mu * sp.sqrt(n))
    law = solved(lam, mu * sp.sqrt(n))
    assert process.L.has(sp.Sum)
    assert process.evaluate("L", lam=0.7, mu=1.5) == pytest.approx(law @ np.arange(len(law)))
    assert process.derive("L").verify()


@pytest.mark.parametrize(
    ("birth", "death", "kind"),
    [
        (1, 2, "positive recurrent"),
        (1, 1, "null recurrent"),
        (2, 1, "transient"),
        (2 * (n + 1), n, "transient"),
        (n + 1, n, "null recurrent"),
        (n + 1, n + 3, "positive recurrent"),
        (2 * 3**n, 3**n, "explosive"),
        ((n + 1) ** 2, 1, "explosive"),
    ],
    ids=str,
)
def test_classification(birth, death, kind):
    assert BirthDeath(birth, death).classification == kind


def test_a_convergent_sum_does_not_make_an_explosive_process_stationary():
    with pytest.raises(qsym.Unstable, match="explosive"):
        BirthDeath(2 * 3**n, 3**n).p(0)


def test_a_classification_in_symbols_has_cases():
    cases = BirthDeath(lam, mu).classification.cases
    assert [bool(x.subs({lam: 1, mu: 2})) for x in cases.values()] == [
        x == "positive recurrent" for x in cases
    ]
    assert cases["null recurrent"] == sp.Eq(lam, mu)


@pytest.mark.parametrize(
    "subject", ["generator", "kolmogorov", "balance", "stability", "variance", "W"]
)
def test_every_subject_is_verified(subject):
    assert BirthDeath(lam, n * mu, capacity=4).derive(subject).verify()


rates = st.fractions(Fraction(1, 4), 4, max_denominator=4)


@settings(max_examples=15)
@given(st.lists(st.tuples(rates, rates), min_size=1, max_size=6))
def test_any_list_of_rates_balances_exactly(pairs):
    births, deaths = map(list, zip(*pairs, strict=True))
    process = BirthDeath(births, deaths)
    law = [process.p(k) for k in range(len(pairs) + 1)]
    assert sum(law) == 1
    assert [p * x for p, x in zip(law, births, strict=False)] == [
        p * x for p, x in zip(law[1:], deaths, strict=True)
    ]
    assert process.evaluate("L") == pytest.approx(float(process.L))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((-1, 2), "-1|−1"),
        (([1, 2], [1]), "2"),
        ((1, "mu +"), "character"),
        ((1, 2, 0.5), "capacity"),
    ],
)
def test_bad_input_names_its_cause(arguments, cause):
    with pytest.raises(qsym.QsymError, match=cause):
        BirthDeath(*arguments)
