"""What a network may be given, and how it says what is wrong."""

import math

import numpy as np
import pytest
import sympy as sp

from qsym import ClosedNetwork, InvalidModel, JacksonNetwork, MulticlassNetwork, laws

AB, ABC = {"names": ["a", "b"]}, {"names": ["a", "b", "c"]}
TANDEM = [[0, 1], [0, 0]]


def jackson(arrivals=(1, 0), rates=(2, 3), routing=TANDEM, servers=None):
    return JacksonNetwork(arrivals, rates, routing, servers, **AB)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: jackson(routing=[[0, 1], [0.6, 0.6]]), "station b add up to 6/5"),
        (lambda: jackson(routing=[[0, "1 + p"], [0, 0]]), "station a add up to 1 \\+ p"),
        (lambda: jackson(routing=[[0, -0.1], [0, 0]]), "station a holds -0.1"),
        (lambda: jackson(routing=[[0, None], [0, 0]]), "station a"),
        (lambda: jackson(routing=[[0, 1], [0, 1]]), "Station b traps"),
        (lambda: jackson(routing=[[0, 1], [1, 0]]), "Stations a and b trap"),
        (lambda: jackson(routing=[[0, 1], [0]]), r"\(station b\) has length 1"),
        (lambda: jackson(routing={("a", "z"): 1}), "no station 'z'"),
        (lambda: jackson(arrivals=[1]), "nothing is given for station b"),
        (lambda: jackson(arrivals=[1, 0, 0]), "after the last, station b"),
        (lambda: jackson(arrivals=[0, 0]), "ClosedNetwork"),
        (lambda: jackson(arrivals=[1, -1]), "station b"),
        (lambda: jackson(arrivals=["1/h", 0]), "has a unit"),
        (lambda: jackson(rates=[2, 0]), "station b"),
        (lambda: jackson(rates=[math.nan, 1]), "station a"),
        (lambda: jackson(rates={"a": 2}), "no entry for station b"),
        (lambda: jackson(servers=[1, 1.5]), "station b"),
        (lambda: JacksonNetwork([1, 0], [2, 3], TANDEM, names=["a", "a"]), "named a"),
        (lambda: JacksonNetwork([1], service_times=[laws.Erlang(2, 9)], routing=[[0]]), "exponen"),
        (lambda: ClosedNetwork(2, [1, 2], [[0, 1], [0.9, 0]], **AB), "station b add up to 9/10"),
        (lambda: ClosedNetwork(2, [1] * 3, np.eye(3)[[1, 0, 0]], **ABC), "reach station c"),
        (lambda: ClosedNetwork(2, [1] * 3, np.eye(3)[[1, 2, 2]], **ABC), "from station c"),
        (lambda: ClosedNetwork(2, [1, 2], visits=[1, 0], **AB), "station b"),
        (lambda: ClosedNetwork(2, [1, 2], np.eye(2), [1, 1]), "not both"),
        (lambda: ClosedNetwork(2.5, [1, 2]), "population"),
        (lambda: MulticlassNetwork([1], [[1, 2]], [[3]]), "class 1, whose route has length 2"),
        (lambda: MulticlassNetwork([1], [[1], [1]], [[3], [3]]), "no entry for class 2"),
        (lambda: MulticlassNetwork([1], [[1, 2]], [[3, 3]], {3: [1]}), "station 3"),
        (lambda: MulticlassNetwork([1], [[1, 2]], [[3, 3]], {2: [(1, 1)]}), "station 2 name 1.1"),
        (lambda: jackson(routing=[[0, 1], ["p", 0]]).evaluate("L", p=1.2), "station b"),
        (lambda: jackson(routing=[[0, 1], ["p", 0]]).evaluate("L", p=1), "trap"),
        (lambda: jackson().derive("marginal"), "give station"),
        (lambda: jackson().evaluate("marginal", station="a", n=0.5), "n = 0.5"),
    ],
)
def test_bad_input_is_named(build, words):
    with pytest.raises(InvalidModel, match=words) as caught:
        build()
    assert caught.value.message("fr") != caught.value.message("en")


def test_every_way_of_giving_a_network_reads_alike():
    ways = [
        jackson([6, 0], [30, 20], [[0, sp.Rational(3, 10)], [0, 0]]),
        jackson(np.array([6.0, 0]), sp.Matrix([30, 20]), np.array([[0, 0.3], [0, 0]]), 1),
        JacksonNetwork({"a": 6}, {"a": 30, "b": 20}, {"a": {"b": "3/10"}}),
        JacksonNetwork(
            {"a": "6/h"},
            service_times={"a": "2 min", "b": laws.Exponential("20/h")},
            routing={("a", "b"): "30 %"},
        ),
    ]
    assert {x.W for x in ways} == {(sp.Rational(1, 24), sp.Rational(5, 91))}


def test_results_are_in_the_unit_asked_for():
    net = JacksonNetwork(["6/h"], service_times=["5 min"], routing=[[0]], time_unit="min")
    assert net.total_W == 10 and "10 min" in net.derive("total_W").to_text()


def test_rows_of_floats_that_add_up_to_one_within_rounding():
    routing = np.random.default_rng(1).random((6, 6))
    routing /= routing.sum(axis=1, keepdims=True)
    assert sum(ClosedNetwork(3, [1] * 6, routing).L) == 3
    with pytest.raises(InvalidModel, match="trap"):
        JacksonNetwork([1] * 6, [9] * 6, routing)


def test_a_network_shows_itself_and_cannot_be_changed():
    net = jackson([3, 0])
    assert "stations a and b are overloaded" in repr(net)
    assert "surchargées" in net.describe("fr")
    with pytest.raises(AttributeError):
        net.names = ("x", "y")


def test_names_stay_text():
    net = ClosedNetwork(2, [1, 2], names=["<b>$x", r"\input{a}"])
    assert r"\input{" not in net.derive("L").to_latex()
    assert "<b>" not in net._repr_markdown_() + net.L._repr_markdown_()
