"""Make the reanalysis, and store its increments."""

from pathlib import Path

import numpy as np
import xarray as xr

from modelerror.assimilation.method import Method
from modelerror.base.long_names import DAYS_PER_TIME_UNIT, TIME
from modelerror.estimation.statistics.increments import NoReanalysisError, usable
from modelerror.study.jobs.experiment import ReanalysisPlan, Runs, open_experiment
from modelerror.study.jobs.script import run


def store_increments(
    runs: Runs,
    method: Method,
    screen: float | None,
    is_perfect: bool,
    nature: Path,
    **estimates: Path,
) -> xr.Dataset:
    """Each of the realizations of `runs` is a segment of the reanalysis."""
    with open_experiment(runs, nature, [method], **estimates) as experiment:
        twin, problem, unit, climate = experiment
        made = ReanalysisPlan(runs, method, screen, is_perfect).make(twin, problem)
    try:
        usable(made.increments)
    except NoReanalysisError as error:
        likelier = climate.attrs.get("warnings", "").splitlines()
        raise NoReanalysisError(". Also, ".join([str(error), *likelier])) from None
    increments = made.increments.reshape(-1, made.increments.shape[-1])
    days = np.arange(1, len(increments) + 1) * runs.parameter_set.interval * DAYS_PER_TIME_UNIT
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


if __name__ == "__main__":
    run(store_increments, globals().get("snakemake"))
