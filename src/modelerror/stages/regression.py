"""A reanalysis's increments regressed on its forecasts, by the code behind `estimate --slope`."""

import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from modelerror.archives.estimation import estimate
from modelerror.jobs.experiment import OneMethod, open_experiment
from modelerror.kernels.arrays import Array
from modelerror.statistics.increments import usable
from modelerror.storage.increment_statistics import names_for
from modelerror.systems.state import State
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


def regress(increments: Array, forecasts: Array, state: State, ratio: float = 1.0) -> xr.Dataset:
    """Both are (…, site), and an increment is NaN where it was dropped."""
    kept = forecasts[np.isfinite(increments.sum(axis=-1))]
    analyses = kept + usable(increments)

    def by_variable(values: Array) -> xr.Dataset:
        pairs = zip(names_for(state), state.groups, strict=True)
        return xr.Dataset({n: (("time", f"site_{n}"), values[:, sites]) for n, sites in pairs})

    with warnings.catch_warnings(action="ignore", category=UserWarning):  # kept as an attribute
        return estimate(
            analysis=by_variable(analyses),
            forecast=by_variable(kept),
            interval=ratio,
            reanalysis_interval=1.0,
            slope=True,
        )
