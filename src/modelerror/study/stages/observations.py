"""Store one long series of observations, which is the only data that the rule `learn` is given."""

from pathlib import Path

import numpy as np
import xarray as xr

from modelerror.study.jobs.experiment import Runs, open_experiment
from modelerror.study.jobs.script import run


def observe(runs: Runs, nature: Path) -> xr.Dataset:
    with open_experiment(runs, nature) as (twin, problem, *_):
        values, first_cycle = twin.observation_series(problem.network)
    cycles = first_cycle + 1 + np.arange(len(values))
    return xr.Dataset({"y": (("cycle", "observation"), values)}, {"cycle": cycles})


if __name__ == "__main__":
    run(observe, globals().get("snakemake"))
