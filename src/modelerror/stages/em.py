"""b and Q by expectation maximization, from observations alone."""

from pathlib import Path

import xarray as xr

from modelerror.experiment.smoothing import maximize
from modelerror.stages.observations import Learner


def make(settings: Learner, observations: Path) -> xr.Dataset:
    found = maximize(*settings.given(observations), more_members=60)
    return xr.Dataset(
        {"mean": ("site", found.bias), "covariance": (("site", "site_2"), found.covariance)}
    )
