"""Learn each system's closure from the observations of many seeds, and score it in a filter.

Run from the checkout: python -m benchmarks.learning_seeds [SYSTEM ...]. All closures of a system
run with its published settings on the same truth, so their scores differ by the learning alone.
The run fails if learning fails on a seed, or if a score is far from the median. What was learned is
kept in results/learning_seeds/, so a stopped run resumes. Delete that when the learner changes.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from modelerror.base import netcdf
from modelerror.estimation.learning.reliability import FAILED
from modelerror.evaluation.twin.osse import score
from modelerror.study.config.reader import load
from modelerror.study.jobs.experiment import open_experiment
from modelerror.study.plan import paths, ranking, truth
from modelerror.study.ranking import published
from modelerror.study.stages.tuned import settings_of_entry
from tests.learning_runs import learn_on_seed, run_task

SEED_COUNTS = {"wilks": 60, "lorenz96": 20, "kuramoto_sivashinsky": 20, "lorenz05": 20}
FIRST_SEED = 9001
FAR = 1.1  # times the median score
METHOD, FOLDER = "letkf_learned_closure", Path("results/learning_seeds")


def closure_file(system: str, seed: int) -> Path:
    path = FOLDER / f"{system}_{seed}.nc"
    if not path.exists():
        with warnings.catch_warnings(action="ignore"):  # the file holds them
            netcdf.write(learn_on_seed(system, seed), path)
    return path


def scores_of(system: str, closures: list[Path]) -> list[float]:
    """Return the median run's error with each closure, which a rare divergence leaves alone."""
    config = load([Path(f"config/systems/{system}.yaml")], ["experiment={realizations: 12}"])
    label, nature = paths.label(config), FOLDER / f"{system}_truth.nc"
    run_task(truth.nature(config, "ranking", label, str(config.observations.interval)), {}, nature)
    entry = ranking.entry(config, METHOD, "24", label).settings
    tuned = (
        netcdf.read(published.FOLDER / published.SCORES).sel(system=system).loc[{"method": METHOD}]
    )
    method = entry["method"].with_settings(settings_of_entry(tuned, entry["tuning"].ranges))
    scores = []
    for closure in closures:
        with open_experiment(entry["runs"], nature, [method], closure=closure) as experiment:
            errors = score(experiment.twin, [method], experiment.problem, experiment.unit)["rmse"]
        scores.append(float(np.median(np.nan_to_num(errors, nan=1.0))))
    return scores


def check_system(system: str, pool: ProcessPoolExecutor) -> bool:
    seeds = range(FIRST_SEED, FIRST_SEED + SEED_COUNTS[system])
    closures = list(pool.map(partial(closure_file, system), seeds))
    scores = np.array(scores_of(system, closures))
    failures = 0
    for seed, path, error in zip(seeds, closures, scores, strict=True):
        learned = netcdf.read(path).attrs
        failures += FAILED in learned["warnings"]
        print(
            f"  seed {seed}: error {error:.4f}, {learned['chosen']}, uncertain by "
            f"{learned['uncertainty']:.0%}. {learned['warnings']}"
        )
    median = np.median(scores)
    print(
        f"{system}: learning failed on {failures} of {len(seeds)} seeds. The median error is "
        f"{median:.4f}, and the worst is {scores.max() / median:.2f} times that.",
        flush=True,
    )
    return not failures and scores.max() < FAR * median


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        passed = [check_system(system, pool) for system in sys.argv[1:] or SEED_COUNTS]
    sys.exit(not all(passed))
