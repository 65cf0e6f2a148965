"""What the commits 9f6135b and 26e2df6 released keeps working. Their files are in data/."""

import inspect
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import modelerror
from modelerror import assimilate
from modelerror.base.settings import OUTLIER_THRESHOLD
from modelerror.study.config.reader import load
from modelerror.study.plan.settings import method_of
from tests.centres import HOURS, TIMES, raw, run, save, states, steps
from tests.folders import REPOSITORY, Folder

RELEASED = REPOSITORY / "tests/data/release_1"
ARGUMENTS = {
    "estimate": "increments analysis forecast variables interval reanalysis_interval rank time_dim "
    "ensemble_dim by lead shift period time_is rates valid_range scheduler",
    "perturb": "forecast statistics seed alpha bias_sign time_dim ensemble_dim member "
    "alpha_mean alpha_random centre bounds rename variables write resample window lead valid_time "
    "any_mask",
    "twin_experiment": "model nature start variance sites observed distance methods treatments "
    "settings reanalysis realizations segments cycles spin_up start_std seed",
}


@pytest.mark.parametrize("name", ARGUMENTS)
def test_functions_keep_their_arguments_and_need_no_more(name):
    now = list(inspect.signature(getattr(modelerror, name)).parameters.values())
    then = ARGUMENTS[name].split()
    assert [each.name for each in now[: len(then)]] == then
    assert all(each.default is not each.empty for each in now[len(then) :])


def test_configs_load_and_every_listed_output_is_a_target(tmp_path):
    shutil.copytree(RELEASED / "config", tmp_path / "config")
    assert load([tmp_path / "config/beyond.yaml"]).ranking.couplings == [0.5, 1, 2]
    listed = """report.html claims.csv figures/fig05_one_run.pdf figures/readings.png
        figures/ranking_skill.png sweeps/alpha.nc ranking.nc readings.nc lyapunov.nc trace.nc
        diagnostics/interval_x2.nc nature/experiment_h1_tau0.025.nc reanalysis/h0.5.nc
        statistics/h1.4.nc learned/h2.nc"""
    targets = [f"results/quick/{name}" for name in listed.split()]
    files = ["--configfile", "config/beyond.yaml", "config/quick.yaml"]
    planned = Folder(tmp_path).modelerror("run", *targets, "--dry-run", *files)
    assert all(target in planned for target in targets)


def test_a_results_folder_is_carried_on(tmp_path):
    shutil.copytree(RELEASED / "results", tmp_path / "results")
    shutil.copy(RELEASED / "study.yaml", tmp_path)
    results = tmp_path / "results/old"
    order = ["nature", "reanalysis", "learned", "statistics", "parts", "sweeps"]
    for age, name in enumerate(order):  # git keeps no times
        for path in (results / name).rglob("*.nc"):
            os.utime(path, (1e9 + age, 1e9 + age))
    before = xr.load_dataset(results / "sweeps/mine.nc")
    for method in ("etkf_additive", "letkf_learned"):
        shutil.rmtree(results / "parts/mine" / method)
    grown = "sweeps={mine: {over: {inflation: [0.1, 0.5]}}}"
    Folder(tmp_path).modelerror("run", "-c2", "--configfile", "study.yaml", "--config", grown)
    for kept in ("statistics/h1.nc", "learned/h1.nc", "parts/mine/etkf_tv/inflation~0.1.nc"):
        assert (results / kept).stat().st_mtime < 1.1e9
    after = xr.load_dataset(results / "sweeps/mine.nc")
    assert after["rmse"].notnull().all()
    xr.testing.assert_allclose(after[list(before)].sel(inflation=[0.1]), before, rtol=1e-8)
    assert (results / "report.html").exists()


@pytest.fixture
def release_2(here):
    """Statistics that commit 26e2df6 wrote, and the values that it perturbed with them."""
    shutil.copytree(REPOSITORY / "tests/data/release_2", ".", dirs_exist_ok=True)
    return json.loads(Path("perturbed.json").read_text())


def test_statistics_of_release_2_give_the_same_draws(release_2):
    save("inc.nc", time=("time", 12.0 * np.arange(TIMES), HOURS), t=("time x", steps(4)))
    save("dated.nc", time=("time", [12.0], HOURS), t=("time member x", states(1, 2, 4)))
    save("undated.nc", t=("member x", states(2, 4)))
    for name, line in {
        "dated": "dated.nc --statistics by_hour.nc",
        "undated": "undated.nc --statistics plain.nc",
        "resampled": "dated.nc --statistics plain.nc --resample",
    }.items():
        run(f"perturb {line} --seed 3 -o p.nc --overwrite")
        assert_allclose(raw("p.nc"), release_2[name], rtol=1e-12)


def test_statistics_that_were_made_through_cfgrib_reach_the_same_points(release_2):
    from tests import gribs

    keys = {"longitudeOfFirstGridPointInDegrees": 358.0, "longitudeOfLastGridPointInDegrees": 3.0}
    keys["jPointsAreConsecutive"] = 1
    gribs.archive(keys | {"level": 850}, keys)
    run("perturb one.grib --member 1 --statistics grib.nc --seed 3 -o p.grib")
    assert_allclose(gribs.stored("p.grib"), release_2["grib"], atol=2e-4)


class Screening:
    """A treatment from before the filter had a key of this name."""

    def __init__(self, outlier_threshold=9.0):
        self.shift = outlier_threshold

    def correct(self, ensemble, noise):
        return ensemble + self.shift


def test_a_users_keyword_keeps_a_name_that_the_filter_took_later():
    options = {"method": "etkf_mine", "treatments": {"mine": Screening}, "start": np.eye(3)}
    run = assimilate(
        np.copy, np.full((1, 3), 50.0), 1, settings={"outlier_threshold": 2}, **options
    )
    assert_allclose(run["forecast"] - run["model_forecast"], 2)
    assert not run["rejected"].any()
    own = "treatments={mine: 'tests.test_promises:Screening'}"
    method = method_of(load(arguments=[own, "filter={outlier_threshold: 2}"]), "etkf_mine")
    assert method.keywords == {"outlier_threshold": 2}
    assert method.value(OUTLIER_THRESHOLD) is None
