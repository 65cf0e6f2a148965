"""A reanalysis's increments regressed on its forecasts, as `estimate --slope` does it."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from modelerror.jobs.experiment import OneMethod, open_experiment
from modelerror.storage.statistics_file import regress
from modelerror.twin.reanalysis import reanalyse


@dataclass(frozen=True)
class Settings:
    reanalysis: OneMethod
    interval: float  # of the experiment


def make(settings: Settings, nature: Path, **estimates: Path) -> xr.Dataset:
    making = settings.reanalysis
    with open_experiment(making.runs, nature, [making.method], **estimates) as (twin, problem, *_):
        made = reanalyse(twin, making.method, problem, making.screen, keep_forecasts=True)
    ratio = settings.interval / making.runs.parameter_set.interval
    return regress(made.increments, np.asarray(made.forecasts), problem.state, ratio)
