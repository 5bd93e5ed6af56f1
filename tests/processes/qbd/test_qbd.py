"""Models for which qsym has no code, against their truncated generators."""

from dataclasses import replace

import numpy as np
import pytest
import sympy as sp
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import qsym
from qsym import QBD
from qsym.symbols import alpha, lam, mu, n, theta, z

beta, mu_1, mu_2 = sp.symbols("beta mu_1 mu_2", positive=True)


def unequal(arrival=lam, fast=mu_1, slow=mu_2):
    def rule(level, phase):
        if level == 0:
            return {(1, "fast"): arrival}
        if level == 1:
            return {(2, "both"): arrival, (0, "idle"): fast if phase == "fast" else slow}
        if level == 2:
            return {(3, "both"): arrival, (1, "slow"): fast, (1, "fast"): slow}
        return {(level + 1, "both"): arrival, (level - 1, "both"): fast + slow}

    return (0, "idle"), rule


def failing(arrival=lam, service=mu, failure=alpha, repair=beta):
    def rule(level, phase):
        if phase == "down":
            return {(level + 1, "down"): arrival, (level, "up"): repair}
        served = {(level - 1, "up"): service} if level else {}
        return {(level + 1, "up"): arrival, (level, "down"): failure, **served}

    return (0, "up"), rule


def set_up(arrival=lam, service=mu, start=theta):
    def rule(level, phase):
        if phase == "off":
            return {(level + 1, "off"): arrival, (level, "on"): start if level else 0}
        return {(level + 1, "on"): arrival, (level - 1, "on" if level > 1 else "off"): service}

    return (0, "off"), rule


def erlang(k, arrival, service):
    def rule(level, phase):
        after = (level, phase + 1) if phase < k - 1 else (level - 1, 0)
        return {(level + 1, phase): arrival, **({after: k * service} if level else {})}

    return (0, 0), rule


def by_blocks(up, local, down):
    def rule(level, phase):
        blocks = {1: up, 0: local, -1: down} if level else {1: up, 0: local}
        return {(level + k, j): x for k, y in blocks.items() for j, x in enumerate(y[phase]) if x}

    return (0, 0), rule


def truncated(start, rule, top=120):
    states, rates = [start], {}
    for state in states:
        for target, rate in rule(*state).items():
            if rate and target != state and target[0] <= top:
                rates[state, target] = float(rate)
                states += [target] * (target not in states)
    places, Q = {x: k for k, x in enumerate(states)}, np.zeros((len(states),) * 2)
    for (i, j), rate in rates.items():
        Q[places[i], places[j]] = rate
    Q -= np.diag(Q.sum(1))
    Q[:, 0] = 1
    return dict(zip(states, np.linalg.solve(Q.T, np.eye(len(Q))[0]), strict=True))


TWO_SPEEDS = [[1, 0], [0, 3]], [[0, 1], [2, 0]], [[4, 0], [0, 2]]
NUMERIC = {
    "unequal servers": unequal(2, 3, 1),
    "failing server": failing(1, 3, 0.5, 2),
    "set-up": set_up(1, 3, 1),
    "double pole": set_up(1, 2, 1),
    "complex poles": erlang(3, 1, 2),
    "cubic root": by_blocks(*TWO_SPEEDS),
    "rounded roots": by_blocks(
        np.diag([1, 2, 0, 1]).tolist(), (1 - np.eye(4)).tolist(), np.diag([4, 3, 2, 5]).tolist()
    ),
}


