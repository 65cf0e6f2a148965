"""Both profiles against the Slurm that run.sh starts."""

import os
import re
import runpy
import subprocess
import time

import pytest
import xarray as xr

from tests.folders import REPOSITORY, Folder

pytestmark = pytest.mark.skipif("PRIVATE_SLURM" not in os.environ, reason="use make test-cluster")

STUDY = """
treatments: {flaky: "flaky:FailsOnce"}
sweeps: {mine: {methods: [etkf_tv, etkf_flaky], over: {members: [6, 12]}}}
"""
FLAKY = """
import os, pathlib

class FailsOnce:
    def correct(self, ensemble, noise):
        marker = pathlib.Path("failed once")
        if "SLURM_JOB_ID" in os.environ and not marker.exists():
            marker.write_text(os.environ["SLURM_JOB_ID"])
            os._exit(1)
        return ensemble
"""
NO_ACCOUNTING = ["--slurm-status-command", "squeue", "--slurm-no-account"]
OPTIONS = {
    "slurm": [*NO_ACCOUNTING, "--slurm-init-seconds-before-status-checks", "2"],
    "generic": [],
}


def study(path):
    folder = Folder(path, STUDY)
    folder.modelerror("init")
    (path / "flaky.py").write_text(FLAKY)
    return folder


def megabytes(text):
    return int(float(text[:-1]) * {"M": 1, "G": 1024}[text[-1]])


def queue():
    """Job id -> (megabytes, time limit, state)."""
    listing = ["squeue", "--noheader", "--states", "all", "--format", "%i %m %l %T"]
    rows = map(str.split, subprocess.check_output(listing, text=True).splitlines())
    return {job: (megabytes(memory), limit, state) for job, memory, limit, state in rows}


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    folder = study(tmp_path_factory.mktemp("local"))
    folder.run()
    return folder.sweep()


@pytest.mark.parametrize("profile", OPTIONS)
def test_profile_gives_the_local_numbers(tmp_path, local, profile):
    folder, before = study(tmp_path), queue()
    options = ["--profile", f"workflow/profiles/{profile}", *OPTIONS[profile]]
    folder.run(*options, "--seconds-between-status-checks", "1")
    xr.testing.assert_identical(folder.sweep(), local)
    assert (folder.results / "report.html").exists()

    jobs = {job: row for job, row in queue().items() if job not in before}
    # Both nature runs; the reanalysis with its statistics; two parts; one retry. The sweep, the
    # figure and the page stayed on the login node.
    assert len(jobs) == 5
    memory, limit, state = jobs[(tmp_path / "failed once").read_text()]
    assert (limit, state) == ("2:00", "FAILED")
    assert (2 * memory, "6:00", "COMPLETED") in jobs.values()


def test_a_job_that_is_suspended_and_requeued_is_not_started_twice(tmp_path, local):
    folder, before, elsewhere = study(tmp_path), queue(), tmp_path / "another folder"
    elsewhere.mkdir()
    (elsewhere / "flaky.py").write_text(FLAKY)
    target = "results/tiny/nature/experiment_h1_tau0.025.nc"
    options = [target, "-d", str(elsewhere), "--profile", "workflow/profiles/generic"]
    arguments = folder.arguments(*options, "--seconds-between-status-checks", "1")
    run = subprocess.Popen([*folder.command, *arguments], cwd=tmp_path)

    def running():
        while not (jobs := [job for job, row in queue().items() if row[2] == "RUNNING"]):
            assert run.poll() is None
            time.sleep(0.05)
        return jobs[0]

    job = running()
    for order in ("suspend", "resume", "requeuehold"):
        subprocess.run(["scontrol", order, job], check=True)
        time.sleep(2.5 * (order != "resume"))
    subprocess.run(["scontrol", "release", job], check=True)
    subprocess.run(["scontrol", "update", f"JobId={job}", "StartTime=now"], check=True)
    assert run.wait(200) == 0
    assert queue().keys() - before.keys() == {job}
    assert xr.load_dataset(elsewhere / target)["sigma_clim"] == local["sigma_clim"]


def test_the_manuals_lines_run_the_members_on_slurm_through_dask(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (REPOSITORY / "docs/slow_models.md").read_text()
    (lines,) = [code for code in re.findall(r"(?s)```python\n(.*?)```", page) if "SLURM" in code]
    names, before = runpy.run_path(REPOSITORY / "examples/own_program.py"), queue()
    observations, names["start"], _ = names["stand_in_for_your_data"]()
    names["observations"] = observations[:3]
    lines = lines.replace("cores=1", 'cores=1, scheduler_options={"host": "127.0.0.1"}')
    exec(lines.replace("jobs=10", "jobs=1"), names)
    serial = names["assimilate_on"](None, names["observations"], names["start"])
    xr.testing.assert_identical(names["run"]["analysis"], serial["analysis"])
    assert len(queue().keys() - before.keys()) == 1
