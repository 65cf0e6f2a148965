"""The workflow as a user runs it: reruns, growth and faults."""

import json
import os
import shutil
import signal
import subprocess
import time

import netCDF4
import pytest
import xarray as xr

from modelerror.cli import outlook
from modelerror.cli.console import WorkDone
from tests.folders import REPOSITORY, SWEEP, Folder

STUDY = (
    "sweeps: {mine: {methods: [etkf, etkf_tv], over: {inflation: [0.9, 0.1], radius: [3, null]}}}"
)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = Folder(tmp_path_factory.mktemp("a study"), STUDY)
    folder.run(fresh=True)
    return folder


@pytest.fixture
def copy(finished, tmp_path):
    shutil.copytree(finished.path, tmp_path, dirs_exist_ok=True)
    return Folder(tmp_path, STUDY)


def test_files_keep_the_contract(finished):
    sweep = finished.sweep()
    for name in ("rmse", "rmse_observed", "spread", "diverged"):
        assert sweep[name].dims == ("method", "inflation", "radius", "realization")
    assert sweep["radius"].values.tolist() == [3, float("inf")]
    assert (finished.results / "figures/sweep_mine.pdf").exists()
    for path in finished.stamps():
        stored = xr.load_dataset(path, decode_times=False)
        assert (stored.attrs["format_version"], stored.attrs["seed"]) == (1, 2015)
        assert json.loads(stored.attrs["parameters"])
        assert "numba" in json.loads(stored.attrs["versions"])
        assert all("long_name" in each.attrs for each in stored.data_vars.values()), path


def test_a_second_run_does_nothing(copy):
    assert "Nothing to be done" in copy.run()


@pytest.mark.parametrize(
    ("edited", "rules"),
    [
        ("evaluation/figures/journal.mplstyle", {"figure", "page", "all"}),
        (
            "assimilation/schemes/etkf.py",
            {"reanalysis", "statistics", "osse", "sweep", "figure", "page", "all"},
        ),
    ],
)
def test_an_edit_reruns_what_depends_on_it(copy, edited, rules):
    shutil.copytree(REPOSITORY / "src", copy.path / "src")
    for name in ("Snakefile", "workflow", "profiles", "envs"):
        (copy.path / name).symlink_to(REPOSITORY / name)
    with open(copy.path / "src/modelerror" / edited, "a") as file:
        file.write("# edited\n")
    assert copy.planned(env={"PYTHONPATH": str(copy.path / "src")}) == rules


def test_a_changed_key_reruns_what_depends_on_it(copy):
    assert copy.planned(SWEEP, "--config", "filter={alpha: 0.5}") == {"osse", "sweep"}


@pytest.mark.long
def test_growing_a_sweep_keeps_its_numbers_while_a_notebook_holds_it(copy, finished):
    before = copy.stamps()
    copy.configure(STUDY.replace("0.9, 0.1", "0.9, 0.5, 0.1").replace("3, null", "3"))
    with (
        netCDF4.Dataset(copy.path / SWEEP) as held,
        netCDF4.Dataset(copy.results / "statistics/h1.nc"),
    ):
        copy.run(SWEEP)
        assert held["inflation"][:].tolist() == [0.1, 0.9]
    changed = {
        str(p.relative_to(copy.results))
        for p, stamp in copy.stamps().items()
        if before.get(p) != stamp
    }
    new = {f"parts/mine/{method}/inflation~0.5/radius~3.nc" for method in ("etkf", "etkf_tv")}
    assert changed == {"sweeps/mine.nc", *new}
    xr.testing.assert_equal(copy.sweep().drop_sel(inflation=0.5), finished.sweep().sel(radius=[3]))


def test_a_truncated_file_is_named_with_its_cure(copy, finished):
    path = copy.results / "statistics/h1.nc"
    os.truncate(path, 3000)
    said = copy.run(SWEEP, fails=True)
    assert "results/tiny/statistics/h1.nc is truncated" in said
    assert "Delete it" in said
    path.unlink()
    copy.run(SWEEP)
    xr.testing.assert_identical(copy.sweep(), finished.sweep())


