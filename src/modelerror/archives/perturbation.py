"""`perturb` on xarray objects."""

import warnings
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TypeVar

import xarray as xr

from modelerror.archives.compute.changes import Change, Changes
from modelerror.archives.describe.fields import Source
from modelerror.archives.formats import xarray_objects
from modelerror.archives.formats.catalogue import Inputs
from modelerror.archives.formats.xarray_objects import ChangedCopy
from modelerror.archives.match.choices import PerturbOptions
from modelerror.archives.match.perturbation_plan import plan_perturbation
from modelerror.archives.match.stored_statistics import StoredStatistics

Forecast = TypeVar("Forecast", xr.Dataset, xr.DataArray)


def perturb(
    forecast: Forecast,
    statistics: xr.Dataset,
    *,
    seed: int,
    alpha: float = 1.0,
    bias_sign: str = "derived",
    time_dim: str | None = None,
    ensemble_dim: str | None = None,
    member: int | None = None,
    alpha_mean: float | None = None,
    alpha_random: float | None = None,
    centre: bool | int = False,
    bounds: Mapping[str, Sequence[float | None]] | None = None,
    rename: Mapping[str, str] | None = None,
    variables: Sequence[str] | None = None,
    write: str = "state",
    resample: Inputs | bool = False,
    window: str | None = None,
    lead: str | float | None = None,
    valid_time: str | None = None,
    any_mask: bool = False,
    time_is: str | None = None,
    dates: Sequence[str] | None = None,
    calendar: str | None = None,
    lead_units: str | None = None,
    missing: float | str | Sequence[float] | None = None,
    ignore: str | Sequence[str] | None = None,
    alpha_slope: float | None = None,
    damping_centre: float = 1.0,
) -> Forecast:
    """A copy of `forecast` in which each member has gained α η, with η ~ N(b_m, P_m).

    `statistics` comes from `estimate`. The "derived" sign adds b_m, which moves the forecast
    toward the analyses; "printed" subtracts it, as the paper does; "none" leaves it out.
    Statistics with slopes also add α times the slope times the member's own anomaly.
    The draws depend on `seed`, the member and the forecast's time. docs/reanalysis.md has the
    other options.
    """
    source = xarray_objects.source_of(forecast, "the forecast")
    result: xr.Dataset = _perturbed(source, statistics, PerturbOptions.among(locals()))
    if isinstance(forecast, xr.Dataset):
        return result
    return result[xarray_objects.name_of(forecast)].rename(forecast.name)


def _perturbed(source: Source, statistics: xr.Dataset, options: PerturbOptions) -> xr.Dataset:
    stored = StoredStatistics(statistics, "the statistics dataset")
    plan = plan_perturbation([source], stored, options)
    copy = ChangedCopy(source, list(plan.targets), options.write)
    changes = Changes(plan, stored, options)

    def take(change: Change) -> None:
        random = partial(changes.rounding_generator, change.snapshot)
        copy.put(change.snapshot, change.box, change.values, random)

    changes.apply(take)
    for warning in [*plan.warnings, *changes.warnings(), *copy.warnings()]:
        warnings.warn(warning, stacklevel=3)
    return copy.dataset()
