"""Tails and quantiles where no formula is used, kinks and jumps included."""

import math

import mpmath as mp
import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import ive

from qsym import LimitExceeded, laws, queue


def erlang_tail(rate, t):
    """P(wait > t) in M/D/1 with unit services, by the alternating sum at high precision."""
    with mp.workdps(200):
        early = [rate * (k - mp.mpf(t)) for k in range(int(t) + 1)]
        total = mp.fsum(x**k * mp.exp(-x) / mp.factorial(k) for k, x in enumerate(early))
        return float(1 - (1 - mp.mpf(rate)) * total)


@pytest.mark.parametrize("rate", [0.3, 0.95])
def test_the_kinks_of_constant_services(rate):
    q = queue("M/D/1", arrival_rate=rate, service_time=1)
    for t in (0.01, 0.5, 0.99, 1, 1.01, 2, 3.3, 60):
        assert q.evaluate("wait", t=t) == pytest.approx(erlang_tail(rate, t), abs=1e-8)
    for t in (1 - 1e-5, 1 + 1e-7):
        assert q.evaluate("wait", t=t) == pytest.approx(erlang_tail(rate, t), abs=1e-6)
    assert float(q.wait.survival(2.5)) == pytest.approx(erlang_tail(rate, 2.5))
    assert erlang_tail(rate, float(q.wait.quantile(0.99))) == pytest.approx(0.01, abs=1e-8)


def test_the_jump_of_the_sojourn():
    q = queue("M/D/1", arrival_rate=0.3, service_time=1)
    expected = [1, 0.3, erlang_tail(0.3, 0.5)]
    assert q.evaluate("sojourn", t=[0.9, 1, 1.5]) == pytest.approx(expected, abs=1e-8)
    assert q.evaluate("sojourn", quantile=[0.1, 0.69]).tolist() == [1, 1]
    assert q.evaluate("wait", quantile=[0.5, 1]).tolist() == [0, math.inf]


def test_the_jumps_of_a_wait_behind_a_batch():
    q = queue("M/D/1", arrival_rate=0.1, service_time=1, batch=3)
    before, at = q.evaluate("wait", t=[2 - 1e-3, 2])
    assert before - at == pytest.approx(0.7 / 3, abs=1e-3)


def test_a_tail_integrates_to_the_mean():
    q = queue("M/G/1", arrival_rate=0.4, service_time=laws.Uniform(1, 2))
    nodes, weights = np.polynomial.legendre.leggauss(6)
    area = sum(weights @ q.evaluate("wait", t=k + (nodes + 1) / 2) / 2 for k in range(36))
    assert area == pytest.approx(0.4 * (7 / 3) / (2 * 0.4), abs=1e-6)


def test_the_busy_period_has_its_bessel_density():
    def density(t, rate=0.8):
        root = math.sqrt(rate)
        return ive(1, 2 * root * t) * math.exp(-((1 - root) ** 2) * t) / (t * root)

    q = queue("M/G/1", arrival_rate=0.8, service_time=laws.Exponential(1))
    for t in (0.3, 4, 50):
        assert q.evaluate("busy_period", t=t) == pytest.approx(1 - quad(density, 0, t)[0], abs=1e-8)


def test_a_law_known_by_its_transform_only():
    named = queue("M/G/1", arrival_rate=0.5, service_time=laws.Gamma(0.5, 1))
    bare = queue("M/G/1", arrival_rate=0.5, service_time=laws.General(laplace="1/sqrt(1 + s)"))
    assert bare.Wq == named.Wq
    assert bare.evaluate("wait", t=2) == pytest.approx(named.evaluate("wait", t=2), abs=1e-8)


def test_a_quantile_beyond_the_accuracy_is_refused():
    with pytest.raises(LimitExceeded, match="level"):
        queue("M/D/1", arrival_rate=0.5, service_time=1).wait.quantile(1 - 1e-12)
