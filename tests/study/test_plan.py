"""From a config to its jobs."""

import math
import os

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from modelerror.base.errors import InputError
from modelerror.study.config.model import PAPER_SWEEPS
from modelerror.study.config.reader import load
from modelerror.study.plan import batches, outputs, sources, sweeps, truth
from modelerror.study.plan.paper import claims, readings
from modelerror.study.plan.paper.outputs import scope
from tests.folders import REPOSITORY

values = st.lists(
    st.sampled_from([0, 1e-5, 0.1, 1, 1.001, 2, 3, math.inf]), min_size=1, unique=True
)
methods = st.lists(st.sampled_from(["etkf", "etkf_tv"]), min_size=1, unique=True)
grids = st.builds(
    lambda m, a, b: {"method": sorted(m), "inflation": sorted(a), "radius": sorted(b)},
    methods,
    values,
    values,
)


def study(*arguments):
    return load(arguments=["name=planned", *arguments])


@given(grids, grids, st.sampled_from([0.1, 2, 30]))
def test_a_changed_sweep_computes_exactly_its_new_points(tmp_path_factory, old, new, cost):
    folder = tmp_path_factory.mktemp("parts")

    def make(grid):
        names = batches.divide(folder, grid, lambda box: cost * len(batches.points(box)))
        made = [name for name in names if not (folder / f"{name}.nc").exists()]
        for name in made:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / f"{name}.nc").touch()
        return names, sorted(
            point for name in made for point in batches.points(batches.parse(name))
        )

    assert make(old)[1] == batches.points(old)
    new["method"] = sorted({*new["method"], *old["method"]})
    names, computed = make(new)
    assert computed == sorted(set(batches.points(new)) - set(batches.points(old)))
    assert make(new) == (names, [])


def test_the_full_study_fills_seventy_cores():
    """None of these jobs waits for another of them."""
    plan = study()
    osses = sum(len(sweeps.batches_of(plan, name)) for name in PAPER_SWEEPS)
    variants = len(readings.alternatives(plan)) + 2 * plan.sensitivity.seeds
    assert osses + variants + len(plan.lyapunov.couplings) >= 70


@pytest.mark.parametrize(
    ("change", "affected"),
    [
        ("filter={alpha: 0.5}", {"tv"}),
        ("filter={inflation: 0.5}", set()),  # swept
        ("filter={radius: 5}", {"etkf", "tv"}),
        ("filter={lag: 3}", {"etkf", "tv"}),
        ("readings={bias_sign: derived}", {"tv"}),
        ("readings={lyapunov: full}", set()),
        ("reanalysis={inflation: 0.5}", {"reanalysis"}),
        ("observations={variance: 1}", {"reanalysis", "etkf", "tv"}),
        ("execution={batch_size: 3}", set()),
        ("seed=1", {"nature", "reanalysis", "etkf", "tv"}),
    ],
)
def test_a_key_reaches_only_the_tasks_that_use_it(change, affected):
    def tasks(plan):
        return {
            "nature": truth.nature(plan, "reanalysis", "h1", "0.025").provenance(),
            "reanalysis": truth.reanalysis(plan, "h1").provenance(),
            "etkf": sweeps.osse(plan, "headline", "etkf/inflation~1").provenance(),
            "tv": sweeps.osse(plan, "headline", "etkf_tv/inflation~1").provenance(),
        }

    before, after = tasks(study()), tasks(study(change))
    assert {name for name in before if before[name] != after[name]} == affected


def test_resources_grow_with_the_job():
    small = sweeps.osse(study(), "headline", "etkf_additive")
    large = sweeps.osse(
        study("experiment={realizations: 20000}", "reanalysis={years: 500}"),
        "headline",
        "etkf_additive",
    )
    assert large.minutes() > 5 * small.minutes()
    assert large.megabytes() > 2 * small.megabytes()


def test_fingerprints_follow_imports_and_data_files():
    def names(module):
        return {path.name for path in sources.files_of(f"modelerror.{module}")}

    assert {"two_scale.py", "one_scale.py"} <= names("systems.lorenz96.system")
    assert not {"etkf.py", "model.py"} & names("study.stages.nature")
    assert {"algebra.py", "cycle.py"} <= names("study.stages.osse")
    assert not {"style.py", "model.py", "paper.py"} & names("study.stages.osse")
    assert {"style.py", "journal.mplstyle"} <= names("study.paper.figures.fig08_alpha")
    assert "claims.yaml" in names("study.paper.claims.verdicts")


def test_only_the_papers_set_up_counts_as_a_test_of_it():
    assert scope(study("seed=4", "sweeps={mine: {methods: etkf}}")) == ""
    assert "preview" in scope(study("preview=true"))
    assert "filter.members" in scope(study("filter={members: 20}"))
    with pytest.raises(InputError, match="no test of the paper"):
        outputs.docs(study("experiment={days: 3}"))


def test_tuning_and_ranking_draw_on_several_nature_runs(tmp_path):
    config = study("nature={spin_up: 1}", "experiment={days: 1}", "tuning={realizations: 3}")
    task = truth.nature(config, "training", "h1", "0.025")
    task.stage(**task.settings, output=[tmp_path / "x.nc"], parameters={})
    jumps = np.abs(np.diff(xr.load_dataset(tmp_path / "x.nc")["x"], axis=0)).mean(axis=1)
    assert np.flatnonzero(jumps > 1.5).tolist() == [8, 17]  # between the windows of 9 states


@pytest.mark.parametrize("precision", ["single", "double"])
def test_only_the_papers_scores_take_its_precision(precision):
    mine = "sweeps={mine: {methods: [etkf]}}"
    config = load([], [mine, f"execution={{paper_precision: {precision}}}"])
    retried = claims.sensitivity_test(config, "climate").settings["readings"]["climate"]
    variant = readings.variant(config, "segmented-1").settings
    papers = [
        sweeps.osse(config, "headline", "etkf").settings["runs"],
        variant["runs"],
        retried.runs,
    ]
    others = [sweeps.osse(config, "mine", "etkf").settings["runs"], variant["reanalysis"].runs]
    assert {runs.single_precision for runs in papers} == {precision == "single"}
    assert not any(runs.single_precision for runs in others)


def test_each_reanalysis_of_the_sensitivity_tests_is_made_by_one_job():
    config = load()
    jobs = [
        claims.sensitivity_test(config, group).settings["readings"]
        for group in claims.groups(config)
    ]
    assert sorted(label for job in jobs for label in job) == sorted(claims.READINGS)
    reanalyses = [{repr(reading.reanalysis) for reading in job.values()} for job in jobs]
    assert sum(map(len, reanalyses)) == len(set().union(*reanalyses)) == len(jobs)


def test_the_quick_scan_of_our_files_misses_nothing_that_parsing_finds():
    for path in (REPOSITORY / "src/modelerror").glob("*/**/*.py"):
        imported, data = sources._scan(path, "")
        parsed, named = sources._scan_syntax(path, "", set(os.listdir(path.parent)))
        assert {name for name in parsed if name.startswith("modelerror.")} <= set(imported), path
        assert {file for file in named if file.is_file()} <= set(data), path
