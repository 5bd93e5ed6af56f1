"""Absences, breakdowns, batches and a finite room, against a generator and a simulation."""

import numpy as np
import pytest
import sympy as sp
from scipy import sparse
from scipy.sparse.linalg import spsolve

from qsym import laws, queue
from qsym.symbols import lam, mu, s, theta

TWO_RATES = laws.HyperExponential([0.5, 0.5], [2, 3])
ARRIVALS, PHASE = 0.6, 5
VARIANTS = {
    "multiple": {"vacation": 1.5},
    "single": {"vacation": 1.5, "vacation_policy": "single"},
    "set-up": {"setup_time": 2},
    "threshold": {"threshold": 3},
    "threshold and set-up": {"threshold": 2, "setup_time": 0.5},
    "vacation and set-up": {"vacation": 1, "vacation_policy": "single", "setup_time": 0.5},
    "breakdowns": {"breakdown_rate": 0.5, "repair_time": 1},
    "batches": {"batch": {1: 0.5, 3: 0.5}},
    "empty batches and vacations": {"batch": {0: 0.25, 2: 0.75}, "vacation": 1},
    "room": {"capacity": 4},
    "room and single vacation": {"capacity": 3, "vacation": 2, "vacation_policy": "single"},
    "room, threshold, set-up": {"capacity": 4, "threshold": 3, "setup_time": 1},
    "room and breakdowns": {"capacity": 3, "breakdown_rate": 0.5, "repair_time": 1},
}


def erlang_queue(options):
    return queue("M/E2/1", arrival_rate=ARRIVALS, service_time=laws.Erlang(2, PHASE), **options)


def generator_law(options):
    """The stationary law of (number, what the server does), for two phases of service."""
    top, threshold = options.get("capacity", 160), options.get("threshold", 1)
    start = "setup" if "setup_time" in options else "first"
    empty = "away" if "vacation" in options else "idle"

    def moves(n, mode):
        for size, chance in options.get("batch", {1: 1}).items():
            more = min(n + size, top)
            yield (more, start if mode == "idle" and more >= threshold else mode), ARRIVALS * chance
        if mode == "away":
            back = "idle" if options.get("vacation_policy") == "single" else "away"
            yield (n, start if n else back), 1 / options["vacation"]
        elif mode == "setup":
            yield (n, "first"), 1 / options["setup_time"]
        elif mode.endswith("down"):
            yield (n, mode.split()[0]), 1 / options["repair_time"]
        elif mode != "idle":
            yield (n, "second") if mode == "first" else (n - 1, "first" if n > 1 else empty), PHASE
            if "breakdown_rate" in options:
                yield (n, f"{mode} down"), options["breakdown_rate"]

    states, index, entries = [(0, empty)], {(0, empty): 0}, []
    for here, state in enumerate(states):
        for there, rate in moves(*state):
            if there not in index:
                index[there] = len(states)
                states.append(there)
            entries += [(rate, index[there], here), (-rate, here, here)]
    rates, rows, columns = zip(*entries, strict=True)
    balance = sparse.coo_array((rates, (rows, columns))).tolil()
    balance[0] = 1
    return dict(zip(states, spsolve(balance.tocsc(), np.eye(len(states))[0]), strict=True))


@pytest.mark.parametrize("name", VARIANTS)
def test_the_counts_are_those_of_the_generator(name):
    options = VARIANTS[name]
    q, law = erlang_queue(options), generator_law(options)

    def mean(weight):
        return pytest.approx(sum(weight(*state) * p for state, p in law.items()), rel=1e-8)

    expected = {
        "L": mean(lambda n, mode: n),
        "Lq": mean(lambda n, mode: n - (mode.split()[0] in ("first", "second"))),
        "throughput": mean(lambda n, mode: PHASE * (mode == "second")),
        "utilization": mean(lambda n, mode: mode in ("first", "second")),
    }
    for measure, value in expected.items():
        assert float(getattr(q, measure)) == value, measure
        assert q.evaluate(measure) == value, measure
    for state in (0, 3):
        assert float(q.p(state)) == mean(lambda n, mode, state=state: n == state)
        assert q.evaluate("p", n=state) == mean(lambda n, mode, state=state: n == state)
    assert q.evaluate("pgf", z=0.5) == mean(lambda n, mode: 0.5**n)
    assert float(q.wait.mean) == pytest.approx(float(q.Wq))
    assert q.derive("little").verify()


def simulated_waits(options, count=40_000):
    """Each admitted customer's wait, by following the server from one start to the next."""
    random = np.random.default_rng(1)
    batch = options.get("batch", {1: 1})
    sizes = random.choice(list(batch), count, p=list(batch.values()))
    arrivals = np.repeat(np.cumsum(random.exponential(1 / ARRIVALS, count)), sizes).tolist()
    room, waits, ends = options.get("capacity", np.inf), [], [0.0]
    for k, now in enumerate(arrivals[:-5]):
        if len(ends) > room and ends[-room] > now:
            continue
        start = ends[-1]
        if start < now:
            if "vacation" in options:
                start += random.exponential(options["vacation"])
                while start < now and "vacation_policy" not in options:
                    start += random.exponential(options["vacation"])
            start = max(start, arrivals[k + options.get("threshold", 1) - 1])
            start += random.exponential(options.get("setup_time", 0))
        service = random.gamma(2, 1 / PHASE)
        failures = random.poisson(service * options.get("breakdown_rate", 0))
        waits.append(start - now)
        ends.append(start + service + random.gamma(failures, options.get("repair_time", 1)))
    return np.array(waits)


