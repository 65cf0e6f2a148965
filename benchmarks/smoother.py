"""Check our smoother against DAPPER's EnKS, then time both at the same lag and ensemble size."""

import os
import tempfile
from types import SimpleNamespace

scratch = tempfile.TemporaryDirectory()
os.environ.update(XDG_CACHE_HOME=os.environ.get("XDG_CACHE_HOME", os.path.expanduser("~/.cache")))
os.environ.update(HOME=scratch.name, MPLBACKEND="agg")  # for the folders that DAPPER makes

import work  # first, as it sets the threads

# isort: split
import dapper.mods as modelling
import dapper.tools.progressbar
import numpy as np
from dapper.da_methods import EnKS
from dapper.mods import Lorenz96
from numpy.testing import assert_allclose

from modelerror.assimilation.cycle import Filter
from modelerror.base.kernels.noise import Noise
from modelerror.systems.geometry import ring
from modelerror.systems.network import direct
from modelerror.systems.problem import Problem
from modelerror.systems.state import State
from modelerror.treatments.catalogue import method_named

SITES, LAG, CYCLES, RUNS = 36, 12, 240, 38
OBSERVED = np.arange(0, SITES, 3)
Lorenz96.Force = 10.0
dapper.tools.progressbar.disable_progbar = True


class SmoothedOnly:
    """In place of DAPPER's statistics, which would take most of its time."""

    def __init__(self) -> None:
        self.smoothed: list[np.ndarray] = []

    def assess(self, step: int, cycle: int, kind: str, E: np.ndarray) -> None:
        if kind == "s":
            self.smoothed.append(E.T)

    def __getattr__(self, name: str) -> SimpleNamespace:
        return SimpleNamespace(a={})


def whole_cycle(members: np.ndarray, time: float, interval: float) -> np.ndarray:
    """As one step, since DAPPER would otherwise smooth the state at each RK4 step too."""
    for _ in range(work.MODEL.steps):
        members = Lorenz96.step(members, time, work.MODEL.time_step)
    return members


def experiment(members: int, cycles: int) -> tuple[np.ndarray, np.ndarray]:
    """The first ensemble and the observations."""
    random, truth = np.random.default_rng(0), work.truth(SITES, cycles + 1)
    errors = random.normal(0, 0.5**0.5, (cycles, len(OBSERVED)))
    return truth[0] + random.normal(size=(members, SITES)), truth[1:, OBSERVED] + errors


def theirs(first: np.ndarray, observations: np.ndarray) -> list[np.ndarray]:
    setup = modelling.HiddenMarkovModel(
        {"M": SITES, "model": whole_cycle, "noise": 0},
        modelling.Operator(**modelling.partial_Id_Obs(SITES, OBSERVED), noise=0.5),
        modelling.Chronology(0.025, dko=1, Ko=len(observations) - 1, BurnIn=0),
        modelling.RV(SITES, func=lambda members: first.copy()),
    )
    method = EnKS("Sqrt", N=len(first), Lag=LAG)
    method.stats = SmoothedOnly()
    method._assimilate(setup, None, observations)
    return method.stats.smoothed


def check() -> None:
    first, observations = experiment(24, 30)
    state = State(ring(SITES))
    problem = Problem(work.MODEL, direct(state, OBSERVED, 0.5), state)
    method, noise = method_named("etkf", members=len(first)), Noise(0, "", [0])
    running, ours = Filter(method, problem, first.T[None].copy(), noise, lag=LAG), []
    for cycle, row in enumerate(observations, 1):
        running.step(row[None])
        ours += [each[0] for each in running.newly_smoothed(cycle == len(observations))]
    assert_allclose(ours, theirs(first, observations), atol=1e-9, rtol=0)
    print("Each member of our smoother equals that of DAPPER's EnKS.")


def main() -> None:
    check()
    for members in (24, 72):
        given = experiment(members, CYCLES)
        runs = {"DAPPER": lambda given=given: theirs(*given)}
        for name in ("etkf", "letkf"):
            runs[name] = work.ours(name, RUNS, members=members)
            runs[f"{name}, smoothed"] = work.ours(name, RUNS, members=members, lag=LAG)
        work.seconds(runs, 1)  # to compile
        each = {name: 1e6 * s / CYCLES / RUNS for name, s in work.seconds(runs).items()}
        peer = each["DAPPER"] * RUNS
        print(f"k = {members}, lag {LAG}: DAPPER's EnKS takes {peer:.0f} µs a cycle")
        for name in ("etkf", "letkf"):
            own = each[f"{name}, smoothed"]
            print(
                f"  {name}: {own:.0f} µs, {peer / own:.0f} times as fast (target 30), and "
                f"{own / each[name]:.2f} times the filter alone (target under 2)"
            )


if __name__ == "__main__":
    main()
