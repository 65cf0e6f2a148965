"""The tutorial's own code, run as a reader would."""

import re
import runpy

import pytest

from tests.folders import REPOSITORY

PAGE = (REPOSITORY / "docs/tutorial.md").read_text()
SCRIPT = REPOSITORY / "examples/own_observations.py"


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, flags=re.DOTALL)


def numbers(printed):
    """The last one of each line, by its label."""
    return {name: float(value) for name, value in re.findall(r"(?m)^(.+):.* (\S+)$", printed)}


def test_the_page_is_the_script():
    script = SCRIPT.read_text()
    assert "".join(blocks("python")).split() == script[script.index("import numpy") :].split()


@pytest.mark.long
def test_it_prints_what_the_page_says_and_ends_with_a_better_filter(here, capsys, monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # the other core has tests of its own
    runpy.run_path(SCRIPT)
    printed = numbers(capsys.readouterr().out)
    assert printed == pytest.approx(numbers("".join(blocks("text"))), rel=0.06)
    assert printed["letkf_learned_closure"] < printed["letkf_tv"] < 0.95 * printed["letkf_inflated"]


def test_a_shorter_version_runs_every_step(here, capsys, monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    script = SCRIPT.read_text().replace("trials=5", "trials=1")
    script = script.replace('"2020-01-01", "2022-01-01"', '"2020-11-01", "2021-02-01"')
    exec(script, {})
    printed = numbers(capsys.readouterr().out)
    assert printed.keys() == numbers("".join(blocks("text"))).keys()
    assert printed["letkf_learned_closure"] < printed["letkf_noise"] < printed["autoregression"]
