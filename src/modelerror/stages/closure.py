"""The closure that is learned from observations alone, with the forms that lost to it."""

from pathlib import Path

import xarray as xr

from modelerror.experiment.learning import chosen, learn_closures
from modelerror.stages.setting import OneMethod, setting
from modelerror.storage.closures import stored


def make(settings: OneMethod, nature: Path) -> xr.Dataset:
    with setting(settings.runs, nature) as (twin, known, *_):
        observed = twin.record(known.network)
    candidates = learn_closures(observed, known, settings.method, twin.seed)
    return stored(candidates, chosen(candidates))
