"""The closure that is learned from observations alone, with the forms that lost to it."""

from pathlib import Path

import xarray as xr

from modelerror.experiment.learning.learners import learn_closures
from modelerror.stages.observations import Learner
from modelerror.stages.setting import pass_on_warnings
from modelerror.storage.closures import stored


def make(settings: Learner, observations: Path) -> xr.Dataset:
    closure = stored(learn_closures(*settings.given(observations)))
    pass_on_warnings([closure])
    return closure
