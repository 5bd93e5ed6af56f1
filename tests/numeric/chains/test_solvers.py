from fractions import Fraction

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, sparse, stats

from qsym.errors import LimitExceeded
from qsym.numeric.chains import hitting, long_run, ordering, transient
from qsym.numeric.chains.graph import without_diagonal
from qsym.numeric.chains.gth import Factors, visits
from qsym.numeric.chains.wide import WideFactors

quick = settings(max_examples=25, derandomize=True, deadline=None)


def ladder(births, deaths):
    return sparse.diags_array([births, deaths], offsets=[1, -1], format="csr", dtype=float)


def random_rates(seed, size, links):
    """Irreducible, thanks to a ring."""
    draw, ring = np.random.default_rng(seed), np.arange(size)
    rows = np.concatenate([ring, draw.integers(size, size=links)])
    columns = np.concatenate([np.roll(ring, 1), draw.integers(size, size=links)])
    return without_diagonal(sparse.csr_array((draw.uniform(0.1, 1, len(rows)), (rows, columns))))


def generator(rates):
    return rates.toarray() - np.diag(rates.sum(axis=1))


def relatively(expected, tolerance=1e-12):
    return pytest.approx(expected, rel=tolerance, abs=0)


@quick
@given(st.integers(0, 999), st.integers(2, 260), st.integers(0, 300))
def test_both_factorisations_solve_as_lapack_does(seed, size, links):
    rates, b = random_rates(seed, size, links), np.arange(1.0, size + 1)
    leak = (np.arange(size) % 7 == 0) * 0.5
    matrix = np.diag(leak) - generator(rates)
    factors = Factors(rates, leak)
    assert factors.solve(b) == relatively(linalg.solve(matrix, b), 1e-9)
    assert factors.solve_left(b) == relatively(linalg.solve(matrix.T, b), 1e-9)
    assert WideFactors(rates, leak).solve(b) == relatively(linalg.solve(matrix, b), 1e-9)


def test_a_dense_block_is_inverted_by_halves():
    jumps = np.random.default_rng(0).random((333, 333)) * (1 - np.eye(333)) / 333
    assert visits(jumps, 1 - jumps.sum(axis=1)) == relatively(linalg.inv(np.eye(333) - jumps), 1e-9)


def test_a_product_form_keeps_its_digits_down_to_1e_minus_100():
    rates = sparse.kronsum(ladder([1] * 59, [10] * 59), ladder([1] * 49, [7] * 49), format="csr")
    weights = np.outer(7.0 ** -np.arange(50), 10.0 ** -np.arange(60)).ravel()
    assert long_run.stationary(rates) == relatively(weights / weights.sum())


def test_weakly_linked_halves_get_their_true_shares():
    law = long_run.stationary(ladder([1, 1e-40, 1], [1, 3e-40, 1]))
    assert law == relatively(np.array([3, 3, 1, 1]) / 8)


@pytest.mark.parametrize("size", [400, 3000])
def test_an_overloaded_queue_does_not_overflow(size):
    law = long_run.stationary(ladder([10] * size, [1] * size))
    assert law[-200:] == relatively(0.9 * 10.0 ** np.arange(-199, 1))


def test_two_wells_are_weighed_across_a_barrier_too_high_for_floats():
    births, deaths = [1] * 400 + [10] * 399 + [30], [10] * 400 + [1] * 400
    law = long_run.stationary(ladder(births, deaths))
    assert law[-1] / law[0] == relatively(3)
    ends = np.isin(np.arange(801), [0, 800])
    trapped = hitting.stopped_at(ladder([10] * 400 + [1] * 400, [1] * 400 + [10] * 400), ends)
    assert hitting.hitting_probability(trapped, np.arange(801) == 0)[400] == relatively(0.5)


def test_a_state_entered_from_all_others_is_eliminated_last():
    size = 2000
    climb = sparse.diags_array([1.0] * (size - 1), offsets=1)
    fall = sparse.coo_array(([0.01] * size, (range(size), [7] * size)), shape=(size, size))
    rates = without_diagonal(climb + fall)
    assert ordering.elimination_groups(rates)[-1][-1] == 7
    law = long_run.stationary(rates[7:, 7:])
    assert law[:-1] == relatively(0.01 * 1.01 ** -np.arange(1.0, size - 7), 1e-11)


def test_too_much_fill_is_refused(monkeypatch):
    monkeypatch.setattr(ordering, "MOST_ENTRIES", 10_000)
    with pytest.raises(LimitExceeded, match="limit of 10000 numbers"):
        long_run.stationary(random_rates(0, 2000, 8000))


def test_a_long_climb_has_its_exact_mean():
    mean = hitting.mean_hitting_time(ladder([1] * 60, [10] * 60), np.arange(61) == 60)
    assert mean[0] == relatively(float(sum(Fraction(10**k - 1, 9) for k in range(1, 61))))


def test_a_nearly_certain_number_of_steps_has_its_tiny_variance():
    rates, stays = ladder([1 - 1e-13] * 5, [0] * 5), np.array([1e-13] * 5 + [1])
    variance = hitting.hitting_time_variance(without_diagonal(rates), np.arange(6) == 5, stays)
    assert variance[0] == relatively(5e-13, 1e-9)


@quick
@given(st.integers(0, 999), st.integers(2, 12), st.floats(0, 40))
def test_the_exponential_is_scipys(seed, size, time):
    rates = random_rates(seed, size, size)
    expected = linalg.expm(time * generator(rates))
    assert transient.exponential(rates, time) == pytest.approx(expected, abs=1e-13)


def test_tiny_transition_probabilities_keep_their_digits():
    births = without_diagonal(ladder([1] * 30, [0] * 30))
    expected = [float(mp.exp(-0.01) * mp.mpf(0.01) ** k / mp.factorial(k)) for k in range(30)]
    assert transient.exponential(births, 0.01)[0, :30] == relatively(expected)


def test_a_large_chain_is_followed_one_row_at_a_time():
    births = without_diagonal(ladder([1] * 2999, [0] * 2999))
    law = transient.law_at_time(births, np.eye(1, 3000)[0], 1500)
    assert law[1200:1800] == relatively(stats.poisson.pmf(np.arange(1200, 1800), 1500), 1e-9)
    with pytest.raises(LimitExceeded, match="shorter time"):
        transient.law_at_time(births, np.eye(1, 3000)[0], 1e12)


def test_a_very_long_time_gives_the_stationary_law():
    assert transient.exponential(ladder([1], [3]), 1e200)[1] == relatively([0.75, 0.25])


@quick
@given(st.integers(0, 999), st.integers(2, 12))
def test_the_deviation_matrix_is_minus_the_group_inverse(seed, size):
    rates = random_rates(seed, size, size)
    law = linalg.null_space(generator(rates).T)[:, 0]
    limit = np.tile(law / law.sum(), (size, 1))
    expected = linalg.inv(limit - generator(rates)) - limit
    assert long_run.deviation(rates) == pytest.approx(expected, abs=1e-9)
