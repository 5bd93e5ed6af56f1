"""Passage times and transient laws, against textbook formulas and a matrix exponential."""

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

from qsym.errors import InvalidModel, NoClosedForm, Unstable
from qsym.notation.comparison import equivalent
from qsym.processes.birth_death import BirthDeath
from qsym.symbols import K, c, lam, mu, n, t


def generator(births, deaths):
    rates = np.diag(births, 1) + np.diag(deaths, -1)
    return rates - np.diag(rates.sum(axis=1))


@pytest.mark.parametrize(
    ("process", "ends", "name", "value"),
    [
        (BirthDeath(lam, mu), (n, 0), "mean", n / (mu - lam)),
        (BirthDeath(lam, mu), (1, 0), "variance", (lam + mu) / (mu - lam) ** 3),
        (BirthDeath(lam, n * mu), (1, 0), "mean", (sp.exp(lam / mu) - 1) / lam),
        (BirthDeath(lam, sp.Min(n, c) * mu), (c, c - 1), "mean", 1 / (c * mu - lam)),
        (BirthDeath(1, 1), (0, K), "mean", K * (K + 1) / 2),
    ],
)
def test_passage_times(process, ends, name, value):
    derivation = process.passage_time(*ends).derive(name)
    assert equivalent(derivation.result, value)
    assert derivation.verify()


@settings(derandomize=True, max_examples=10, deadline=None, database=None)
@given(
    st.lists(st.tuples(st.integers(1, 5), st.integers(1, 5)), min_size=2, max_size=5), st.booleans()
)
def test_passage_moments_solve_the_linear_system(pairs, upward):
    (births, deaths), top = zip(*pairs, strict=True), len(pairs)
    kept = slice(0, top) if upward else slice(1, None)
    inverse = np.linalg.inv(-generator(births, deaths)[kept, kept])
    law = BirthDeath(births, deaths).passage_time(1, top if upward else 0)
    second = 2 * (inverse @ inverse).sum(axis=1)[int(upward)]
    assert [float(law.moment(2)), law.evaluate("moment", 2)] == pytest.approx([second] * 2)


def test_a_rare_climb_keeps_its_digits():
    found = BirthDeath(1, 2).passage_time(0, 200).evaluate("mean")
    assert found == pytest.approx(2.0**201 - 202, rel=1e-12)


@pytest.mark.parametrize(("birth", "death"), [(n + 1, 0), ((n + 1) ** 2, 0), (2, n), (3, 2)])
def test_transient_laws(birth, death):
    births, deaths = (
        [float(sp.S(x).subs(n, k + up)) for k in range(60)] for up, x in enumerate((birth, death))
    )
    expected, process = expm(generator(births, deaths) / 2)[1, 3], BirthDeath(birth, death)
    derivation = process.derive("transient", n=3, t=0.5, start=1)
    assert float(derivation.result.evalf()) == pytest.approx(expected)
    assert process.evaluate("transient", n=3, t=0.5, start=1) == pytest.approx(expected)
    assert derivation.verify()


def test_the_yule_process_is_geometric():
    derivation = BirthDeath((n + 1) * lam, 0).derive("transient")
    assert derivation.result == sp.exp(-lam * t) * (1 - sp.exp(-lam * t)) ** n
    assert derivation.verify()


@pytest.mark.parametrize(
    ("ask", "error"),
    [
        (lambda: BirthDeath(2, 1).passage_time(1, 0).mean, Unstable),
        (lambda: BirthDeath(1, 0).passage_time(1, 0).mean, InvalidModel),
        (lambda: BirthDeath(1, 2, 3).passage_time(0, 4), InvalidModel),
        (lambda: BirthDeath(1, 2).passage_time(1, 1), InvalidModel),
        (lambda: BirthDeath(1, 2).transient(0, -1), InvalidModel),
        (lambda: BirthDeath(1, sp.Min(n, 2)).transient(), NoClosedForm),
    ],
)
def test_bad_input(ask, error):
    with pytest.raises(error):
        ask()
