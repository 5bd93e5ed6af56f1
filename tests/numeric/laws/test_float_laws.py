"""Samples, expectations and transforms of the laws in floats agree with one another."""

import cmath

import pytest

from qsym.numeric import laws

LAWS = [
    laws.Gamma(0.5, 2),
    laws.PhaseType([0.5, 0.25], [[-2, 1], [1, -3]]),
    laws.Mixture([0.25, 0.75], [laws.Constant(0.0), laws.Uniform(1, 2)]),
    laws.sum_of([laws.Uniform(0, 1), laws.Constant(1.0)]),
    laws.Extreme([laws.Gamma(1, 1), laws.Constant(1.0)], least=True),
    laws.Residual(laws.Uniform(1, 3)),
    laws.RandomSum(laws.Poisson(2), laws.Gamma(1, 1)),
    laws.Pascal(2, 0.5),
]


@pytest.mark.parametrize("law", LAWS, ids=lambda law: type(law).__name__)
def test_samples_and_transforms(law):
    draws = law.sample(0, 20_000)
    assert (draws == law.sample(0, 20_000)).all()
    assert draws.mean() == pytest.approx(law.moment(1), abs=4 * (law.variance() / 20_000) ** 0.5)
    assert (draws > 1.5).mean() == pytest.approx(law.survival(1.5), abs=0.015)
    assert law.expectation(lambda x: cmath.exp(-(1 + 2j) * x)) == pytest.approx(law.laplace(1 + 2j))
