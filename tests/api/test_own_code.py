"""The examples, and a user's code in the API and the ranking."""

import runpy
import shutil
import sys

import numpy as np
import pytest
import xarray as xr

from modelerror import InputError, twin_experiment
from modelerror.base.own_code import import_class
from tests.folders import REPOSITORY, Folder


@pytest.mark.long
def test_the_model_example_finds_its_known_error():
    result = runpy.run_path(REPOSITORY / "examples/own_model.py")["result"]
    # The analyses keep some of the bias, so the increments only approximate the push.
    assert result["bias"].values == pytest.approx([0, 0, 0.3], abs=0.1)
    means = result["rmse"].mean("realization")
    assert means.sel({"method": "etkf_tv"}) < means.sel({"method": "etkf"}) / 2


@pytest.mark.long
def test_the_treatment_example_joins_a_sweep_and_the_ranking(tmp_path):
    shutil.copytree(REPOSITORY / "examples", tmp_path / "examples")
    ranking = """
        name: tiny
        outputs: [sweeps, ranking]
        tuning: {candidates: 3, realizations: 2}
        ranking:
          members: 12
          couplings: 1
          forecast_days: 1
          methods: {etkf_diagonal: {alpha: [0.2, 1], radius: 3}, etkf_learned: {radius: 3}}
          fitted_like: etkf_learned
    """
    folder = Folder(tmp_path, ranking)
    files = ["--configfile", "examples/own_treatment.yaml", "tiny.yaml", "mine.yaml"]
    folder.modelerror("run", "--cores", "2", *files)
    sweep = xr.load_dataset(folder.results / "sweeps/diagonal.nc")
    assert np.isfinite(sweep["rmse"].sel({"method": "etkf_diagonal"})).all()
    found = xr.load_dataset(folder.results / "ranking.nc")
    assert found["rmse"].dims == ("method", "members", "coupling", "realization")
    assert found["reference"].values.tolist() == [False, False, True, True]
    assert 0.2 <= found["alpha"].sel({"method": "etkf_diagonal"}) <= 1
    assert "ETKF diagonal" in (folder.results / "report.html").read_text()

    with open(tmp_path / "examples/own_treatment.py", "a") as file:
        file.write("# edited\n")
    planned = folder.modelerror("run", "--dry-run", *files, fresh=True)
    assert "entries/etkf_diagonal/k12_h1.nc\n" in planned
    assert "output: results/tiny/entries/etkf_learned" not in planned


def small(**changes):
    given = {"model": lambda x: 0.9 * x, "nature": lambda x: 0.9 * x + 1, "start": [0, 1, 2]}
    return twin_experiment(**given | {"variance": 0.1, "cycles": 20, "spin_up": 0} | changes)


def test_where_nothing_damps_the_bias_the_mean_increment_is_the_model_error():
    push, making = np.array([1, -2, 0.5]), {"inflation": 1, "inflate": "ensemble"}
    found = small(model=lambda x: x, nature=lambda x: x + push, cycles=400, reanalysis=making)
    assert found["bias"].values == pytest.approx(push, rel=0.02)


def test_a_class_can_be_passed_and_part_of_nature_hidden():
    class Exact:
        def correct(self, ensemble, noise):
            return ensemble + 1

    found = small(methods=["etkf", "ETKF-exact"], treatments={"exact": Exact}, sites=2)
    plain, exact = found["rmse"].mean("realization").values
    assert exact < plain / 5
    assert found.sizes["site"] == 2


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"observed": [3]}, "from 0 to 2"),
        ({"variance": -1}, "variance = -1"),
        ({"settings": {"member": 3}}, "did you mean 'members'"),
        ({"methods": ["enkf"]}, "unknown method"),
        ({"model": lambda x: x[..., :2]}, "the model returned shape"),
        ({"nature": lambda x: x + np.inf}, "nature blew up"),
        ({"distance": np.ones((3, 2))}, "3×3"),
    ],
)
def test_bad_arguments_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        small(**changes)


def test_a_class_in_the_working_folder_hides_no_module_afterwards(here, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", [entry for entry in sys.path if entry])
    before = list(sys.path)
    (tmp_path / "only_here.py").write_text("class Mine: ...")
    assert import_class("only_here:Mine").__name__ == "Mine"
    assert sys.path == [*before, str(tmp_path)]
