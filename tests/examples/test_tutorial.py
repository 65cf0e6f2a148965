"""The tutorial's own code, run as a reader would."""

import re
import runpy

import pytest

from tests.folders import REPOSITORY

PAGE = (REPOSITORY / "docs/tutorial.md").read_text()
SCRIPT = REPOSITORY / "examples/own_observations.py"


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, flags=re.DOTALL)


def scores(printed):
    return {name: float(value) for name, value in re.findall(r"(\w+): (\S+)", printed)}


def test_the_page_is_the_script_but_for_its_figure():
    script = SCRIPT.read_text().replace("from matplotlib.figure import Figure", "")
    shown = script[script.index("import numpy") : script.index("figure = Figure")]
    assert "".join(blocks("python")).split() == shown.split()


def test_it_prints_what_the_page_says_and_ends_with_a_better_filter(here, capsys):
    runpy.run_path(SCRIPT)
    printed = scores(capsys.readouterr().out)
    assert printed == pytest.approx(scores(*blocks("text")), abs=0.015)
    assert printed["closure"] < printed["statistics"] < 0.95 * printed["inflation"]
