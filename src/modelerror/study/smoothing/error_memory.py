"""Measure the true model error's memory, and which memory serves an augmented filter best."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from modelerror.base.kernels.arrays import Array
from modelerror.base.settings import MEMORY
from modelerror.evaluation.twin.osse import score
from modelerror.evaluation.twin.true_error import true_error
from modelerror.study.jobs.experiment import Runs, open_experiment
from modelerror.study.jobs.script import run
from modelerror.study.smoothing.tuned_method import Ranked

_LONGEST = 40  # cycles, over which the errors are correlated


def compare_memories(
    runs: Runs,
    reanalysis: Runs,
    augmented: Ranked,
    memories: Sequence[float],
    entry: Path,
    nature: Path,
    training: Path,
    reanalysis_nature: Path,
    **estimates: Path,
) -> xr.Dataset:
    """Score each of the `memories`, with the other settings tuned again from the best of all."""
    with open_experiment(reanalysis, reanalysis_nature) as (twin, problem, _, _):
        _, errors = true_error(np.asarray(twin.truth), problem, twin.first_cycle)
    correlations = autocorrelation(errors, min(_LONGEST, len(errors) // 2))

    best = augmented.tuned_in(entry)
    methods = [augmented.with_memory(each, entry, training, **estimates) for each in memories]
    with open_experiment(runs, nature, methods, **estimates) as (twin, problem, unit, _):
        rmse = score(twin, methods, problem, unit)["rmse"]
    return xr.Dataset(
        {
            "rmse": (("memory", "realization"), rmse),
            "autocorrelation": (
                "separation",
                correlations,
                {"long_name": "of the true model error"},
            ),
            "tuned_memory": (
                (),
                best.value(MEMORY),
                {"long_name": "the memory that the tuner chose"},
            ),
        },
        {
            "method": best.name,
            "memory": list(memories),
            "realization": np.arange(runs.realizations),
            "separation": ("separation", range(len(correlations)), {"long_name": "cycles apart"}),
        },
    )


def autocorrelation(errors: Array, longest: int) -> Array:
    """Return the autocorrelation of (time, site) at lags from 0 to `longest` cycles.

    It is taken about each site's mean, and pooled over the sites.
    """
    anomalies, count = errors - errors.mean(axis=0), len(errors)
    products = [
        (anomalies[apart:] * anomalies[: count - apart]).mean() for apart in range(longest + 1)
    ]
    return np.array(products) / products[0]


if __name__ == "__main__":
    run(compare_memories, globals().get("snakemake"))
