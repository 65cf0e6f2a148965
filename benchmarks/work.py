"""The work that the benchmarks time: the paper's set-up, on one thread."""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import time
from collections.abc import Callable

import numpy as np

from modelerror.estimation.statistics.model_error import ErrorStatistics, Full, LowRank
from modelerror.evaluation.twin.experiment import Twin
from modelerror.evaluation.twin.osse import score
from modelerror.systems.geometry import ring
from modelerror.systems.lorenz96.one_scale import OneScale
from modelerror.systems.lorenz96.two_scale import TwoScale, trajectory
from modelerror.systems.network import direct
from modelerror.systems.problem import Problem
from modelerror.systems.state import State
from modelerror.treatments.catalogue import method_named

MODEL = OneScale(forcing=10, time_step=0.005, steps=5)
NOISE_VARIANCE = 0.01  # a cycle


def truth(sites: int, samples: int) -> np.ndarray:
    nature = TwoScale(slow_sites=sites)
    state = nature.start(np.random.default_rng(0))
    trajectory(nature, state, 1, 4000)
    return trajectory(nature, state, samples, MODEL.steps)


def ours(
    name: str = "etkf",
    realizations: int = 38,
    cycles: int = 240,
    members: int = 72,
    sites: int = 36,
    radius: float = 3,
    missing: float = 0.0,
    lag: int = 0,
) -> Callable[[], object]:
    """An OSSE: forecasts, analyses, observations, noise and scores."""
    observed = np.arange(0, sites, 3)
    variances = np.full(sites, NOISE_VARIANCE)
    spread = Full(np.diag(variances)) if sites < 500 else LowRank(np.zeros((20, sites)), variances)
    statistics = ErrorStatistics(np.zeros(sites), spread)
    state = State(ring(sites))
    system = Problem(
        MODEL, direct(state, observed, 0.5, missing), state, {"statistics": statistics}
    )
    twin = Twin(truth(sites, realizations * (cycles + 1)), realizations, cycles, 0, "timed")
    method = method_named(name, members=members, inflation=0.9, radius=radius, lag=lag)
    return lambda: score(twin, [method], system, 1.0, smoothed=lag > 0)


def seconds(work: dict[str, Callable[[], object]], rounds: int = 5) -> dict[str, float]:
    """The median processor time of each. They take turns, so that a busy spell slows all alike."""
    times: dict[str, list[float]] = {name: [] for name in work}
    for _ in range(rounds):
        for name, run in work.items():
            start = time.process_time()
            run()
            times[name].append(time.process_time() - start)
    return {name: float(np.median(each)) for name, each in times.items()}
