"""`lag`, the augmented methods and `covariance`, as a user calls them."""

import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from modelerror import InputError, assimilate, twin_experiment
from tests.problems import lorenz96, trajectory

pytestmark = pytest.mark.filterwarnings("ignore:the (filter|innovations)")
NAMES = list("abcd")
COVARIANCE = np.outer([1, 2, 0.5, 1], [1, 2, 0.5, 1]) * 0.6 ** np.abs(
    np.subtract.outer(*[range(4)] * 2)
)


def rotation(x):
    return 0.7 * x + 0.5 * np.roll(x, 1, axis=-1)


@pytest.fixture(scope="module")
def forced():
    """A truth whose forcing the model lacks a quarter of, and its observations."""
    truth = trajectory(lorenz96, 8 + np.sin(np.arange(12)), 200)
    return truth, truth + np.random.default_rng(0).normal(0, 0.5, truth.shape)


def weak(x):
    return lorenz96(x, forcing=6.0)


def test_a_lag_adds_a_smoother_and_changes_nothing_else(forced):
    truth, observations = forced
    settings = {"members": 24, "noise_std": 0.15, "memory": 0.95, "radius": 3}
    plain, lagged = (
        assimilate(weak, observations, 0.25, method="letkf_augmented", settings=settings | more)
        for more in ({}, {"lag": 6})
    )
    xr.testing.assert_equal(plain, lagged[list(plain)])
    assert set(lagged) - set(plain) == {"smoothed", "smoothed_spread", "smoothed_model_error"}
    errors = [(lagged[name] - truth)[30:].std() for name in ("smoothed", "analysis")]
    assert errors[0] < 0.85 * errors[1]
    assert_allclose(lagged["smoothed"][-1], lagged["analysis"][-1], atol=1e-12)
    assert (lagged["smoothed_spread"] <= lagged["spread"] + 1e-12).all()
    for name in ("model_error", "smoothed_model_error"):  # 2 in the forcing, for 0.05
        assert lagged[name][30:].mean() == pytest.approx(0.1, rel=0.35)


def test_the_smoother_is_in_the_users_units(forced):
    unit = np.repeat([1.0, 1000.0], 6)
    variables = {"u": range(6), "p": range(6, 12)}

    def run(unit):
        return assimilate(
            lambda x: weak(x / unit) * unit,
            forced[1][:40] * unit,
            0.25 * unit**2,
            start=(forced[0][0] + np.random.default_rng(0).normal(size=(16, 12))) * unit,
            variables=variables,
            method="letkf_augmented",
            settings={"lag": 3},
        )

    plain, scaled = run(np.ones(12)), run(unit)
    for name in ("smoothed", "smoothed_spread", "model_error", "smoothed_model_error"):
        assert_allclose(scaled[name] / unit, plain[name], atol=1e-6)


def test_a_blow_up_spoils_only_the_cycles_that_it_would_have_smoothed(random):
    def model(x, time):
        return np.where(time == 20, np.inf, rotation(x) / 2)

    start, settings = random.normal(size=(8, 4)), {"lag": 3}
    with pytest.warns(UserWarning, match="blew up in 1 of"):
        run = assimilate(
            model,
            random.normal(size=(40, 4)),
            1,
            start=start,
            method="letkf_augmented",
            settings=settings,
        )
    assert np.flatnonzero(run["smoothed"].isnull().any("site")).tolist() == [17, 18, 19, 20]


@pytest.mark.parametrize("lag", [-1, 2.5, "two", 10**6])
def test_a_lag_must_be_a_number_of_cycles(lag):
    with pytest.raises(InputError, match="lag"):
        assimilate(rotation, np.ones((5, 4)), 1, settings={"lag": lag})


def test_a_users_keyword_named_lag_stays_theirs(random):
    given = []

    class Delay:
        def __init__(self, lag=0.0):
            given.append(lag)

        def correct(self, ensemble, noise):
            return ensemble

    arguments = {"start": random.normal(size=(8, 4)), "treatments": {"delay": Delay}}
    run = assimilate(
        rotation, np.ones((5, 4)), 1, method="etkf_delay", settings={"lag": -0.5}, **arguments
    )
    assert given[-1] == -0.5
    assert "smoothed" not in run


