"""Fit the closure to the truth, as a reference for the one that is learned from observations."""

from pathlib import Path

import numpy as np
import xarray as xr

from modelerror.assimilation.method import Method
from modelerror.estimation.files.closures import with_closure
from modelerror.estimation.learning.series import TrainingSeries
from modelerror.estimation.learning.truth_fit import fit_closure
from modelerror.study.jobs.experiment import Runs, open_experiment
from modelerror.study.jobs.script import run


def fit_closure_to_truth(runs: Runs, method: Method, nature: Path) -> xr.Dataset:
    with open_experiment(runs, nature) as (twin, problem, *_):
        series = TrainingSeries(
            twin.observation_series(problem.network), problem, method, twin.seed
        )
        return with_closure(fit_closure(np.asarray(twin.truth), series), problem.state.sites)


if __name__ == "__main__":
    run(fit_closure_to_truth, globals().get("snakemake"))
