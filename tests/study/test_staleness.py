"""No result outlives what it was made from, and no plan is silently empty or endless."""

import json
import os
import shutil
import subprocess
import sys
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from modelerror.base.errors import InputError
from modelerror.study.config.reader import load
from modelerror.study.jobs import origins
from modelerror.study.plan import size, sources
from tests.folders import REPOSITORY, SWEEP, Folder

STILL = """
class Still:
    def start(self, rng):
        return rng.normal(size=4)

    def nature(self, state):
        return state

    def model(self, states):
        return states
"""
SYSTEM = """
import importlib
import numpy as np
try:
    from ... import nowhere
except ImportError:
    pass

class System(Still):
    data_files = ["declared"]

    def __init__(self, interval, table=""):
        importlib.import_module("by" + "name")
        self.drag = np.loadtxt("opened" + ".txt")

    def seldom(self):
        import lazy
"""
LOADED = [
    "pack/__init__.py", "pack/inner/__init__.py", "pack/inner/system.py", "lazy.py", "byname.py",
    "opened.txt", "tables/named.nc", "declared/deep/file",
]  # fmt: skip
COMPILED = """
import ctypes, glob, os, subprocess
from pathlib import Path
from netCDF4 import Dataset

class System(Still):
    def __init__(self, interval, folder="", pattern="", archive=""):
        for path in [folder + "/coast.nc", *glob.glob(pattern), f"{archive}/{1999}.nc"]:
            Dataset(path).close()
        Dataset("data/hills.nc").close()
        Dataset(Path(__file__).parent / "data" / "joined.nc").close()
        Dataset("data/scratch.nc", "w").close()
        ctypes.CDLL(os.path.abspath("lib/model.%s" % "so"))
        subprocess.run(["env", "./step"], cwd="bin", check=True)
        os.system("true; bin/other")

    def seldom(self):
        import fortran
        Dataset("results/mine/ranking.nc")
"""
LIST_FILES = """
import json, sys
from modelerror.study.config.reader import load_values
from modelerror.study.plan.sources import files_of
system = {"name": sys.argv[1] + ":System", "parameters": json.loads(sys.argv[2])}
load_values({"system": system, "outputs": "closure"})
print(*files_of(sys.argv[1]), sep="\\n")
"""


def fingerprinted(folder, module, /, **parameters):
    """The files, and the warnings."""
    command = [sys.executable, "-c", LIST_FILES, module, json.dumps(parameters)]
    done = subprocess.run(command, cwd=folder, text=True, capture_output=True)
    assert done.returncode == 0, done.stderr
    return {os.path.relpath(line, folder) for line in done.stdout.splitlines()}, done.stderr


def test_all_that_a_system_loads_is_in_its_fingerprint_and_nothing_else(tmp_path):
    for name in [*LOADED, "unused.py", "tables/unused.nc"]:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(STILL + SYSTEM if name.endswith("system.py") else "1")
    assert fingerprinted(tmp_path, "pack.inner.system", table="tables/named.nc")[0] == set(LOADED)


def test_compiled_code_and_what_it_reads_are_in_the_fingerprint(here):
    read = ["inputs/coast.nc", "forcing/1.nc", "forcing/2.nc", "data/hills.nc", "data/joined.nc"]
    others = ["data/unused.nc", "data/scratch.nc", "results/mine/ranking.nc", "years/1999.nc"]
    programs = ["bin/step", "bin/other"]
    libraries = ["lib/model.so", f"fortran{EXTENSION_SUFFIXES[0]}"]
    for name in [*read, *others, *programs, *libraries]:
        Path(name).parent.mkdir(parents=True, exist_ok=True)
    for name in [*read, *others]:
        xr.Dataset({"a": 1.0}).to_netcdf(name)
    for name in programs:
        Path(name).write_text("#!/bin/sh\n")
        Path(name).chmod(0o755)
    for name in libraries:
        shutil.copy(np.random.mtrand.__file__, name)  # any that loads
    Path("mine.py").write_text(STILL + COMPILED)
    given = {"folder": "inputs", "pattern": "forcing/*.nc", "archive": "years"}
    files, said = fingerprinted(Path.cwd(), "mine", **given)
    assert files == {"mine.py", *read, *programs, *libraries}
    assert "names the folder 'years'" in said
    Path("mine.py").write_text(STILL + COMPILED + "    data_files = ['years']")
    assert fingerprinted(Path.cwd(), "mine", **given) == (files | {"years/1999.nc"}, "")


