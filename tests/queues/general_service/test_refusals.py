"""Bad input, and combinations that are not solved, get an error that names the cause."""

import pytest

from qsym import InvalidModel, NoClosedForm, QsymError, Unstable, laws, queue

MOMENTS = {"arrival_rate": 1, "service_time": laws.General(mean=0.5, variance=1)}


@pytest.mark.parametrize(
    ("notation", "options", "words"),
    [
        ("M/M/2", {"vacation": 1}, "vacation only for one server"),
        ("M/M/inf", {"batch": 2}, "batch only for one server"),
        ("M/G/1/5", {"batch": 2}, "both batch and capacity"),
        ("M/G/1", {"threshold": 2, "vacation": 1}, "both threshold and vacation"),
        ("M/G/1", {"priority": "preemptive", "setup_time": 1}, "both priority and setup_time"),
        ("M/G/1/PS", {"vacation": 1}, "both PS and vacation"),
        ("M/M/2/LIFO", {"vacation": 1}, "one server"),
        ("M/G/1", {"patience": 1}, "patience"),
        ("M/D/1", {"population": 5}, "population"),
        ("M/M/1", {"retrial_rate": 1, "batch": 2}, "both batch and retrial_rate"),
        ("M/M/1/LIFO", {"retrial_rate": 1}, "both discipline and retrial_rate"),
        ("D/M/1", {"vacation": 1}, "Poisson"),
        ("M/G/1", {"vacation": -1}, "positive"),
        ("M/G/1", {"vacation": laws.Deterministic(0)}, "positive"),
        ("M/G/1", {"vacation": 1, "vacation_policy": "gated"}, "multiple, single"),
        ("M/G/1", {"vacation_policy": "single"}, "together with vacation"),
        ("M/G/1", {"breakdown_rate": 1}, "together with repair_time"),
        ("M/G/1", {"arrival_rate": "1/h", "setup_time": 2}, "unit"),
        ("M/G/1/3", {"threshold": 4}, "never start"),
        ("M/G/1", {"threshold": 0}, "whole number"),
        ("M/G/1", {"batch": 2.5}, "whole number"),
        ("M/G/1", {"batch": laws.Exponential(1)}, "law of a count"),
        ("M/G/1", {"batch": {1: 0.5, 2: 0.4}}, "9/10"),
        ("M/G/1", {"arrival_rate": [1, 2]}, "priority"),
        ("M/G/1", {"priority": "high"}, "non-preemptive"),
        ("M/G/1", {"priority": "preemptive", "arrival_rate": 1}, "at least two"),
        (
            "M/M/1",
            {"priority": "preemptive", "arrival_rate": [1, 2], "service_rate": [1, 2, 3]},
            "as many",
        ),
        ("M/G/1", {"discipline": "SJF"}, "FIFO, LIFO"),
        ("M/G/1/LIFO", {"discipline": "PS"}, "notation says"),
    ],
)
def test_a_queue_that_cannot_be_built(notation, options, words):
    with pytest.raises(InvalidModel, match=words) as caught:
        queue(notation, **options)
    assert caught.value.message("fr") != caught.value.message("en")


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda: queue("M/G/1", service_time=laws.General(mean=1)).Wq, "second moment"),
        (lambda: queue("M/G/1", **MOMENTS).wait.moment(2), "order 3"),
        (lambda: queue("M/G/1", **MOMENTS).evaluate("wait", moment=2), "order 3"),
        (lambda: queue("M/G/1", **MOMENTS).pgf, "Laplace transform"),
        (lambda: queue("M/G/1", **MOMENTS).p(2), "Laplace transform"),
        (lambda: queue("M/G/1", **MOMENTS).wait.quantile(0.9), "Laplace transform"),
        (lambda: queue("M/G/1/3", **MOMENTS).evaluate("p_block"), "Laplace transform"),
        (lambda: queue("M/G/1/K").evaluate("L", lam=1, mu=2, sigma=1, K=3), "Laplace transform"),
        (lambda: queue("M/G/1").evaluate("p", n=2, lam=1, mu=2, sigma=1), "Laplace transform"),
        (lambda: queue("M/G/1").evaluate("wait", moment=2, lam=1, mu=2, sigma=1), r"E\[S³\]"),
        (lambda: queue("M/D/1/K").L, "evaluate"),
        (lambda: queue("M/M/1/SIRO").wait.moment(2), "only the mean"),
        (lambda: queue("M/M/1/PS", arrival_rate=1, service_rate=2).sojourn.cdf(1), "only the mean"),
        (lambda: queue("M/M/1", priority="preemptive").p(1), "number present"),
    ],
)
def test_a_measure_that_needs_more(ask, words):
    with pytest.raises(NoClosedForm, match=words):
        ask()


@pytest.mark.parametrize(
    "options", [{"arrival_rate": 2}, {"batch": 2}, {"breakdown_rate": 1, "repair_time": 1}]
)
def test_the_load_counts_batches_and_repairs(options):
    q = queue("M/D/1", **{"arrival_rate": 1, "service_time": 0.5} | options)
    for ask in (lambda: q.L, lambda: q.p(0), lambda: q.evaluate("Wq"), lambda: q.wait):
        with pytest.raises(Unstable, match="ρ = 1"):
            ask()


def test_each_point_of_a_sweep_is_checked():
    with pytest.raises(Unstable):
        queue("M/D/1").evaluate("L", lam=[0.5, 2], mu=1)
    with pytest.raises(QsymError, match="p ≤ 1"):
        queue("M/H2/1").evaluate("L", lam=0.1, p=2, mu_1=1, mu_2=2)


def test_a_rate_given_as_a_number_can_be_swept():
    q = queue("M/D/1", arrival_rate="20/h", service_time="2 min")
    assert q.evaluate("Lq", lam=[15, 20]) == pytest.approx([0.25, 2 / 3])
