"""The smoother in the workflow: a sweep of its lag, and its three experiments."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from modelerror.study.smoothing.error_memory import autocorrelation
from tests.folders import Folder

STUDY = """
sweeps: {mine: {methods: [letkf_augmented], over: {lag: [0, 3]}}}
tuning: {candidates: 2, realizations: 1}
smoothing: {lags: [0, 3], lag: 3, memory: 0.5, memories: [0, 0.9]}
ranking:
  members: [12]
  cold_start: false
  forecast_cycles: 2
  methods:
    letkf_augmented: {inflation: 0.1, radius: 4, noise_std: [0.05, 0.1], memory: 0.9}
    letkf_tv_derived: {inflation: 0.1, radius: 4, alpha: 0.5}
"""


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = Folder(tmp_path_factory.mktemp("smoothing"), STUDY)
    folder.run("--config", "outputs=[sweeps, smoothing]")
    return folder.path / "results/tiny"


@pytest.mark.long
def test_a_sweep_of_the_lag_leaves_the_filter_alone(results):
    plain, lagged = (xr.load_dataset(results / "sweeps/mine.nc").sel(lag=lag) for lag in (0, 3))
    assert_array_equal(plain["rmse"], lagged["rmse"])
    assert_array_equal(plain["rmse"], plain["rmse_smoothed"])
    assert lagged["rmse_smoothed"].mean() < lagged["rmse"].mean()


@pytest.mark.long
def test_the_experiments_agree_with_the_ranking_that_they_start_from(results):
    lags, estimates = (
        xr.load_dataset(results / f"{name}.nc") for name in ("lags", "error_estimates")
    )
    for method in lags["method"].values:
        entry = xr.load_dataset(results / f"entries/{method}/k12_h1.nc")
        assert_allclose(lags["rmse_smoothed"].sel({"method": method, "lag": 0}), entry["rmse"])
    assert_allclose(estimates["rmse"].sel(source="reanalysis")[0], entry["rmse"])
    assert len(np.unique(estimates["rmse"].mean("realization"))) == 5  # each source has its own
    assert estimates["mean"].sel(source="truth").mean() < 0  # the fast scale damps the slow
    assert "The best smoother is" in (results / "report.html").read_text(encoding="utf-8")


def test_the_autocorrelation_is_that_of_an_autoregression(random):
    errors = 5 * np.arange(8) + lfilter([1], [1, -0.8], random.normal(size=(5000, 8)), axis=0)
    assert_allclose(autocorrelation(errors, 4), 0.8 ** np.arange(5), atol=0.02)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("sweeps: {mine: {methods: [etkf], over: {lag: [1.5]}}}", "lag"),
        ("sweeps: {mine: {methods: [etkf], over: {lag: [-1]}}}", "must lie between 0 and 1000"),
    ],
)
def test_a_wrong_lag_is_refused_before_any_job(tmp_path, text, cause):
    assert cause in Folder(tmp_path, text).run(fails=True)
    assert not list(tmp_path.glob("results/**/*.nc"))
