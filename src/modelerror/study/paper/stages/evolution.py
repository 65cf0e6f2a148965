"""Follow the error in long runs, for Fig. 5 and the claims on where a filter settles."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from modelerror.assimilation.method import Method
from modelerror.base.long_names import DAYS_PER_TIME_UNIT
from modelerror.evaluation.twin.osse import errors_by_cycle
from modelerror.study.jobs.experiment import Runs, open_experiment
from modelerror.study.jobs.script import run


def follow(runs: Runs, methods: Sequence[Method], nature: Path, statistics: Path) -> xr.Dataset:
    with open_experiment(runs, nature, methods, statistics=statistics) as experiment:
        twin, problem, unit, _ = experiment
        errors = errors_by_cycle(twin, methods, problem) / unit
    cycles = np.arange(1, twin.cycles + 1)
    coords = {
        "method": [each.name for each in methods],
        "realization": np.arange(twin.realizations),
        "cycle": cycles,
    }
    days = cycles * runs.parameter_set.interval * DAYS_PER_TIME_UNIT
    found = xr.Dataset({"run_rmse": (list(coords), errors)}, coords)
    return found.assign_coords(day=("cycle", days)).assign_attrs(score=runs.score)


if __name__ == "__main__":
    run(follow, globals().get("snakemake"))
