"""Outliers, fill values, filter divergence and the diagnostics, against a known Kalman filter."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from modelerror import assimilate, learn_closure, twin_experiment
from tests.problems import lorenz96, trajectory

RANDOM = np.random.default_rng(0)
# A first-order autoregression, for which the filter with noise of 1 is the Kalman filter.
TRUTH = trajectory(lambda x: 0.8 * x + RANDOM.normal(size=4), np.zeros(4), 3000)
ROWS = TRUTH + RANDOM.normal(0, 0.5**0.5, TRUTH.shape)
START = RANDOM.normal(0, 1.7, (100, 4))
CHAOS = trajectory(lambda x: lorenz96(x, forcing=8.5), np.arange(12), 300)
SEEN = CHAOS + RANDOM.normal(0, 0.5, CHAOS.shape)
TUNED = {"members": 20, "radius": 4, "noise_std": 0.1}


def said(function, *arguments, **options):
    """Its result, and its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = function(*arguments, **options)
    return result, " | ".join(str(each.message) for each in caught)


def linear(rows=ROWS, variance=0.5, method="letkf_noise", start=START, **settings):
    options = {"method": method, "start": start, "settings": {"noise_std": 1} | settings}
    return said(assimilate, lambda x: 0.8 * x, rows, variance, **options)


def chaotic(rows=SEEN, method="letkf_noise", **settings):
    return said(assimilate, lorenz96, rows, 0.25, method=method, settings=TUNED | settings)


def error(run):
    return np.std(run["analysis"][50:] - CHAOS[50:])


def test_the_kalman_filters_diagnostics():
    run, text = linear()
    forecast_variance = np.roots([1, 0.5 - 1 - 0.64 * 0.5, -0.5]).max()  # Riccati's equation
    assert text == ""
    assert_allclose((run["innovation_std"][20:] ** 2).mean(), forecast_variance + 0.5, rtol=0.02)
    assert_allclose(run["spread_error_ratio"], 1, atol=0.05)
    assert_allclose(run["desroziers_variance"], 0.5, rtol=0.1)


def test_desroziers_moves_toward_the_true_variance():
    assert (linear(variance=0.2)[0]["desroziers_variance"] > 0.22).all()
    assert (linear(variance=1.5)[0]["desroziers_variance"] < 1.2).all()


@pytest.mark.parametrize("method", ["letkf_noise", "etkf_noise", "ensrf_noise", "letkf_adaptive"])
def test_a_rejected_observation_is_a_gap(method):
    run, _ = linear(ROWS[:200], method=method, outlier_threshold=2)
    assert run["rejected"].any()
    gappy, _ = linear(np.where(run["rejected"], np.nan, ROWS[:200]), method=method)
    assert_allclose(run["analysis"], gappy["analysis"], atol=1e-9)


def test_the_threshold_rejects_the_gaussian_share():
    run, _ = linear(outlier_threshold=2.576)
    assert_array_equal(run["rejected"], np.abs(run["innovation"]) > 2.576 * run["innovation_std"])
    assert float(run["rejected"].mean()) == pytest.approx(0.01, abs=0.005)


@pytest.mark.parametrize("gross", [8, -999, 1e20])
def test_gross_errors_are_named_and_then_rejected(gross):
    wrong = np.random.default_rng(1).random(SEEN.shape) < 0.01
    wrong[:30] = False
    rows = np.where(wrong, gross + SEEN * (gross == 8), SEEN)
    assert ("outliers" if gross == 8 else f"hold {gross:g},") in chaotic(rows)[1]
    run, text = chaotic(rows, outlier_threshold=5)
    assert_array_equal(run["rejected"][30:], wrong[30:])
    assert error(run) < 1.1 * error(chaotic()[0])
    assert "diverged" not in text


@pytest.mark.parametrize("fill", [-9999, 999.9, -99, 9.96921e36, -1])
def test_a_fill_value_is_found_in_one_column_of_several_units(fill):
    rows = np.abs(ROWS[:100]) * [1, 1, 1, 1e4]
    assert "fill value" not in linear(rows)[1]
    rows[[7, 30], 1] = fill
    assert f"hold {fill:.7g}, 2 times, first in cycle 8 of column 1" in linear(rows)[1]


def test_the_learner_warns_of_a_fill_value_too():
    rows = ROWS[:40].copy()
    rows[5, 0] = -999
    assert "hold -999" in said(learn_closure, lambda x: 0.8 * x, rows, variance=0.5)[1]


def test_divergence_is_said_and_its_advice_cures_it():
    run, text = said(assimilate, lorenz96, SEEN, 0.25)
    assert error(run) > 2
    assert "has diverged" in text
    assert 'method="letkf_noise"' in text
    assert '{"inflate": "ensemble", "inflation": 0.2}' in text
    for run, text in (chaotic(), chaotic(method="letkf", inflate="ensemble", inflation=0.2)):
        assert error(run) < 0.3
        assert text == ""


def test_a_diverged_filter_that_rejects_everything_says_so():
    assert "rejects good ones too" in chaotic(method="letkf", outlier_threshold=3)[1]


def test_no_spread_and_far_too_much():
    assert "no spread from cycle 1" in linear(method="letkf", start=np.ones((9, 4)))[1]
    assert "smaller variance" in linear(variance=100)[1]


def test_a_twin_experiment_takes_the_threshold():
    def rmse(**settings):
        small = {"realizations": 2, "segments": 2, "cycles": 30, "methods": "letkf_noise"}
        result = twin_experiment(
            lorenz96, lorenz96, CHAOS[0], variance=0.25, settings=TUNED | settings, **small
        )
        return result["rmse"].values

    assert_allclose(rmse(outlier_threshold=100), rmse(), rtol=1e-6)
    assert (rmse(outlier_threshold=1) > rmse()).all()
