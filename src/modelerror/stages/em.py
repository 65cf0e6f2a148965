"""b and Q by expectation maximization, from observations alone."""

from pathlib import Path

import xarray as xr

from modelerror.experiment.record import Record
from modelerror.experiment.smoothing import maximize
from modelerror.stages.setting import OneMethod, setting


def make(settings: OneMethod, nature: Path) -> xr.Dataset:
    with setting(settings.runs, nature) as (twin, known, *_):
        observed = twin.record(known.network)
    found = maximize(Record(observed, known, settings.method, twin.seed, unknowns=60))
    return xr.Dataset(
        {"mean": ("site", found.bias), "covariance": (("site", "site_2"), found.covariance)}
    )
