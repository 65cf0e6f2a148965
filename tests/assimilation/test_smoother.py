"""The smoother and the augmented methods, against the exact equations for a linear model."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import block_diag, helmert

from modelerror.assimilation.cycle import Filter
from modelerror.assimilation.schemes.localization import weights
from modelerror.base.kernels.noise import Noise
from modelerror.estimation.statistics.model_error import ErrorStatistics, Full
from modelerror.evaluation.twin.osse import run_filters, score
from modelerror.systems.geometry import ring
from modelerror.treatments.catalogue import built_in_treatments, method_named
from tests import textbook
from tests.problems import problem_of

SCHEMES = ["etkf", "ensrf", "letkf"]
SITES, CYCLES, OBSERVED, VARIANCE = 4, 7, [0, 2], 0.5
MODEL = 0.6 * np.eye(SITES) + 0.5 * np.roll(np.eye(SITES), 1, axis=0)


class ExactNoise(Noise):
    """Its draws have exactly the moments of white noise, and no chance correlation."""

    def __init__(self, members):
        super().__init__(0, "", [0])
        self.unused = list(np.sqrt(members - 1) * helmert(members))

    def normal(self, shape):
        return np.array([[self.unused.pop() for _ in range(shape[1])]])


def run_exactly(name, lag, observations, statistics=None, **settings):
    """Each smoothed ensemble, from a start with the mean 0 and the covariance I."""
    members = 1 + SITES * (CYCLES + 2)
    noise, method = ExactNoise(members), method_named(name, members=members, **settings)
    problem = problem_of(lambda x: MODEL @ x, OBSERVED, ring(SITES), statistics=statistics)
    running = Filter(method, problem, noise.normal((1, SITES)), noise, lag=lag)
    smoothed = []
    for cycle, row in enumerate(observations, 1):
        running.step(row[None])
        smoothed += [each[0].copy() for each in running.newly_smoothed(cycle == len(observations))]
    return smoothed


def rauch_tung_striebel(model, shift, noise, mean, covariance, observations):
    """The Kalman filter forwards and the smoother backwards: each time's mean and covariance."""
    steps = []
    for y in observations:
        forecast = model @ mean + shift, model @ covariance @ model.T + noise
        mean, covariance = textbook.kalman(*forecast, y, OBSERVED, VARIANCE)
        steps.append((forecast, (mean, covariance)))
    smoothed = [steps[-1][1]]
    for (forecast, _), (_, (mean, covariance)) in zip(steps[:0:-1], steps[-2::-1], strict=True):
        gain, later = covariance @ model.T @ np.linalg.inv(forecast[1]), smoothed[0]
        change = gain @ (later[0] - forecast[0]), gain @ (later[1] - forecast[1]) @ gain.T
        smoothed.insert(0, (mean + change[0], covariance + change[1]))
    return smoothed


def assert_is_exact(smoothed, lag, observations, *linear_system):
    assert len(smoothed) == CYCLES
    for cycle, ensemble in enumerate(smoothed):
        known = observations[: cycle + lag + 1]
        mean, covariance = rauch_tung_striebel(*linear_system, known)[cycle]
        assert_allclose(ensemble.mean(axis=1), mean, atol=1e-9)
        assert_allclose(np.cov(ensemble), covariance, atol=1e-9)


@pytest.mark.parametrize("lag", [1, 3, 20])
@pytest.mark.parametrize("scheme", SCHEMES)
def test_it_is_the_kalman_smoother(random, scheme, lag):
    observations, identity = random.normal(size=(CYCLES, 2)), np.eye(SITES)
    smoothed = run_exactly(f"{scheme}_noise", lag, observations, noise_std=0.3)
    assert_is_exact(smoothed, lag, observations, MODEL, 0, 0.09 * identity, 0 * MODEL[0], identity)


@pytest.mark.parametrize("lag", [0, 3])
@pytest.mark.parametrize("treatment", ["augmented", "tv_augmented"])
@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_augmented_methods_are_the_augmented_kalman_filter(random, scheme, treatment, lag):
    observations, identity, memory = random.normal(size=(CYCLES, 2)), np.eye(SITES), 0.8
    statistics = ErrorStatistics(random.normal(size=SITES), Full(np.cov(random.random((SITES, 9)))))
    settings = {"noise_std": 0.3, "alpha": 0.7, "memory": memory, "bias_sign": "derived"}
    smoothed = run_exactly(f"{scheme}_{treatment}", lag, observations, statistics, **settings)

    bias, covariance = np.zeros(SITES), 0.09 * identity
    if treatment == "tv_augmented":
        bias, covariance = 0.7 * statistics.bias, 0.49 * statistics.covariance
    model = np.block([[MODEL, memory * identity], [0 * identity, memory * identity]])
    shift, noise = np.tile((1 - memory) * bias, 2), np.tile((1 - memory**2) * covariance, (2, 2))
    start = np.append(np.zeros(SITES), bias), block_diag(identity, covariance)
    assert_is_exact(smoothed, lag, observations, model, shift, noise, *start)


def one_analysis(name, earlier, forecast, observed, y, **settings):
    """The analysis, and `earlier` smoothed by it."""
    problem = problem_of(lambda _: forecast[None].copy(), observed, ring(len(forecast)))
    method = method_named(name, members=forecast.shape[1], **settings)
    running = Filter(method, problem, earlier[None], Noise(0, "", [0]), lag=1)
    running.smoother.exchange(earlier[None])
    running.step(y[None])
    return running.ensemble[0], running.newly_smoothed(False)[0][0]


