"""The reanalysis, stored as its increments."""

from pathlib import Path

import numpy as np
import xarray as xr

from modelerror.experiment.reanalysis import NoReanalysisError, reanalyse, usable
from modelerror.stages.setting import OneMethod, setting
from modelerror.storage.variables import DAYS_PER_TIME_UNIT, TIME


def make(settings: OneMethod, nature: Path, **knowledge: Path) -> xr.Dataset:
    with setting(settings.runs, nature, **knowledge) as (twin, known, unit, climate):
        made = reanalyse(twin, settings.method, known, settings.screen)
    try:
        usable(made.increments)
    except NoReanalysisError as error:
        likelier = climate.attrs.get("warnings", "").splitlines()
        raise NoReanalysisError(". Also, ".join([str(error), *likelier])) from None
    increments = made.increments.reshape(-1, made.increments.shape[-1])
    days = np.arange(1, len(increments) + 1) * settings.runs.world.interval * DAYS_PER_TIME_UNIT
    about = {"long_name": "analysis mean less the model's forecast mean, segment after segment"}
    scale = {} if known.state.unit is None else {"site_scale": ("site", known.state.unit)}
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
