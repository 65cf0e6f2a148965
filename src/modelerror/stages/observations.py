"""One long record of observations: the only data that the rules which learn are given."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from modelerror.assimilation.method import Method
from modelerror.jobs.experiment import Runs, open_experiment
from modelerror.jobs.observing import Observing
from modelerror.jobs.parameter_set import ParameterSet


@dataclass(frozen=True)
class Learner:
    parameter_set: ParameterSet  # for its model
    observing: Observing
    method: Method
    estimate: str


def make(runs: Runs, nature: Path) -> xr.Dataset:
    with open_experiment(runs, nature) as (twin, problem, *_):
        values, first_cycle = twin.observation_series(problem.network)
    cycles = first_cycle + 1 + np.arange(len(values))
    return xr.Dataset({"y": (("cycle", "observation"), values)}, {"cycle": cycles})
