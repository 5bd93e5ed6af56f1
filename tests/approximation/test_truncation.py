from dataclasses import replace

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import qsym
from qsym.symbols import lam, mu

R = sp.Rational
METHODS = ["censor", "stay", "first", "last", "uniform", "renormalise"]
FOUR = sp.Matrix([[1, 2, 3, 4], [4, 1, 1, 4], [2, 2, 3, 3], [5, 0, 4, 1]]) / 10


@pytest.mark.parametrize(
    ("method", "rows"),
    [
        ("first", [[8, 2], [9, 1]]),
        ("last", [[1, 9], [4, 6]]),
        ("stay", [[8, 2], [4, 6]]),
        ("uniform", [[4.5, 5.5], [6.5, 3.5]]),
        ("renormalise", [[10 / 3, 20 / 3], [8, 2]]),
        ([[0, 1], [0.2, 0.8]], [[1, 9], [5, 5]]),
    ],
)
def test_each_method_gives_the_matrix_worked_out_by_hand(method, rows):
    found = qsym.truncate(qsym.DTMC(FOUR), 1, method)
    assert found.chain.matrix == sp.Matrix(rows).applyfunc(sp.nsimplify) / 10
    assert found.verify()


def test_censoring_is_the_stochastic_complement():
    complement = FOUR[:2, :2] + FOUR[:2, 2:] * (sp.eye(2) - FOUR[2:, 2:]).inv() * FOUR[2:, :2]
    assert qsym.truncate(qsym.DTMC(FOUR), 1, "censor").chain.matrix == complement


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(st.integers(1, 9), min_size=25, max_size=25), st.integers(0, 3))
def test_censoring_conditions_the_law_and_has_the_least_error(rates, level):
    chain = qsym.CTMC({(i, j): rates[5 * i + j] for i in range(5) for j in range(5) if i != j})
    censored, true = qsym.truncate(chain, level, "censor"), chain.stationary
    kept = sum(true[i] for i in range(level + 1))
    assert list(censored.stationary.values()) == [true[i] / kept for i in range(level + 1)]
    errors = censored.errors(level, [x for x in METHODS if x != "renormalise"]).columns
    assert errors["censor"][0] == pytest.approx(2 * float(1 - kept))
    assert all(errors["censor"][0] <= column[0] + 1e-12 for column in errors.values())


@pytest.mark.parametrize(
    ("level", "full", "orbit"),
    [
        (5, 0.45393, 0.97972),
        (10, 0.51023, 1.70573),
        (15, 0.52680, 2.08932),
        (20, 0.53211, 2.26832),
        (25, 0.53385, 2.34563),
        (30, 0.53442, 2.37730),
    ],
)
def test_table_4_1_by_truncation(retrial_chain, level, full, orbit):
    found = qsym.truncate(retrial_chain(5, 4, 20), level)
    means = [found.mean(lambda x: x[0] == 5), found.mean(lambda x: x[1])]
    assert all(x.is_Rational for x in means)
    assert list(map(float, means)) == pytest.approx([full, orbit], abs=5.1e-6)


def test_an_endless_chain_is_censored_exactly_if_it_comes_back_by_one_state():
    found = qsym.truncate(qsym.BirthDeath(lam, mu), 2, "censor")
    assert sp.cancel(found.stationary[2] - lam**2 / (lam**2 + lam * mu + mu**2)) == 0
    assert found.verify()


def test_an_endless_chain_with_several_ways_back_is_censored_in_floats(retrial_chain):
    chain = retrial_chain(2, 1.3, 0.7)
    found, true = qsym.truncate(chain, 3, "censor"), qsym.truncate(chain, 150).evaluate()
    kept = sum(true[x] for x in found.states)
    assert [found.result[x] for x in found.states] == pytest.approx(
        [true[x] / kept for x in found.states], rel=1e-10
    )
    assert found.verify()


def test_the_queue_with_vacations_is_censored_to_the_queue_with_a_capacity(thesis_queue):
    found = qsym.truncate(thesis_queue(1, vacation=1), 3, "censor")
    assert list(found.result.values()) == [R(x, 115113) for x in (39304, 35836, 24718, 15255)]
    assert found.verify()
    assert qsym.truncate(thesis_queue(1, vacation=1), 90, "last").mean() == pytest.approx(145 / 84)


def test_measures_with_a_capacity_and_vacations(thesis_queue):
    found = qsym.truncate(thesis_queue(1, vacation=1, capacity=4), 3)
    assert found.mean("p_block") == R(45835, 506287)
    assert float(found.mean("L")) == pytest.approx(1.397405029)


@pytest.mark.parametrize(
    ("kendall", "others"),
    [
        ("M/M/2/5", {}),
        ("M/M/2/4/6", {}),
        ("M/M/2/6", {"patience": 2}),
        ("M/E2/1/4", {"vacation": 0.5, "vacation_policy": "single"}),
        ("M/M/2", {"retrial_rate": 1, "orbit_capacity": 4}),
    ],
)
def test_named_measures_are_those_of_the_queue(kendall, others):
    queue = qsym.queue(kendall, arrival_rate=1.5, service_rate=2, **others)
    whole = qsym.truncate(queue, 10)
    for name in whole._source.measures:
        assert float(whole.mean(name)) == pytest.approx(queue.evaluate(name)), name


