"""Where clusters, Snakemake and Numba do not behave as one would assume."""

import os
import shutil
import subprocess
import sys

import pytest

from modelerror.base.files import atomic_write
from modelerror.study.config.reader import load
from modelerror.study.plan import task, truth
from tests.cli.test_installed import PRIVATE_MOUNTS, needs_mounts
from tests.folders import REPOSITORY, TINY
from tests.forking import run_module


def test_two_writers_keep_to_their_own_files(tmp_path):
    path = tmp_path / "result.nc"
    with atomic_write(path) as slow:
        slow.write_text("half")
        with atomic_write(path) as quick:
            quick.write_text("whole")
        assert (path.read_text(), slow.read_text()) == ("whole", "half")
        slow.write_text("whole too")
    assert [each.read_text() for each in tmp_path.iterdir()] == ["whole too"]


def test_only_leftovers_that_are_surely_dead_are_cleared(tmp_path):
    dies = "from modelerror.base.files import atomic_write; import os\n"
    dies += "with atomic_write('x.nc') as p: p.touch(); os._exit(0)"
    subprocess.run([sys.executable, "-c", dies], cwd=tmp_path, check=True)
    (dead,) = tmp_path.iterdir()
    recent, old = (dead.with_name(dead.name.replace(dead.name.split(".")[3], m)) for m in "ab")
    for each in (recent, old):  # from other machines
        each.touch()
    os.utime(old, (0, 0))
    with atomic_write(tmp_path / "x.nc") as partial:
        partial.touch()
    assert set(tmp_path.iterdir()) == {tmp_path / "x.nc", recent}


KERNEL = [
    sys.executable,
    "-c",
    "from modelerror.assimilation.schemes.algebra import padded as f\n"
    "print(f(9), len(f.stats.cache_hits))",
]


@pytest.mark.parametrize(
    ("kind", "damage"),
    [("nbi", lambda b: b[:20]), ("nbc", lambda b: b[:900] + bytes(300) + b[1200:])],
)
def test_a_damaged_cache_is_rebuilt(tmp_path, kind, damage):
    def run():
        return subprocess.check_output(KERNEL, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)})

    run()
    (path,) = tmp_path.rglob(f"*.{kind}")
    path.write_bytes(damage(path.read_bytes()))
    assert [run(), run()] == [b"16 0\n", b"16 1\n"]


@needs_mounts
def test_a_full_cache_costs_only_time(tmp_path):
    script = 'mount -t tmpfs -o size=4k tmpfs "$NUMBA_CACHE_DIR" && exec "$@"'
    command = [*PRIVATE_MOUNTS, "sh", "-c", script, "-", *KERNEL]
    said = subprocess.check_output(command, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)})
    assert said == b"16 0\n"


def test_the_cache_is_named_after_the_options(monkeypatch):
    from modelerror.base.kernels import jit

    before = jit._cache_folder.__wrapped__()
    monkeypatch.setitem(jit._OPTIONS, "fastmath", {"nsz"})
    assert jit._cache_folder.__wrapped__() != before


def test_another_numba_reruns_the_truth(monkeypatch):
    nature = truth.nature(load(), "experiment", "h1", "0.025")
    before = nature.provenance()
    monkeypatch.setattr(task, "_libraries", lambda: before["libraries"] | {"numba": "0.1"})
    assert "numba" in before["libraries"]
    assert nature.provenance() != before


def planned(folder, *arguments):
    status, printed = run_module("snakemake", ["--dry-run", *arguments], folder)
    assert not status, printed
    return printed


@pytest.mark.parametrize("snakefile", ["Snakefile", "workflow/Snakefile"])
def test_a_module_takes_the_config_that_it_is_given(tmp_path, snakefile):
    (tmp_path / "config").mkdir()
    (tmp_path / "config/config.yaml").write_text(
        "theirs: 1\nours: {name: inner, outputs: sweeps, sweeps: {mine: {methods: etkf_tv}}}"
    )
    (tmp_path / "Snakefile").write_text(
        'configfile: "config/config.yaml"\n'
        f'module study:\n    snakefile: "{REPOSITORY / snakefile}"\n    config: config["ours"]\n'
        "use rule * from study as study_*\n"
        'assert config["theirs"] == 1\n'
    )
    said = planned(tmp_path)
    assert "results/inner/sweeps/mine.nc" in said
    assert "results/paper" not in said


