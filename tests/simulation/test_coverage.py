"""The intervals cover the true value as often as they claim, and say when they cannot."""

import numpy as np
import pytest

import qsym
from qsym import laws

RUNS = 300

CASES = [
    (qsym.queue("M/M/1", arrival_rate=0.7, service_rate=1), "Wq", {}, 7 / 3, 15_000),
    (qsym.queue("M/M/2", arrival_rate=1, service_rate=1), "L", {}, 4 / 3, 4_000),
    (qsym.queue("M/M/2/2", arrival_rate=1, service_rate=1), "p_block", {}, 1 / 5, 2_000),
    (
        qsym.queue("M/M/1", arrival_rate=1, service_rate=2),
        "sojourn",
        {"quantile": 0.9},
        np.log(10),
        6_000,
    ),
    (qsym.RenewalProcess(laws.Uniform(0, 6)), "residual", {}, 2, 2_000),
    (qsym.CTMC({(0, 1): 1, (1, 0): 3}), "mean", {}, 1 / 4, 2_000),
]


@pytest.mark.parametrize(("model", "measure", "at", "truth", "length"), CASES)
@pytest.mark.parametrize("confidence", [0.8, 0.95])
def test_coverage(model, measure, at, truth, length, confidence, monkeypatch):
    monkeypatch.setattr(type(model), "evaluate", refuse)
    size = {"customers" if hasattr(type(model), "Wq") else "steps": length}
    runs = (qsym.simulate(model, seed=k, confidence=confidence, **size) for k in range(RUNS))
    covered = np.mean([truth in run.estimate(measure, **at) for run in runs])
    # Three standard errors either way: intervals that are too wide fail as well.
    assert abs(covered - confidence) < 3 * np.sqrt(confidence * (1 - confidence) / RUNS)


def refuse(*arguments, **values):
    """The intervals must owe nothing to the exact value."""
    raise qsym.NoClosedForm("queues.no_formula", subject="")


def test_a_run_too_short_for_its_load_says_so():
    queue = qsym.queue("M/M/1", arrival_rate=0.97, service_rate=1)
    runs = [qsym.simulate(queue, customers=3000, seed=k) for k in range(20)]
    assert not any(run.L.reliable for run in runs)
    assert "too short" in runs[0].describe() and "too short" in repr(runs[0].L)


def test_an_event_never_seen_is_not_declared_impossible():
    found = qsym.simulate(qsym.queue("M/M/1/30"), lam=1, mu=2, customers=2000).p_block
    assert found.value == 0 < found.exact < found.high and not found.reliable


def test_an_impossible_event_is():
    found = qsym.simulate(qsym.queue("M/M/1"), lam=1, mu=2, customers=2000).p_block
    assert (found.low, found.high, found.reliable) == (0, 0, True)


def test_a_path_that_had_no_time_to_move_is_not_trusted():
    run = qsym.simulate(qsym.queue("M/M/1"), lam=1, mu=2, start=3, duration=1e-6)
    assert run.L.value == pytest.approx(3) and not run.L.reliable
