"""Sweeps that tune at each point, the perfect reanalysis, and the experiment that uses both."""

import json

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from modelerror import InputError
from modelerror.study.config.reader import load
from modelerror.study.information import findings
from modelerror.study.information.information import COUNT, REANALYSES, SIGNS
from modelerror.study.plan import outputs
from modelerror.study.report.findings import tuned_table
from tests import textbook
from tests.folders import REPOSITORY, Folder

CONFIG = REPOSITORY / "config/information.yaml"


@pytest.mark.long
def test_a_tuned_point_has_the_scores_of_its_settings_and_a_perfect_reanalysis(tmp_path):
    shared = "reanalysis: {perfect: true}\nreadings: {inflate: ensemble}\n"
    tuned = "{methods: [etkf_tv], tune: {etkf_tv: {inflation: [0.01, 9], error_amplitude: 2}}}"
    folder = Folder(
        tmp_path, f"{shared}tuning: {{candidates: 8, realizations: 2}}\nsweeps: {{mine: {tuned}}}"
    )
    folder.run("results/tiny/sweeps/mine.nc")
    sweep = folder.sweep()
    (inflation,) = np.unique(sweep["tuned_inflation"])
    assert inflation < 9  # which is the value with which the job is planned
    recorded = json.loads(sweep.attrs["parameters"])["fixed"]["etkf_tv"]
    assert (recorded["alpha"], recorded["inflate"], recorded.get("inflation")) == (
        2,
        "ensemble",
        None,
    )
    assert tuned_table("mine", sweep).rows == [["ETKF-TV", "", f"δ = {inflation:g}"]]
    fixed = f"{{methods: [etkf_tv], over: {{inflation: {inflation}, alpha: 2}}}}"
    folder.configure(f"{shared}sweeps: {{mine: {fixed}}}")
    folder.run("results/tiny/sweeps/mine.nc")
    assert_allclose(folder.sweep()["rmse"].squeeze(), sweep["rmse"].squeeze(), rtol=1e-12)

    truth = xr.load_dataset(folder.results / "nature/reanalysis_h1_tau0.025.nc")["x"].values
    forecasts = truth[:40]  # the first segment, of five days
    for _ in range(5):
        forecasts = textbook.rk4(_slope_of_the_model, forecasts, 0.005)
    increments = xr.load_dataset(folder.results / "reanalysis/h1.nc")["x"].values
    assert_allclose(increments[:40], truth[1:41] - forecasts, atol=1e-10)


def _slope_of_the_model(x):
    return (np.roll(x, -1, -1) - np.roll(x, 2, -1)) * np.roll(x, 1, -1) - x + 10


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ("tune: {etkf_tc: {alpha: [1, 2]}}", "the sweep has no method"),
        ("tune: {etkf_tv: {noise_std: [1, 2]}}", "etkf_tv.noise_std: this method has no such"),
        ("tune: {etkf_tv: {alpha: [1, 2]}}, over: {error_amplitude: [1, 2]}", "it is swept too"),
    ],
)
def test_a_range_that_cannot_be_tuned_is_refused(sweep, message):
    with pytest.raises(InputError, match=message):
        load([], [f"sweeps={{mine: {{methods: [etkf_tv], {sweep}}}}}"])


def test_the_output_names_the_sweep_that_it_lacks():
    with pytest.raises(InputError, match="stable_reanalysis: the output `information`"):
        outputs.shown_files(load([CONFIG], ["sweeps={stable_reanalysis: false}"]))


def test_only_a_clear_gain_over_white_noise_is_reported(random):
    def sweep(methods, means):
        errors = np.array(means)[..., None] * shared * random.normal(1, 0.002, (2, 2, 30))
        coords = {"method": list(methods), COUNT: [9, 36]}
        return xr.Dataset({"rmse": (("method", COUNT, "realization"), errors)}, coords)

    shared = random.uniform(0.5, 1.5, 30)  # so only paired intervals can show a gain
    datasets = {name: sweep(SIGNS, [[0.2, 0.1], [0.198, 0.1]]) for name in REANALYSES}
    datasets["perfect_reanalysis"] = sweep(SIGNS, [[0.3, 0.2], [0.16, 0.1]])
    datasets["without_reanalysis"] = sweep(["etkf", "etkf_noise"], [[0.4, 0.4], [0.2, 0.1]])
    (text,) = findings.of_information(datasets)
    assert text.count("has no clear gain of over 3%") == 3
    assert text.endswith("by 20% with the derived sign, at 9 points.")


@pytest.mark.long
def test_the_experiment_runs_at_a_small_scale(tmp_path):
    small = """
        experiment: {realizations: 3, days: 4}
        tuning: {candidates: 2, realizations: 1}
        reanalysis: {years: 0.1}
    """
    folder = Folder(tmp_path, small)
    folder.modelerror("run", "-c2", "--configfile", str(CONFIG), "mine.yaml")
    assert "The true model error" in (tmp_path / "results/information/report.html").read_text()
