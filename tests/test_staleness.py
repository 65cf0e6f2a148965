"""No result outlives what it was made from, and no plan is silently empty or endless."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import xarray as xr

from modelerror.base.errors import InputError
from modelerror.config.reader import load
from modelerror.plan import size
from modelerror.storage import origins
from tests.folders import REPOSITORY, SWEEP, Folder

SYSTEM = """
import importlib
import numpy as np
try:
    from ... import nowhere
except ImportError:
    pass

class System:
    data_files = ["declared"]

    def __init__(self, interval, table=""):
        importlib.import_module("by" + "name")
        self.drag = np.loadtxt("opened" + ".txt")

    def start(self, rng):
        return rng.normal(size=4)

    def nature(self, state):
        return state

    def model(self, states):
        return states

    def seldom(self):
        import lazy
"""
LOADED = [
    "pack/__init__.py", "pack/inner/__init__.py", "pack/inner/system.py", "lazy.py", "byname.py",
    "opened.txt", "tables/named.nc", "declared/deep/file",
]  # fmt: skip
LIST_FILES = """
from modelerror.config.reader import load_values
from modelerror.plan.sources import files_of
system = {"name": "pack.inner.system:System", "parameters": {"table": "tables/named.nc"}}
load_values({"system": system, "outputs": "closure"})
print(*files_of("pack.inner.system"), sep="\\n")
"""


def test_all_that_a_system_loads_is_in_its_fingerprint_and_nothing_else(tmp_path):
    for name in [*LOADED, "unused.py", "tables/unused.nc"]:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(SYSTEM if name.endswith("system.py") else "1")
    listed = subprocess.check_output([sys.executable, "-c", LIST_FILES], cwd=tmp_path, text=True)
    assert {os.path.relpath(line, tmp_path) for line in listed.splitlines()} == set(LOADED)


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
    origins.note(source, "first", [])
    origins.note(made, origins.digest({"code": "old"}), [source])
    assert not origins.is_stale(made, {"code": "old"}, strictly=True)
    assert origins.is_stale(made, {"code": "new"}, strictly=True)
    assert not origins.is_stale(made, {"code": "new"}, strictly=False)
    origins.note(source, "second", [])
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
