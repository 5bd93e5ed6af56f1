from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from scipy import sparse

from qsym import CTMC, DTMC
from qsym.errors import InvalidModel, LimitExceeded
from qsym.symbols import lam, mu, n

WEATHER = [[0.9, 0.1], [0.3, 0.7]]


@pytest.mark.parametrize(
    "given",
    [
        WEATHER,
        np.array(WEATHER),
        np.array(WEATHER, dtype=np.float32),
        list(np.array(WEATHER, dtype=np.float32)),
        sparse.csr_array(WEATHER),
        sparse.coo_matrix(WEATHER),
        sparse.dok_array(np.array(WEATHER)),
        sp.Matrix(WEATHER),
        sp.SparseMatrix(WEATHER),
        [["0,9", "10 %"], [Fraction(3, 10), "7/10"]],
        [[0.9, 1 - 0.9], [1 - 0.7, 0.7]],
        {(1, 1): 0.7, (1, 0): 0.3, (0, 0): 0.9, (0, 1): 0.1},
    ],
    ids=lambda given: type(given).__name__,
)
def test_every_way_of_writing_a_matrix_gives_the_same_exact_chain(given):
    assert DTMC(given).matrix == sp.Matrix([[9, 1], [3, 7]]) / 10


def test_floats_beside_symbols_are_repaired_too():
    p = sp.Symbol("p")
    assert DTMC([[1 - 0.7 - p, 0.7 + p], [0, 1]]).moves(0)[0] == sp.Rational(3, 10) - p


def test_symbols_match_by_name_and_come_back_as_given():
    own = sp.Symbol("mu")
    assert CTMC({(0, 1): own, (1, 0): 3 * mu}).stationary[0] == sp.Rational(3, 4)
    assert CTMC({(0, 1): own}).transition(2)[0, 0] == sp.exp(-2 * own)


def test_rates_with_units_are_put_in_the_first_unit():
    chain = CTMC({("up", "down"): "3/h", ("down", "up"): "1/min"})
    assert chain.moves("down") == {"up": 60}
    assert CTMC({(0, 1): "3/h"}).transition("20 min")[0, 0] == sp.exp(-1)


def test_a_rule_may_give_a_state_twice_or_a_zero_rate():
    walk = DTMC.from_rule(0, lambda k: [(min(k + 1, 1), 0.25), (1, 0.75), (9, 0)])
    assert walk.matrix == sp.Matrix([[0, 1], [0, 1]])


