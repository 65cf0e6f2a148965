"""The manual's snippets run, and its commands exist. Longer examples have tests of their own."""

import re
import shlex

import pytest
import xarray as xr

import modelerror
from modelerror.cli.main import parser
from modelerror.study.config.reader import load
from tests.folders import REPOSITORY

PAGES = [REPOSITORY / "README.md", REPOSITORY / "CONTRIBUTING.md", *REPOSITORY.glob("docs/*.md")]


def blocks(language, *pages):
    text = "".join((REPOSITORY / page).read_text() for page in pages or PAGES)
    return re.findall(rf"(?s)```{language}\n(.*?)```", text)


def test_each_command_exists_and_takes_its_flags():
    lines = "".join(blocks("sh")).replace("\\\n", " ").splitlines()
    prose = "".join(page.read_text() for page in PAGES)
    targets = re.search(r"\.PHONY: (.*)", (REPOSITORY / "Makefile").read_text())[1].split()
    assert set(re.findall(r"(?m)(?:^|`)make ([a-z-]+)(?:`|$|  )", prose)) <= set(targets)
    commands = [line for line in lines if re.match("modelerror (estimate|perturb|benchmark)", line)]
    assert len(commands) > 4
    for command in commands:
        parser().parse_args(shlex.split(command)[1:])


def test_the_users_treatment_runs_and_each_config_loads(here, tmp_path, monkeypatch):
    (code,) = blocks("python", "docs/benchmark.md")
    (tmp_path / "my_module.py").write_text(code)
    monkeypatch.syspath_prepend(tmp_path)
    assert len(blocks("yaml")) > 2
    for text in blocks("yaml"):
        (tmp_path / "mine.yaml").write_text(text)
        load([tmp_path / "mine.yaml"])
    names = {}
    exec(code, names)
    run = modelerror.assimilate(
        lambda states: 0 * states,
        [[float("nan")]],
        variance=1,
        start=[[0.0]] * 2000,
        treatments={"mine": names["MyError"]},
        method="etkf_mine",
    )
    assert run["spread"].item() == pytest.approx(0.1, rel=0.1)


def test_the_smoother_finds_the_error_that_its_comment_names():
    names = {}
    exec(*blocks("python", "docs/smoothing.md"), names)
    assert names["statistics"]["smoothed_model_error_bias"].item() == pytest.approx(0.2, abs=0.02)


def test_a_method_is_selected_as_the_warning_says(here, tmp_path, capsys):
    folder = tmp_path / "results/paper/sweeps"
    folder.mkdir(parents=True)
    rmse = ("method", "realization"), [[0.7, 0.9], [0.2, 0.3]]
    sweep = xr.Dataset({"rmse": rmse}, {"method": ["etkf", "etkf_tv"]})
    sweep.to_netcdf(folder / "ensemble_size.nc")
    exec(*blocks("python", "docs/outputs.md"), {})
    assert "array(0.25)" in capsys.readouterr().out
    assert sweep.sel(method="etkf_tv").sizes == sweep.sizes