def test_errors_by_level(walk):
    table = qsym.truncate(walk(1 / 3), 12).errors()
    assert (table.variable, table.x, list(table.columns)) == ("level", tuple(range(1, 13)), METHODS)
    assert table["last"] == pytest.approx([2.0**-level for level in table.x])
    assert table.labels("fr")["first"] == "première colonne"
    assert "|" in table._repr_markdown_()


def test_errors_on_a_mean_keep_the_values():
    table = qsym.truncate(qsym.queue("M/M/1"), 3).errors([1, 3], "stay", reward="L", lam=1, mu=2)
    assert table.values["stay"] == pytest.approx([1 / 3, 11 / 15])
    assert table["stay"] == pytest.approx([2 / 3, 4 / 15])


def test_a_method_that_does_not_apply_leaves_a_gap():
    table = qsym.truncate(qsym.BirthDeath(1, 2), 1).errors([0, 1], ["renormalise"])
    assert np.isnan(table["renormalise"]).tolist() == [True, False]


def test_large_chains_and_rounded_numbers_give_floats():
    large = qsym.truncate(qsym.BirthDeath(0.99, 1), 4000)
    assert isinstance(large.mean(), float) and large.mean() == pytest.approx(99)
    assert large.derive("mean").verify()
    rounded = qsym.truncate(qsym.CTMC({(0, 1): np.pi, (1, 0): 1.0, (1, 2): 1, (2, 0): 1}), 1)
    assert isinstance(rounded.result[0], float)


def test_evaluate_sweeps():
    found = qsym.truncate(qsym.BirthDeath(lam, mu), 1)
    assert found.evaluate(lam=[1, 2], mu=3)[1] == pytest.approx([1 / 4, 2 / 5])
    assert found.evaluate("mean", "a n", lam=1, mu=3, a=8) == pytest.approx(2)


def test_levels():
    def tandem(x):
        a, b = x
        return {(a + 1, b): 1, (a - 1, b + 1): 3 * (a > 0), (a, b - 1): 4 * (b > 0)}

    chain = qsym.CTMC.from_rule((0, 0), tandem)
    assert qsym.truncate(chain, 1).states == ((0, 0), (0, 1), (1, 0), (1, 1))
    assert qsym.truncate(chain, 1, by=sum).states == ((0, 0), (0, 1), (1, 0))
    named = qsym.CTMC({("a_%", "b"): 1, ("b", "c"): 2, ("c", "a_%"): 3})
    assert qsym.truncate(named, 1, "censor").states == ("a_%", "b")
    assert qsym.truncate(named, 1, "censor").verify()


def test_states_entered_only_from_above_are_kept():
    restock = qsym.CTMC.from_rule(0, lambda n: {n - 1: 1} if n else {2000: 1})
    assert qsym.truncate(restock, 3).states == (0, 1, 2, 3)


def test_many_servers_are_not_taken_for_the_level(retrial_chain):
    assert len(qsym.truncate(retrial_chain(700, 600, 1), 1).states) == 2 * 701


@pytest.mark.parametrize("method", METHODS)
def test_derivations_hold_and_a_wrong_result_is_caught(walk, method):
    derivation = qsym.truncate(walk(0.25), 3, method).derive("mean", "n^2", lang="fr")
    assert derivation.verify() and "troncature" in derivation.to_latex()
    assert not replace(derivation, result=derivation.result * R(1001, 1000)).verify()


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ((-1,), qsym.InvalidModel, "at least 0"),
        ((2.5,), qsym.InvalidModel, "whole number"),
        ((10**9,), qsym.LimitExceeded, "limited to"),
        ((2, "middle"), qsym.InvalidModel, "censor, stay, first"),
        ((2, [[1, 0], [0, 1]]), qsym.InvalidModel, "3 kept states"),
        ((1, [[1, 1], [0, 1]]), qsym.InvalidModel, "stochastic"),
        ((0, "renormalise"), qsym.InvalidModel, "cannot be renormalised"),
    ],
)
def test_bad_arguments(arguments, error, words):
    with pytest.raises(error, match=words) as raised:
        qsym.truncate(qsym.BirthDeath(1, 2), *arguments).result  # noqa: B018
    assert raised.value.message("fr")


def test_bad_models(walk):
    with pytest.raises(qsym.InvalidModel, match="needs a DTMC"):
        qsym.truncate([[1]], 1)
    with pytest.raises(qsym.InvalidModel, match="c has no value"):
        qsym.truncate(qsym.queue("M/M/c"), 1)
    with pytest.raises(qsym.Unstable):
        qsym.truncate(qsym.queue("M/M/2", arrival_rate=2, service_rate=1, retrial_rate=1), 5)
    with pytest.raises(qsym.Unstable, match="no stationary law"):
        qsym.truncate(walk(0.6), 5).error()
    with pytest.raises(qsym.InvalidModel, match="never come back"):
        qsym.truncate(qsym.DTMC([[0, 1], [0, 1]]), 0, "censor").result  # noqa: B018
    retrials = qsym.queue("M/M/2", retrial_rate="theta")
    with pytest.raises(qsym.NoClosedForm, match="evaluate"):
        qsym.truncate(retrials, 1, "censor").result  # noqa: B018
    with pytest.raises(qsym.InvalidModel, match="theta must be positive"):
        qsym.truncate(retrials, 1).evaluate(lam=1, mu=1, theta=0)
