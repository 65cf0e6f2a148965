"""`modelerror benchmark`, the files that it ships with, and what the scorecard says."""

import csv
import json

import numpy as np
import pytest
import xarray as xr

from modelerror.assimilation.estimate import INCREMENTS, NOTHING, OBSERVATIONS, TRUTH
from modelerror.base import netcdf
from modelerror.study.config.reader import load
from modelerror.study.figures.summary import by_system
from modelerror.study.plan.ranking import setup
from modelerror.study.ranking import across, headline, published
from modelerror.study.ranking.standings import (
    count_failed_runs,
    leaders,
    never_found,
    reference_of,
    simplest_near_best,
)
from modelerror.treatments.catalogue import method_named
from tests.folders import REPOSITORY, Folder

MODULE = """
class Pull:
    def __init__(self, noise_std, share=0.03, kind="plain"):
        self.noise_std, self.share = noise_std, share

    def correct(self, ensemble, noise):
        return (1 - self.share) * ensemble + self.noise_std * noise.normal(ensemble.shape)


class Broken:
    def correct(self, ensemble, noise):
        return ensemble[0]
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "mine.py").write_text(MODULE)
    return Folder(tmp_path)


@pytest.mark.long
def test_a_users_drag_ties_with_ours_on_another_seed(folder):
    shipped = netcdf.read(published.FOLDER / published.SCORES).sel(system=["wilks"])
    ours = shipped.sel({"method": "letkf_drag"})
    said = folder.modelerror("benchmark", "mine:Pull", "--systems", "Wilks", "-c2", "--seed", "7")
    assert "share 0.003 to 0.3" in said
    assert "no range: kind" in said
    assert "The intervals leave out the tuning" in said
    results = folder.path / "results/benchmark/Pull"
    assert (results / "scorecard.png").stat().st_size > 10_000
    with open(results / "scores.csv") as file:
        rows = {row["method"]: row for row in csv.DictReader(file)}
    drag = rows["letkf_drag"]
    assert float(drag["ratio_low"]) < float(drag["yours_over_it"]) < float(drag["ratio_high"])
    assert float(drag["yours_over_it"]) == pytest.approx(1, abs=0.03)
    assert float(rows["mine:Pull"]["share"]) == pytest.approx(ours["alpha"].item(), rel=0.1)
    assert float(rows["letkf"]["yours_over_it"]) < 0.6
    assert not rows["letkf_sppt"]["yours_over_it"]
    for name in leaders(by_system(shipped)[0]):
        expected = shipped["rmse"].sel({"method": name}).mean().item()
        assert 1e-4 < abs(float(rows[name]["rmse"]) / expected - 1) < 0.05


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("mine", "must be module:Class"),
        ("mine:Pull --systems wilkes", "did you mean 'wilks'"),
        ("mine:Pull --tune shares=0,1", "did you mean 'share'"),
        ("mine:Pull --tune share=small", "write NAME=LOW,HIGH"),
        ("mine:Pull --seed -1", "--seed -1: must be"),
        ("mine:Broken --systems lorenz96", "Broken.correct returned shape"),
    ],
)
def test_bad_input_is_named(folder, arguments, message):
    said = folder.modelerror("benchmark", *arguments.split(), fails=True)
    assert message in said
    assert "Traceback" not in said


def test_what_is_shipped_is_of_these_configs():
    scores = netcdf.read(published.FOLDER / published.SCORES)
    for system in by_system(scores):
        name = system["system"].item()
        folder = "config" if name in published.ON_REQUEST else "config/systems"
        config = load([REPOSITORY / folder / f"{name}.yaml"])
        assert json.loads(system["setup"].item()) == setup(config), "run make docs"
        stages = {stage for method in leaders(system) for stage in method_named(method).files}
        stages |= set() if name in published.ON_REQUEST else {"learned"}
        for stage in filter(published.is_shipped, stages):
            shipped = netcdf.read(published.FOLDER / published.learned_file(name, stage))
            assert shipped.attrs["benchmark_version"] == published.VERSION


def test_the_standings_and_their_words(random):
    lines = {
        "letkf": (0.2, NOTHING, 2),
        "letkf_drag": (0.114, NOTHING, 4),
        "letkf_sppt": (0.116, NOTHING, 3),
        "letkf_regressed": (0.11, INCREMENTS, 2),
        "letkf_learned_closure": (0.1, OBSERVATIONS, 3),
        "letkf_perfect": (0.05, TRUTH, 2),
    }
    errors, needs, counts = zip(*lines.values(), strict=True)
    rmse = np.outer(errors, [0.9, 1, 1.1]) + random.normal(0, 1e-5, (6, 3))
    late = rmse.copy()
    late[4, :2] = 0.9, np.nan
    dims = ("method", "realization")
    scores = xr.Dataset(
        {
            **dict.fromkeys(("rmse", "cold_rmse"), (dims, rmse)),
            "cold_late_rmse": (dims, late),
            "diverged": (dims, 0 * rmse),
            "needs": ("method", list(needs)),
            "reference": ("method", np.equal(needs, TRUTH)),
            "tuned_settings": ("method", list(counts)),
        },
        {"method": list(lines)},
    )
    assert leaders(scores) == ["letkf_learned_closure", "letkf_regressed", "letkf_drag", "letkf"]
    assert (simplest_near_best(scores), reference_of(scores)) == ("letkf_drag", "letkf_perfect")
    assert never_found(scores).values.tolist() == [0, 0, 0, 0, 2, 0]
    assert count_failed_runs(scores.assign(rmse=scores["cold_late_rmse"].fillna(0.1))).sum() == 1
    assert count_failed_runs(scores.assign(rmse=scores["rmse"].where(late < 0.5))).sum() == 2
    measured = [name for name in scores if name not in ("needs", "reference")]
    systems = scores.assign(scores[measured].expand_dims(system=["wilks"]))
    assert across.cold_starts_table(systems).rows[0][-1] == "2 of 3"
    (sentences,) = headline.findings(systems)
    assert "On Wilks there is only one repeat" in sentences
    assert "observations alone" not in sentences
    assert headline.table(systems).rows[0][3:6] == [
        "0.110 (0.110)",
        "0.91 (0.91)",
        "letkf_regressed",
    ]

    def repeated(ratios):
        """Only the closure and the linear damping are run again."""
        by_seed = np.full((1, len(ratios), 6), np.nan)
        by_seed[0, 0], by_seed[0, :, 1], by_seed[0, :, 4] = errors, 0.1, 0.1 * np.array(ratios)
        dims = ("system", "seed", "method")
        return systems.assign(repeat_rmse=(dims, by_seed), repeat_failed=(dims, 0 * by_seed))

    # Student's t for two degrees of freedom is 4.30.
    assert headline.table(repeated([0.8, 0.9, 1])).rows[0][4] == "0.90 ± 0.25 (1.00)"
    assert headline.table(repeated([0.8, 0.9, 1])).rows[0][5] == "letkf_drag"
    assert "cannot tell the two apart" in headline.findings(repeated([0.8, 0.9, 1]))[0]
    assert "correction has less error on Wilks" in headline.findings(repeated([0.89, 0.9, 0.91]))[0]
    assert (
        "standard treatment has less error on Wilks"
        in headline.findings(repeated([1.09, 1.1, 1.11]))[0]
    )
