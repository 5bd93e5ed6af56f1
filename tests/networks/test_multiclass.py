"""Multiclass networks: their loads, and when loads are not enough."""

import math

import pytest
import sympy as sp

from qsym import InvalidModel, MulticlassNetwork, NoClosedForm, Unstable, equivalent
from qsym.symbols import lam

R = sp.Rational
l1, l2, m11, m12, m21, m22 = sp.symbols("lambda_1 lambda_2 mu_11 mu_12 mu_21 mu_22", positive=True)


def test_the_extra_condition_comes_from_the_cycle():
    net = MulticlassNetwork.rybko_stolyar()
    derivation = net.derive("stability")
    assert net.load == (l1 / m11 + l2 / m22, l2 / m21 + l1 / m12)
    assert set(derivation.result.args) == {*(x < 1 for x in net.load), l1 / m12 + l2 / m22 < 1}
    assert derivation.verify()
    assert derivation.to_latex("fr") != derivation.to_latex("en")


def test_the_growth_with_instant_first_services():
    net = MulticlassNetwork.rybko_stolyar(None, [[math.inf, m12], [math.inf, m22]])
    assert equivalent(net.growth, l1 * l2 / ((m12 - l1) * (m22 - l2)))
    assert net.derive("growth").verify()


def test_the_growth_of_lu_and_kumar():
    second, fourth = sp.symbols("m_2 m_4", positive=True)
    net = MulticlassNetwork.lu_kumar(lam, service_times=[0, second, 0, fourth])
    assert equivalent(net.growth, lam * fourth / (1 - lam * second))


@pytest.mark.parametrize(
    ("rates", "stable"),
    [
        ([[10, 1.5], [10, 1.5]], False),
        ([[10, 3], [10, 3]], True),
        ([[2, 5], [10, 3]], True),
        ([[4, 4], [4, 4]], True),
        ([[1, 5], [10, 3]], False),
    ],
)
def test_stability_with_numbers(rates, stable):
    derivation = MulticlassNetwork.rybko_stolyar([1, 1], rates).derive("stability")
    assert derivation.result == stable
    assert derivation.verify()


def test_the_network_is_recognised_whatever_it_is_called():
    net = MulticlassNetwork(
        {"east": "1/h", "west": "1/h"},
        {"west": ["lock", "bridge"], "east": ["bridge", "lock"]},
        service_times={"east": ["6 min", "40 min"], "west": ["6 min", "40 min"]},
        priorities={"bridge": ["west"], "lock": [("east", 2)]},
    )
    assert (net.load["lock"], net.overloaded, net.growth) == (R(23, 30), (), 4)
    for ask in (lambda: net.throughput, lambda: net.evaluate("L")):
        with pytest.raises(Unstable, match="west.2 and east.2"):
            ask()


def test_other_priorities_have_no_cycle():
    net = MulticlassNetwork([1, 1], [[1, 2], [2, 1]], [[10, 1.5], [10, 1.5]], {1: [1], 2: [2]})
    with pytest.raises(InvalidModel, match="Rybko-Stolyar"):
        net.derive("growth")


def test_bramsons_loads_are_below_one_and_settle_nothing():
    net = MulticlassNetwork.bramson()
    assert net.load == (R(9, 10), R(9, 10))
    with pytest.raises(NoClosedForm, match="simulate"):
        net.derive("stability")


@pytest.mark.parametrize(
    "net",
    [
        MulticlassNetwork([1, 1], [[1, 2], [2]], [[2, 3], [4]], {2: [2]}),
        MulticlassNetwork([1], [[1, 2, 1]], [[3, 2, 4]], {1: [(1, 3)]}),
        MulticlassNetwork.bramson(1, [3, 4, 4, 3]),
    ],
)
def test_shapes_for_which_loads_suffice(net):
    derivation = net.derive("stability")
    assert derivation.result is sp.true and derivation.verify()


def test_stations_that_treat_classes_alike_are_plain_queues():
    net = MulticlassNetwork([1, 2], [[1, 2, 1], [2]], [[5, 4, 5], [4]])
    assert (net.L, net.total_W) == ((R(2, 3), 3), R(11, 9))
    assert net.derive("total_W").verify()
    assert net.evaluate("L") == pytest.approx([2 / 3, 3])


def test_means_without_a_product_form_are_left_to_simulation():
    net = MulticlassNetwork([1, 2], [[1], [1]], [[5], [4]])
    for ask in (net.derive, net.evaluate):
        with pytest.raises(NoClosedForm, match="Station 1 .* simulate"):
            ask("L")
