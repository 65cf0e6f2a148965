"""A sweep over a config key gives the scores of a config with that value."""

import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from modelerror import InputError
from modelerror.study.config.reader import load
from modelerror.study.config.swept_keys import config_keys
from modelerror.study.jobs.plain_data import stored_parameters
from modelerror.study.plan import paths, sharing, sweeps, truth
from tests import config_keys as keys
from tests.folders import REPOSITORY, TINY, Folder


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "tiny.yaml").write_text(TINY)
    return lambda *arguments: load([tmp_path / "tiny.yaml"], arguments)


def over(text, methods="etkf_tv"):
    return f"sweeps={{mine: {{methods: [{methods}], over: {{{text}}}}}}}"


def recipe_of(config, path):
    """Return the params of the job that makes a file, and those of all jobs before it."""
    _, _, folder, *rest = path.removesuffix(".nc").split("/")
    if folder == "parts":
        job = {"sweep": rest[0], "box": "/".join(rest[1:])}
        task, inputs = sweeps.osse(config, **job), sweeps.osse_inputs(config, **job)
    elif folder == "nature":
        stream, name = rest[0].split("_", 1)
        task, inputs = truth.nature(config, stream, *name.rsplit("_tau", 1)), {}
    else:
        inputs = sharing.inputs_of(folder)(config, rest[0])
        task = (
            truth.learn(config, folder, rest[0])
            if folder == "learned"
            else getattr(truth, folder)(config, rest[0])
        )
    return stored_parameters(task.settings), {
        key: recipe_of(config, each) for key, each in inputs.items()
    }


def test_every_key_that_can_be_swept_is_tried(study):
    declared = {key for key in config_keys(study()) if not key.startswith(("filter.", "system."))}
    assert declared <= keys.SCORED.keys()


@pytest.mark.parametrize("key", keys.SCORED)
def test_each_point_has_the_jobs_of_a_config_with_that_value(study, key):
    value, methods = keys.SCORED[key], "etkf_tc, ensrf_ar1_rtps, letkf_learned, letkf_regressed"
    text = "null" if value is None else repr(value)
    swept = study(over(f"{key}: [{text}]", methods))
    alone, usual = study(keys.as_argument(key, value), over("", methods)), study(over("", methods))
    found, expected, unchanged = (
        [recipe_of(config, path) for path in sweeps.batches_of(config, "mine")]
        for config in (swept, alone, usual)
    )
    assert found == expected != unchanged


@pytest.mark.parametrize(
    ("grid", "natures", "reanalyses"),
    [
        ("variance: [0.1, 1], members: [8, 9]", 1, 1),
        ("observations.variance: [0.1, 1]", 1, 2),
        ("readings.bias_sign: [printed, derived]", 1, 1),
        ("filter.members: [8, 9]", 1, 2),
        ("reanalysis.inflation: [0.1, 0.3], experiment.days: [1, 200]", 2, 2),
        ("observations.count: [9, 12], coupling: [0.5, 1]", 2, 4),
    ],
)
def test_points_share_the_files_that_their_keys_do_not_change(study, grid, natures, reanalyses):
    config = study(over(grid))
    boxes = [
        path.split("parts/mine/")[1].removesuffix(".nc")
        for path in sweeps.batches_of(config, "mine")
    ]
    inputs = [sweeps.osse_inputs(config, "mine", box) for box in boxes]
    assert len({each["nature"] for each in inputs}) == natures
    assert len({each["statistics"] for each in inputs}) == reanalyses
    if "count" in grid:  # whose own value needs no file of its own
        assert paths.of_parameter_set(config, "statistics", "h1") in sweeps.statistics_of(
            config, "mine"
        )


@pytest.mark.long
def test_words_and_nulls_reach_the_file_and_a_script_runs_alone(tmp_path):
    grid = "readings.taper: [Gaussian, gaspari_cohn], reanalysis.radius: [null, 3]"
    folder = Folder(tmp_path, f"sweeps: {{mine: {{methods: etkf_tv, over: {{{grid}}}}}}}")
    folder.run()
    swept = folder.sweep()["rmse"]
    assert swept.dims == ("method", "readings.taper", "reanalysis.radius", "realization")
    assert swept["readings.taper"].values.tolist() == ["gaussian", "gaspari_cohn"]
    assert swept["reanalysis.radius"].values.tolist() == [3, np.inf]
    assert (folder.results / "figures/sweep_mine.png").exists()
    folder.configure(
        "readings: {taper: gaussian}\nreanalysis: {radius: null}\n"
        "sweeps: {mine: {methods: etkf_tv}}"
    )
    folder.run("results/tiny/sweeps/mine.nc")
    assert_array_equal(folder.sweep()["rmse"], swept[:, 0, 1])

    stamps = folder.stamps()
    script = [sys.executable, "-m", "modelerror.study.stages.statistics"]
    subprocess.run([*script, "results/tiny/statistics/h1.nc"], cwd=tmp_path, check=True)
    stored, again = (
        xr.load_dataset(folder.results / part / "statistics/h1.nc") for part in ("", "debug")
    )
    xr.testing.assert_identical(again, stored)
    assert stamps.items() < folder.stamps().items()

    increments = xr.load_dataset(folder.results / "reanalysis/h1.nc")["x"].dropna("time").values
    assert_allclose(stored["x_bias"], increments.mean(axis=0), atol=1e-14)
    assert_allclose(stored["covariance"], np.cov(increments.T), atol=1e-14)


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ("observations.cuont: [9]", "did you mean 'observations.count'"),
        ("taper: [gaussian]", "did you mean 'readings.taper'"),
        ("experiment.realizations: [9]", "cannot be swept, since all points have the same"),
        ("tuning.candidates: [9]", "cannot be swept, since it changes no score"),
        ("observations.count: [9, 99]", "mine.over: observations.count = 99: must be at most"),
        ("readings.taper: [boxcar]", "readings.taper = boxcar: must be"),
        ("coupling: [1], nature.coupling: [2]", "repeated"),
        (f"seed: {list(range(40))}, observations.count: {list(range(1, 31))}", "1,200 points"),
    ],
)
def test_a_sweep_that_cannot_run_is_refused_with_its_config(study, grid, message):
    with pytest.raises(InputError, match=message):
        study(over(grid))


def test_a_previews_coarse_grids_are_not_the_users_sweeps(study):
    quick, alpha = [REPOSITORY / "config/quick.yaml"], "sweeps={alpha: {over: {alpha: [1]}}}"
    assert load(quick, ["outputs=sweeps", over("")]).own_sweeps == ["mine"]
    assert load(quick, [alpha, over(""), "outputs=sweeps"]).own_sweeps == ["alpha", "mine"]


def test_each_rule_shows_the_config_keys_that_it_takes():
    declared = keys.declared()
    assert len(declared) == 39
    for rule, shown in declared.items():
        if shown == ["*"]:
            continue
        taken = keys.taken_by(rule)
        covering = {
            key: {each for each in shown if f"{key}.".startswith(f"{each}.")} for key in taken
        }
        assert all(covering.values()), (rule, covering)
        idle = set(shown).difference(*covering.values(), {"treatments", "sensitivity.realizations"})
        assert not idle, (rule, idle)
