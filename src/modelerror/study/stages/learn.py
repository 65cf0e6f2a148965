"""Learn from observations alone: a polynomial correction, a closure, or EM's b and Q."""

from pathlib import Path

import xarray as xr

from modelerror.assimilation.filtering import ObservationSeries
from modelerror.assimilation.method import Method
from modelerror.base import netcdf
from modelerror.study.jobs.experiment import pass_on_warnings, problem_of
from modelerror.study.jobs.observing import Observing
from modelerror.study.jobs.parameter_set import ParameterSet
from modelerror.study.jobs.script import run
from modelerror.treatments.catalogue import learned_estimates


def learn(
    parameter_set: ParameterSet,
    observing: Observing,
    method: Method,
    estimate: str,
    observations: Path,
) -> xr.Dataset:
    """`estimate` names a class in modelerror.estimation. `parameter_set` gives only the model."""
    series = netcdf.read(observations)
    observed = ObservationSeries(series["y"].values, first_cycle=int(series["cycle"][0]) - 1)
    problem = problem_of(parameter_set, observing)
    learned = learned_estimates()[estimate].learn(
        observed, problem, method, parameter_set.seed, thorough=True
    )
    pass_on_warnings([learned])
    return learned


if __name__ == "__main__":
    run(learn, globals().get("snakemake"))
