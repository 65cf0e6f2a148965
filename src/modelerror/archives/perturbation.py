"""Run `perturb` on xarray objects."""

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
    """Add a draw of the model error to each member of a forecast, as ETKF-TV does.

    Each member gains α times a draw from N(b_m, P_m). If the statistics have slopes, it also gains
    α times the slope times its own departure from the mean forecast. The command `modelerror
    perturb` has the same options.

    Parameters
    ----------
    forecast : Dataset or DataArray
        The ensemble, on the grid and in the units of the statistics. It is not changed.
    statistics : Dataset
        The result of `estimate`.
    seed : int
        The draws depend on it, on the member and on the valid time, so one seed serves all cycles.
    alpha : float, default 1
        α, the amplitude of the whole model error.
    bias_sign : {"derived", "printed", "none"}, default "derived"
        "derived" adds b_m, which moves the forecast toward the analyses. "printed" subtracts it, as
        the paper's equation does, and "none" leaves it out. Slopes are always added.
    alpha_mean, alpha_slope, alpha_random : float, optional
        Separate amplitudes of the mean, the slope and the random part. Each defaults to `alpha`.
    damping_centre : float, default 1
        The slope damps toward this multiple of the mean forecast. With 0 it is a pure damping,
        which suits a variable whose state of rest is zero.
    centre : bool or int, default False
        Make the random parts sum to zero over the members. For a lone member, give their number.
    member : int, optional
        The number of a lone member.
    bounds : dict, optional
        The (lowest, highest) value of a variable, with None for no bound.
    rename : dict, optional
        It maps a variable or dimension of the statistics to its name in the forecast.
    variables : sequence of str, optional
        Perturb only these.
    write : {"state", "increment", "tendency"}, default "state"
        Whether to return the perturbed state, or the perturbation alone.
    resample : bool, or increments as `estimate` takes them, default False
        Draw stored increments in place of Gaussian noise. True reads the files that `estimate`
        read.
    window : duration, optional
        With `resample`: draw only from this near in the year, like "15d".
    valid_time : str, optional
        The forecast's date, like "2021-01-28T06:00".
    any_mask : bool, default False
        Leave points without statistics as they are, where they would be refused.
    time_dim, ensemble_dim, lead, time_is, dates, calendar, lead_units, missing, ignore
        How to read the forecast, as in `estimate`.

    Returns
    -------
    xarray.Dataset or xarray.DataArray
        A perturbed copy, of the type and shape that was given.

    Raises
    ------
    InputError
        If the forecast and the statistics differ in grid, units or level.

    Warns
    -----
    UserWarning
        If the forecast was perturbed before, or if a field that was never negative turns so.

    References
    ----------
    Mitchell and Carrassi (2015), doi:10.1002/qj.2451.

    Examples
    --------
    >>> import numpy as np, pandas as pd, xarray as xr, modelerror
    >>> times = pd.date_range("2020-01-01", periods=400, freq="6h")
    >>> values = np.random.default_rng(0).normal(0.5, 0.1, (400, 3))
    >>> increments = xr.DataArray(values, {"time": times}, ["time", "point"], name="t")
    >>> ensemble = xr.DataArray(np.full((10, 3), 280.0), dims=["member", "point"], name="t")
    >>> statistics = modelerror.estimate(increments)
    >>> perturbed = modelerror.perturb(ensemble, statistics, seed=1, centre=True)
    >>> perturbed.mean("member").values.round(1)
    array([280.5, 280.5, 280.5])
    """
    source = xarray_objects.source_of(forecast, "the forecast")
    result: xr.Dataset = _perturb_object(source, statistics, PerturbOptions.among(locals()))
    if isinstance(forecast, xr.Dataset):
        return result
    return result[xarray_objects.name_of(forecast)].rename(forecast.name)


def _perturb_object(source: Source, statistics: xr.Dataset, options: PerturbOptions) -> xr.Dataset:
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
