"""Learn from observations alone: a polynomial correction, a closure, or EM's b and Q."""

from pathlib import Path

import xarray as xr

from modelerror.assimilation.filtering import Observed
from modelerror.jobs.experiment import pass_on_warnings, problem_of
from modelerror.stages.observations import Learner
from modelerror.storage import netcdf
from modelerror.treatments.catalogue import learned_estimates


def make(settings: Learner, observations: Path) -> xr.Dataset:
    series = netcdf.read(observations)
    observed = Observed(series["y"].values, first_cycle=int(series["cycle"][0]) - 1)
    problem = problem_of(settings.parameter_set, settings.observing)
    _, learned = learned_estimates()[settings.estimate].learn(
        observed, problem, settings.method, settings.parameter_set.seed, thorough=True
    )
    pass_on_warnings([learned])
    return learned