def test_a_zero_in_disguise_is_no_transition():
    assert len(CTMC({(0, 1): 1, (1, 0): (lam + 1) ** 2 - lam**2 - 2 * lam - 1}).classes) == 2


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: DTMC([[1, 0], [0.5, 0.6]], ["a", "b"]), "state b sums to 1.1, not 1.$"),
        (lambda: DTMC([[0.333] * 3] * 3), "sums to 0.999"),
        (lambda: DTMC([["p", "q"], [0, 1]]), "sums to p \\+ q"),
        (lambda: DTMC([[0.5, 0.4], [0.5, 0.6]]), "transposed"),
        (lambda: CTMC([[-1, 2], [1, -2]]), "sums to 1, not 0.*transposed"),
        (lambda: DTMC([[-1, 1], [2, -2]]), "generator, for CTMC"),
        (lambda: CTMC(WEATHER), "for DTMC"),
        (lambda: CTMC([[0, 1], [2, 0]]), "diagonal is empty"),
        (lambda: CTMC({(0, 1): 1, (0, 0): -2}), "sums to −1, not 0"),
        (lambda: CTMC([[1, -1], [2, -2]]), "from state 0 to state 1 is negative"),
        (lambda: CTMC({("a", "b"): -sp.Symbol("x")}), "from state a to state b is negative"),
        (lambda: CTMC.from_rule(0, lambda k: {k + 1: 2.5 - k}), "from state 3 to state 4"),
        (lambda: DTMC([[1.5, -0.5], [0, 1]]), "probability .* negative"),
        (lambda: DTMC({("a", "b"): 1}), "state b .* absorbing"),
        (lambda: DTMC([[1, 0], [1]]), "row 1 has length 1"),
        (lambda: DTMC(sparse.eye_array(2, 3)), "not square"),
        (lambda: DTMC([]), "at least one state"),
        (lambda: DTMC("abc"), "square matrix or a mapping"),
        (lambda: DTMC({"a": {"b": 1}}), "pair"),
        (lambda: DTMC([[None]]), "not a number"),
        (lambda: DTMC([[float("nan")]]), "finite"),
        (lambda: CTMC({(0, 1): sp.oo}), "finite"),
        (lambda: CTMC({(0, 1): "3 min"}), "duration"),
        (lambda: DTMC([["1/h"]]), "no unit"),
        (lambda: CTMC({(0, 1): n}), "another name"),
        (lambda: DTMC(WEATHER, ["a"]), "number of state names"),
        (lambda: DTMC(WEATHER, ["a", "a"]), "named twice"),
        (lambda: CTMC({("a", "c"): 1}, ["a", "b"]), "'c' is not a state"),
        (lambda: DTMC(WEATHER).stationary[2], "2 is not a state .* 0, 1"),
        (lambda: DTMC(WEATHER).hitting_probability(["dry"]), "'dry' is not a state"),
        (lambda: DTMC(WEATHER).hitting_probability(lambda k: k > 5), "No state is a target"),
        (lambda: DTMC(WEATHER).mean({"dry": 1}), "'dry' is not a state"),
        (lambda: DTMC(WEATHER, "ab").mean(), "a is not a number"),
        (lambda: DTMC(WEATHER).transition(1.5), "whole number"),
        (lambda: CTMC([[0]]).transition(-1), "at least 0"),
        (lambda: CTMC({(0, 1): 3}).uniformised(2), "state 0 is left at rate 3"),
        (lambda: DTMC(WEATHER).derive("laplace"), "Choose among"),
        (lambda: DTMC(WEATHER).derive("transition", t=1), "n, start"),
        (lambda: DTMC(WEATHER).derive("mean_hitting_time"), "needs targets"),
        (lambda: DTMC([["1 - p", "p"], [0, 1]]).evaluate("stationary", p=2), "negative"),
        (lambda: CTMC({(0, 1): lam}).evaluate("stationary"), "needed for lam"),
        (lambda: CTMC({(0, 1): 1 / lam}).evaluate("stationary", lam=0), "no finite real value"),
        (lambda: CTMC([[0]]).evaluate("transition", t=-1), "at least 0"),
        (lambda: CTMC([[0]]).evaluate("stationary", tolerance=0), "tolerance"),
        (lambda: CTMC.from_rule(0, lambda k: None), "returned None"),
        (lambda: CTMC.from_rule(0, lambda k: {1: 1 / k}), "state 0 .ZeroDivisionError"),
        (lambda: CTMC.from_rule([0], dict), "cannot be a state"),
        (lambda: CTMC.from_rule(0, {0: 1}), "function of the state"),
    ],
)
def test_bad_input_is_named_in_both_languages(build, words):
    with pytest.raises(InvalidModel, match=words) as caught:
        build()
    assert caught.value.message("fr") != caught.value.message("en")


@pytest.mark.parametrize(
    ("start", "rule"),
    [
        (0, lambda k: {k + 1: 1}),
        (2, lambda k: {k * k: 1}),
        ("", lambda k: {k + "a": 1}),
        ((), lambda k: {(k, k): 1}),
        (0, lambda k: {k + 1: 2**2**k}),
        (0, lambda k: {k + 1: 2 * 3.0**k}),
    ],
)
def test_a_rule_that_never_ends_meets_a_stated_limit(start, rule):
    with pytest.raises(LimitExceeded, match=r"after \d+ states.*evaluate"):
        CTMC.from_rule(start, rule).stationary[start]


@pytest.mark.parametrize(
    "ask",
    [
        lambda: (
            CTMC({(i, j): sp.Symbol(f"q{i}x{j}") for i in range(12) for j in range(12)}).stationary
        ),
        lambda: CTMC({(i, i + 1): 1 + i / 7e3 for i in range(3000)}).stationary,
        lambda: DTMC(sparse.eye_array(20_001)).stationary,
        lambda: DTMC(WEATHER).transition(10**9),
        lambda: DTMC(np.eye(31)).transition(),
    ],
)
def test_an_exact_result_that_swells_points_to_evaluate(ask):
    with pytest.raises(LimitExceeded, match="limit.*evaluate"):
        ask()


def test_a_chain_cannot_be_changed_and_always_displays_alike():
    matrix = np.array(WEATHER)
    chain = DTMC(matrix)
    before, matrix[0] = repr(chain), (0, 1)
    assert chain.stationary[0] == sp.Rational(3, 4)
    assert repr(chain) == before
    with pytest.raises(AttributeError):
        chain.stationary = {}
