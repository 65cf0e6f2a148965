"""The error against time in long runs, for Fig. 5 and the claims on where a filter settles."""

from pathlib import Path

import numpy as np
import xarray as xr

from modelerror.experiment.scores import errors_by_cycle
from modelerror.stages.setting import Methods, setting
from modelerror.storage.variables import DAYS_PER_TIME_UNIT


def follow(settings: Methods, nature: Path, statistics: Path) -> xr.Dataset:
    with setting(settings.runs, nature, statistics) as (twin, known, unit, _):
        errors = errors_by_cycle(twin, settings.methods, known) / unit
    cycles = np.arange(1, twin.cycles + 1)
    coords = {
        "method": [each.name for each in settings.methods],
        "realization": np.arange(twin.realizations),
        "cycle": cycles,
    }
    days = cycles * settings.runs.world.interval * DAYS_PER_TIME_UNIT
    found = xr.Dataset({"run_rmse": (list(coords), errors)}, coords)
    return found.assign_coords(day=("cycle", days)).assign_attrs(score=settings.runs.score)
