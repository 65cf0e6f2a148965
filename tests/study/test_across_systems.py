"""`make systems`, tiny."""

import csv

import numpy as np
import pytest
import xarray as xr

from modelerror.base import netcdf
from modelerror.study.config.reader import load
from modelerror.study.ranking import headline, published
from modelerror.study.ranking.figures import systems_scores
from tests.folders import REPOSITORY, Folder

KEPT = ["letkf_regressed", "letkf_learned_closure", "letkf_perfect"]


@pytest.mark.long
def test_systems_with_either_reference_go_to_one_page(tmp_path):
    configs = [
        REPOSITORY / f"config/systems/{name}.yaml" for name in ("kuramoto_sivashinsky", "wilks")
    ]
    dropped = dict.fromkeys(load(configs[:1]).ranking.methods.keys() - KEPT, False)
    tiny = f"""
        nature: {{spin_up: 2}}
        experiment: {{realizations: 2, days: 10}}
        reanalysis: {{years: 0.14}}
        tuning: {{candidates: 2, realizations: 1}}
        ranking: {{forecast_days: 5, methods: {dropped}}}
    """
    folder = Folder(tmp_path, tiny)
    for config in [*configs, REPOSITORY / "config/brajard.yaml"]:
        target = f"results/{config.stem}/{'ranking' if config in configs else 'closure_check'}.nc"
        folder.modelerror("run", target, "-c2", "--configfile", str(config), "mine.yaml")
    repeat = ["name=wilks_seed2", "seed=2", f"ranking={{only: {KEPT[:2]}}}"]
    arguments = ["-c2", "--configfile", str(configs[1]), "mine.yaml", "--config", *repeat]
    folder.modelerror("run", "results/wilks_seed2/ranking.nc", *arguments)
    folder.configure(f"compare: {{rankings: {[config.stem for config in configs]}}}")
    folder.modelerror(
        "run", "-c2", "--configfile", str(REPOSITORY / "config/systems.yaml"), "mine.yaml"
    )
    ranking = xr.load_dataset(tmp_path / "results/wilks/ranking.nc")
    assert ranking["rmse"].dims == ("method", "members", "realization")
    with open(tmp_path / "results/systems/systems.csv") as file:
        rows = {(row["system"], row["method"]): row["rmse"] for row in csv.DictReader(file)}
    assert len(rows) == 2 * 4
    expected = ranking["rmse"].sel({"method": "letkf_regressed"}).mean()
    np.testing.assert_allclose(float(rows["wilks", "letkf_regressed"]), expected, rtol=1e-4)
    again = xr.load_dataset(tmp_path / "results/wilks_seed2/ranking.nc")["rmse"]
    joined = xr.load_dataset(tmp_path / "results/systems/systems.nc")["repeat_rmse"]
    by_seed = joined.sel({"system": "wilks", "method": "letkf_regressed"})
    assert by_seed.sel(seed=5001) == expected != by_seed.sel(seed=2)
    assert by_seed.sel(seed=2) == again.sel({"method": "letkf_regressed"}).mean()
    assert "letkf_perfect" not in again["method"]
    page = (tmp_path / "results/systems/report.html").read_text()
    assert page.index("in the first repeat, grouped") < page.index("processor time")
    assert "With a linear damping, tuned against another truth" in page
    assert "learned and tuned on observations alone" in page
    assert "On Kuramoto–Sivashinsky there is only one repeat" in page
    assert not ranking["learning_failed"].sel({"method": "letkf_regressed"}).any()
    assert "LETKF on nature" in page
    assert "LETKF fitted closure" in page


def test_the_worst_repeat_and_a_failure_to_learn_are_shown():
    systems = netcdf.read(published.FOLDER / published.SCORES).sel(system=["wilks"])
    learned = {"method": "letkf_learned_closure"}
    systems["repeat_rmse"][:] = 0.1
    systems["repeat_rmse"].loc[learned] = [[0.08, 0.08, 0.15, 0.08, 0.08]]
    systems["repeat_learning_failed"] = (systems["repeat_rmse"] > 0.12).astype(float)
    systems["learning_failed"] = 0 * systems["cost"]
    systems["learning_failed"].loc[learned] = 1
    (row,) = headline.table(systems).rows
    assert row[2].endswith("(0.150)")
    assert row[4].startswith("0.94 ± ")
    assert row[4].endswith("(1.50)")
    assert (row[1], row[6]) == ("5", "1")
    assert headline.findings(systems)[0].endswith("On Wilks, learning failed in 1 of 5 repeats.")
    (axes,) = systems_scores.draw(systems).axes
    (marked,) = (text for text in axes.texts if text.get_text().endswith("!"))
    assert axes.get_yticklabels()[marked.get_position()[1]].get_text() == learned["method"]


def test_an_earlier_release_is_not_said_to_have_had_no_failure_to_learn():
    systems = netcdf.read(published.FOLDER / published.SCORES).sel(system=["wilks"])
    earlier = systems.drop_vars(["learning_failed", "repeat_learning_failed"])
    one_repeat = earlier.drop_dims("seed")
    for scores in (earlier, one_repeat):
        (row,) = headline.table(scores).rows
        assert row[6] == "not recorded"
