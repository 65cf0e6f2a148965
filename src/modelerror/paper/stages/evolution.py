"""The error against time in long runs, for Fig. 5 and the claims on where a filter settles."""

from pathlib import Path

import numpy as np
import xarray as xr

from modelerror.jobs.experiment import Methods, open_experiment
from modelerror.storage.variables import DAYS_PER_TIME_UNIT
from modelerror.twin.osse import errors_by_cycle


def follow(settings: Methods, nature: Path, statistics: Path) -> xr.Dataset:
    with open_experiment(settings.runs, nature, settings.methods, statistics=statistics) as (
        twin,
        problem,
        unit,
        _,
    ):
        errors = errors_by_cycle(twin, settings.methods, problem) / unit
    cycles = np.arange(1, twin.cycles + 1)
    coords = {
        "method": [each.name for each in settings.methods],
        "realization": np.arange(twin.realizations),
        "cycle": cycles,
    }
    days = cycles * settings.runs.parameter_set.interval * DAYS_PER_TIME_UNIT
    found = xr.Dataset({"run_rmse": (list(coords), errors)}, coords)
    return found.assign_coords(day=("cycle", days)).assign_attrs(score=settings.runs.score)
