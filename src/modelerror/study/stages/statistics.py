"""Estimate b_m and P_m, the mean and covariance of the reanalysis's increments."""

from pathlib import Path

import xarray as xr

from modelerror.base import netcdf
from modelerror.estimation.files.write_statistics import statistics_dataset
from modelerror.study.jobs.parameter_set import ParameterSet
from modelerror.study.jobs.script import run


def estimate_statistics(
    parameter_set: ParameterSet, reanalysis_interval: float, reanalysis: Path
) -> xr.Dataset:
    """Return b_m and P_m, scaled to the experiment's interval."""
    stored = netcdf.read(reanalysis)
    unit = stored["site_scale"].values if "site_scale" in stored else None
    statistics = statistics_dataset(
        stored["x"].values, parameter_set.interval, reanalysis_interval, unit
    )
    return statistics.assign_coords(site=stored["site"]).assign_attrs(
        segments=stored.sizes["segment"],
        segments_diverged=int(stored["diverged"].sum()),
        segments_screened=int(stored["screened"].sum()) if "screened" in stored else 0,
    )


if __name__ == "__main__":
    run(estimate_statistics, globals().get("snakemake"))
