"""Pick out of a sweep or a ranking what figures and pages show."""

import numpy as np
import xarray as xr

from modelerror.base.settings import TUNABLE
from modelerror.evaluation.intervals import mean_interval


def best_point(scores: xr.DataArray, dim: str = "realization") -> dict[str, float]:
    """Return the point with the least mean, among those with the fewest blow-ups."""
    found = mean_interval(scores, dim)
    eligible = found.mean.where(found.lost == found.lost.min()).fillna(np.inf)
    at = np.unravel_index(int(eligible.values.argmin()), eligible.shape)
    return {str(key): eligible[key][i].item() for key, i in zip(eligible.dims, at, strict=True)}


def ranked_methods(ranking: xr.Dataset) -> list[str]:
    """Return the competitors of one setting, best first.

    A blow-up counts as the climate's error, 1.
    """
    means = ranking["rmse"].fillna(1.0).mean("realization")[~ranking["reference"].values]
    return [str(name) for name in means.sortby(means)["method"].values]


def by_coupling(ranking: xr.Dataset) -> list[xr.Dataset]:
    """Return the ranking in each of its parameter sets. A system without a coupling has one."""
    if "coupling" not in ranking.dims:
        return [ranking]
    return [ranking.sel(coupling=h) for h in ranking["coupling"].values]


def main_parameter_set(ranking: xr.Dataset) -> xr.Dataset:
    """Return the ranking at the coupling nearest to 1."""
    return ranking.sel(coupling=1.0, method="nearest") if "coupling" in ranking.dims else ranking


def main_setting(ranking: xr.Dataset) -> xr.Dataset:
    """Return the ranking at the coupling nearest to 1 and at the largest ensemble."""
    return main_parameter_set(ranking).isel(members=-1)


def place(setting: xr.Dataset) -> dict[str, float]:
    """Return the ensemble size and coupling, as far as they have been selected."""
    keys = [key for key in ("members", "coupling") if key in setting.coords]
    return {key: setting[key].item() for key in keys if not setting[key].ndim}


def by_variable(scores: xr.Dataset) -> dict[str, xr.DataArray]:
    """Return the error of each named variable; empty if the system names none."""
    if "rmse_by_variable" not in scores:
        return {}
    errors = scores["rmse_by_variable"]
    return {str(name): errors.sel(variable=name, drop=True) for name in errors["variable"].values}


def leads(scores: xr.Dataset) -> tuple[xr.Dataset, str]:
    """Return the scores with `lead` in the unit that is shown, and that unit.

    A user's system has no days, so it counts cycles.
    """
    if "lead_cycles" in scores.coords:
        return scores.assign_coords(lead=scores["lead_cycles"].values), "cycle"
    return scores, "day"


def settings_in(ranking: xr.Dataset) -> list[str]:
    """Return the names of the settings that a ranking holds, with those of users' treatments."""
    return [key for key in [*TUNABLE, *ranking.attrs.get("keywords", "").split()] if key in ranking]


def by_system(systems: xr.Dataset) -> list[xr.Dataset]:
    """Return each system's scores, with only the methods and realizations that it ran."""
    each = (systems.sel(system=name) for name in systems["system"].values)
    ran = ((own, own["diverged"].notnull()) for own in each)
    return [
        own.isel({"method": m.any("realization"), "realization": m.any("method")}) for own, m in ran
    ]


def ranked_overall(systems: xr.Dataset) -> list[str]:
    """Order the methods by the geometric mean, over systems, of their error over the best there."""
    logs: dict[str, list[float]] = {}
    for own in by_system(systems):
        means = own["rmse"].fillna(1.0).mean("realization").sel({"method": ranked_methods(own)})
        for name, value in zip(
            means["method"].values, np.log(means.values / means.values.min()), strict=True
        ):
            logs.setdefault(str(name), []).append(value)
    return sorted(logs, key=lambda name: np.mean(logs[name]))