@pytest.mark.parametrize("name", NUMERIC)
def test_measures_match_the_truncated_generator(name):
    model, law = QBD.from_rule(*NUMERIC[name]), truncated(*NUMERIC[name])
    phase = list(law)[-1][1]

    def mean(f):
        return pytest.approx(sum(p * f(*state) for state, p in law.items()), rel=1e-9, abs=1e-13)

    for exact, rounded, f in [
        (model.L, model.evaluate("L"), lambda k, _: k),
        (model.p_phase(phase), model.evaluate("p_phase", phase=phase), lambda _, x: x == phase),
        (model.pgf.subs(z, 0.5), model.evaluate("pgf", z=0.5), lambda k, _: 0.5**k),
        (model.p(4, phase), model.evaluate("p", n=4, phase=phase), lambda *x: x == (4, phase)),
    ]:
        assert float(exact) == mean(f) and rounded == mean(f)
    for level in range(6):
        assert float(model.p(n).subs(n, level)) == mean(lambda k, _, level=level: k == level)
    centre = model.evaluate("L")
    assert float(model.variance) == mean(lambda k, _: (k - centre) ** 2)
    assert model.evaluate("variance") == mean(lambda k, _: (k - centre) ** 2)
    assert np.array(model.R, float) == pytest.approx(model.evaluate("R"), abs=1e-12)
    assert model.derive("W").verify() and model.derive("p").verify()


def test_set_up_adds_its_mean_to_the_sojourn():
    model = QBD.from_rule(*set_up())
    assert model.W == qsym.queue("M/M/1").W + 1 / theta
    assert model.stability == (lam < mu)
    assert sp.Matrix([[lam / (lam + theta), lam / mu], [0, lam / mu]]) == model.R
    assert sp.Ne(lam + theta, mu) in model.derive("p").conditions


def test_equal_servers_are_mm2():
    model = QBD.from_rule(*unequal())
    assert model.stability == (lam < mu_1 + mu_2)
    assert qsym.equivalent(model.L.subs({mu_1: mu, mu_2: mu}), qsym.queue("M/M/2").L)


def test_a_server_that_never_fails_is_mm1():
    model = QBD.from_rule(*failing())
    assert qsym.equivalent(model.L.subs(alpha, 0), qsym.queue("M/M/1").L)
    assert qsym.equivalent(model.p_phase("down"), alpha / (alpha + beta))
    assert qsym.equivalent(model.stability, lam < mu * beta / (alpha + beta))


def test_other_families_are_found_again():
    assert qsym.equivalent(QBD.from_rule(*erlang(3, lam, mu)).W, "1/μ + 2λ/(3μ(μ - λ))")
    stages = QBD([[0, 0], [2, 0]], [[0, 2], [0, 0]], [[2, 0], [0, 2]])
    assert qsym.equivalent(stages.L, qsym.queue("E2/M/1", arrival_rate=1, service_rate=2).L)


@pytest.mark.parametrize("model", [unequal, failing, set_up])
def test_symbolic_derivations_are_verified_and_worded(model):
    process = QBD.from_rule(*model())
    for measure in ("L", "p", "R", "stability", "equations"):
        d = process.derive(measure)
        assert d.verify(), (measure, d.verify())
        assert d.to_latex("fr") != d.to_latex("en") and len(d.steps) <= 12
    d = process.derive("L")
    assert not replace(d, result=d.result * sp.Rational(1001, 1000)).verify()


def test_a_root_without_a_formula_stays_in_the_result():
    d = QBD([[lam, 0], [0, lam]], TWO_SPEEDS[1], [[4, 0], [0, 2]]).derive("L")
    (root,) = d.result.free_symbols - {lam}
    equation, inside = (x.subs(lam, 1) for x in d.conditions[1:])
    (value,) = [x for x in sp.Poly(equation.lhs, root).nroots() if inside.subs(root, x)]
    law = truncated(*by_blocks([[1, 0], [0, 1]], *TWO_SPEEDS[1:]))
    mean = sum(level * p for (level, _), p in law.items())
    assert float(d.result.subs({lam: 1, root: value})) == pytest.approx(mean)
    assert d.verify()


def test_blocks_and_rules_agree():
    with_diagonal = [[-6, 1], [2, -7]]
    assert QBD(TWO_SPEEDS[0], with_diagonal, TWO_SPEEDS[2]).L == QBD(*TWO_SPEEDS).L
    start, rule = by_blocks(*TWO_SPEEDS)
    assert QBD.from_rule(start, lambda state: rule(*state)).L == QBD(*TWO_SPEEDS).L
    assert QBD("3/h", 0, "1/(10 min)").W == sp.Rational(1, 3)
    plain = sp.Symbol("lambda")
    assert QBD(plain, 0, 2).L.free_symbols == {plain}


