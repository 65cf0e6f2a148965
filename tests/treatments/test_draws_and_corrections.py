"""What each treatment adds to a forecast."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import sqrtm

from modelerror.assimilation.rtps import relax
from modelerror.assimilation.schemes.moments import Moments, moments
from modelerror.base.errors import InputError
from modelerror.base.kernels.noise import Noise
from modelerror.estimation.closures.polynomial import Polynomial
from modelerror.estimation.statistics.model_error import ErrorStatistics, Full
from modelerror.systems.geometry import ring
from modelerror.treatments.catalogue import method_named
from tests.problems import problem_of, treatment_for

MANY = 40_000


def statistics(rank):
    random = np.random.default_rng(rank)
    stored = np.array([1, -2, 0.5, 0]) + random.normal(size=(300, rank)) @ random.normal(
        size=(rank, 4)
    )
    return ErrorStatistics(stored.mean(axis=0), Full(np.cov(stored.T)), stored)


def built(name, own=None, **settings):
    """On four grid points. `statistics` and `learned` are what it needs beforehand."""
    estimates = {key: settings.pop(key) for key in ("statistics", "learned") if key in settings}
    problem = problem_of(np.copy, np.arange(4), ring(4), **estimates)
    return treatment_for(
        method_named(f"etkf_{name}", own, **{"bias_sign": "derived"} | settings), problem
    )


def corrected(treatment, ensemble, cycles=1):
    noise, results = Noise(0, "test", range(len(ensemble))), []
    treatment.start(ensemble, noise)
    for cycle in range(1, cycles + 1):
        noise.begin_cycle(cycle)
        results.append(treatment.correct(ensemble.copy(), noise)[0])
    return results


@pytest.mark.parametrize("kind", ["tv", "additive", "ar1"])
@pytest.mark.parametrize("rank", [4, 2])
@pytest.mark.parametrize(("name", "sign"), [("printed", -1), ("derived", 1), ("none", 0)])
def test_noise_has_the_mean_and_covariance(kind, rank, name, sign):
    given = statistics(rank)
    (draws,) = corrected(
        built(kind, statistics=given, bias_sign=name, alpha=0.5), np.zeros((1, 4, MANY))
    )
    largest = 0.25 * given.covariance.max()
    assert_allclose(draws.mean(axis=1), 0.5 * sign * given.bias, atol=4 * np.sqrt(largest / MANY))
    assert_allclose(np.cov(draws), 0.25 * given.covariance, atol=0.03 * largest)
    assert np.linalg.matrix_rank(np.cov(draws), tol=1e-9) == rank


def test_ar1_noise_has_its_memory():
    draws = corrected(built("ar1", statistics=statistics(4), memory=0.7), np.zeros((1, 4, MANY)), 3)
    correlation = np.corrcoef([each[0] for each in draws])
    assert_allclose(correlation[0], [1, 0.7, 0.49], atol=0.02)


@pytest.mark.parametrize("rank", [4, 2])
@pytest.mark.parametrize("members", [5, 30])
def test_square_root_adds_the_covariance_exactly(random, rank, members):
    x, given = random.normal(size=(1, 4, members)), statistics(rank)
    (result,) = corrected(built("sqrt", statistics=given, alpha=0.7), x)
    assert_allclose(np.cov(result), np.cov(x[0]) + 0.49 * given.covariance, atol=1e-11)
    assert_allclose(result.mean(axis=1), x[0].mean(axis=1) + 0.7 * given.bias, atol=1e-12)


def test_square_root_of_a_small_ensemble_is_the_published_transform(random):
    x, given = random.normal(size=(1, 4, 3)), statistics(4)
    deviations = x[0] - x[0].mean(axis=1, keepdims=True)
    inverse = np.linalg.pinv(deviations, rcond=1e-10)
    expected = deviations @ sqrtm(np.eye(3) + 2 * inverse @ given.covariance @ inverse.T)
    (result,) = corrected(built("sqrt", statistics=given), x)
    assert_allclose(result - result.mean(axis=1, keepdims=True), expected, atol=1e-10)


def test_relaxation_to_prior_spread(random):
    forecast, analysis = random.normal(0, 3, (2, 4, 9)), random.normal(5, 1, (2, 4, 9))
    before = analysis.copy()
    told = relax(analysis, Moments(*moments(forecast)), Moments(*moments(before)), 0.3)
    assert_allclose(analysis.std(axis=2), 0.7 * before.std(axis=2) + 0.3 * forecast.std(axis=2))
    assert_allclose(told, [before.mean(axis=2), analysis.var(axis=2, ddof=1)])


def test_adaptive_inflation_finds_the_missing_variance(random):
    treatment, x = built("adaptive"), random.normal(size=(40, 30, 8))
    forecast = Moments(*moments(x))
    treatment.start(x, None)
    for _ in range(300):
        inflated = x.copy()
        innovation = random.normal(size=(40, 30)) * np.sqrt(2.5 * forecast.variance + 0.5)
        departures = SimpleNamespace(
            innovation=innovation,
            forecast_variance=forecast.variance,
            variance=0.5,
            count=30,
            forecast=forecast,
        )
        treatment.adapt(inflated, departures, None)
    assert inflated.var(axis=2).mean() / x.var(axis=2).mean() == pytest.approx(2.5, rel=0.06)
    assert_allclose(inflated.mean(axis=2), forecast.mean, atol=1e-12)


@pytest.mark.parametrize("coefficients", [[0.5], [0.5, -0.1], [0.5, -0.1, 0.02, 0.3]])
def test_learned_correction_is_its_polynomial(random, coefficients):
    x = random.normal(size=(1, 4, 6))
    (result,) = corrected(
        built("learned", learned=Polynomial(np.array(coefficients)), noise_std=0.0), x
    )
    assert_allclose(result, x[0] + np.polyval(coefficients[::-1], x[0]))


def test_a_users_wrong_shape_never_reaches_a_kernel():
    class Forgetful:
        def correct(self, ensemble, noise):
            ensemble += 1

    with pytest.raises(InputError, match=r"Forgetful\.correct returned None"):
        built("mine", {"mine": Forgetful}).correct(np.zeros((1, 4, 3)), None)
