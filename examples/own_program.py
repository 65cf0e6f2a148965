"""Assimilate with a model that is a separate program, as docs/slow_models.md explains.

Run: python own_program.py. The program is lorenz96.awk, which reads one file and writes another.
"""

import subprocess
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import modelerror

COMMAND = ["awk", "-f", Path(__file__).resolve().with_name("lorenz96.awk")]
SITES, MEMBERS, CYCLES, VARIANCE = 12, 16, 30, 0.25


def model(state):
    """Run one member for one cycle, in a folder of its own."""
    with TemporaryDirectory(prefix="member_") as folder:
        np.savetxt(Path(folder, "start.txt"), state)
        if subprocess.run(COMMAND, cwd=folder, check=False).returncode != 0:
            return np.full(len(state), np.nan)  # the filter then replaces this member
        return np.loadtxt(Path(folder, "end.txt"))


def stand_in_for_your_data():
    """Return observations, a first ensemble near the truth, and the truth, to score with."""
    rng = np.random.default_rng(0)
    truth = [rng.normal(2, 3, SITES)]
    for _ in range(CYCLES):
        truth.append(model(truth[-1]))
    observations = truth[1:] + rng.normal(0, VARIANCE**0.5, (CYCLES, SITES))
    return observations, rng.normal(truth[0], 1, (MEMBERS, SITES)), np.array(truth[1:])


def assimilate_on(executor, observations, start):
    return modelerror.assimilate(
        model,
        observations,
        VARIANCE,
        method="letkf_noise",
        settings={"members": MEMBERS, "radius": 4, "noise_std": 0.01},
        variables={"x": range(SITES)},
        scales={"x": 3.6},  # with `start`, this spares the free runs of the model
        start=start,
        vectorized=False,
        executor=executor,
    )


if __name__ == "__main__":
    observations, start, truth = stand_in_for_your_data()
    with ProcessPoolExecutor() as pool:
        run = assimilate_on(pool, observations, start)
    print(f"error of the observations: {np.std(observations - truth):.2f}")
    print(f"error of the analyses: {np.sqrt(np.mean((run['analysis'].values - truth) ** 2)):.2f}")
