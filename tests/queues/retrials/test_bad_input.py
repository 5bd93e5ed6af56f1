import math

import pytest

import qsym
from qsym import InvalidModel, LimitExceeded, NoClosedForm, Unstable

NUMBERS = {"arrival_rate": 2, "service_rate": 1, "retrial_rate": 1}
THREE, TWO = qsym.queue("M/M/3", **NUMBERS), qsym.queue("M/M/2", retrial_rate="theta")
GENERAL = qsym.queue("M/G/1", retrial_rate="theta")
POINT = {"lam": 1, "mu": 2, "theta": 1, "sigma": 1}


def refusal(kind, action):
    with pytest.raises(kind) as caught:
        action()
    assert caught.value.message("fr") != str(caught.value)
    return str(caught.value)


@pytest.mark.parametrize(
    ("notation", "keywords", "words"),
    [
        ("M/M/3", {"retrial_rate": 0}, "positive"),
        ("M/M/3", {"retrial_rate": -1}, "positive"),
        ("M/M/3", {"persistence": 1.5}, "probability"),
        ("M/M/3", {"orbit_capacity": -1}, "at least 0"),
        ("M/M/inf", {}, "nobody retries"),
        ("M/M/3", {"waiting_room": math.inf}, "nobody retries"),
        ("D/M/3", {}, "Poisson"),
        ("M/D/3", {}, "M/G/1 alone"),
        ("M/D/1", {"orbit_capacity": 3}, "M/G/1 alone"),
        ("M/D/1", {"persistence": 0.5}, "M/G/1 alone"),
        ("M/M/1", {"vacation": 1}, "vacation"),
    ],
)
def test_a_model_that_is_not_solved_is_refused(notation, keywords, words):
    assert words in refusal(InvalidModel, lambda: qsym.queue(notation, **NUMBERS | keywords))


@pytest.mark.parametrize(
    ("action", "words"),
    [
        (lambda: qsym.queue("M/M/2", **NUMBERS).L, "below 2"),
        (lambda: qsym.queue("M/M/2", **NUMBERS).derive("joint"), "below 2"),
        (lambda: THREE.evaluate("Lq", lam=[1, 3]), "below 3"),
        (lambda: qsym.queue("M/M/1", persistence=(0.5, 1), **NUMBERS).Lq, "below 2"),
        (lambda: qsym.queue("M/M/1", persistence=(0.8, 1), **NUMBERS).evaluate("L"), "below 1.25"),
        (lambda: GENERAL.evaluate("L", **POINT | {"lam": 2}), "below 2"),
    ],
)
def test_overload_is_refused_with_the_admissible_range(action, words):
    assert words in refusal(Unstable, action)


@pytest.mark.parametrize(
    "keywords", [{"orbit_capacity": 4}, {"persistence": 0.9}, {"patience": 3}, {"population": 5}]
)
def test_losses_make_an_overloaded_queue_stable(keywords):
    queue = qsym.queue("M/M/1", **NUMBERS, **keywords)
    assert queue.stability and 0 < queue.evaluate("utilization") < 1


@pytest.mark.parametrize("measure", ["L", "Lq", "W", "p_wait", "p", "pgf", "joint", "wait"])
def test_a_formula_that_does_not_exist_points_to_evaluate(measure):
    assert "evaluate" in refusal(NoClosedForm, lambda: THREE.derive(measure))


@pytest.mark.parametrize(
    ("kind", "action", "words"),
    [
        (InvalidModel, lambda: THREE.evaluate("L", theta=0), "positive"),
        (InvalidModel, lambda: THREE.evaluate("L", tolerance=0), "1e-13"),
        (InvalidModel, lambda: THREE.evaluate("L", level=-1), "at least 0"),
        (InvalidModel, lambda: THREE.evaluate("joint", busy=1), "orbit"),
        (InvalidModel, lambda: TWO.joint(3, 0), "from 0 to 2"),
        (InvalidModel, lambda: TWO.derive("limit", of="wait"), "Choose among"),
        (InvalidModel, lambda: TWO.derive("balance", order=2), "order"),
        (InvalidModel, lambda: qsym.queue("M/M/c", **NUMBERS).chain, "numbers"),
        (InvalidModel, lambda: GENERAL.chain, "Markov chain"),
        (NoClosedForm, lambda: GENERAL.evaluate("p", n=1, **POINT), "transform"),
        (NoClosedForm, lambda: GENERAL.evaluate("orbit_variance", **POINT), "order 3"),
        (NoClosedForm, lambda: GENERAL.evaluate("wait", t=1, **POINT), "simulate"),
        (LimitExceeded, lambda: TWO.orbit_moment(5), "order 4"),
        (LimitExceeded, lambda: THREE.evaluate("L", lam=3 - 1e-8), "1000000 levels"),
        (LimitExceeded, lambda: THREE.evaluate("L", c=10**7), "100000"),
        (LimitExceeded, lambda: qsym.queue("M/M/3", orbit_capacity=999, **NUMBERS).L, "evaluate"),
    ],
)
def test_a_bad_question_names_its_cause(kind, action, words):
    assert words in refusal(kind, action)


def test_the_description_says_what_the_capacity_means():
    assert "waiting places: 0; capacity of the orbit: ∞" in THREE.describe()
    stated = qsym.queue("M/M/3/5", orbit_capacity=7, persistence=0.5, **NUMBERS).describe("fr")
    assert "places d’attente : 2 ; capacité de l’orbite : 7" in " ".join(stated.split())
