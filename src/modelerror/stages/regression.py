"""A reanalysis's increments regressed on its forecasts, as `estimate --slope` does it."""

from pathlib import Path

import numpy as np
import xarray as xr

from modelerror.jobs.experiment import Reanalysis, open_experiment
from modelerror.jobs.script import run
from modelerror.storage.statistics_file import regress
from modelerror.twin.reanalysis import reanalyse


def regress_increments(
    reanalysis: Reanalysis, interval: float, nature: Path, **estimates: Path
) -> xr.Dataset:
    """Scaled to the experiment's `interval`."""
    runs, method = reanalysis.runs, reanalysis.method
    with open_experiment(runs, nature, [method], **estimates) as (twin, problem, *_):
        made = reanalyse(twin, method, problem, reanalysis.screen, keep_forecasts=True)
    ratio = interval / runs.parameter_set.interval
    return regress(made.increments, np.asarray(made.forecasts), problem.state, ratio)


if __name__ == "__main__":
    run(regress_increments, globals()["snakemake"])