@pytest.mark.parametrize("method", ["etkf", "ensrf", "letkf"])
def test_correlated_errors_with_gaps_give_the_kalman_filter(random, method):
    start, observations = random.normal(size=(9, 4)), random.normal(size=(12, 4))
    observations[random.random(observations.shape) < 0.3] = observations[5] = np.nan
    run = assimilate(rotation, observations, covariance=COVARIANCE, start=start, method=method)

    mean, covariance, model = start.mean(axis=0), np.cov(start.T), rotation(np.eye(4)).T
    for cycle, y in enumerate(observations):
        mean, covariance, seen = model @ mean, model @ covariance @ model.T, ~np.isnan(y)
        gain = covariance[:, seen] @ np.linalg.inv((covariance + COVARIANCE)[np.ix_(seen, seen)])
        mean, covariance = mean + gain @ (y - mean)[seen], covariance - gain @ covariance[seen]
        assert_allclose(run["analysis"][cycle], mean, atol=1e-9)
        assert_allclose(run["spread"][cycle] ** 2, covariance.diagonal(), atol=1e-9)


def analysis_with(covariance, columns=NAMES, **more):
    random = np.random.default_rng(0)
    table = pd.DataFrame(random.normal(size=(6, 4)), columns=NAMES)[columns]
    start = pd.DataFrame(random.normal(size=(9, 4)), columns=NAMES)
    more = {"covariance": covariance, "start": start, "settings": {"radius": 1}} | more
    return assimilate(rotation, table, **more)["analysis"].values


def test_a_covariance_is_matched_by_label():
    labelled, shuffled = pd.DataFrame(COVARIANCE, NAMES, NAMES), list("cadb")
    expected = analysis_with(COVARIANCE)
    for given in [
        labelled.loc[shuffled, NAMES[::-1]],
        xr.DataArray(labelled.loc[shuffled, shuffled]),
        pd.read_csv(io.StringIO(labelled.loc[shuffled].to_csv())),
        pd.read_csv(io.StringIO(labelled.loc[shuffled, shuffled].to_csv(index=False))),
    ]:
        assert_allclose(analysis_with(given), expected, atol=1e-12)
    in_their_order = labelled.loc[shuffled, shuffled].to_numpy()
    assert_allclose(analysis_with(in_their_order, shuffled), expected, atol=1e-12)


def test_a_covariance_that_is_labelled_by_site_is_matched_too(random):
    rows, start = random.normal(size=(6, 4)), random.normal(size=(9, 4))

    def analysis(observations, covariance, **more):
        return assimilate(rotation, observations, covariance=covariance, start=start, **more)[
            "analysis"
        ]

    labelled, order = pd.DataFrame(COVARIANCE), [2, 0, 3, 1]
    for given in (labelled, labelled[order], labelled.loc[order]):
        assert_allclose(
            analysis(pd.DataFrame(rows)[order], given), analysis(rows, COVARIANCE), atol=1e-12
        )
    sites = [3, 0, 2]
    expected = analysis(rows[:, sites], labelled.loc[sites, sites].to_numpy(), observed=sites)
    assert_allclose(
        analysis(rows[:, sites], labelled.loc[[0, 2, 3], [0, 2, 3]], observed=sites), expected
    )


def test_a_diagonal_covariance_is_the_variance():
    variances = COVARIANCE.diagonal()
    assert_array_equal(analysis_with(np.diag(variances)), analysis_with(None, variance=variances))


@pytest.mark.parametrize(
    ("covariance", "cause"),
    [
        (np.triu(COVARIANCE), "symmetric"),
        (np.ones((4, 4)), "positive definite"),
        (np.eye(4) + 2 * np.eye(4)[::-1], "positive definite"),
        (-COVARIANCE, "positive definite"),
        (COVARIANCE * np.nan, "finite"),
        (np.eye(3), "3×3, for 4 observations"),
        (np.ones(4), "shape"),
        (np.broadcast_to(1.0, (2001, 2001)), "limit is 2,000"),
        (pd.DataFrame(COVARIANCE, list("abcx"), list("abcx")), "lacks 'd'"),
        (None, "variance, or their covariance"),
    ],
)
def test_a_wrong_covariance_is_refused_with_its_cause(covariance, cause):
    with pytest.raises(InputError, match=cause):
        analysis_with(covariance)


def test_a_variance_beside_a_covariance_is_refused():
    with pytest.raises(InputError, match="not both"):
        analysis_with(COVARIANCE, variance=1)


def test_a_twin_experiment_draws_correlated_errors_and_scores_the_smoother():
    """With errors that nearly agree, a filter that took them for independent would be too sure."""
    scores = twin_experiment(
        lorenz96,
        lorenz96,
        8 + np.sin(np.arange(12)),
        covariance=0.95 + 0.05 * np.eye(12),
        methods=["etkf_inflated"],
        settings={"members": 24, "inflation": 0.03, "lag": 4},
        realizations=4,
        segments=1,
        cycles=200,
        spin_up=100,
        start_std=0.5,
    ).mean()
    assert scores["rmse"].item() == pytest.approx(scores["spread"].item(), rel=0.3)
    assert scores["rmse_smoothed"] < 0.9 * scores["rmse"]