def test_the_checkouts_config_holds_in_another_folder(tmp_path):
    for name in ("workflow", "config"):
        shutil.copytree(REPOSITORY / name, tmp_path / name)
    shutil.copy(REPOSITORY / "Snakefile", tmp_path)
    (tmp_path / "config/config.yaml").write_text(TINY + "sweeps: {mine: {methods: etkf}}")
    said = planned(tmp_path, "-d", "elsewhere")
    assert "results/tiny/sweeps/mine.nc" in said
    assert "results/paper" not in said


def status(tmp_path, script, **answers):
    """Each stand-in command runs the shell text that is given for it."""
    for name, text in answers.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{text}\n")
        (tmp_path / name).chmod(0o755)
    command = [REPOSITORY / "workflow/profiles/generic" / script, "status", "7"]
    env = os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    return subprocess.check_output(command, cwd=tmp_path, env=env, text=True).strip()


SLURM = {
    "success": "COMPLETED",
    "failed": "BOOT_FAIL CANCELLED DEADLINE FAILED NODE_FAIL OUT_OF_MEMORY PREEMPTED TIMEOUT",
    "running": "PENDING CONFIGURING RUNNING COMPLETING SUSPENDED STOPPED SIGNALING STAGE_OUT "
    "RESIZING RESV_DEL_HOLD REQUEUED REQUEUE_FED REQUEUE_HOLD SPECIAL_EXIT REVOKED",
}
GONE = "echo 'slurm_load_jobs error: Invalid job id specified' >&2; exit 1"
NO_HISTORY = (
    '[ "$2" = -x ] && echo "qstat: PBS is not configured to maintain job history" && exit 1'
)


@pytest.mark.parametrize("expected", SLURM)
def test_slurm_states(tmp_path, expected):
    for state in SLURM[expected].split():
        assert status(tmp_path, "slurm.sh", squeue=f"echo {state}") == expected
        assert status(tmp_path, "slurm.sh", squeue=GONE, sacct=f"echo {state}") == expected


def test_pbs_and_lsf_states(tmp_path):
    for state in "BEHMQRSTUW":
        for start in ("", NO_HISTORY):
            assert (
                status(tmp_path, "pbs.sh", qstat=f"{start}\necho job_state = {state}") == "running"
            )
    for end, expected in {
        "Exit_status = 0": "success",
        "Exit_status = 271": "failed",
        "": "failed",
    }.items():
        assert status(tmp_path, "pbs.sh", qstat=f"echo job_state = F {end}") == expected
    states = dict.fromkeys(
        ["PEND", "PROV", "PSUSP", "RUN", "USUSP", "SSUSP", "WAIT", "UNKWN", "ZOMBI"], "running"
    )
    for state, expected in (states | {"DONE": "success", "EXIT": "failed"}).items():
        assert status(tmp_path, "lsf.sh", bjobs=f"echo {state}") == expected


@pytest.mark.parametrize(
    ("script", "command"), [("slurm.sh", "squeue"), ("pbs.sh", "qstat"), ("lsf.sh", "bjobs")]
)
def test_a_scheduler_that_does_not_answer_fails_no_job(tmp_path, script, command):
    answers = {
        command: "echo 'Socket timed out on send/recv operation' >&2; exit 1",
        "sacct": "exit 1",
    }
    assert status(tmp_path, script, **answers) == "running"


@pytest.mark.parametrize(
    ("script", "answers"),
    [
        (
            "slurm.sh",
            {"squeue": GONE, "sacct": "exit 1", "sbatch": 'for f; do :; done; SLURM_JOB_ID=7 "$f"'},
        ),
        (
            "pbs.sh",
            {
                "qstat": f"{NO_HISTORY}\necho Unknown Job Id 7",
                "qsub": 'for f; do :; done; PBS_JOBID=7 "$f"',
            },
        ),
        ("lsf.sh", {"bjobs": "echo 'Job <7> is not found'", "bsub": "LSB_JOBID=7 bash"}),
    ],
)
def test_a_forgotten_job_is_judged_by_its_mark(tmp_path, script, answers):
    for code, expected in [(1, "failed"), (0, "success")]:
        status(tmp_path, script, **answers | {"a job": f"exit {code}"})
        submit = [REPOSITORY / "workflow/profiles/generic" / script, "submit", "1", "9", "1"]
        env = os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
        subprocess.run([*submit, tmp_path / "a job"], cwd=tmp_path, env=env)
        assert status(tmp_path, script) == expected
