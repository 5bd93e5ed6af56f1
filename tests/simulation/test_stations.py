"""Single stations against paths worked out by hand, and the two simulators against each other."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qsym
from qsym import laws
from qsym.queues.model import Queue
from qsym.queues.specification import specify
from qsym.simulation.stations.events import by_events

D = laws.Deterministic


class Unsolved(Queue):
    """The simulator takes more combinations than qsym.queue has a solver for."""

    def evaluate(self, measure, **values):
        raise qsym.NoClosedForm("queues.no_formula", subject=measure)


def clockwork(notation, gap, service, until, start=None, **keywords):
    given = {"interarrival_time": D(gap), "service_time": D(service), **keywords}
    queue = Unsolved(specify(notation, given))
    return qsym.simulate(queue, duration=until, start=start, warmup=0)


def departures(run):
    return [x for x in run._seen.log.departures.tolist() if x <= run.path.end]


@pytest.mark.parametrize(
    ("notation", "keywords", "expected"),
    [
        ("D/D/1", {}, [3.5, 6, 8.5]),
        ("D/D/2", {}, [3.5, 4.5, 6, 7, 8.5]),
        ("D/D/inf", {}, [3.5, 4.5, 5.5, 6.5, 7.5, 8.5]),
        ("D/D/1/1", {}, [3.5, 2, 3, 6.5, 5, 6, 8]),
        ("D/D/1", {"batch": 2}, [3.5, 6, 8.5]),
        ("D/D/1", {"threshold": 3}, [5.5, 8]),
        ("D/D/1", {"setup_time": D(0.25)}, [3.75, 6.25]),
        ("D/D/1", {"vacation": D(0.75)}, [4, 6.5]),
        ("D/D/1", {"vacation": D(0.75), "vacation_policy": "single"}, [3.5, 6, 8.5]),
    ],
)
def test_a_clockwork_queue_leaves_when_it_should(notation, keywords, expected):
    assert departures(clockwork(notation, 1, 2.5, 8.5, **keywords)) == pytest.approx(expected)


def test_last_come_is_first_served():
    log = clockwork("D/D/1/LIFO", 1, 2.25, 8)._seen.log
    assert log.departures[:5].tolist() == [3.25, math.inf, 5.5, math.inf, 7.75]


def test_a_shared_server_slows_everyone_down():
    # The first has had 1 of its 1.5 when the second comes, and then goes at half speed.
    assert departures(clockwork("D/D/1/PS", 1, 1.5, 3.5)) == pytest.approx([3])


@pytest.mark.parametrize("notation", ["D/D/1", "D/D/1/1", "D/D/1/1/∞/LIFO"])
def test_a_departure_goes_before_an_arrival_at_the_same_instant(notation):
    run = clockwork(notation, 0.1, 0.1, 20)
    assert (run.p_wait.value, run.p_block.value, run.Wq.value) == (0, 0, 0)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    servers=st.integers(1, 4),
    room=st.none() | st.integers(0, 3),
    load=st.floats(0.2, 1.6),
    start=st.integers(0, 1),
    seed=st.integers(0, 1000),
)
def test_the_recursions_and_the_event_loop_give_the_same_path(servers, room, load, start, seed):
    queue = qsym.queue("M/M/c", servers=servers, waiting_room=room)
    run = qsym.simulate(queue, lam=load * servers, mu=1, duration=60, start=start, seed=seed)
    direct, other = run._seen.log, by_events(run._seen.station, run._seen.plan)
    gone = direct.departures <= 60
    assert other.arrivals == pytest.approx(direct.arrivals)
    assert other.departures[gone] == pytest.approx(direct.departures[gone])
    assert other.waits[gone] == pytest.approx(direct.waits[gone], abs=1e-9)
    assert (other.departures[~gone] == math.inf).all()
    assert (other.fates == direct.fates).all() and (other.delayed == direct.delayed).all()


VARIANTS = [
    ("M/M/1", {}),
    ("M/M/2/4+M", {"patience": 1}),
    ("M/M/2/∞/5", {}),
    ("M/M/2/SIRO", {}),
    ("M/M/1/PS", {}),
    ("M/M/1/6", {"batch": {0: 0.25, 3: 0.75}}),
    ("M/M/1", {"batch": 2}),
    ("M/M/1", {"vacation": 1, "setup_time": 0.5, "threshold": 2}),
    ("M/M/1", {"breakdown_rate": 0.5, "repair_time": 0.5}),
    ("M/M/2", {"retrial_rate": 1, "orbit_capacity": 3, "persistence": 0.8}),
]


@pytest.mark.parametrize(("notation", "keywords"), VARIANTS)
@settings(max_examples=5, derandomize=True, deadline=None)
@given(seed=st.integers(0, 1000), customers=st.integers(1, 200), share=st.floats(0.1, 1))
def test_littles_two_areas_are_equal_on_any_path(notation, keywords, seed, customers, share):
    queue = Unsolved(specify(notation, {"arrival_rate": 0.7, "service_rate": 1, **keywords}))
    run = qsym.simulate(queue, customers=customers, seed=seed, start=2)
    areas = run.little(share * run.path.end)
    assert len(run._seen.log.arrivals) == customers + 2
    assert areas.area == pytest.approx(areas.total_stay)
    assert areas.area == pytest.approx(run.path.area(areas.path.end))
    assert pytest.approx(areas.arrival_rate * areas.W) == areas.L
    assert run.path.at(0) == 2 and run.path_of("waiting").states.min() >= 0
    assert 0 <= run.path_of("in_service").states.max() <= queue._specification.kendall.servers


def test_little_stops_by_default_when_the_queue_last_empties():
    areas = clockwork("D/D/1", 2, 1.5, 7).little()
    assert (areas.path.end, areas.area, areas.W, areas.arrival_rate) == (5.5, 3, 1.5, 2 / 5.5)


@pytest.mark.parametrize("keywords", [{}, {"retrial_rate": 1}, {"discipline": "LIFO"}])
def test_an_overloaded_queue_grows_at_the_excess_rate_and_has_no_interval(keywords):
    run = qsym.simulate(qsym.queue("M/M/1", **keywords), lam=1.5, mu=1, duration=10_000)
    assert run.path.states[-1] / 10_000 == pytest.approx(0.5, rel=0.1)
    assert math.isnan(run.L.high) and run.L.exact is None and not run.L.reliable
    assert "no steady state" in run.describe()


def test_scaled_paths_close_in_on_the_fluid_line():
    queue, t = qsym.queue("M/M/1", arrival_rate=1, service_rate=2), np.linspace(0, 2, 200)

    def gap(n):
        path = qsym.simulate(queue, start=n, duration=2 * n).path.scaled(n)
        return np.abs(path.at(t) - np.maximum(1 - t, 0)).max()

    assert gap(100_000) < 0.015 < gap(100)


def test_two_models_with_one_seed_see_the_same_customers():
    one, two = (qsym.simulate(qsym.queue(x), lam=1, mu=2, customers=50) for x in ("M/M/1", "M/D/2"))
    assert (one._seen.log.arrivals == two._seen.log.arrivals).all()
