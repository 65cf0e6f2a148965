"""The closure fitted to the truth: a reference for the one that is learned from observations."""

from pathlib import Path

import numpy as np
import xarray as xr

from modelerror.assimilation.method import Method
from modelerror.jobs.experiment import Runs, open_experiment
from modelerror.jobs.script import run
from modelerror.learning.series import TrainingSeries
from modelerror.learning.truth_fit import fit_closure
from modelerror.storage.closures import with_closure


def fit_closure_to_truth(runs: Runs, method: Method, nature: Path) -> xr.Dataset:
    with open_experiment(runs, nature) as (twin, problem, *_):
        series = TrainingSeries(
            twin.observation_series(problem.network), problem, method, twin.seed
        )
        return with_closure(fit_closure(np.asarray(twin.truth), series), problem.state.sites)


if __name__ == "__main__":
    run(fit_closure_to_truth, globals()["snakemake"])
