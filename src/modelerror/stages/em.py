"""b and Q by expectation maximization, from observations alone."""

from pathlib import Path

import xarray as xr

from modelerror.experiment.em_on_grids import maximize_any
from modelerror.stages.observations import Learner
from modelerror.storage.maximized import with_maximized


def make(settings: Learner, observations: Path) -> xr.Dataset:
    return with_maximized(maximize_any(*settings.given(observations), more_members=60))