@pytest.mark.parametrize("name", VARIANTS)
def test_the_wait_is_that_of_a_simulation(name):
    q, waits = erlang_queue(VARIANTS[name]), simulated_waits(VARIANTS[name])
    times = np.array([0, 0.5, 2])
    tails = q.evaluate("wait", t=times)
    assert tails == pytest.approx((waits > times[:, None]).mean(axis=1), abs=0.015)
    assert float(q.wait.laplace(1)) == pytest.approx(np.exp(-waits).mean(), abs=0.01)
    assert float(q.wait.laplace(1)) == pytest.approx(q.evaluate("wait", s=1), rel=1e-9)
    assert float(q.wait.moment(2)) == pytest.approx(q.evaluate("wait", moment=2), rel=1e-9)
    blocked = float(q.p_block)
    assert float(q.p_wait) == pytest.approx(blocked + (1 - blocked) * tails[0])


def test_the_reference_queue_with_vacations():
    data = {"arrival_rate": 1, "service_time": TWO_RATES, "vacation": 1}
    q = queue("M/H2/1/4", **data)
    departures = sp.Matrix([[39304, 35836, 24718, 15255]]) / 115113
    assert [q.p_departure(k) for k in range(5)] == [*departures, 0]
    assert departures * q.embedded_matrix == departures
    assert q.p_block == q.p(4) == sp.Rational(45835, 506287)
    assert float(q.L) == pytest.approx(1.397405029, abs=1e-9)
    assert q.evaluate("p_departure", n=1) == pytest.approx(35836 / 115113)
    assert q.derive("embedded_matrix").verify()
    assert q.derive("p_departure").verify()
    assert sp.Rational(145, 84) == queue("M/H2/1", **data).L


def test_decompositions():
    usual, count = queue("M/G/1"), sp.Symbol("N", positive=True, integer=True)
    length = sp.Symbol("v", positive=True)
    resting = queue("M/G/1", vacation=laws.Deterministic(length))
    assert sp.simplify(resting.Wq - usual.Wq) == length / 2
    assert sp.simplify(resting.derive("Wq", method="residual").result - resting.Wq) == 0
    assert sp.simplify(queue("M/G/1", threshold=count).L - usual.L - (count - 1) / 2) == 0
    assert sp.simplify(queue("M/M/1", setup_time=1 / theta).W - 1 / (mu - lam)) == 1 / theta
    assert queue("M/G/1", vacation=laws.General()).derive("pgf").verify()


@pytest.mark.parametrize("notation", ["M/E2/1", "M/E2/1/3"])
@pytest.mark.parametrize("policy", ["multiple", "single"])
def test_vanishing_vacations_give_the_plain_queue(notation, policy):
    data, length = {"arrival_rate": 1, "service_time": 0.5}, sp.Symbol("v", positive=True)
    plain, resting = (
        queue(notation, **data),
        queue(notation, **data, vacation=length, vacation_policy=policy),
    )
    assert sp.cancel(resting.L).subs(length, 0) == plain.L
    assert (
        sp.cancel(sp.cancel(resting.wait.laplace(s)).subs(length, 0) - plain.wait.laplace(s)) == 0
    )


@pytest.mark.parametrize("rate", [1, 2, 5])
def test_a_finite_room_with_an_exponential_law_at_any_load(rate):
    general = queue("M/G/1/5", arrival_rate=rate, service_time=laws.Exponential(2))
    markovian = queue("M/M/1/5", arrival_rate=rate, service_rate=2)
    for measure in ("L", "Wq", "p_block", "p_wait", "utilization"):
        assert getattr(general, measure) == getattr(markovian, measure)
    assert general.busy_period.mean == markovian.busy_period.mean
    assert float(general.sojourn.survival(1)) == pytest.approx(float(markovian.sojourn.survival(1)))


def test_small_losses_and_overloads_keep_their_digits():
    general, markovian = queue("M/G/1/K", service_time=laws.Exponential(1)), queue("M/M/1/K")
    point = {"lam": [0.1, 0.5, 1, 30], "K": [[1], [60], [250]]}
    for measure in ("p_block", "L", "Wq"):
        expected = markovian.evaluate(measure, mu=1, **point)
        assert general.evaluate(measure, **point) == pytest.approx(expected, rel=1e-9, abs=1e-300)


def test_the_busy_period_after_a_threshold():
    q = queue("M/G/1", threshold=4)
    assert sp.simplify(q.busy_period.mean - 4 / (mu - lam)) == 0
    assert q.derive("busy_period", moment=2).verify()
