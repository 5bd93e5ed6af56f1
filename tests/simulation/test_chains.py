"""Chains and point processes, against values worked out by hand."""

import math

import numpy as np
import pytest

import qsym
from qsym import laws

SURE = {"confidence": 0.999}
RUIN = qsym.DTMC([[1, 0, 0, 0], [0.5, 0, 0.5, 0], [0, 0.5, 0, 0.5], [0, 0, 0, 1]])


def agrees(found, truth, within=0.1):
    return truth in found and found.high - found.low < 2 * within * abs(truth)


def test_named_states():
    weather = qsym.DTMC([[0.9, 0.1], [0.5, 0.5]], states=["dry", "wet"])
    run = qsym.simulate(weather, start="wet", **SURE)
    assert run.path.at(0) == "wet" and run.path.end == 100_000
    assert agrees(run.stationary["wet"], 1 / 6) and agrees(run.mean({"wet": -3}), -1 / 2)
    assert agrees(run.transition(2)["dry"], 0.7) and agrees(run.mean_hitting_time("dry"), 2)
    assert list(run.estimates) == ["π(wet)", "π(dry)"]
    with pytest.raises(qsym.InvalidModel, match="snow"):
        run.stationary["snow"]
    with pytest.raises(qsym.InvalidModel, match="not numbers"):
        run.path.area()


def test_time_counts_and_not_jumps():
    run = qsym.simulate(
        qsym.CTMC({(0, 1): "1/h", (1, 0): "mu"}), mu=9, duration="1000 days", **SURE
    )
    assert run.path.end == 24_000 and agrees(run.stationary[1], 0.1)
    assert agrees(run.transition("6 min")[1], (1 - math.exp(-1)) / 10, within=0.2)


def test_a_rule_on_pairs_gives_a_path_with_two_columns():
    def tandem(x):
        return {
            (x[0] + 1, x[1]): 1,
            (x[0] - 1, x[1] + 1): 3 * (x[0] > 0),
            (x[0], x[1] - 1): 2 * (x[1] > 0),
        }

    run = qsym.simulate(qsym.CTMC.from_rule((0, 0), tandem))
    assert run.path.area() / run.path.end == pytest.approx([1 / 2, 1], rel=0.06)


def test_absorption_ends_the_run_and_replications_give_its_law():
    run = qsym.simulate(RUIN, start=1, **SURE)
    assert run.path.states[-1] in (0, 3) and "absorbed" in run.describe()
    assert agrees(run.hitting_probability(3), 1 / 3) and agrees(run.mean_hitting_time([0, 3]), 2)
    assert run.mean_hitting_time(3).value == math.inf
    assert qsym.simulate(RUIN, start=3, duration=9).path.at(9) == 3


def test_a_closed_class_without_the_target_ends_a_replication():
    chain = qsym.CTMC({(0, 1): 1, (0, 2): 3, (2, 3): 1, (3, 2): 1, (1, 4): 1, (4, 1): 1})
    run = qsym.simulate(chain, steps=1000, **SURE)
    assert agrees(run.hitting_probability(4), 1 / 4)
    assert "several closed classes" in run.describe()


def test_birth_death():
    run = qsym.simulate(qsym.BirthDeath("lam", "n*mu"), lam=2, mu=1, **SURE)
    truths = {"L": 2, "variance": 2, "throughput": 2, "W": 1}
    assert all(agrees(run.estimate(name), truth) for name, truth in truths.items())
    assert agrees(run.p(1), 2 * math.exp(-2)) and agrees(run.moment(2), 6)
    assert agrees(run.transient(0, 1), math.exp(-2 * (1 - math.exp(-1))))


def test_an_explosion_is_reported():
    run = qsym.simulate(qsym.BirthDeath("2^n", 0), duration=1000)
    assert run.path.end < 50 and "exploded" in run.describe()


def test_values_that_make_a_probability_negative_are_refused():
    with pytest.raises(qsym.InvalidModel, match="negative"):
        qsym.simulate(qsym.DTMC([["1 - p", "p"], [1, 0]]), p=1.5)


def test_point_processes():
    assert agrees(qsym.simulate(qsym.PoissonProcess("4/h"), **SURE).straddling, 1 / 2)
    assert agrees(qsym.simulate(qsym.RenewalProcess(laws.Uniform(0, 6)), **SURE).residual, 2)
    trials = qsym.simulate(qsym.BernoulliProcess("p"), p=0.2, duration=50_000, **SURE)
    assert agrees(trials.rate, 0.2) and not (trials.path.times % 1).any()
    machine = qsym.AlternatingProcess(laws.Exponential("1/day"), "2 h")
    assert agrees(qsym.simulate(machine, **SURE).availability, 12 / 13)


def test_a_varying_rate_follows_its_integral():
    run = qsym.simulate(qsym.PoissonProcess("a*t"), a=200, duration=20, **SURE)
    t = np.array([5, 10, 20])
    assert agrees(run.count, 40_000) and run.path.at(t) == pytest.approx(100 * t**2, rel=0.06)


def test_levels_with_named_phases():
    def failing(level, phase):
        if phase == "down":
            return {(level + 1, "down"): 1, (level, "up"): 3}
        return {(level + 1, "up"): 1, (level - 1, "up"): 3 * (level > 0), (level, "down"): 1}

    model = qsym.QBD.from_rule((0, "up"), failing)
    run = qsym.simulate(model, start=(40, "down"), **SURE)
    assert run.path.at(0) == (40, "down") and run.path_of("level").at(0) == 40
    # The server is up 3/4 of the time, and busy for 1/3.
    assert agrees(run.p_phase("up"), 3 / 4) and agrees(run.p(0, "up"), 3 / 4 - 1 / 3)
    with pytest.raises(qsym.InvalidModel, match=r"such as \(0, 'up'\)"):
        qsym.simulate(model, start=(3, "asleep"))
