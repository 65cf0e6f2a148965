"""Regress a reanalysis's increments on its forecasts, as `estimate --slope` does."""

from pathlib import Path

import numpy as np
import xarray as xr

from modelerror.estimation.files.write_statistics import regression_dataset
from modelerror.study.jobs.experiment import ReanalysisPlan, open_experiment
from modelerror.study.jobs.script import run


def regress_increments(
    reanalysis: ReanalysisPlan, interval: float, nature: Path, **estimates: Path
) -> xr.Dataset:
    """Return the regression, scaled to the experiment's `interval`."""
    runs, method = reanalysis.runs, reanalysis.method
    with open_experiment(runs, nature, [method], **estimates) as (twin, problem, *_):
        made = reanalysis.make(twin, problem, keep_forecasts=True)
    ratio = interval / runs.parameter_set.interval
    return regression_dataset(made.increments, np.asarray(made.forecasts), problem.state, ratio)


if __name__ == "__main__":
    run(regress_increments, globals().get("snakemake"))
