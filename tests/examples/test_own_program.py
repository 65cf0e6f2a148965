"""The example that wraps a separate program."""

import runpy
import subprocess
import sys

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from tests.folders import REPOSITORY

SCRIPT = REPOSITORY / "examples/own_program.py"


def test_the_program_solves_the_equations_and_a_failure_is_nan():
    def tendency(_, x):
        return (np.roll(x, -1) - np.roll(x, 2)) * np.roll(x, 1) - x + 8

    model, state = runpy.run_path(SCRIPT)["model"], np.random.default_rng(0).normal(2, 3, 12)
    exact = solve_ivp(tendency, (0, 0.05), state, rtol=1e-10, atol=1e-10).y[:, -1]
    assert model(state) == pytest.approx(exact, abs=0.01)
    assert np.isnan(model(state[:2])).all()


def test_on_a_process_pool_the_analyses_beat_the_observations(tmp_path):
    printed = subprocess.check_output([sys.executable, SCRIPT], cwd=tmp_path, text=True)
    observations, analyses = (float(line.split()[-1]) for line in printed.splitlines())
    assert analyses < 0.7 * observations
