"""Each family of models, simulated against its own formulas."""

import math

import pytest

import qsym
from qsym import laws

# Some 400 comparisons are made, so each may fail by chance only once in 10,000.
SURE = {"confidence": 0.9999, "seed": 1}
ERLANG, UNIFORM = laws.Erlang(2, 2.5), laws.Uniform(0.2, 1.2)
BURSTY, FIXED = laws.HyperExponential([0.3, 0.7], [1, 3]), laws.Deterministic(0.7)


def poisson(notation, rate=0.7, service=ERLANG, **keywords):
    return notation, {"arrival_rate": rate, "service_time": service, **keywords}


QUEUES = {
    "M/M/3": poisson("M/M/3", 2, 1),
    "patience": poisson("M/M/2/5", 3, 1, patience=2),
    "population": poisson("M/M/2/4/6", 0.5, 1),
    "M/G/1": poisson("M/G/1", service=BURSTY),
    "M/D/1/K": poisson("M/G/1/4", 1.3, FIXED),
    "M/G/inf": poisson("M/G/inf", 3, UNIFORM),
    "M/G/c/c": poisson("M/G/3/3", 3, UNIFORM),
    "vacations": poisson("M/G/1", vacation=UNIFORM),
    "one vacation": poisson("M/G/1/4", 1.2, vacation=BURSTY, vacation_policy="single"),
    "threshold and set-up": poisson("M/G/1", threshold=3, setup_time=FIXED),
    "batches": poisson("M/G/1", 0.25, batch={0: 0.2, 1: 0.3, 4: 0.5}),
    "breakdowns": poisson("M/G/1", 0.5, UNIFORM, breakdown_rate=0.5, repair_time=ERLANG),
    "priority": poisson("M/G/1", [0.4, 0.4], [ERLANG, FIXED], priority="non-preemptive"),
    "pre-emption": poisson("M/G/1", [0.4, 0.4], [ERLANG, FIXED], priority="preemptive"),
    "LIFO": poisson("M/G/1/LIFO"),
    "SIRO": poisson("M/G/1/SIRO"),
    "PS": poisson("M/G/1/PS"),
    "G/M/1": ("G/M/1", {"interarrival_time": UNIFORM, "service_rate": 2.5}),
    "G/G/1": ("G/G/1", {"interarrival_time": laws.Erlang(3, 3), "service_time": BURSTY}),
    "retrials": poisson("M/M/2", 1.1, 1, retrial_rate=0.7),
    "M/G/1 retrials": poisson("M/G/1", retrial_rate=2),
    "retrials with losses": poisson(
        "M/M/1/3", 1.5, 1, retrial_rate=1, persistence=(0.9, 0.7), orbit_capacity=4, patience=2
    ),
}

ROUTING = [[0, 0.6, 0.4], [0.2, 0.1, 0], [0, 0, 0]]
OTHERS = {
    "Jackson": (
        qsym.JacksonNetwork([1, 0.3, 0], [2.5, 1, 1], ROUTING, servers=[1, 2, math.inf]),
        {"customers": 10_000},
    ),
    "closed": (qsym.ClosedNetwork(6, [2, 1, 0.5], visits=[3, 2, 1], servers=[1, 2, math.inf]), {}),
    "multiclass": (
        qsym.MulticlassNetwork([0.5, 0.4], [[1, 2, 1], [2, 1]], [[3, 2, 3], [2, 3]]),
        {"customers": 8000},
    ),
    "birth-death": (qsym.BirthDeath("lam/(n + 1)", "mu"), {"lam": 2, "mu": 1}),
    "DTMC": (qsym.DTMC([[0, 1, 0], [0.5, 0, 0.5], [0.3, 0.3, 0.4]]), {}),
    "CTMC": (qsym.CTMC.from_rule(2, lambda k: {k - 1: "lam"} if k else {2: 1}), {"lam": 3}),
    "QBD": (qsym.QBD([[1, 0], [0, 1]], [[0, "theta"], [3, 0]], [[3, 0], [0, 0]]), {"theta": 1}),
    "renewal": (qsym.RenewalProcess(BURSTY), {}),
    "alternating": (qsym.AlternatingProcess(ERLANG, UNIFORM), {}),
}


def require_agreement(estimates):
    for name, found in estimates.items():
        assert found.exact in found, name
        assert found.value == pytest.approx(found.exact, rel=0.12), name


@pytest.mark.parametrize("family", QUEUES)
def test_a_queue(family):
    notation, keywords = QUEUES[family]
    run = qsym.simulate(qsym.queue(notation, **keywords), customers=40_000, **SURE)
    require_agreement(run.estimates)
    shapes = {"p(1)": run.p(1), "tail": run.sojourn(t=1), "busy": run.busy_period(moment=1)}
    require_agreement({name: x for name, x in shapes.items() if x.exact is not None})


@pytest.mark.parametrize(
    ("family", "measure", "at"),
    [
        ("G/M/1", "p_arrival", {"n": 1}),
        ("M/D/1/K", "p_departure", {"n": 3}),
        ("batches", "p_departure", {"n": 1}),
        ("retrials", "busy", {}),
        ("retrials with losses", "orbit_variance", {}),
        ("retrials with losses", "joint", {"busy": 2, "orbit": 1}),
    ],
)
def test_a_measure_that_belongs_to_one_family(family, measure, at):
    notation, keywords = QUEUES[family]
    run = qsym.simulate(qsym.queue(notation, **keywords), customers=40_000, **SURE)
    require_agreement({measure: run.estimate(measure, **at)})


def test_poisson_arrivals_see_time_averages_even_when_turned_away():
    queue = qsym.queue("M/M/1/2", arrival_rate=1, service_rate=2)
    assert 1 / 7 in qsym.simulate(queue, **SURE).p_arrival(2)


@pytest.mark.parametrize("family", OTHERS)
def test_a_network_or_a_process(family):
    model, keywords = OTHERS[family]
    require_agreement(qsym.simulate(model, **keywords, **SURE).estimates)