def widened(ensemble, factor):
    mean = ensemble.mean(axis=1, keepdims=True)
    return mean + factor * (ensemble - mean)


@pytest.mark.parametrize("members", [5, 21])  # fewer than the observations within reach, and more
@pytest.mark.parametrize("scheme", SCHEMES)
def test_it_is_localized_like_the_filter_and_never_inflated(random, scheme, members):
    earlier, observed = random.normal(size=(20, members)), np.arange(0, 20, 2)
    forecast, y = earlier + random.normal(size=earlier.shape), random.normal(size=10)
    settings = {"radius": 4.0, "inflation": 0.3, "inflate": "ensemble"}
    found = np.vstack(one_analysis(scheme, earlier, forecast, observed, y, **settings))

    joint = np.vstack([widened(forecast, 1.3**0.5), earlier])
    taper = np.tile(weights(ring(20).distances(np.arange(20)), 4.0, "gaspari_cohn"), (2, 2))
    expected = {
        "etkf": textbook.etkf(joint, y, observed, 0.5, taper * np.cov(joint)),
        "ensrf": textbook.ensrf(joint, y, observed, 0.5, taper[:, observed], 1),
        "letkf": textbook.letkf(joint, y, observed, 0.5, taper[:, observed]),
    }
    assert_allclose(found, expected[scheme], atol=1e-10)


@pytest.mark.parametrize("members", [5, 21])
@pytest.mark.parametrize("scheme", SCHEMES)
def test_inflation_in_the_gain_gives_the_means_of_an_inflated_forecast(random, scheme, members):
    earlier, observed = random.normal(size=(20, members)), np.arange(0, 20, 2)
    given = earlier, earlier + random.normal(size=earlier.shape), observed, random.normal(size=10)
    in_gain, in_ensemble, none = (
        one_analysis(scheme, *given, radius=4.0, inflation=inflation, inflate=inflate)[1]
        for inflation, inflate in [(0.9, "gain"), (0.9, "ensemble"), (0, "gain")]
    )
    assert_allclose(in_gain.mean(axis=1), in_ensemble.mean(axis=1), atol=1e-10)
    # The paper's transform knows no inflation. The EnSRF has one gain for both.
    like = in_ensemble if scheme == "ensrf" else none
    assert_allclose(np.cov(in_gain), np.cov(like), atol=1e-10)


def test_the_local_enkf_n_smooths_as_the_inflation_that_it_chose(random):
    earlier, observed = random.normal(size=(6, 12)), np.arange(3)
    given = earlier, earlier + random.normal(size=(6, 12)), observed, random.normal(4, 1, 3)
    analysis, smoothed = one_analysis("letkf_enkfn", *given)
    # P_a = (P⁻¹ / λ + Hᵀ R⁻¹ H)⁻¹ gives λ.
    factor = np.linalg.inv(np.cov(given[1]))[-1, -1] / np.linalg.inv(np.cov(analysis))[-1, -1]
    assert factor > 1.2
    expected = one_analysis("letkf", *given, inflation=factor - 1, inflate="ensemble")[1]
    assert_allclose(smoothed, expected, atol=1e-8)


EVERY_TREATMENT = [name for name, each in built_in_treatments().items() if not each.is_reference]


@pytest.mark.parametrize("treatment", EVERY_TREATMENT)
def test_a_lag_changes_no_bit_of_the_filter_and_lowers_the_error(twin, system, treatment):
    for scheme in ["etkf"] if treatment == "tc" else SCHEMES:
        name = f"{scheme}_{treatment}".rstrip("_")
        settings = {"members": 16, "inflation": 0.1, "radius": 4.0, "alpha": 0.02}
        methods = [method_named(name, lag=lag, **settings) for lag in (0, 3)]
        *_, (_, (plain, lagged)) = run_filters(twin, range(2), methods, system, smoothed=True)
        assert_array_equal(plain.ensemble, lagged.ensemble)
        scores = score(twin, methods, system, 1.0, smoothed=True)
        assert_array_equal(scores["rmse_smoothed"][0], scores["rmse"][0])
        assert scores["rmse_smoothed"][1].mean() < scores["rmse"][1].mean(), name


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(("augmented", "plain"), [("augmented", "noise"), ("tv_augmented", "tv")])
def test_with_no_memory_they_are_the_methods_that_they_extend(
    twin, system, scheme, augmented, plain
):
    settings = {"members": 16, "inflation": 0.1, "radius": 4.0, "memory": 0}
    methods = [method_named(f"{scheme}_{name}", **settings) for name in (augmented, plain)]
    assert_allclose(*score(twin, methods, system, 1.0)["rmse"], rtol=1e-8)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_model_error_is_localized_as_the_state_at_its_site(random, scheme):
    """If the model's forecast is zero, the state is the model error, before and after."""
    problem = problem_of(np.zeros_like, [0, 3, 9], ring(20))
    method = method_named(f"{scheme}_augmented", members=8, radius=2.0, noise_std=1.0)
    running = Filter(method, problem, random.normal(size=(1, 20, 8)), Noise(0, "", [0]))
    running.step(random.normal(size=(1, 3)))
    assert_allclose(running.model_error, running.ensemble, atol=1e-12)
