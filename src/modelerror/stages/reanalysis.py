"""The reanalysis, stored as its increments."""

from pathlib import Path

import numpy as np
import xarray as xr

from modelerror.jobs.experiment import OneMethod, open_experiment
from modelerror.statistics.increments import NoReanalysisError, usable
from modelerror.storage.variables import DAYS_PER_TIME_UNIT, TIME
from modelerror.twin.reanalysis import reanalyse


def make(settings: OneMethod, nature: Path, **estimates: Path) -> xr.Dataset:
    with open_experiment(settings.runs, nature, [settings.method], **estimates) as (
        twin,
        problem,
        unit,
        climate,
    ):
        made = reanalyse(twin, settings.method, problem, settings.screen)
    try:
        usable(made.increments)
    except NoReanalysisError as error:
        likelier = climate.attrs.get("warnings", "").splitlines()
        raise NoReanalysisError(". Also, ".join([str(error), *likelier])) from None
    increments = made.increments.reshape(-1, made.increments.shape[-1])
    days = (
        np.arange(1, len(increments) + 1)
        * settings.runs.parameter_set.interval
        * DAYS_PER_TIME_UNIT
    )
    about = {"long_name": "analysis mean less the model's forecast mean, segment after segment"}
    scale = {} if problem.state.unit is None else {"site_scale": ("site", problem.state.unit)}
    return xr.Dataset(
        {
            **scale,
            "x": (("time", "site"), increments, about),
            "rmse": ("segment", made.rmse / unit),
            "diverged": ("segment", made.diverged),
            "screened": ("segment", made.screened),
        },
        {
            "time": ("time", days, TIME),
            "site": np.arange(increments.shape[1]),
            "segment": np.arange(twin.realizations),
        },
    )
