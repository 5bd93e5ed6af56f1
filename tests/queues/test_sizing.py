from dataclasses import replace
from math import exp, factorial

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import qsym
from qsym import queue
from qsym.symbols import c, lam, mu

BANK = {"arrival_rate": "35/h", "service_time": "2 min"}
a, b, w = sp.symbols("a b w", positive=True)


def erlang_b(servers, offered):
    return (
        offered**servers
        / factorial(servers)
        / sum(offered**k / factorial(k) for k in range(servers + 1))
    )


def erlang_c(servers, offered):
    loss = erlang_b(servers, offered)
    return servers * loss / (servers - offered * (1 - loss))


def test_the_polycopies_thirteen_rooms():
    derivation = queue("M/M/c/c", arrival_rate="24/day", service_time="6 h").size(
        c, target="p_block < 1 %"
    )
    assert derivation.result == 13
    assert "0.011365" in derivation.to_text() and "0.0052179" in derivation.to_text()
    assert derivation.verify()
    assert not replace(derivation, result=sp.Integer(12)).verify()


def test_the_polycopies_counters():
    counters = queue("M/M/c", arrival_rate="35/h", service_rate="20/h")
    assert counters.size("servers", target="stability").result == 2
    assert counters.size("servers", target="L <= 7").result == 3


@settings(max_examples=4)
@given(st.integers(1, 60), st.sampled_from([0.2, 0.05, 0.001]))
def test_a_service_level(offered, share):
    def late(servers):
        return erlang_c(servers, offered) * exp(-(servers - offered) / 3)

    expected = next(k for k in range(offered + 1, 150) if late(k) <= share)
    centre = queue("M/M/c", arrival_rate=f"{offered}/min", service_time="1 min")
    assert centre.size("servers", target=f"P(wait > 20 s) <= {share}").result == expected


def test_a_tie_is_settled_exactly():
    garage = queue("M/M/1", arrival_rate=1, service_rate=2)
    assert garage.size("waiting_room", target="p_block <= 1/7").result == 1
    assert garage.size("waiting_room", target="p_block < 1/7").result == 2
    assert garage.size("capacity", target="p_block <= 1/3").result == 1


def test_the_cheapest_number_of_servers():
    def cost(servers):
        return 2 * servers + 50 * (80 + erlang_c(servers, 80) * 80 / (servers - 80))

    centre = queue("M/M/c", arrival_rate=80, service_rate=1)
    best = min(range(81, 140), key=cost)
    derivation = centre.size("servers", cost="2 c + 50 L")
    assert derivation.result == best and derivation.verify()
    strict = next(k for k in range(best, 140) if erlang_c(k, 80) < 1e-4)
    assert centre.size("servers", cost="2 c + 50 L", target="p_wait < 1e-4").result == strict


def test_the_most_sources_that_a_server_can_bear():
    def response(sources):
        return sources / (10 * (1 - erlang_b(sources, 10))) - 1

    workshop = queue("M/M/1/∞/N", arrival_rate=1, service_rate=10)
    assert workshop.size("population", target="W < 0.3").result == max(
        k for k in range(1, 40) if response(k) < 0.3
    )


@pytest.mark.parametrize(
    ("model", "unknown", "goal", "expected"),
    [
        (("M/M/1", {}), mu, {"target": "W <= w"}, lam + 1 / w),
        (("M/M/1", {}), "service_rate", {"cost": "a*mu + b*L"}, lam + sp.sqrt(b * lam / a)),
        (("M/M/2", BANK), "arrival_rate", {"target": "Wq <= 1 min"}, 20 * sp.sqrt(3)),
        (("M/M/1", BANK), "service_rate", {"target": "p(0) = 50 %"}, 70),
    ],
)
def test_a_rate_is_exact_where_its_equation_is_quadratic(model, unknown, goal, expected):
    derivation = queue(model[0], **model[1]).size(unknown, **goal)
    assert qsym.equivalent(derivation.result, expected)
    assert derivation.verify()


def test_any_other_rate_is_a_decimal():
    rate = float(
        queue("M/M/5/5", arrival_rate=6).size("service_rate", target="p_block <= 2 %").result
    )
    assert erlang_b(5, 6 / rate) == pytest.approx(0.02, rel=1e-10)


@pytest.mark.parametrize(
    ("unknown", "goal", "cause"),
    [
        ("servers", {}, "Give a target"),
        ("colour", {"target": "L < 3"}, "cannot be chosen"),
        ("servers", {"target": "L"}, "is a comparison"),
        ("servers", {"target": "blocking < 1"}, "names no measure"),
        ("servers", {"target": "L < 3 min"}, "has no unit"),
        ("servers", {"target": "W < 1 min"}, "nearest it comes is 0.0333"),
        ("servers", {"target": "L < most"}, "needs a value for"),
        ("servers", {"cost": "L"}, "no minimum"),
    ],
)
def test_a_question_without_an_answer_says_why(unknown, goal, cause):
    with pytest.raises(qsym.InvalidModel, match=cause):
        queue("M/M/c", **BANK).size(unknown, **goal)
