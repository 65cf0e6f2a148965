"""The built wheel, in hard places."""

import shlex
import shutil
import site
import subprocess
import sys
from pathlib import Path

import pytest
import xarray as xr

from modelerror.study.plan.task import Task
from tests.folders import REPOSITORY, SWEEP, Folder

STUDY = "sweeps: {mine: {methods: [etkf], over: {coupling: [0.5, 1]}}}"
UV = shutil.which("uv") or REPOSITORY / ".venv-uv/bin/uv"
PRIVATE_MOUNTS = ["unshare", "--map-root-user", "--mount"]
needs_mounts = pytest.mark.skipif(
    not shutil.which("unshare") or subprocess.run([*PRIVATE_MOUNTS, "true"]).returncode != 0,
    reason="needs mount namespaces",
)


@needs_mounts
@pytest.mark.skipif(not Path(UV).exists(), reason="needs uv; use make test")
@pytest.mark.long
def test_a_read_only_install_and_home_in_a_path_with_spaces(tmp_path):
    locked, work = tmp_path / "read only", tmp_path / "my study"
    python = locked / "env/bin/python"
    work.mkdir()
    subprocess.run([UV, "build", "-q", "--wheel", "-o", tmp_path, REPOSITORY], check=True)
    subprocess.run([UV, "venv", "-q", "-p", sys.executable, locked / "env"], check=True)
    wheel = next(tmp_path.glob("*.whl"))
    subprocess.run([UV, "pip", "install", "-q", "-p", python, "--no-deps", wheel], check=True)
    # Borrow the dependencies. A .pth file does not bring in the checkout's editable install.
    (next(locked.glob("env/lib/*/site-packages")) / "borrowed.pth").write_text(
        site.getsitepackages()[0]
    )

    lock = 'mount --bind -o ro "$HOME" "$HOME" && exec "$@"'
    home = ["env", "-u", "XDG_CACHE_HOME", "-u", "NUMBA_CACHE_DIR", f"HOME={locked}"]
    command = [*PRIVATE_MOUNTS, *home, "sh", "-c", lock, "-", str(python.with_name("modelerror"))]
    folder = Folder(work, command=command)
    folder.configure(
        STUDY.replace("[etkf]", "[etkf_probe]") + '\ntreatments: {probe: "probe:Threads"}'
    )
    (work / "probe.py").write_text(
        "import psutil\n"
        "class Threads:\n"
        "    def correct(self, ensemble, noise):\n"
        "        assert psutil.Process().num_threads() == 1\n"
        "        return ensemble\n"
    )
    folder.modelerror("init")
    config = work / "config/config.yaml"
    config.write_text(config.read_text().replace("seed: 2015", "seed: 7"))
    assert "Kept  config/config.yaml" in folder.modelerror("init")
    folder.run(env={"OPENBLAS_NUM_THREADS": "8", "OMP_NUM_THREADS": "8", "NUMBA_NUM_THREADS": "8"})
    assert folder.sweep().attrs["seed"] == 7
    assert (folder.results / "report.html").exists()
    assert list(work.glob(".snakemake/**/*etkf*.nbi"))
    # Those jobs compiled, which takes the most memory. A cluster adds two Snakemake processes.
    peaks = [path.read_text().split("\n")[1].split("\t")[2] for path in work.rglob("*.tsv")]
    peak = max(float(each) for each in peaks if each != "NA") * 2**20 / 1e6
    assert 200 < peak < Task(print, None).megabytes() - 2 * 300


@needs_mounts
@pytest.mark.long
def test_a_full_disk_loses_nothing(tmp_path):
    plain, small = Folder(tmp_path, STUDY), Folder(tmp_path, STUDY)
    run = shlex.join([*plain.command, *plain.arguments(SWEEP)])
    script = f"""
        mkdir results && mount -t tmpfs -o size=150k tmpfs results || exit 1
        {run} && exit 1
        find results -name '*.nc' -printf '%p %T@\\n' > kept
        mount -o remount,size=9m results && {run} || exit 1
        find results -name '*.nc' -printf '%p %T@\\n' > all
        cp {SWEEP} recovered.nc
    """
    small.command = [*PRIVATE_MOUNTS, "sh", "-c", script]
    assert "If the disk is full" in small.modelerror()
    kept, every = ({*(tmp_path / name).read_text().splitlines()} for name in ("kept", "all"))
    assert set() < kept < every
    plain.run(SWEEP)
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "recovered.nc"), plain.sweep())


@pytest.mark.parametrize("arguments", [["--help"], ["--version"], ["run", "--help"]])
def test_help_imports_nothing_heavy(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "modelerror", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "modelerror" in done.stdout
    assert not any(name in done.stderr for name in ("numpy", "snakemake", "pydantic"))
