import mpmath as mp
import numpy as np
import pytest

import qsym


def erlang_b(servers, offered):
    """The defining sum at 40 digits, from its largest terms down."""
    with mp.workdps(40):
        term = total = mp.mpf(1)
        for k in range(servers, 0, -1):
            term *= mp.mpf(k) / offered
            total += term
            if k < offered and term < total * 1e-25:
                break
        return 1 / total


@pytest.mark.parametrize("servers", [1, 13, 150, 151, 2000, 1_000_000])
@pytest.mark.parametrize("spare", [-3, 0.1, 1, 6])
def test_b_and_c_have_twelve_digits(servers, spare):
    offered = max(servers - spare * servers**0.5, 0.05)
    loss = erlang_b(servers, offered)
    data = {"lam": offered, "mu": 1, "c": servers}
    assert qsym.queue("M/M/c/c").evaluate("p_block", **data) == pytest.approx(
        loss, rel=1e-12, abs=0
    )
    if spare > 0:
        with mp.workdps(40):
            delay = servers * loss / (servers - offered * (1 - loss))
        assert qsym.queue("M/M/c").evaluate("p_wait", **data) == pytest.approx(
            delay, rel=1e-12, abs=0
        )


def test_the_reference_values_of_erlang_c():
    servers = np.array([200, 1000, 10_000])
    found = qsym.queue("M/M/c").evaluate("p_wait", lam=0.95 * servers, mu=1, c=servers)
    assert found == pytest.approx(
        [0.365263856563, 0.0682534153771, 1.92854723187e-7], rel=1e-11, abs=0
    )


@pytest.mark.parametrize("load", [1 - 1e-9, 1, 1 + 1e-9])
def test_a_finite_queue_is_smooth_through_load_one(load):
    assert qsym.queue("M/M/1/K").evaluate("L", lam=load, mu=1, K=10) == pytest.approx(5, abs=2e-8)


def test_a_heavy_overload_does_not_overflow():
    assert qsym.queue("M/M/1/K").evaluate("p_block", lam=50, mu=1, K=5000) == pytest.approx(0.98)
