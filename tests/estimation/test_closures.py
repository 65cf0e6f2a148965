"""Closures, and their baselines on linear Gaussian cases."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from modelerror.assimilation.filtering import ObservationSeries
from modelerror.estimation.closures.closure import Closure, Factor, Term
from modelerror.estimation.learning.em import maximize
from modelerror.estimation.learning.series import TrainingSeries
from modelerror.systems.geometry import Tabulated, ring
from modelerror.systems.lorenz96.one_scale import OneScale
from modelerror.treatments.catalogue import method_named
from tests import textbook
from tests.problems import one_run, problem_of

MODEL = OneScale(8, 0.01, 5)


def step(states):
    flat = np.reshape(states, (-1, 8))
    return MODEL(flat.T[None].copy())[0].T.reshape(np.shape(states))


def history(nature, cycles):
    truth = [np.random.default_rng(0).normal(2, 3, 8)]
    for _ in range(cycles + 100):
        truth.append(nature(truth[-1]))
    return np.array(truth[101:])


def test_a_closure_in_the_tendency_converges_to_its_equation(random):
    terms = tuple(Term(tuple(map(Factor, offsets))) for offsets in [(), (-1, 2), (0, 0, 1)])
    closure = Closure(terms, np.array([0.02, -0.03, 0.01]), 2.0, 3.0, (-99.0, 99.0), True)
    expected = start = history(step, 11).T

    def slope(x):
        u = (x - 2) / 3
        gain = 0.02 - 0.03 * np.roll(u, 1, 0) * np.roll(u, -2, 0) + 0.01 * u * u * np.roll(u, -1, 0)
        return textbook.slow_tendency(x, 8) + gain / 0.05

    for _ in range(20):
        expected = textbook.rk4(slope, expected, 0.0025)
    errors = [
        np.abs(
            closure.advance(MODEL, [(OneScale(8, 0.0025, 20 // n), 1 / n)] * n, start[None].copy())
            - expected
        ).max()
        for n in (2, 4)
    ]
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.2)  # second order


def linear(matrix, observed):
    return problem_of(lambda x: matrix @ x, np.array(observed), Tabulated(1 - np.eye(len(matrix))))


@pytest.mark.parametrize("members", [3, 12])
def test_enkf_n_finds_the_mode_of_its_primal_cost(random, members):
    x, y = random.normal(size=(5, members)), random.normal(0, 3, 4)
    each = one_run(method_named("etkf_enkfn"), linear(np.eye(5), range(4)), x[None])
    each.step(y[None])
    mean, k = x.mean(axis=1), members
    deviations = x - mean[:, None]
    hessian = deviations[:4].T @ deviations[:4] / 0.5 + (k - 1) * np.eye(k)
    correction = ((k * k - 1) / k**2) ** ((k - 1) * np.trace(np.linalg.inv(hessian)) / k / 2)

    def cost(w):
        misfit = y - mean[:4] - deviations[:4] @ w
        return misfit @ misfit / 0.5 + k * correction * np.log((1 + 1 / k) / correction + w @ w)

    assert_allclose(
        each.analysis.mean[0], mean + deviations @ minimize(cost, np.zeros(k)).x, atol=1e-3
    )


@pytest.mark.parametrize("scheme", ["etkf", "letkf"])
def test_online_bias_is_the_two_stage_filter_and_finds_a_constant_bias(random, scheme):
    matrix, observed, push = (
        1.05 * np.linalg.qr(random.normal(size=(3, 3)))[0],
        [0, 1, 2],
        np.array([1, -2, 0.5]),
    )
    problem = replace(linear(matrix, observed), model=lambda x: matrix @ x + push[:, None])
    first = random.normal(size=(1, 3, 9))
    each = one_run(method_named(f"{scheme}_bias", alpha=0.3), problem, first)
    mean, covariance, bias, estimates = first[0].mean(axis=1), np.cov(first[0]), np.zeros(3), []
    for y in random.normal(0, 0.5**0.5, (600, 3)):  # the truth rests at zero
        each.step(y[None])
        mean, covariance = matrix @ mean + push, matrix @ covariance @ matrix.T
        gain = 0.3 * covariance @ np.linalg.inv(1.3 * covariance + 0.5 * np.eye(3))
        bias = bias - gain @ (y - mean + bias)
        mean, covariance = textbook.kalman(mean - bias, covariance, y, observed, 0.5)
        estimates.append(each.treatment.bias[0, :, 0].copy())
    assert_allclose(each.analysis.mean[0], mean, atol=1e-8)
    assert_allclose(np.mean(estimates[300:], axis=0), push, atol=0.15)


def test_expectation_maximization_recovers_the_model_error(random):
    matrix, q, b = (
        np.array([[0.7, 0.3], [-0.2, 0.6]]),
        np.array([[1, 0.4], [0.4, 0.5]]),
        np.array([0.3, -0.2]),
    )
    truth = [np.zeros(2)]
    for error in random.multivariate_normal(b, q, 6000):
        truth.append(matrix @ truth[-1] + error)
    seen = np.array(truth) + random.normal(0, 0.5**0.5, (6001, 2))
    found = maximize(
        ObservationSeries(seen), linear(matrix, [0, 1]), method_named(), 0, 60, cycles=5000
    )
    assert_allclose(found.covariance, q, atol=0.08)
    assert_allclose(found.bias, b, atol=0.05)


def test_smooth_noise_keeps_its_variance_and_has_its_length():
    problem, first = problem_of(lambda x: x, np.array([0]), ring(40)), np.zeros((1, 40, 5003))
    each = one_run(method_named("letkf_noise", noise_std=0.5, noise_length=2), problem, first)
    draws = each.treatment.correct(first, each.noise)[0]
    found = [(draws * np.roll(draws, lag, axis=0)).mean() for lag in range(6)]
    assert_allclose(found, 0.25 * np.exp(-(np.arange(6) ** 2) / 16), atol=0.01)


def test_a_closure_keeps_a_mean_that_the_model_and_the_observations_keep(random):
    def conserves(model, drift):
        seen = random.normal(size=(400, 8)) + np.linspace(0, drift, 400)[:, None]
        return TrainingSeries(
            ObservationSeries(seen), problem_of(model, np.arange(8), ring(8)), method_named(), 0
        ).conserves_mean

    def shift(x):
        return np.roll(x, 1, axis=1)

    assert [conserves(shift, 0), conserves(shift, 2), conserves(MODEL, 0)] == [True, False, False]
    closure = Closure(
        (Term((Factor(0), Factor(1))),), np.array([0.3]), 0.0, 1.0, (-9.0, 9.0), False, True
    )
    x = random.normal(size=(2, 8, 5))
    gain = 0.3 * x * np.roll(x, -1, axis=1)
    assert_allclose(
        closure.advance(np.copy, (), x) - x, gain - gain.mean(axis=1, keepdims=True), atol=1e-14
    )
