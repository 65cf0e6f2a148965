"""Join the scores of all gauges into one NetCDF file and one CSV file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from modelerror.base import netcdf
from modelerror.base.long_names import with_long_names
from modelerror.evaluation.comparison.scores import gaussian_crps
from modelerror.study.csv_files import write_rows
from modelerror.study.jobs.script import run

BASELINE = "corrected_open_loop"
# What is kept of the tailored model's candidates, and the names that they get.
TAILORED = {"etkf_rain": "etkf_rain", BASELINE: "seasonal_corrected_open_loop"}
_HALF_LIFE_DAYS = 10
_SCORES = ["rmse", "rmse_low", "rmse_high", "crps", "spread_error_ratio", "blow_ups", "settings"]


def join(
    development: Mapping[str, bool],
    plain: list[Path],
    tailored: list[Path],
    output: list[Path],
    parameters: Mapping[str, Any],
) -> None:
    """Write the joined scores. `development` says which gauges the methods were developed on."""
    gauges = []
    for first, second in zip(map(netcdf.read, plain), map(netcdf.read, tailored), strict=True):
        control = with_recent_spread(second.sel(candidate=[BASELINE]))
        second = second.sel(candidate=list(TAILORED)).assign_coords(candidate=[*TAILORED.values()])
        kept = [each[[*_SCORES, "is_baseline"]] for each in (first, second, control)]
        gauges.append(xr.concat(kept, "candidate"))
    joined = (
        xr.concat(gauges, "gauge").assign_coords(gauge=list(development)).drop_attrs(deep=False)
    )
    joined["is_baseline"] = joined["is_baseline"].isel(gauge=0, drop=True)
    joined["development"] = "gauge", list(development.values())
    for name in ("rmse", "crps"):
        joined[f"{name}_ratio"] = joined[name] / joined[name].sel(candidate=BASELINE, drop=True)
        joined[f"{name}_ratio"].attrs = {"long_name": f"{name} over the corrected open loop's"}
    netcdf.write(netcdf.with_provenance(with_long_names(joined), parameters), output[0])
    table = joined.to_dataframe(["gauge", "candidate", "lead"]).reset_index()
    write_rows(output[1], list(table), table.to_dict("records"))


def with_recent_spread(baseline: xr.Dataset) -> xr.Dataset:
    """Score the same forecasts with a spread that follows their latest errors.

    A baseline's spread is constant, so a filter could gain in CRPS merely by varying its own. This
    control shows how much that is worth without any filter.
    """
    crps, ratio = xr.zeros_like(baseline["crps"]), xr.zeros_like(baseline["crps"])
    for lead in baseline["lead"].values:
        own = baseline.sel(lead=lead).squeeze()
        errors = pd.Series((own["forecast"] - own["observed"]).values)
        recent = errors.abs().ewm(halflife=_HALF_LIFE_DAYS).mean().shift(lead)
        # For a normal error, the standard deviation is √(π/2) times the mean absolute value.
        std = (np.sqrt(np.pi / 2) * recent).fillna(own["forecast_std"][0].item())[errors.notna()]
        errors = errors.dropna()
        crps.loc[{"lead": lead}] = gaussian_crps(errors.to_numpy(), std.to_numpy()).mean()
        ratio.loc[{"lead": lead}] = np.sqrt((std**2).mean() / (errors**2).mean())
    control = baseline.assign(crps=crps, spread_error_ratio=ratio)
    return control.assign_coords(candidate=["recent_spread_corrected_open_loop"])


if __name__ == "__main__":
    run(join, globals().get("snakemake"))