def test_floats_keep_their_digits():
    model = QBD.from_rule(*set_up())
    values = {"lam": np.array([1e-9, 1, 2 - 1e-7]), "mu": 2, "theta": np.array([1e-6, 1, 1e6])}
    expected = 1 / (2 - values["lam"]) + 1 / values["theta"]
    assert model.evaluate("W", **values) == pytest.approx(expected, rel=1e-7)
    far = model.evaluate("p", n=900, lam=1, mu=2, theta=1)
    assert far == pytest.approx(901 / 2**902, rel=1e-10, abs=0)
    assert QBD.from_rule(*erlang(60, 1, 2)).evaluate("L") == pytest.approx(0.5 + 61 / 240)


def test_transitions_at_any_level():
    start, rule = unequal()
    model = QBD.from_rule(start, rule)
    for state in (start, (2, "both"), (10**6, "both")):
        assert model._transitions(state) == rule(*state)


def block(most):
    return st.lists(st.lists(st.integers(0, most), min_size=2, max_size=2), min_size=2, max_size=2)


@settings(max_examples=12, deadline=None, derandomize=True)
@given(block(2), st.integers(1, 3), st.integers(1, 3), block(5))
def test_random_blocks(up, there, back, down):
    assume(any(map(any, up)))
    model = QBD(up, [[0, there], [back, 0]], down)
    if model.stability is sp.false:
        with pytest.raises(qsym.Unstable):
            model.evaluate("L")
    else:
        assert float(model.L) == pytest.approx(model.evaluate("L"), rel=1e-9)
        assert float(model.p(n).subs(n, 3)) == pytest.approx(model.evaluate("p", n=3), abs=1e-12)


def one_phase(up, down):
    return QBD.from_rule((0, 0), lambda k, x: {(k + 1, x): up(k), (k - 1, x): down(k)})


@pytest.mark.parametrize(
    "ask, words",
    [
        (lambda: QBD(2, 0, 1).L, "unstable"),
        (lambda: QBD(lam, 0, 1).evaluate("L", lam=[0.5, 1]), "unstable"),
        (lambda: QBD([[1, 0]], [[0]], [[1]]), "size 1 × 1"),
        (lambda: QBD(1, -5, 2), "sums to"),
        (lambda: QBD(-1, 0, 2), "negative"),
        (lambda: QBD("3/h", 0, 5), "no unit"),
        (lambda: QBD(set_up()[1]), "from_rule"),
        (lambda: QBD(np.eye(2), np.zeros((2, 2)), 2 * np.eye(2)).L, "several closed classes"),
        (lambda: QBD(np.eye(2), np.zeros((2, 2)), 2 * np.eye(2)).evaluate("L"), "several closed"),
        (lambda: QBD(1, 0, 2, up_0=0).W, "never goes up"),
        (lambda: QBD(1, 0, "(1 - p)*mu").evaluate("L", p=2, mu=1), "negative"),
        (lambda: QBD(1, 0, 2).p(1, "on"), "not a phase"),
        (lambda: QBD(1, 0, 2).derive("L", phase=0), "does not take"),
        (lambda: QBD(1, 0, 2).evaluate("p", n=np.inf), "out of range"),
        (lambda: QBD.from_rule(0, lambda k: {k + 1: 1}), "pair"),
        (lambda: QBD.from_rule((0, 0), lambda k, x: {(k + 2, x): 1}), "move by one"),
        (lambda: QBD.from_rule((0, 0), lambda k, x: {(k, x + 1): 1}), "200 phases"),
        (lambda: one_phase(lambda k: 1, lambda k: 2), "negative level"),
        (lambda: one_phase(lambda k: 1, lambda k: k), "still change"),
        (lambda: one_phase(lambda k: int(k < 5000), lambda k: min(k, 1)), "still change"),
        (lambda: one_phase(lambda k: int(k < 50), lambda k: min(k, 1)), "finite chain"),
        (lambda: QBD.from_rule(*erlang(13, 1, 2)).L, "use evaluate"),
    ],
)
def test_bad_input(ask, words):
    with pytest.raises(qsym.QsymError, match=words) as raised:
        ask()
    assert raised.value.message("fr") != str(raised.value)