@pytest.mark.long
def test_a_kill_loses_nothing_whatever_the_batch_size(tmp_path, finished):
    folder = Folder(tmp_path, STUDY + "\nexecution: {batch_size: 2}")
    command = [*folder.command, *folder.arguments(SWEEP)]
    run = subprocess.Popen(command, cwd=tmp_path, start_new_session=True, stderr=subprocess.DEVNULL)
    while not (folder.results / "statistics/h1.nc").exists():
        assert run.poll() is None
        time.sleep(0.01)
    os.killpg(run.pid, signal.SIGKILL)
    run.wait()
    path = folder.results / "reanalysis/h1.nc"
    made = path.stat().st_mtime_ns
    assert "--unlock" in folder.run(SWEEP, fails=True)
    folder.run("--unlock")
    folder.run(SWEEP)
    assert path.stat().st_mtime_ns == made
    xr.testing.assert_identical(folder.sweep(), finished.sweep())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("filter: {members: 1}", "filter.members = 1"),
        ("sweeps: {alpha: {over: {members: 4}}}\noutputs: paper", "need this sweep over ['alpha']"),
        (STUDY + "\nnature: {time_step: 0.025, forcing: 30}", "Try a time step of 0.0125"),
    ],
)
def test_errors_are_plain_and_write_nothing(tmp_path, text, message):
    folder = Folder(tmp_path, text)
    said = folder.run(fails=True)
    assert message in said
    assert "Traceback" not in said
    assert not list(tmp_path.rglob("*.nc"))


def test_run_takes_an_encoding_that_snakemake_does_not(copy):
    (copy.path / "mine.yaml").write_text(f"# ±\n{STUDY}", encoding="utf-16")
    assert "Nothing to be done" in copy.run()


@pytest.mark.long
def test_the_scheduler_wakes_only_when_a_job_ends(tmp_path):
    folder = Folder(tmp_path, "sweeps: {mine: {methods: [etkf, etkf_tc, etkf_tv]}}")
    told = folder.run("results/tiny/sweeps/mine.nc", "--verbose", "--cores", "1")
    assert 0 < told.count("Ready jobs:") <= told.count("Finished jobid:")


@pytest.mark.long
def test_a_users_limit_on_the_job_rate_holds(tmp_path):
    folder = Folder(tmp_path, "sweeps: {mine: {methods: [etkf_tv]}}")
    target = "results/tiny/sweeps/mine.nc"
    told = folder.run(target, "--full-output", "--max-jobs-per-timespan", "1/1s")
    assert "Execute 1 jobs" in told
    assert "Execute 2 jobs" not in told  # as the two nature runs would be


@pytest.mark.long
def test_the_console_is_quiet_and_ends_on_the_report(tmp_path):
    folder = Folder(tmp_path, "sweeps: {mine: {methods: [etkf]}}")
    told = folder.run().splitlines()
    assert len(told) <= 6
    assert told[-2].startswith("100%  6 of 6 jobs")
    assert told[-1] == folder.run().splitlines()[-1] == "Report: results/tiny/report.html"
    assert "b_m and P_m" in folder.run("--list-rules")


@pytest.mark.long
def test_the_papers_figures_come_first_and_are_announced(copy):
    figure = "results/tiny/figures/fig05_one_run.png"
    reading = "results/tiny/variants/as_configured.nc"
    told = copy.run(reading, figure, "--cores", "1", "--full-output")
    ready = told.index("The paper's figures are ready in results/tiny/figures/")
    assert told.index("(Rule: figure)") < ready < told.index("rule variant:")


def test_the_time_left_follows_the_work_and_not_the_count_of_jobs(monkeypatch):
    monkeypatch.setattr(outlook, "SECONDS", {"a": 89, "b": 8, "c": 0})
    work = WorkDone(total=3)
    work.start(1, "a")
    work.finish(1)
    work.started -= 450
    assert work.share == pytest.approx(0.9)
    assert work.words() == "1 of 3 jobs in 8 min, about 50 s left"