def test_the_fingerprint_sees_a_swap_and_no_touch(here):
    def fingerprint():
        sources._content.cache_clear()
        return sources.fingerprint(files)

    files = [Path.cwd() / name for name in ("table.nc", "wet/table.txt", "dry/table.txt")]
    for path in files:
        path.parent.mkdir(exist_ok=True)
        path.write_text(path.parent.name)
    seen = [fingerprint()]
    files[1].write_text("dry")
    files[2].write_text("wet")
    seen.append(fingerprint())
    assert len(set(seen)) == 2
    os.utime(files[1], (0, 0))
    assert fingerprint() == seen[-1]


@pytest.mark.long
def test_a_copied_folder_keeps_what_fits_and_remakes_the_rest(tmp_path):
    sweep = "sweeps: {mine: {methods: etkf, over: {inflation: %s}}}\n"
    folder = Folder(tmp_path, sweep % [0.1])
    folder.run(SWEEP)
    shutil.rmtree(tmp_path / ".snakemake")
    assert not folder.planned(SWEEP)
    shutil.rmtree(folder.results / "origins")  # so only the files' own parameters can tell
    before = folder.stamps()
    folder.configure(sweep % [0.1, 0.5] + "filter: {members: 20}")
    folder.run(SWEEP)
    parts = [xr.load_dataset(path) for path in folder.results.glob("parts/**/*.nc")]
    methods = [m for part in parts for m in json.loads(part.attrs["parameters"])["methods"]]
    assert [method["members"] for method in methods] == [20, 20]
    assert [path.parent.name for path in before if folder.stamps()[path] == before[path]] == [
        "nature"
    ]


def test_other_code_and_remade_inputs_are_stale(here):
    source, made = Path("results/a/source.csv"), Path("results/a/made.csv")
    origins.note(source, "first", [], job={})
    origins.note(made, origins.digest({"code": "old"}), [source], job={})
    assert not origins.is_stale(made, {"code": "old"}, strictly=True)
    assert origins.is_stale(made, {"code": "new"}, strictly=True)
    assert not origins.is_stale(made, {"code": "new"}, strictly=False)
    origins.note(source, "second", [], job={})
    assert origins.is_stale(made, {"code": "old"}, strictly=False)


def test_a_sweep_with_a_name_of_the_papers_is_run():
    usual = [REPOSITORY / "config/config.yaml"]
    asked = ["sweeps={alpha: {methods: [letkf_tv]}, headline: {}, mine: {methods: etkf}}"]
    assert load([], ["outputs=sweeps", *asked], usual).own_sweeps == ["headline", "alpha", "mine"]
    assert load([], asked, usual).own_sweeps == ["mine"]
    assert load(usual, ["outputs=sweeps"]).own_sweeps == []


def test_too_many_jobs_are_refused_before_they_are_listed():
    many = f"ranking={{members: {list(range(2, 900))}, couplings: {list(range(9))}}}"
    beyond = [REPOSITORY / "config/beyond.yaml"]
    with pytest.raises(InputError, match=r"methods × points.*part is ranking, with 202,050"):
        size.check_points(load(beyond, [many]))
    size.check_points(load(beyond, [many, "execution={allowance: 3}"]))


def test_a_nature_run_that_would_fill_the_disk_is_refused(tmp_path):
    folder = Folder(tmp_path, "experiment: {realizations: 200}\ndiagnostics: {long_days: 1e6}")
    said = folder.run("results/tiny/evolution.nc", "--dry-run", fails=True)
    assert "230 GB of disk" in said
    assert "nature/long_h1" in said
