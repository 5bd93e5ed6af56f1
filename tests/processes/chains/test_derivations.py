from dataclasses import replace

import numpy as np
import pytest
import sympy as sp

from qsym import CTMC, DTMC
from qsym.derivation.lines import Latex
from qsym.processes.chains.subjects import HITTING, subjects
from qsym.symbols import lam, mu, t

SWITCH = CTMC({("up", "down"): lam, ("down", "up"): mu})
CHAINS = {
    "switch": SWITCH,
    "cycle": CTMC({((0, 0), (0, 1)): lam, ((0, 1), (1, 1)): lam, ((1, 1), (0, 0)): lam}),
    "weather": DTMC([[0.5, 0.25, 0.25], [0.5, 0, 0.5], [0.25, 0.25, 0.5]], [1, "1", "snow"]),
    "alone": DTMC([[1]]),
}
RUIN = DTMC.from_rule(1, lambda k: {k: 1} if k in (0, 3) else {k + 1: "p", k - 1: "1 - p"})
NEEDS_ONE_CLASS = ("stationary", "mean", "reversible", "reversed")


def questions(chain):
    for name in subjects(isinstance(chain, DTMC), numeric=False):
        if name in HITTING:
            yield name, ([chain.states[-1]],)
        elif name != "foster":
            yield name, (chain.states.index,) if name == "mean" else ()


CASES = [
    pytest.param(chain, name, arguments, id=f"{label}-{name}")
    for label, chain in (CHAINS | {"ruin": RUIN}).items()
    for name, arguments in questions(chain)
    if chain is not RUIN or name not in NEEDS_ONE_CLASS
]


@pytest.mark.parametrize(("chain", "name", "arguments"), CASES)
def test_every_derivation_verifies_and_is_the_result(chain, name, arguments):
    derivation = chain.derive(name, *arguments)
    assert derivation.verify()
    assert derivation.to_text("fr") != derivation.to_text("en")
    if name not in ("balance", "kolmogorov", "uniformised"):
        attribute = getattr(chain, name)
        assert derivation.result == (attribute(*arguments) if callable(attribute) else attribute)


@pytest.mark.parametrize("time", [0, 1, 6])
@pytest.mark.parametrize("start", [None, 1])
def test_a_given_time_and_start(time, start):
    assert RUIN.derive("transition", time, start=start).verify()
    assert CTMC({(0, 1): lam, (1, 2): mu}).derive("transition", t=time, start=start).verify()


@pytest.mark.parametrize(
    ("name", "arguments", "wrong"),
    [
        ("stationary", (), {"up": lam / (lam + mu), "down": mu / (lam + mu)}),
        ("mean_hitting_time", ("down",), {"up": 1 / mu, "down": sp.S.Zero}),
        ("mean", ({"up": 1},), sp.S.Half),
        ("transition", (), SWITCH.transition(2 * t)),
        ("deviation_matrix", (), SWITCH.deviation_matrix.T),
        ("balance", (), [sp.Eq(sp.Symbol("pi_up"), sp.Symbol("pi_down"))]),
        ("reversible", (), False),
        ("reversed", (), CTMC({("up", "down"): mu, ("down", "up"): lam})),
        ("classes", (), CTMC({("up", "down"): 1}).classes),
    ],
)
def test_a_wrong_result_is_refuted(name, arguments, wrong):
    failures = replace(SWITCH.derive(name, *arguments), result=wrong).verify().failures
    assert [check.step for check in failures] == [None]


def test_a_wrong_stability_condition_is_refuted():
    queue = CTMC.from_rule(0, lambda k: {k + 1: 2, k - 1: min(k, 1)})
    assert not replace(queue.derive("foster", "n"), result=sp.true).verify()


def test_the_unsolved_equations_can_be_handed_to_sympy():
    up, down = sp.symbols("pi_up pi_down")
    assert sp.solve([*SWITCH.derive("balance").result], [up, down])[up] == mu / (lam + mu)
    alive = sp.Function("p_0")(t)
    decay = CTMC({(0, 1): mu}).derive("kolmogorov").result[0]
    assert sp.dsolve(decay, ics={alive.subs(t, 0): 1}).rhs == sp.exp(-mu * t)


def test_conditions_are_stated_apart_from_the_result():
    assert CTMC({(0, 1): lam, (1, 2): mu}).derive("transition").conditions == (sp.Ne(lam, mu),)
    assert RUIN.derive("hitting_probability", 3).conditions == (sp.Symbol("p", positive=True) < 1,)


def test_an_irreversible_cycle_says_what_would_make_it_reversible():
    ring = {(k, (k + 1) % 4): lam for k in range(4)}
    derivation = CTMC(ring | {(j, i): mu for i, j in ring}).derive("reversible")
    assert derivation.result is False and derivation.verify()
    assert "it would need" in derivation.to_text()
    assert CTMC(ring | {(j, i): lam for i, j in ring}).derive("reversible").verify()


def test_state_names_stay_text():
    chain = CTMC({("<b>$x$", r"\input{f} 50%"): 1, (r"\input{f} 50%", "<b>$x$"): 2})
    derivation = chain.derive("mean_hitting_time", "<b>$x$")
    pages = derivation.to_markdown(), chain._repr_markdown_(), derivation.result._repr_markdown_()
    assert not any("<b>" in page or "$x$" in page for page in pages)
    assert r"\input" not in derivation.to_latex()
    assert "50%" not in derivation.to_latex()


def test_long_fractions_are_cut_to_the_page():
    queue = CTMC.from_rule(0, lambda k: {k + 1: lam if k < 9 else 0, k - 1: k * mu})
    derivation, page = queue.derive("stationary"), Latex("en")
    terms = [x for line in derivation.conclusion for x in sp.Add.make_args(line.rhs)]
    assert max(map(page.width, terms)) <= page.line_width
    assert derivation.verify()


def test_a_large_chain_is_summarised():
    matrix = np.random.default_rng(0).random((14, 14))
    derivation = DTMC(matrix / matrix.sum(axis=1, keepdims=True)).derive("stationary")
    assert len(derivation.to_text()) < 2500
    assert derivation.verify()
